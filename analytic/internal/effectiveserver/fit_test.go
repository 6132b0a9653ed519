package effectiveserver

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/proptest"
)

// mmppGaps uses the matrix formulas of a Markovian arrival process, not the paper's.
func mmppGaps(high, low, down, up float64) (g gapStatistics) {
	rates := []float64{high, low}
	times := markov.Visits(markov.FromRows([][]float64{{0, down}, {up, 0}}), rates)
	after := []float64{up * high / (up*high + down*low), down * low / (up*high + down*low)}
	weighted := after
	for n := range g.moments {
		weighted = markov.VecMul(weighted, times)
		floats.Scale(float64(n+1), weighted)
		g.moments[n] = markov.Sum(weighted)
	}
	next := markov.VecMul(markov.VecMul(after, times), times)
	floats.Mul(next, rates)
	g.cov1 = markov.Sum(markov.VecMul(next, times)) - g.moments[0]*g.moments[0]
	return g
}

func TestFitRoundTrip(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		high := rapid.Float64Range(0.1, 1).Draw(t, "high")
		low := high * rapid.Float64Range(0.05, 0.8).Draw(t, "low")
		down, up := rapid.Float64Range(0.005, 0.2).Draw(t, "down"), rapid.Float64Range(0.005, 0.2).Draw(t, "up")
		source, matched := fit(mmppGaps(high, low, down, up))
		if got := slices.Concat(source.Rates, source.Generator[0], source.Generator[len(source.Rates)-1]); !matched ||
			!floats.EqualApprox(got, []float64{high, low, -down, down, up, -up}, 1e-6) {
			t.Fatalf("the fit is %v", got)
		}
	})
}

func TestFitFallsBackOnPoisson(t *testing.T) {
	if source, matched := fit(gapStatistics{moments: [3]float64{4, 20, 130}, cov1: 0.1}); matched || !slices.Equal(source.Rates, []float64{0.25}) {
		t.Errorf("gaps smoother than Poisson gave %v", source)
	}
}
