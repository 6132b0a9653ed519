package switchchain

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// census describes some ports by how many are backlogged and by the total of their levels. Each
// entry is a list by that total.
type census []struct {
	weight markov.Law
	// free and squares are weight times the sums, over the ports without a backlog, of their chance
	// of a cell and of its square.
	free, squares markov.Law
}

// classCensus is the census of equal ports with the given factor, each of which gets a cell with that chance.
func classCensus(ports int, factor markov.Law, chance float64, top int) census {
	backlog := append(markov.Law{0}, factor[1:]...)
	busy := markov.Sum(backlog)
	backlog, backlogs := scaled(backlog), markov.Certain(0)
	many := markov.Law{factor[0], busy}.Power(ports, top)
	c := make(census, len(many))
	for n, ways := range many {
		c[n].weight.Add(ways, backlogs)
		c[n].free.Add(ways*float64(ports-n)*chance, backlogs)
		c[n].squares.Add(ways*float64(ports-n)*chance*chance, backlogs)
		backlogs = markov.Convolve(backlogs, backlog, top)
	}
	return c
}

func (c census) join(other census, top int) census {
	sum := make(census, min(len(c)+len(other)-1, top+1))
	for i, a := range c {
		for j, b := range other[:min(len(other), len(sum)-i)] {
			s := &sum[i+j]
			s.weight.Add(1, markov.Convolve(a.weight, b.weight, top))
			s.free.Add(1, markov.Convolve(a.free, b.weight, top))
			s.free.Add(1, markov.Convolve(a.weight, b.free, top))
			s.squares.Add(1, markov.Convolve(a.squares, b.weight, top))
			s.squares.Add(1, markov.Convolve(a.weight, b.squares, top))
		}
	}
	return sum
}

// backlogs returns the law of the number of backlogged ports at a total, or nil if that total is too
// unlikely. Of a wide law it keeps one point to a standard deviation, which sums a smooth function as well.
func (c census) backlogs(total int) markov.Law {
	law := make(markov.Law, len(c))
	for n, entry := range c {
		law[n] = entry.weight.At(total)
	}
	if markov.Sum(law) <= markov.Floor {
		return nil
	}
	moments := scaled(law).Moments()
	stride, centre := max(1, int(math.Sqrt(max(0, moments[2]-moments[1]*moments[1])))), int(moments[1])
	for n, p := range law {
		if (n-centre)%stride != 0 || p < 1e-10 {
			law[n] = 0
		}
	}
	return scaled(law)
}
