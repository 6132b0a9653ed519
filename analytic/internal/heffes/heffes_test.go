package heffes

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
)

func TestHeffesKeepsATwoPhaseSource(t *testing.T) {
	p := nodetest.Parse(t, nodetest.OneNode("buffer = 10", "source = 'mmpp'; rates = [0.2, 1.5]; switching = [0.01, 0.04]", "source = 'poisson'; load = 0.1"))
	nodetest.SameAnswer(t, p, nodetest.Solved(t, Solve, p), nodetest.ExactMux(t, p), 1e-9)
}

func TestItWarnsWhereItMissesTheLoss(t *testing.T) {
	nodetest.WarnsIfFar(t, Solve,
		nodetest.OneNode("buffer = 100", "source = 'mmpp'; rates = [0.3, 0]; switching = [0.03, 0.01]; count = 8"),
		nodetest.OneNode("buffer = 100", "source = 'mmpp'; rates = [1.3, 0]; switching = [0.03, 0.01]", "source = 'poisson'; load = 0.1; count = 2"))
}

func TestItNeedsContinuousSources(t *testing.T) {
	nodetest.Refuses(t, Solve, nodetest.OneNode("buffer = 4", "source = 'ibp'; load = 0.1; scv = 9"), "there are none")
}

// central returns the mean of a stream's rate, and its second and third central moments.
func central(s superpose.Stream) (moments [3]float64) {
	rates := s.Rates.RowSums()
	for i, p := range s.Steady {
		moments[0] += p * rates[i]
	}
	for i, p := range s.Steady {
		moments[1] += p * math.Pow(rates[i]-moments[0], 2)
		moments[2] += p * math.Pow(rates[i]-moments[0], 3)
	}
	return moments
}

func ipps(units int, up, down, rate float64) superpose.Group {
	return superpose.Group{Units: units, Unit: superpose.Stream{
		Moves: markov.FromRows([][]float64{{-up, up}, {down, -down}}), Steady: []float64{down / (up + down), up / (up + down)},
		Rates: markov.FromRows([][]float64{{0}, {rate}}),
	}}
}

func TestHeffesMatchesItsFourStatistics(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		var groups []superpose.Group
		var mean, variance, third, integral float64
		for range rapid.IntRange(1, 5).Draw(t, "kinds") {
			up, down := rapid.Float64Range(1e-4, 0.1).Draw(t, "up"), rapid.Float64Range(0.2, 2).Draw(t, "down")
			units, rate := rapid.IntRange(1, 9).Draw(t, "units"), rapid.Float64Range(0.1, 3).Draw(t, "rate")
			n, on := float64(units), up/(up+down)
			groups, mean, variance = append(groups, ipps(units, up, down, rate)), mean+n*on*rate, variance+n*on*(1-on)*rate*rate
			third, integral = third+n*on*(1-on)*(1-2*on)*rate*rate*rate, integral+n*on*(1-on)*rate*rate/(up+down)
		}
		unit, err := fit(groups)
		if err != nil {
			t.Fatal(err)
		}
		for i, want := range []float64{mean, variance, third} {
			expect.Near(t, "a moment", central(unit)[i], want, 1e-9)
		}
		expect.Near(t, "the time constant", 1/(unit.Moves.At(0, 1)+unit.Moves.At(1, 0)), integral/variance, 1e-9)
	})
}
