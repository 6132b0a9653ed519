package queue

import (
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/sources"
)

// crowd is a number of identical slotted units, of one flow or of several. The queue feels only
// how many are in each phase, and given that, any unit is as likely as another to be in one.
type crowd struct {
	chain   *sources.Chain
	keep    float64
	members []member
	shares  [][]float64 // in place of members' flows, for a single unit that carries several
	// separable is set where, given the phase, the cells sent say nothing of the next phase.
	separable bool
	// cycle lists the phases in their order, where the unit goes round them like clockwork.
	cycle []int
}

type member struct{ flow, rank, units int }

func newCrowd(input Input, first member) *crowd {
	c := &crowd{chain: input.Slotted, keep: input.Keep, members: []member{first}, shares: input.Shares}
	moves := c.moves()
	c.separable = separable(c.chain.Terms, moves)
	if c.separable && c.shares == nil {
		c.cycle = cycleOf(moves)
	}
	return c
}

// admits reports whether the units of an input may be counted with the crowd's.
func (c *crowd) admits(input Input, rank int) bool {
	return c.shares == nil && input.Shares == nil && c.keep == input.Keep &&
		(c.cycle == nil || rank == c.members[0].rank) &&
		slices.Equal(c.chain.Stationary, input.Slotted.Stationary) && reflect.DeepEqual(c.chain.Terms, input.Slotted.Terms)
}

func (c *crowd) units() (units int) {
	for _, m := range c.members {
		units += m.units
	}
	return units
}

// byRank counts the units that are admitted before the given rank, with it and after it.
func (c *crowd) byRank(rank int) (before, with, after int) {
	for _, m := range c.members {
		switch {
		case m.rank < rank:
			before += m.units
		case m.rank == rank:
			with += m.units
		default:
			after += m.units
		}
	}
	return before, with, after
}

func (c *crowd) unitPhases() int { return len(c.chain.Stationary) }

func (c *crowd) moves() markov.Matrix {
	sum := markov.New(c.unitPhases(), c.unitPhases())
	for _, term := range c.chain.Terms {
		for i, row := range term.Moves {
			floats.Add(sum.Row(i), row)
		}
	}
	return sum
}

func separable(terms []sources.Term, moves markov.Matrix) bool {
	for _, term := range terms {
		for i, row := range term.Moves {
			weight := markov.Sum(row)
			for j, move := range row {
				if math.Abs(move-weight*moves.At(i, j)) > 1e-14*move {
					return false
				}
			}
		}
	}
	return true
}

func cycleOf(moves markov.Matrix) []int {
	cycle := []int{0}
	for len(cycle) <= moves.Rows {
		row := moves.Row(cycle[len(cycle)-1])
		next := floats.MaxIdx(row)
		switch {
		case floats.Count(func(move float64) bool { return move > 0 }, row) > 1:
			return nil
		case next == 0 && len(cycle) == moves.Rows && len(cycle) > 1:
			return cycle
		}
		cycle = append(cycle, next)
	}
	return nil
}

// reach is the largest batch of a term that matters when the crowd may lose the probability tail.
func (c *crowd) reach(term sources.Term, tail float64) int {
	return term.Cells.Reach(tail / float64(c.units()))
}

// batches returns the law of each term's batch, before thinning.
func (c *crowd) batches(tail float64) []markov.Law {
	laws := make([]markov.Law, len(c.chain.Terms))
	for t, term := range c.chain.Terms {
		laws[t] = make(markov.Law, c.reach(term, tail)+1)
		for k := range laws[t] {
			laws[t][k] = term.Cells.Prob(k)
		}
	}
	return laws
}

// unit returns the process of one unit.
func (c *crowd) unit(tail float64) markov.Process {
	phases, batches := c.unitPhases(), c.batches(tail)
	for t, law := range batches {
		batches[t] = law.Thinned(c.keep)
	}
	if c.separable {
		cells := make([]markov.Law, phases)
		for t, term := range c.chain.Terms {
			for i, row := range term.Moves {
				if weight := markov.Sum(row); weight > 0 {
					cells[i].Add(weight, batches[t])
				}
			}
		}
		return markov.Process{Moves: []markov.Matrix{c.moves()}, Extra: cells, Start: c.chain.Stationary}
	}
	var d []markov.Matrix
	for t, term := range c.chain.Terms {
		moves := markov.FromRows(term.Moves)
		for k, p := range batches[t] {
			if k == len(d) {
				d = append(d, markov.New(phases, phases))
			}
			d[k].AddScaled(p, moves)
		}
	}
	return markov.NewProcess(d, c.chain.Stationary)
}
