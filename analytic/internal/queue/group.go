package queue

import (
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/sources"
)

// group lumps identical slotted units, of one flow or of several. The queue feels only
// how many are in each phase, and given that, any unit is as likely as another to be in one.
type group struct {
	chain   *sources.Chain
	keep    float64
	members []member
	shares  [][]float64 // in place of members' flows, for a single unit that carries several
	// separable is set where, given the phase, the cells sent say nothing of the next phase.
	separable bool
	// cycle lists the phases in their order, where the unit goes round them in a fixed cycle.
	cycle []int
}

type member struct{ flow, rank, units int }

func newGroup(input Input, first member) *group {
	c := &group{chain: input.Slotted, keep: input.Keep, members: []member{first}, shares: input.Shares}
	c.separable = c.terms().Separable()
	if c.separable && c.shares == nil {
		c.cycle = cycleOf(c.terms().Moves())
	}
	return c
}

// admits reports whether the units of an input may be counted with the group's.
func (c *group) admits(input Input, rank int) bool {
	return c.shares == nil && input.Shares == nil && c.keep == input.Keep &&
		(c.cycle == nil || rank == c.members[0].rank) &&
		slices.Equal(c.chain.Stationary, input.Slotted.Stationary) && reflect.DeepEqual(c.chain.Terms, input.Slotted.Terms)
}

func (c *group) units() (units int) {
	for _, m := range c.members {
		units += m.units
	}
	return units
}

// byRank counts the units that are admitted before the given rank, with it and after it.
func (c *group) byRank(rank int) (before, with, after int) {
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

func (c *group) unitPhases() int { return len(c.chain.Stationary) }

func (c *group) terms() markov.Unit { return c.chain.Terms }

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

// keptPhases returns the share of the group's phases that are more likely than markov.RarestPhase.
func (c *group) keptPhases() float64 {
	const mostListed = 1e4 // no budget covers more
	phases := markov.CountMultisets(c.units(), c.unitPhases())
	if phases*float64(c.unitPhases()) > mostListed {
		return 1
	}
	law := markov.NewMultisets(c.units(), c.unitPhases()).Multinomial(c.chain.Stationary)
	return float64(floats.Count(func(p float64) bool { return p > markov.RarestPhase }, law)) / phases
}

// unitTail is the probability that one unit may leave out, where the group may leave out tail.
func (c *group) unitTail(tail float64) float64 { return tail / float64(c.units()) }

// unit returns the process of one unit.
func (c *group) unit(tail float64) markov.Process {
	return markov.NewSlotted(c.chain, c.keep, c.unitTail(tail))
}
