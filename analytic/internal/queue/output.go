package queue

import (
	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// Output returns the departures of a node with a finite buffer exactly, as the matrices of no
// cell and of one. Its phases are those of c.Law, level by level.
func (c *Chain) Output(node switching.Node) []markov.Matrix {
	s, phases := newTransitions(node, c.Arrivals, node.Buffer, false), c.Law.Cols
	d := []markov.Matrix{markov.New(len(c.Law.Data), len(c.Law.Data)), markov.New(len(c.Law.Data), len(c.Law.Data))}
	put := func(cells, from, to int, chance float64, block markov.Matrix) {
		for i := range phases {
			for j, move := range block.Row(i) {
				d[cells].Set(from*phases+i, to*phases+j, chance*move)
			}
		}
	}
	for to := range c.Law.Rows {
		put(0, 0, to, 1, s.staying(0, to))
		for from := 1; from < c.Law.Rows; from++ {
			put(0, from, to, 1-node.Service, s.staying(from, to))
			put(1, from, to, node.Service, s.departing(from, to))
		}
	}
	return d
}
