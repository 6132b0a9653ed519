package rare

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/sources"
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

// finish finds the usual moves. It also lengthens the time scale to the chain's mixing time, since
// slow phases may be too rare to show in the variance and still cause the loss.
func (c *class) finish() {
	for from, moves := range c.moves {
		usual := none
		for i, m := range moves {
			l := c.laws[m.law]
			drawsNothing := len(l.pmf) == 1 && (l.least == 0 || c.bridge == nil && c.sizes == nil)
			if m.to == from && drawsNothing && (usual == none || m.prob > moves[usual].prob) {
				usual = i
			}
		}
		c.usual = append(c.usual, usual)
	}
	c.timeScale = max(c.timeScale, c.mixingTime())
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
