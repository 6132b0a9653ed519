package rare

import (
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/sources"
)

const (
	// batchTail is the probability at which an unbounded batch is cut: far below leastBound.
	batchTail = 1e-60
	// These keep a class's tables within some megabytes, and its counts within an int32.
	maxBatch  = 1 << 18
	maxPhases = 128
	maxUnits  = 1 << 30
	// maxConnections bounds the copies that have a state of their own, which every split must copy.
	maxConnections = 1 << 14
)

// class is the source of one flow, as a number of identical units that each follow a chain. What
// the units send are events: cells, or packets where there are sizes.
type class struct {
	units      int
	timeScale  float64
	stationary []float64
	moves      [][]move // by the phase that they leave
	// usual is, by phase, the likeliest move that stays there and draws nothing, or none.
	usual  []int
	laws   []law
	sizes  *law
	bridge *bridge // set for a continuous-time source
	// interval is above 0 for CBR, which has no chain here. Each unit then sends inStep events at once.
	interval float64
	inStep   int
}

// move is one way through a slot: to a phase, with a number of events drawn from a law.
type move struct {
	to, law int
	prob    float64
}

// eventsOf returns the traits of a source with each packet counted as one cell.
func eventsOf(traits sources.Traits) sources.Traits {
	if traits.Packets != nil {
		return traits.Packets.Events
	}
	return traits
}

// cbrOf returns the interval of a CBR source and its events at each, or 0 for any other source.
func cbrOf(source sources.Source) (interval float64, inStep int) {
	switch s := source.(type) {
	case sources.CBR:
		return s.Interval, 1
	case *sources.CBR:
		return s.Interval, 1
	case sources.Packets:
		return cbrOf(s.Events)
	case sources.Together:
		interval, inStep = cbrOf(s.Source)
		return interval, inStep * s.Copies
	}
	return 0, 0
}

// checkSource says, quickly, why newClass cannot describe a flow.
func checkSource(f *topology.Flow) error {
	tooLong := func(b sources.Batch) bool { return b.Reach(batchTail) > maxBatch }
	events, problem := eventsOf(f.Traits), ""
	interval, _ := cbrOf(f.Source)
	switch chain := events.Chain; {
	case f.Traits.Packets != nil && tooLong(f.Traits.Packets.Size):
		problem = "sends packets that are too large"
	case (f.Shape != nil || f.Police != nil || events.OnOff != nil) && f.Count*unitsOf(events)*max(events.Together, 1) > maxConnections:
		problem = fmt.Sprintf("has more than %d connections to follow one by one", maxConnections)
	case interval > 0:
	case chain == nil && modulatedOf(events) == nil:
		problem = "is a trace or another source with no Markov description"
	case chain == nil:
		if !bridgeFits(modulatedOf(events)) {
			problem = "has too many phases, or too many events in a slot"
		}
	case len(chain.Stationary) > maxPhases:
		problem = fmt.Sprintf("has more than %d phases", maxPhases)
	case f.Count > maxUnits/unitsOf(events):
		problem = "has too many copies"
	case slices.ContainsFunc(chain.Terms, func(t sources.Term) bool { return tooLong(t.Cells) }):
		problem = "sends batches that are too large"
	}
	if problem != "" {
		return fmt.Errorf("flow %q %s", f.Name, problem)
	}
	return nil
}

// unitsOf returns the units of one copy.
func unitsOf(events sources.Traits) int {
	if events.Chain == nil {
		return 1
	}
	return max(events.Chain.Units, 1)
}

// phasesOf returns how many phases a flow's class will have.
func phasesOf(f *topology.Flow) int {
	events := eventsOf(f.Traits)
	if interval, _ := cbrOf(f.Source); interval > 0 {
		return 0
	} else if events.Chain != nil {
		return len(events.Chain.Stationary)
	}
	return len(modulatedOf(events).Stationary)
}

// The phases of an onoff source.
const on, off = 0, 1

// modulatedOf returns the description of a continuous-time source, or nil. That of an onoff source
// has Poisson events in place of evenly spaced ones: it guides the search, and is never drawn from.
func modulatedOf(events sources.Traits) *sources.Modulated {
	s := events.OnOff
	if s == nil {
		return events.Modulated
	}
	stops, starts := 1/s.On.Mean, 1/s.Off.Mean
	return &sources.Modulated{
		Generator: [][]float64{{-stops, stops}, {starts, -starts}}, Stationary: []float64{starts / (starts + stops), stops / (starts + stops)},
		Rates: []float64{float64(max(events.Together, 1)) / s.Interval, 0},
	}
}

func newClass(f *topology.Flow) *class {
	events := eventsOf(f.Traits)
	c := &class{units: f.Count, timeScale: events.TimeScale}
	if f.Traits.Packets != nil {
		sizes, _ := newLaw(0, pmfOf(f.Traits.Packets.Size))
		c.sizes = &sizes
	}
	switch c.interval, c.inStep = cbrOf(f.Source); {
	case c.interval > 0:
	case events.Chain != nil:
		c.addChain(events.Chain)
	default:
		c.addModulated(modulatedOf(events))
	}
	return c
}

// switchingClass returns the class of an onoff flow whose events are the starts and ends of periods.
func switchingClass(f *topology.Flow) *class {
	m := modulatedOf(eventsOf(f.Traits))
	m.Terms = []sources.Term{{Moves: [][]float64{{0, m.Generator[on][off]}, {m.Generator[off][on], 0}}}}
	c := &class{units: f.Count}
	c.addModulated(m)
	return c
}

func (c *class) addChain(chain *sources.Chain) {
	c.units *= chain.Units
	c.stationary, c.moves = chain.Stationary, make([][]move, len(chain.Stationary))
	for _, term := range chain.Terms {
		index, _ := c.addLaw(0, pmfOf(term.Cells))
		for from, row := range term.Moves {
			for to, prob := range row {
				c.addMove(from, move{to, index, prob})
			}
		}
	}
	c.finish()
}

func (c *class) addModulated(m *sources.Modulated) {
	c.bridge = newBridge(m)
	c.stationary, c.moves = m.Stationary, make([][]move, len(m.Stationary))
	silent, _ := c.addLaw(0, []float64{1})
	for from := range c.moves {
		for to := range c.moves {
			joint := c.bridge.joint(from, to)
			c.addMove(from, move{to, silent, joint[0]})
			index, mass := c.addLaw(1, joint[1:])
			c.addMove(from, move{to, index, mass})
		}
	}
	c.finish()
}

func (c *class) addMove(from int, m move) {
	if m.prob > 0 {
		c.moves[from] = append(c.moves[from], m)
	}
}

func (c *class) addLaw(least int, weights []float64) (index int, mass float64) {
	l, mass := newLaw(least, weights)
	if mass > 0 {
		c.laws = append(c.laws, l)
	}
	return len(c.laws) - 1, mass
}

// finish finds the usual moves. It also lengthens the time scale to the second longest stay in a
// phase, since a phase may be too rare to show in the variance and still cause the loss.
func (c *class) finish() {
	var stays []float64
	for from, moves := range c.moves {
		usual, leaving := none, 0.0
		for i, m := range moves {
			if l := c.laws[m.law]; m.to != from {
				leaving += m.prob
			} else if len(l.pmf) == 1 && (l.least == 0 || c.bridge == nil && c.sizes == nil) && (usual == none || m.prob > moves[usual].prob) {
				usual = i
			}
		}
		if c.usual = append(c.usual, usual); c.stationary[from] > 0 {
			stays = append(stays, 1/leaving)
		}
	}
	if slices.Sort(stays); len(stays) > 1 {
		c.timeScale = max(c.timeScale, stays[len(stays)-2])
	}
}

// hasRarePhase reports a phase that seldom holds any unit, so that one unit entering it is a large step.
func (c *class) hasRarePhase() bool {
	const seldom = 0.01
	return slices.ContainsFunc(c.stationary, func(p float64) bool { return p > 0 && p*float64(c.units) < seldom })
}

// meanSize returns the cells of an event.
func (c *class) meanSize() float64 {
	if c.sizes == nil {
		return 1
	}
	return c.sizes.mean()
}

// eventTilt returns the logarithm of the weight of an event, of which that share comes to a
// queue whose cells each have the weight exp(theta).
func (c *class) eventTilt(share, theta float64) float64 {
	if c.sizes != nil {
		theta = math.Max(c.sizes.tilted(theta, nil), 0)
	}
	return thinned(share, theta)
}
