package sources

import (
	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/random"
)

// chainWalk generates identical copies of any Chain from the number of units in each phase.
// It jumps over the slots in which every unit stays where it is and sends nothing.
type chainWalk struct {
	phases   []walkPhase
	occupied []int // the phases that hold a unit
	batches  []batchSampler
	moved    []unitMove // of the current slot, applied when it ends
	quiet    int64      // slots to pass before the next event
	exp      exponentials
}

// An event is a unit's change of phase, or a batch, or both.
type walkEvent struct{ to, term int }

type unitMove struct{ from, to, units int }

type walkPhase struct {
	units          int
	failures       int64 // trials, one per unit per slot, before the next event
	chance         float64
	trialsPerEvent float64
	events         []walkEvent
	weights        []float64
	pick           random.Alias
	counts         []int // scratch
}

// crowdedEvents is the mean number of events in a phase and slot from which drawing their
// totals is cheaper than drawing them one by one.
const crowdedEvents = 48

func newChainWalk(s Source, copies int, stream *Stream) *chainWalk {
	traits, _ := s.Describe() // Start is called only on a valid source
	chain := traits.Chain
	g := &chainWalk{phases: make([]walkPhase, len(chain.Stationary)), exp: exponentials{stream: stream}}
	for _, term := range chain.Terms {
		g.batches = append(g.batches, newBatchSampler(term.Cells))
	}
	units := make([]int, len(g.phases))
	scatter(copies*chain.Units, chain.Stationary, stream, units)
	for i := range g.phases {
		p := &g.phases[i]
		p.listEvents(chain, i)
		p.failures = int64(g.exp.next() * p.trialsPerEvent)
		if p.units = units[i]; p.units > 0 {
			g.occupied = append(g.occupied, i)
		}
	}
	g.skipQuietSlots()
	return g
}

func (p *walkPhase) listEvents(chain *Chain, phase int) {
	add := func(event walkEvent, chance float64) {
		if chance > 0 {
			p.events, p.weights = append(p.events, event), append(p.weights, chance)
		}
	}
	for t, term := range chain.Terms {
		empty := term.Cells.Prob(0)
		for to, chance := range term.Moves[phase] {
			add(walkEvent{to, t}, chance*(1-empty))
			if to != phase {
				add(walkEvent{to, silence}, chance*empty)
			}
		}
	}
	p.chance = floats.SumCompensated(p.weights)
	if p.trialsPerEvent = meanWait(random.Hazard(p.chance)); p.chance == 0 {
		p.events, p.weights = []walkEvent{{phase, silence}}, []float64{1}
	}
	p.pick, p.counts = random.NewAlias(p.weights), make([]int, len(p.weights))
}

// silence is the term of an event that sends nothing.
const silence = -1

func (g *chainWalk) Fill(times []float64, slots int) []float64 {
	slot := g.quiet + 1
	for ; slot <= int64(slots); slot += g.quiet + 1 {
		for _, i := range g.occupied {
			times = appendCopies(times, float64(slot), g.stepPhase(i))
		}
		if len(g.moved) > 0 {
			g.applyMoves()
		}
		g.skipQuietSlots()
	}
	g.quiet = slot - int64(slots) - 1
	return times
}

// stepPhase takes the units of one phase through a slot and returns the cells that they send.
func (g *chainWalk) stepPhase(i int) (cells int) {
	p, stream := &g.phases[i], g.exp.stream
	if float64(p.units)*p.chance >= crowdedEvents {
		scatter(drawBinomial(p.units, p.chance, stream), p.weights, stream, p.counts)
		for e, units := range p.counts {
			cells += g.happen(i, p.events[e], units)
		}
		return cells
	}
	for ; p.failures < int64(p.units); p.failures += 1 + int64(g.exp.next()*p.trialsPerEvent) {
		cells += g.happen(i, p.events[p.pick.Pick(stream.Uint64())], 1)
	}
	p.failures -= int64(p.units)
	return cells
}

func (g *chainWalk) happen(from int, event walkEvent, units int) (cells int) {
	if units > 0 && event.to != from {
		g.moved = append(g.moved, unitMove{from, event.to, units})
	}
	if event.term == silence {
		return 0
	}
	batch := &g.batches[event.term]
	if batch.table == nil && batch.mean == 0 {
		return units * batch.fixed
	}
	for range units {
		cells += batch.draw(g.exp.stream)
	}
	return cells
}

func (g *chainWalk) applyMoves() {
	for _, m := range g.moved {
		if g.phases[m.to].units == 0 {
			g.occupied = append(g.occupied, m.to)
		}
		g.phases[m.to].units += m.units
	}
	for _, m := range g.moved {
		g.phases[m.from].units -= m.units
	}
	g.moved = g.moved[:0]
	kept := g.occupied[:0]
	for _, i := range g.occupied {
		if g.phases[i].units > 0 {
			kept = append(kept, i)
		}
	}
	g.occupied = kept
}

// skipQuietSlots spends the trials of the slots that pass before the next event.
func (g *chainWalk) skipQuietSlots() {
	g.quiet = never
	for _, i := range g.occupied {
		p := &g.phases[i]
		if float64(p.units)*p.chance >= crowdedEvents {
			g.quiet = 0
			return
		}
		g.quiet = min(g.quiet, p.failures/int64(p.units))
	}
	for _, i := range g.occupied {
		g.phases[i].failures -= g.quiet * int64(g.phases[i].units)
	}
}
