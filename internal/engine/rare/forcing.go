package rare

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/random"
)

// forcing makes one unit of a flow take an unusual move, drawn from a flat distribution: a rare
// batch, a long packet, the way into a rare phase. It needs no theory of how a loss comes about.
type forcing struct {
	flow *flow
	// clocked is set where it has only the size and route of a periodic flow's next event to force.
	clocked   bool
	moves     []flatLaw // by phase; empty where no move is worth forcing
	events    []flatLaw // by law
	sizes     flatLaw
	leastSize int
	routes    flatLaw
}

// flatLaw draws an index in place of its true law. ratios holds how much likelier it makes each.
type flatLaw struct {
	table  random.Alias
	ratios []float64
}

func newFlatLaw(flat, truth []float64) flatLaw {
	total := floats.SumCompensated(flat)
	if total == 0 {
		return flatLaw{}
	}
	l := flatLaw{random.NewAlias(flat), make([]float64, len(flat))}
	for i, weight := range flat {
		if weight > 0 {
			l.ratios[i] = weight / total / truth[i]
		}
	}
	return l
}

// newForcings returns those of a flow that has anything rare to force.
func newForcings(f *flow) (all []*forcing) {
	base := forcing{flow: f, leastSize: f.sizeLaw().least}
	flat, weights := make([]float64, len(f.FirstLegs)), make([]float64, len(f.FirstLegs))
	for route, first := range f.FirstLegs {
		if weights[route] = first.Share; f.firstLegs[route] != nil {
			flat[route] = 1
		}
	}
	if f.PickRoute == nil {
		flat, weights = []float64{1}, []float64{1}
	}
	base.routes = newFlatLaw(flat, weights)
	eventsVary := len(f.sizeLaw().pmf) > 1 || f.PickRoute != nil
	if f.period() > 0 && eventsVary {
		clocked := base
		clocked.clocked, all = true, append(all, &clocked)
	}
	for phase := range f.phases {
		base.moves = append(base.moves, f.drawn.flatMoves(phase, eventsVary && f.spacing == 0))
	}
	if slices.ContainsFunc(base.moves, func(l flatLaw) bool { return l.table != nil }) {
		all = append(all, &base)
	}
	return all
}

// flatten sets how far into their tails the numbers of events, and the sizes, are drawn.
func (fc *forcing) flatten(reach float64) {
	sizes := fc.flow.sizeLaw()
	fc.sizes, fc.events = newFlatLaw(sizes.flattened(reach), sizes.pmf), fc.events[:0]
	for i := 0; i < len(fc.flow.drawn.laws) && !fc.clocked; i++ {
		l := fc.flow.drawn.laws[i]
		fc.events = append(fc.events, newFlatLaw(l.flattened(reach), l.pmf))
	}
}

// flatMoves gives the same weight to each move from a phase that is rare, or that draws something.
func (c *class) flatMoves(phase int, eventsVary bool) flatLaw {
	const (
		common = 0.05 // moves in a slot, of all units
		// A move below remote, such as two changes of a slow phase in one slot, is seldom the likeliest way.
		remote, remoteWeight = 1e-13, 0.02
	)
	flat, probs := make([]float64, len(c.moves[phase])), make([]float64, len(c.moves[phase]))
	for i, m := range c.moves[phase] {
		l := c.laws[m.law]
		draws := len(l.pmf) > 1 || l.least > 0 && eventsVary
		switch probs[i] = m.prob; {
		case i == c.usual[phase] || !draws && m.prob*max(float64(c.units)*c.stationary[phase], 1) > common:
		case m.prob < remote:
			flat[i] = remoteWeight
		default:
			flat[i] = 1
		}
	}
	return newFlatLaw(flat, probs)
}

// choices counts the phases in which there is a unit to force.
func (fc *forcing) choices(counts []int32) (phases int) {
	for phase, units := range counts {
		if units > 0 && fc.moves[phase].table != nil {
			phases++
		}
	}
	return phases
}

// force draws a move for the emitter's next slot. It fails if there is no unit, or on one that is
// forced already, and the step must then be left out.
func (fc *forcing) force(e *emitter, counts []int32) bool {
	if fc.clocked {
		free := e.forcedFirst.size == 0
		fc.drawFirst(&e.forcedFirst, e.stream)
		return free
	}
	choices := fc.choices(counts)
	if choices == 0 {
		return false
	}
	t := transition{from: none}
	for nth := e.stream.IntN(choices); nth >= 0; {
		if t.from++; counts[t.from] > 0 && fc.moves[t.from].table != nil {
			nth--
		}
	}
	unit := e.stream.IntN(int(counts[t.from]))
	for _, other := range e.forced {
		if other.from == t.from {
			unit--
		}
	}
	t.move = fc.moves[t.from].table.Pick(e.stream.Uint64())
	m := e.moves[t.from][t.move]
	t.to, t.events = m.to, e.laws[m.law].least+fc.events[m.law].table.Pick(e.stream.Uint64())
	if t.events > 0 && fc.flow.spacing == 0 {
		fc.drawFirst(&t, e.stream)
	}
	e.forced = append(e.forced, t)
	return unit >= 0
}

func (fc *forcing) drawFirst(t *transition, stream *random.Stream) {
	t.size, t.route = fc.leastSize+fc.sizes.table.Pick(stream.Uint64()), fc.routes.table.Pick(stream.Uint64())
}

// appendRatios appends, for each move of the last slot that could have been forced, how much
// likelier that makes it. before holds the flow's counts at the slot's start.
func (fc *forcing) appendRatios(ratios []float64, e *emitter, before []int32) []float64 {
	if fc.clocked {
		if e.clockEvents > 0 {
			ratios = append(ratios, fc.firstRatio(&e.first))
		}
		return ratios
	}
	if len(e.taken) == 0 {
		return ratios
	}
	choices := float64(fc.choices(before))
	for i := range e.taken {
		if t := &e.taken[i]; fc.moves[t.from].table != nil {
			law := e.moves[t.from][t.move].law
			ratio := fc.moves[t.from].ratios[t.move] * fc.events[law].ratios[t.events-e.laws[law].least] * fc.firstRatio(t)
			ratios = append(ratios, ratio/choices/float64(before[t.from]))
		}
	}
	return ratios
}

func (fc *forcing) firstRatio(t *transition) float64 {
	if t.size == 0 {
		return 1
	}
	return fc.sizes.ratios[t.size-fc.leastSize] * fc.routes.ratios[t.route]
}
