package nodechain

import (
	"cmp"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// slotsPerProduct makes a product of GMRES outweigh its upkeep.
const slotsPerProduct = 4

// usualSlots returns about how many the iteration takes a node with that much room through.
func (c *clock) usualSlots(room int) float64 {
	slowest := 1.0
	for _, l := range c.links {
		slowest = max(slowest, float64(l.slots)/float64(l.starts))
	}
	return max(100, 8*float64(room)*slowest, 6*float64(c.period))
}

// iterationBytes is the memory that the iteration takes for each state and phase.
const iterationBytes = 8 * (markov.KrylovVectors + 10)

// steadyState returns the long-run law at the boundaries that end a period, for a node that starts empty.
func (c *chain) steadyState() (law, error) {
	if c.singleQueue() && c.clock.links[0].starts <= mostStarts {
		return c.finiteLevels()
	}
	c.resolved = markov.KrylovResolved
	size, periods := len(c.keys)*len(c.start), (slotsPerProduct-1)/c.clock.period+1
	if !c.expect(float64(size), 0, float64(size*iterationBytes)) {
		return law{}, c.err
	}
	x := law{0, markov.New(len(c.keys), len(c.start))}
	advance := func(data []float64, periods int) law {
		y := law{0, markov.Matrix{Rows: x.Rows, Cols: x.Cols, Data: data}}
		for t := 1; t <= periods*c.clock.period && c.ok(); t++ {
			y = c.step(y, t)
		}
		c.cover(&y, 0, x.Rows, x.Cols)
		return y
	}
	work, room := c.left.Work, cmp.Or(c.rules.ceiling, c.node.Buffer)
	c.step(x, 1)
	c.expect(float64(size), (work-c.left.Work)*c.clock.usualSlots(room), 0)
	copy(x.Row(0), c.start)
	// GMRES is slow to cross the states that a filling buffer passes only once.
	limit, err := markov.KrylovLimit(advance(x.Data, room/c.clock.period+1).Data, func(data []float64) ([]float64, error) {
		c.spend(float64(size * markov.KrylovVectors))
		return advance(data, periods).Data, c.err
	})
	if err != nil {
		return law{}, err
	}
	// A chain with a period of its own may differ from one period of the clock to the next.
	clear(x.Data)
	for range periods {
		markov.AddScaled(x.Data, 1/float64(periods), limit)
		limit = advance(limit, 1).Data
	}
	return x, c.err
}
