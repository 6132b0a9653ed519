package markov

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/sources"
)

// Unit is one unit of a slotted source, as the terms of its D-BMAP.
type Unit []sources.Term

// Moves returns the transition matrix of the phase.
func (u Unit) Moves() Matrix {
	sum := New(len(u[0].Moves), len(u[0].Moves))
	for _, term := range u {
		for i, row := range term.Moves {
			floats.Add(sum.Row(i), row)
		}
	}
	return sum
}

// Separable reports whether, given the phase, the cells sent say nothing of the next phase.
func (u Unit) Separable() bool {
	moves := u.Moves()
	for _, term := range u {
		for i, row := range term.Moves {
			share := Sum(row)
			for j, move := range row {
				if !Nearly(move, share*moves.At(i, j)) {
					return false
				}
			}
		}
	}
	return true
}

// Nearly reports whether two probabilities or rates differ by no more than their rounding.
func Nearly(a, b float64) bool { return min(a, b) >= max(a, b)*(1-1e-13) }

// Reach returns the largest batch, but for a probability of tail.
func (u Unit) Reach(tail float64) (most int) {
	for _, term := range u {
		most = max(most, term.Cells.Reach(tail))
	}
	return most
}

// Batches returns the law of each term's batch up to where tail is left, when each cell is kept
// with probability keep.
func (u Unit) Batches(tail, keep float64) []Law {
	laws := make([]Law, len(u))
	for t, term := range u {
		law := make(Law, term.Cells.Reach(tail)+1)
		for k := range law {
			law[k] = term.Cells.Prob(k)
		}
		laws[t] = law.Thinned(keep)
	}
	return laws
}

// Cells returns the law of the cells sent from each phase, given the Batches.
func (u Unit) Cells(batches []Law) []Law {
	cells := make([]Law, len(u[0].Moves))
	for t, term := range u {
		for i, row := range term.Moves {
			if share := Sum(row); share > 0 {
				cells[i].Add(share, batches[t])
			}
		}
	}
	return cells
}

// NewSlotted returns one unit of a source, each of whose cells is kept with probability keep. Its
// batches end where tail is left.
func NewSlotted(chain *sources.Chain, keep, tail float64) Process {
	unit := Unit(chain.Terms)
	batches := unit.Batches(tail, keep)
	if unit.Separable() {
		return Process{Moves: []Matrix{unit.Moves()}, Extra: unit.Cells(batches), Start: chain.Stationary}
	}
	return NewProcess(unit.byCells(batches), chain.Stationary)
}

// byCells returns, for each number of cells, the moves of all terms that send so many.
func (u Unit) byCells(batches []Law) (d []Matrix) {
	for t, term := range u {
		moves := FromRows(term.Moves)
		d = append(d, newMatrices(max(0, len(batches[t])-len(d)), moves.Rows)...)
		for k, p := range batches[t] {
			d[k].AddScaled(p, moves)
		}
	}
	return d
}

// Spans takes the law of the events in a slot, which come at that rate. For p = 0, 1, 2 it
// returns, by n, the integral over the slot of (1−u)ᵖ × the probability of n events in (0, u).
func Spans(events Law, rate float64) (spans [3]Law) {
	for p := range spans {
		// Integration by parts turns each into a tail sum of the one before.
		events = append(events.AtLeast()[1:], 0)
		floats.Scale(math.Max(1, float64(p))/rate, events)
		spans[p] = events
	}
	return spans
}

// Slowed returns the transition matrix whose moves between phases are those of moves times a factor
// of at most 1. Its steady state is the same.
func Slowed(moves Matrix, factor float64) Matrix {
	slowed := Identity(moves.Rows)
	floats.Scale(1-factor, slowed.Data)
	slowed.AddScaled(factor, moves)
	return slowed
}
