package interval

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
)

func TestStudentTMatchesTablesAndClosedForms(t *testing.T) {
	const tiny = 1e-10
	for _, c := range []struct {
		n                   int
		miss, t, relativeTo float64
	}{
		{2, 0.05, 12.706, 1e-4}, {5, 0.01, 4.604, 1e-4}, {20, 0.05, 2.093, 1e-4}, {31, 0.001, 3.646, 1e-4},
		{1e9, 0.05, 1.959964, 1e-5}, {1e6, 1e-8, 5.73073, 1e-4},
		{2, tiny, 1 / math.Tan(math.Pi*tiny/2), 1e-9},
		{3, tiny, (1 - tiny) * math.Sqrt(2/(tiny*(2-tiny))), 1e-9},
	} {
		if got := StudentT(c.n, c.miss); !(math.Abs(got/c.t-1) <= c.relativeTo) {
			t.Errorf("StudentT(%d, %g) = %v, want %v", c.n, c.miss, got, c.t)
		}
	}
}

func TestStudentTInvertsTheDistributionToFiveDigits(t *testing.T) {
	for n := 2; n < 1e5; n += 1 + n/250*n {
		for miss := 0.9; miss > 1e-12; miss /= 3 {
			x, freedom := StudentT(n, miss), float64(n-1)
			beyond := func(x float64) float64 { return mathext.RegIncBeta(freedom/2, 0.5, freedom/(freedom+x*x)) }
			if !(beyond(x*(1-1e-5)) > miss && miss > beyond(x*(1+1e-5))) {
				t.Fatalf("StudentT(%d, %g) = %v, which is missed with probability %g", n, miss, x, beyond(x))
			}
		}
	}
}

func TestAProportionsIntervalHoldsItAndStaysInRange(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		p := math.Pow(10, rapid.Float64Range(-40, 0).Draw(t, "log p"))
		half := p * (1 - p) * math.Pow(10, rapid.Float64Range(-6, 6).Draw(t, "log width"))
		lo, hi := Proportion(p, half)
		if !(0 <= lo && lo <= p && p <= hi && hi <= 1) {
			t.Fatalf("%g ± %g gives [%g, %g]", p, half, lo, hi)
		}
		if narrow := half < 1e-3*p*(1-p) && p < 0.99; narrow && !(math.Abs((hi-lo)/2/half-1) <= 1e-3) {
			t.Fatalf("%g ± %g gives [%g, %g], of another width", p, half, lo, hi)
		}
	})
}
