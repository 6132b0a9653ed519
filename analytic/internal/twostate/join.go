package twostate

import (
	"cmp"
	"fmt"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/sources"
)

const (
	// mostPhases bounds the phases of a node's arrivals: four links join exactly.
	mostPhases = 16
	// mostCells bounds the cells in a slot, and tail is the probability of more that is dropped.
	mostCells = 2000
	tail      = 1e-40
)

var errTooManyCells = fmt.Errorf("a slot may bring more than the %d cells that it can count", mostCells)

// chainOf returns a stream as the input of a queue.
func chainOf(s traffic.Stream) *sources.Chain {
	process := markov.Process{Moves: []markov.Matrix{s.Moves}, Extra: s.Cells, Start: s.Steady}
	return queue.Stream(process.Matrices(s.Longest()), s.Steady)
}

// joinAll is the paper's (8), and then a step that it lacks, which bounds the phases at mostPhases.
// It also returns the long-run variance of the cells per slot, which the sum keeps. What the cells
// of an input may tell of its next phase is left out.
func joinAll(inputs []queue.Input) (sum traffic.Stream, variance float64, err error) {
	var streams []traffic.Stream
	var load float64
	for _, input := range inputs {
		terms, units := markov.Unit(input.Slotted.Terms), cmp.Or(input.Copies, 1)*input.Slotted.Units
		if terms.Reach(tail) > mostCells {
			return sum, 0, errTooManyCells
		}
		unit := traffic.New(terms.Moves(), input.Slotted.Stationary, terms.Cells(terms.Batches(tail, cmp.Or(input.Keep, 1))), 1)
		if load += float64(units) * unit.Load(); load > mostCells {
			return sum, 0, errTooManyCells
		}
		streams, variance = append(streams, traffic.Copies(unit, units, mostPhases)), variance+float64(units)*unit.Variance().LongRun()
	}
	sum = traffic.JoinAll(streams, func(a, b traffic.Stream) traffic.Stream { return traffic.Sum(a, b, mostPhases) })
	sum.SetMemory((variance - sum.Variance()[0]) / 2)
	return sum, variance, nil
}
