package heffes

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
)

// fit returns the two-phase Markov-modulated Poisson process whose rate has the mean, the
// variance, the third central moment and the integral of the autocovariance of the continuous
// groups together. All four add up over independent units. A steady rate gives one phase.
func fit(groups []superpose.Group) (superpose.Stream, error) {
	flows := groups[0].Unit.Rates.Cols
	loads, swings := make([]float64, flows), make([]float64, flows)
	var variance, third, integral float64
	for _, c := range groups {
		units, excess := float64(c.Units), c.Unit.Rates.RowSums()
		floats.AddConst(-floats.Dot(c.Unit.Steady, excess), excess)
		for i, p := range c.Unit.Steady {
			variance += units * p * excess[i] * excess[i]
			third += units * p * excess[i] * excess[i] * excess[i]
			floats.AddScaled(loads, units*p, c.Unit.Rates.Row(i))
			floats.AddScaled(swings, units*p*excess[i], c.Unit.Rates.Row(i))
		}
		integral += units * covarianceIntegral(c.Unit, excess)
	}
	mean := markov.Sum(loads)
	if variance <= 1e-24*mean*mean {
		return superpose.Stream{Moves: markov.New(1, 1), Steady: []float64{1}, Rates: markov.FromRows([][]float64{loads})}, nil
	}
	if !(integral > 0) {
		return superpose.Stream{}, errors.New("the sources' rate has no positive time constant, which two phases need")
	}
	// A two-point law with this skewness has the probabilities 1 : odds at its high and low point.
	skew := third / math.Pow(variance, 1.5)
	odds := math.Exp(2 * math.Asinh(skew/2))
	high, turnover := 1/(1+odds), variance/integral
	up, down := turnover*high, turnover*odds*high
	s := superpose.Stream{Moves: markov.FromRows([][]float64{{-up, up}, {down, -down}}), Steady: []float64{odds * high, high}, Rates: markov.New(2, flows)}
	// Each flow follows the sum in proportion to its covariance with it, as far as no rate is negative.
	for i, excess := range []float64{-math.Sqrt(variance / odds), math.Sqrt(variance * odds)} {
		floats.AddScaledTo(s.Rates.Row(i), loads, excess/variance, swings)
	}
	// The third moment of a rate that is never negative keeps the lower point at 0 or above.
	keepPositive(s, loads, mean)
	return s, nil
}

// keepPositive blends the flows' rates with their shares of the load until none is negative.
// That changes neither the total of a phase nor the load of a flow.
func keepPositive(s superpose.Stream, loads []float64, mean float64) {
	totals, blend := s.Rates.RowSums(), 0.0
	for f, rate := range s.Rates.Row(0) {
		if even := max(0, totals[0]) * loads[f] / mean; rate < 0 {
			blend = max(blend, -rate/(even-rate))
		}
	}
	for i, total := range totals {
		for f, rate := range s.Rates.Row(i) {
			s.Rates.Set(i, f, max(0, (1-blend)*rate+blend*total*loads[f]/mean))
		}
	}
}

// covarianceIntegral returns the integral over all positive lags of the autocovariance of a
// unit's rate, from the excess of that rate that builds up until the likeliest phase is reached.
func covarianceIntegral(unit superpose.Stream, excess []float64) float64 {
	home := floats.MaxIdx(unit.Steady)
	moves, exit, gains := unit.Moves.Clone(), make([]float64, unit.Phases()), append([]float64(nil), excess...)
	clear(moves.Row(home))
	exit[home], gains[home] = 1, 0
	surplus := markov.MulVec(markov.Visits(moves, exit), gains)
	floats.Mul(surplus, excess)
	return floats.Dot(unit.Steady, surplus)
}
