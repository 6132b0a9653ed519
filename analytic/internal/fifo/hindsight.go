package fifo

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// Merged phases forget whose cells come in clumps, so all strands would find much the same queue. What a cell finds
// is about linear in the excess of the arrivals before it. The slopes are fitted to the solution, and each strand
// then gets what its own input says of that excess, in place of what the merged phases do.

// hindsight returns, for the horizons of 2, 8, 32, … steps, the discounted excess of the cells before each phase,
// times its probability.
func hindsight(c reduce.Chain) (past [5][]float64) {
	excess := c.Centred(c.Rates[0])
	floats.Mul(excess, c.Steady)
	last := markov.VecMul(excess, c.Moves)
	for h, steps := 0, 2.0; h < len(past); h, steps = h+1, 4*steps {
		past[h] = markov.VecMul(last, c.VisitsUntil(1/steps))
	}
	return past
}

// slopes returns the weights, none below 0, of those horizons that best explain the mean level in each phase.
func (f *finding) slopes(past [5][]float64) (slopes [5]float64) {
	const rounds = 60
	left := slices.Clone(f.held)
	floats.AddScaled(left, -markov.Sum(f.held), f.Steady)
	for range rounds {
		for h, excess := range past {
			var along, length float64
			for i, steady := range f.Steady {
				along, length = along+traffic.Ratio(left[i]*excess[i], steady), length+traffic.Ratio(excess[i]*excess[i], steady)
			}
			// A cell more in the past leaves one more at most.
			change := max(-slopes[h], min(1-markov.Sum(slopes[:]), traffic.Ratio(along, length)))
			floats.AddScaled(left, -change, excess)
			slopes[h] += change
		}
	}
	return slopes
}

// overlooked returns, for each part, how many more cells it finds than the finding says.
func (q Queue) overlooked(f *finding) []float64 {
	cells := make([]float64, len(f.strands))
	if f.held == nil || len(cells) == 1 || f.Phases() == 1 {
		return cells
	}
	merged := hindsight(f.Chain)
	slopes, n := f.slopes(merged), 0
	for _, in := range q.Inputs {
		own := hindsight(in.Chain)
		for _, p := range in.Parts {
			rates := in.PartRates(p)
			for h, slope := range slopes {
				cells[n] += slope * traffic.Ratio(floats.Dot(own[h], rates)-floats.Dot(merged[h], f.strands[n].offered), in.Mean(rates))
			}
			n++
		}
	}
	return cells
}
