package reduce

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

const (
	// horizonRatio is the step from one horizon to the next; the first is one slot.
	horizonRatio = 8
	// longestHorizon stands for the long run.
	longestHorizon = 1e14
	// faintView is the share of the most telling horizon's score at which longer ones are left out.
	faintView = 1e-4
)

// outlook holds, by horizon, signal and phase, the expected excess of the signal over its mean,
// averaged over a geometric number of slots that has the horizon as its mean.
type outlook [][][]float64

// importance weights the squared error at a horizon by its slots, as the long-run variance does.
func importance(horizon int) float64 { return math.Pow(horizonRatio, float64(horizon)) }

func (c Chain) outlook() outlook {
	var views outlook
	var best float64
	for slots := 1.0; slots < longestHorizon; slots *= horizonRatio {
		view := c.excess(slots, c.Rates)
		var score float64
		for _, excess := range view {
			score += importance(len(views)) * c.product(excess, excess)
		}
		if best = max(best, score); slots > 1 && score <= faintView*best {
			break
		}
		views = append(views, view)
	}
	return views
}

// VisitsUntil returns the mean visits from each phase to each, where every step is the last with that probability.
func (c Chain) VisitsUntil(ending float64) markov.Matrix {
	going := c.Moves.Clone()
	floats.Scale(1-ending, going.Data)
	return markov.Visits(going, slices.Repeat([]float64{ending}, c.Phases()))
}

// Centred returns some rates by phase, less their mean.
func (c Chain) Centred(rates []float64) []float64 {
	centred := slices.Clone(rates)
	floats.AddConst(-c.Mean(rates), centred)
	return centred
}

// excess returns (1 − β)(I − β Moves)⁻¹ (rates − their mean), for β = 1 − 1/slots.
func (c Chain) excess(slots float64, signals [][]float64) [][]float64 {
	var average markov.Matrix
	if slots > 1 {
		average = c.VisitsUntil(1 / slots)
	}
	views := make([][]float64, len(signals))
	for s, rates := range signals {
		if views[s] = c.Centred(rates); slots > 1 {
			views[s] = markov.MulVec(average, views[s])
			floats.Scale(1/slots, views[s])
		}
	}
	return views
}

func (c Chain) product(x, y []float64) float64 {
	var sum float64
	for i, p := range c.Steady {
		sum += p * x[i] * y[i]
	}
	return sum
}

// sumOutlooks returns the outlook of the pairs of phases of two independent chains.
func sumOutlooks(a, b outlook, members []Member) outlook {
	sum := make(outlook, max(len(a), len(b)))
	for h := range sum {
		first, firstScale := a.at(h)
		second, secondScale := b.at(h)
		for s := range first {
			view := make([]float64, len(members))
			for x, m := range members {
				view[x] = firstScale*first[s][m.A] + secondScale*second[s][m.B]
			}
			sum[h] = append(sum[h], view)
		}
	}
	return sum
}

// at returns the views at a horizon, to be scaled. Past the last, the whole excess is in, and
// its average falls with the horizon.
func (o outlook) at(horizon int) (views [][]float64, scale float64) {
	last := min(horizon, len(o)-1)
	return o[last], math.Pow(horizonRatio, float64(last-horizon))
}

// memoryHorizon is long beside any time scale, and short enough to keep rounding out of Memory.
const memoryHorizon = 1e10

// Memory returns the sum of the first signal's autocovariances at the lags 1, 2, 3, ….
// The long-run variance of the cells per slot is their variance in one slot plus twice this.
func (c Chain) Memory() float64 {
	now, ever := c.covariances()
	return ever - now
}

// covariances returns the first signal's variance, and that plus its Memory.
func (c Chain) covariances() (now, ever float64) {
	excess := c.excess(1, c.Rates[:1])[0]
	return c.product(excess, excess), memoryHorizon * c.product(excess, c.excess(memoryHorizon, c.Rates[:1])[0])
}

// mostRescaling bounds SetMemory: a larger gap is not one of pace.
const mostRescaling = 2

// SetMemory changes the pace of all moves so that Memory comes as near to target as it can.
// The steady state stays as it is.
func (c Chain) SetMemory(target float64) {
	now, ever := c.covariances()
	if !(now > 0 && ever > 0) {
		return
	}
	pace := float64(mostRescaling)
	if target+now > ever/mostRescaling {
		pace = max(ever/(target+now), 1.0/mostRescaling)
	}
	flux := markov.New(c.Phases(), c.Phases())
	flux.AddRowScaled(c.Steady, c.Moves)
	for i, p := range c.Steady {
		flux.Set(i, i, 0)
		pace = min(pace, p/markov.Sum(flux.Row(i)))
	}
	floats.Scale(pace, flux.Data)
	copy(c.Moves.Data, fromFlux(flux, c.Steady).Data)
}

// fromFlux returns the transition matrix that makes the moves between different phases as often as flux says.
func fromFlux(flux markov.Matrix, steady []float64) markov.Matrix {
	moves := flux.Clone()
	for i, p := range steady {
		row := moves.Row(i)
		row[i] = 0
		floats.Scale(1/max(p, markov.Sum(row)), row)
		row[i] = max(0, 1-markov.Sum(row))
	}
	return moves
}
