package coupledports

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// grid is a law of cells on the multiples of a step, which is a power of two.
type grid struct {
	step float64
	mass markov.Law
}

// put shares a mass between the two nearest points so that it keeps its mean.
func (g *grid) put(cells, mass float64) {
	whole, part := math.Modf(max(0, cells) / g.step)
	k := int(whole)
	if part < 1e-9 {
		part = 0
	}
	for len(g.mass) <= k+int(math.Ceil(part)) {
		g.mass = append(g.mass, 0)
	}
	if g.mass[k] += mass * (1 - part); part > 0 {
		g.mass[k+1] += mass * part
	}
}

func (g grid) coarsened() grid {
	coarse := grid{2 * g.step, make(markov.Law, len(g.mass)/2+1)}
	for k, mass := range g.mass {
		coarse.mass[k/2] += mass / 2
		coarse.mass[(k+1)/2] += mass / 2
	}
	return coarse
}

// adder sums independent counts on grids of about that many points, up to a top where the rest is gathered.
type adder struct {
	points int
	top    float64
}

// negligible is the tail that a grid leaves out. Positive correlation looks that far out for a loss of 1e-19.
const negligible = 1e-75

func (a adder) add(x, y grid) grid {
	for x.step < y.step {
		x = x.coarsened()
	}
	for y.step < x.step {
		y = y.coarsened()
	}
	sum := grid{x.step, add(x.mass, y.mass).Truncated(negligible)}
	if last := math.Ceil(a.top/sum.step) + 1; last < float64(len(sum.mass)) {
		sum.mass = append(sum.mass[:int(last)], markov.Sum(sum.mass[int(last):]))
	}
	if len(sum.mass) > a.points {
		return sum.coarsened()
	}
	return sum
}

func (a adder) power(x grid, n int) grid {
	if n == 0 {
		return grid{1, markov.Certain(0)}
	}
	sum := a.power(x, n/2)
	if sum = a.add(sum, sum); n%2 == 1 {
		sum = a.add(sum, x)
	}
	return sum
}

// allButOne returns, for each wanted law, the sum of all the copies of all of them but one of its own. It adds
// along a binary tree, so that no count is rounded to a coarse grid many times.
func (a adder) allButOne(laws []grid, copies, wanted []int) (sums []grid) {
	n := len(laws)
	fewer, below, outside := make([]grid, n), make([]grid, 2*n), make([]grid, 2*n)
	for i, law := range laws {
		if fewer[i] = a.power(law, copies[i]-1); n > 1 {
			below[n+i] = a.add(fewer[i], law)
		}
	}
	for i := n - 1; i > 1; i-- {
		below[i] = a.add(below[2*i], below[2*i+1])
	}
	outside[1] = a.power(grid{}, 0)
	var rest func(i int) grid
	rest = func(i int) grid {
		if outside[i].mass == nil {
			outside[i] = a.add(rest(i/2), below[i^1])
		}
		return outside[i]
	}
	for _, i := range wanted {
		sums = append(sums, a.add(fewer[i], rest(n+i)))
	}
	return sums
}

// quantiles returns the cells that are exceeded with each of the falling probabilities. The mass of
// a point above 0 is spread evenly round it.
func (g grid) quantiles(tails []float64) []float64 {
	cells, atLeast, k := make([]float64, len(tails)), g.mass.AtLeast(), 0
	for i, tail := range tails {
		for k+1 < len(atLeast) && atLeast[k+1] > tail {
			k++
		}
		if k > 0 {
			cells[i] = g.step * (float64(k) + 0.5 - (tail-atLeast.At(k+1))/g.mass[k])
		}
	}
	return cells
}

// levels is a law of a queue's level, as the mass and the height in each layer of its stack.
type levels struct{ mass, height markov.Law }

// add adds those of a cut, with a weight for each phase from first on.
func (l *levels) add(c *cut, first int, weights []float64) {
	mass, height := make(markov.Law, c.mass.Rows), make(markov.Law, c.mass.Rows)
	for j := range mass {
		for i, weight := range weights {
			mass[j] += weight * c.mass.At(j, first+i)
			height[j] += weight * c.height.At(j, first+i)
		}
	}
	l.mass.Add(1, mass)
	l.height.Add(1, height)
}

// spread yields the mass in pieces of a step at most. Within a layer it falls or rises geometrically,
// as its mean says.
func (l levels) spread(edges []int, step float64, yield func(level, mass float64)) {
	for j, mass := range l.mass {
		low, width := float64(edges[j]), float64(edges[j+1]-edges[j])
		if !(mass > 0) {
			continue
		}
		height := min(width-1, l.height[j]/mass)
		if width <= step {
			yield(low+height, mass)
			continue
		}
		// Cohen's approximation of the inverse Langevin function gives the slope.
		x := min(0.9999, max(-0.9999, 2*height/(width-1)-1))
		ratio := math.Exp(-step * 2 * math.Abs(x) * (3 - x*x) / (1 - x*x) / (width + 1))
		pieces := make(markov.Law, int(width/step))
		for i, weight := 0, 1.0; i < len(pieces) && weight > negligible; i, weight = i+1, weight*ratio {
			pieces[i] = weight
		}
		if x > 0 {
			slices.Reverse(pieces)
		}
		floats.Scale(1/markov.Sum(pieces), pieces)
		first := height - step*pieces.Moments()[1]
		for i, piece := range pieces {
			yield(low+min(width-1, max(0, first+step*float64(i))), mass*piece)
		}
	}
}

// occupancy returns the law of the cells beyond reserved in a queue with those levels. Each cell that it sends
// adds passing to the mean, and its output is busy for sent / service of the starts.
func (l levels) occupancy(edges []int, step, sent, service, passing, reserved float64) grid {
	g, waiting := grid{step: step}, markov.Sum(l.mass[1:])
	alone := min(l.mass[0], sent, max(0, sent/service-waiting))
	each := passing * min(1, traffic.Ratio(sent-alone, waiting))
	g.put(-reserved, l.mass[0]-alone)
	g.put(passing-reserved, alone)
	l.spread(edges, step, func(level, mass float64) {
		if level > 0 {
			g.put(level+each-reserved, mass)
		}
	})
	return g
}
