package superpose

import (
	"context"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// rarePhase is the probability below which the phases at either end are lumped with their neighbour.
const rarePhase = 1e-40

// OnPhase returns the phase in which an on-off unit sends, or -1 for any other unit.
func (c Group) OnPhase() int {
	if rates := c.Unit.Rates.RowSums(); len(rates) == 2 && slices.Min(rates) == 0 {
		return 1 - slices.Index(rates, 0)
	}
	return -1
}

// lump superposes on-off units, all slotted or all continuous, as a stream whose phase is the number
// that are on (Hong, Perros and Yamashita). It adds one unit at a time to the joint law of that
// number now and in the next slot, so N units take N³ steps at most, and not 2^N states.
func lump(ctx context.Context, groups []Group, work float64) (Stream, error) {
	sum, spent := nothing(groups[0].Unit), 0.0
	for _, c := range groups {
		on := c.OnPhase()
		for range c.Units {
			if err := ctx.Err(); err != nil {
				return Stream{}, err
			}
			if spent += joinWork(sum, c.Unit); spent > work {
				return Stream{}, fmt.Errorf("lumping the sources takes more than the budget of %.1e operations", work)
			}
			counts := make([]int, 2*sum.Phases())
			for i := range sum.Phases() {
				counts[2*i+on], counts[2*i+1-on] = i+1, i
			}
			sum = join(sum, c.Unit, foldEnds(counts, markov.KronVec(sum.Steady, c.Unit.Steady), rarePhase))
		}
	}
	return sum, nil
}

// joinWork is about the work of join.
func joinWork(a, b Stream) float64 {
	pairs, cells := float64(a.Phases()*b.Phases()), 0
	if !a.Continuous() {
		cells = len(a.Cells[a.Phases()-1]) * (len(b.Cells[b.Phases()-1]) + 2)
	}
	return pairs * (5*pairs + 4*float64(a.Rates.Cols+cells) + 800)
}

// foldEnds renumbers lumps in order from 0. Those at either end that together weigh less than rare
// join their neighbour, and a pair of phases that never occurs gets -1.
func foldEnds(lumps []int, weights []float64, rare float64) []int {
	mass := make([]float64, slices.Max(lumps)+1)
	for pair, lump := range lumps {
		mass[lump] += weights[pair]
	}
	low, high := 0, len(mass)-1
	for sum := mass[low]; sum < rare; sum += mass[low] {
		low++
	}
	for sum := mass[high]; sum < rare; sum += mass[high] {
		high--
	}
	numbers := make([]int, len(mass))
	for lump := low + 1; lump < len(mass); lump++ {
		if numbers[lump] = numbers[lump-1]; lump <= high && mass[lump] > 0 {
			numbers[lump]++
		}
	}
	for pair, lump := range lumps {
		if lumps[pair] = numbers[lump]; weights[pair] == 0 {
			lumps[pair] = -1
		}
	}
	return lumps
}

// Lumped returns on-off groups as one slotted and one continuous stream, as far as there are any.
func Lumped(ctx context.Context, groups []Group, work float64) (fewer []Group, err error) {
	var slotted, continuous []Group
	for _, c := range groups {
		if c.Unit.Continuous() {
			continuous = append(continuous, c)
		} else {
			slotted = append(slotted, c)
		}
	}
	for _, alike := range [][]Group{slotted, continuous} {
		if len(alike) == 0 {
			continue
		}
		sum := Group{Units: 1}
		if sum.Unit, err = lump(ctx, alike, work/2); err != nil {
			return nil, err
		}
		for _, c := range alike {
			sum.TimeScale, sum.Unbounded = max(sum.TimeScale, c.TimeScale), sum.Unbounded || c.Unbounded
		}
		fewer = append(fewer, sum)
	}
	return fewer, nil
}

// Disparity returns by what factors the on-off units differ at most: in how long they stay on,
// and in their rate while on. Lumping forgets both differences.
func Disparity(groups []Group) (bursts, peaks float64) {
	var leaving, rates []float64
	for _, c := range groups {
		if on := c.OnPhase(); on >= 0 && c.Unit.Moves.At(on, 1-on) > 0 {
			leaving, rates = append(leaving, c.Unit.Moves.At(on, 1-on)), append(rates, markov.Sum(c.Unit.Rates.Row(on)))
		}
	}
	if len(rates) == 0 {
		return 1, 1
	}
	return slices.Max(leaving) / slices.Min(leaving), slices.Max(rates) / slices.Min(rates)
}
