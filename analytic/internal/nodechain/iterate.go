package nodechain

import "github.com/atmsim/atmsim/analytic/internal/markov"

const (
	// usualSlots is about how many the iteration takes a small node through, at the least.
	usualSlots = 150
	// slotsPerProduct makes a product of GMRES outweigh its upkeep.
	slotsPerProduct = 4
)

// steadyState returns the long-run law at the boundaries that end a period, for a node that starts empty.
func (c *chain) steadyState() (law, error) {
	if c.singleQueue() && c.clock.links[0].starts <= mostStarts {
		return c.finiteLevels()
	}
	c.resolved = markov.KrylovResolved
	size, periods := len(c.keys)*len(c.start), (slotsPerProduct-1)/c.clock.period+1
	if !c.expect(float64(size), 0, float64(8*size*(markov.KrylovVectors+10))) {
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
	work := c.left.Work
	c.step(x, 1)
	c.expect(float64(size), (work-c.left.Work)*float64(max(usualSlots, 6*c.clock.period)), 0)
	copy(x.Row(0), c.start)
	limit, err := markov.KrylovLimit(x.Data, func(data []float64) ([]float64, error) {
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
