package queue

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// tooManyCells stands for a count of cells in a slot that no budget covers.
const tooManyCells = 1 << 30

// longestBatches bounds the entries of the laws that are listed just to estimate a cost.
const longestBatches = 1 << 21

// mostCells returns a number of cells that a slot exceeds with probability tail at most,
// whatever the phases. It is the better of the plain sum and Chernoff's bound.
func mostCells(groups []*group, bmaps []*bmapGroup, tail float64) int {
	var sure float64
	var listed int
	for _, c := range groups {
		var longest int
		for _, term := range c.chain.Terms {
			reach := term.Cells.Reach(c.unitTail(tail))
			longest, listed = max(longest, reach), listed+reach
		}
		sure += float64(longest) * float64(c.units())
	}
	for _, b := range bmaps {
		if listed += len(b.source.Terms) * b.reach(tail); slices.Max(b.source.Rates) > 0 {
			sure = math.Inf(1)
		}
	}
	if listed > longestBatches {
		return tooManyCells
	}
	var growths []func(float64) float64
	for _, c := range groups {
		growths = append(growths, c.growth(tail))
	}
	for _, b := range bmaps {
		growths = append(growths, b.growth(tail))
	}
	best := math.Inf(1)
	for tilt := 1e-6; tilt < 100; tilt *= 1.4 {
		exponent := -math.Log(tail)
		for _, growth := range growths {
			exponent += growth(tilt)
		}
		if !(exponent/tilt < best) {
			break
		}
		best = exponent / tilt
	}
	return int(min(sure, math.Ceil(best), tooManyCells))
}

// growth returns the function log E[exp(tilt × the group's cells in a slot)] in its worst phases.
func (c *group) growth(tail float64) func(tilt float64) float64 {
	excess := excessOf(c.terms(), c.keep, c.unitTail(tail))
	return func(tilt float64) float64 { return float64(c.units()) * math.Log1p(excess(tilt)) }
}

func (b *bmapGroup) growth(tail float64) func(tilt float64) float64 {
	if len(b.source.Terms) == 0 {
		return func(tilt float64) float64 {
			return float64(b.units) * b.keep * slices.Max(b.source.Rates) * math.Expm1(tilt)
		}
	}
	excess := excessOf(b.source.Terms, b.keep, tail)
	return func(tilt float64) float64 { return float64(b.units) * excess(tilt) }
}

// excessOf returns the function that sums E[exp(tilt × cells) − 1] over the terms of a unit, in its worst phase.
func excessOf(terms markov.Unit, keep, tail float64) func(tilt float64) float64 {
	batches, weights := terms.Batches(tail, 1), markov.New(len(terms), len(terms[0].Moves))
	for t, term := range terms {
		for i, row := range term.Moves {
			weights.Set(t, i, markov.Sum(row))
		}
	}
	return func(tilt float64) float64 {
		z, values := 1+keep*math.Expm1(tilt), make([]float64, len(batches))
		for t, law := range batches {
			for _, p := range slices.Backward(law) {
				values[t] = values[t]*z + p
			}
			values[t]--
		}
		return slices.Max(markov.VecMul(values, weights))
	}
}

// sureBuffer returns a buffer that the inputs never fill, or 0 if it knows of none. It serves
// steady traffic at a load of exactly 1, where a queue that is not bounded has no steady state.
func (p *plan) sureBuffer() int {
	if len(p.bmaps) > 0 || p.Node.Service < 1 {
		return 0
	}
	var load, burst float64
	for _, c := range p.slotted() {
		peaks, units := c.peaks(), float64(c.units())
		if c.cycle == nil {
			load += units * slices.Max(peaks)
		} else {
			load += units * markov.Sum(peaks) / float64(len(peaks))
		}
		burst += units * markov.Sum(peaks)
	}
	if load > 1+1e-14 {
		return 0
	}
	return int(burst) + 2
}

// peaks returns the most cells that a unit can send from each phase.
func (c *group) peaks() []float64 {
	peaks := make([]float64, c.unitPhases())
	for _, term := range c.chain.Terms {
		for i, row := range term.Moves {
			if markov.Sum(row) > 0 {
				peaks[i] = max(peaks[i], float64(term.Cells.Reach(finestTail)))
			}
		}
	}
	return peaks
}
