package superpose

import (
	"context"
	"math"
	"math/bits"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
)

// onOff returns units that turn on and off with the given chances, or at those rates, and send rate while on.
func onOff(units int, up, down, rate float64, continuous bool) Group {
	unit := Stream{
		Moves: markov.FromRows([][]float64{{-up, up}, {down, -down}}), Steady: []float64{down / (up + down), up / (up + down)},
		Rates: markov.FromRows([][]float64{{0}, {rate}}),
	}
	if !continuous {
		unit.Moves.AddScaled(1, markov.Identity(2))
		unit.Cells = []markov.Law{{1}, {1 - rate, rate}}
	}
	return Group{Unit: unit, Units: units, TimeScale: 1 / (up + down)}
}

// The paper defines the lumped matrix by sums over all 2^N states.
func TestLumpingMatchesTheSumOverAllStates(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		var groups []Group
		continuous, chance := rapid.Bool().Draw(t, "continuous"), rapid.Float64Range(0.01, 0.9)
		all := Stream{Moves: markov.Identity(1), Steady: []float64{1}}
		if continuous {
			all.Moves = markov.New(1, 1)
		}
		for range rapid.IntRange(1, 6).Draw(t, "sources") {
			c := onOff(1, chance.Draw(t, "up"), chance.Draw(t, "down"), 1, continuous)
			if groups, all.Steady = append(groups, c), markov.KronVec(all.Steady, c.Unit.Steady); continuous {
				all.Moves = markov.KronSum(all.Moves, c.Unit.Moves)
			} else {
				all.Moves = markov.Kron(all.Moves, c.Unit.Moves)
			}
		}
		want := markov.New(len(groups)+1, len(groups)+1)
		for i, p := range all.Steady {
			for j, move := range all.Moves.Row(i) {
				want.Row(bits.OnesCount(uint(i)))[bits.OnesCount(uint(j))] += p * move
			}
		}
		got, err := lump(context.Background(), groups, 1e9)
		if err != nil || got.Phases() != want.Rows {
			t.Fatalf("%d phases, %v", got.Phases(), err)
		}
		for k, flow := range want.Data {
			expect.Near(t, "a move", got.Steady[k/want.Cols]*got.Moves.Data[k], flow, 1e-12)
			expect.Near(t, "a rate", got.Rates.At(k/want.Cols, 0), float64(k/want.Cols), 1e-12)
		}
	})
}

// central returns the mean of a stream's rate, and its second and third central moments.
func central(s Stream) (moments [3]float64) {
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

func TestCoarseningAThousandSourcesKeepsTheirMeanVarianceAndMemory(t *testing.T) {
	const up, down, rate, units = 1e-5, 2e-5, 0.002, 1001
	sum, damage, err := Coarsen(context.Background(), []Group{onOff(units, up, down, rate, false)}, 40)
	if err != nil || sum.Phases() > 40 {
		t.Fatalf("%d phases, %v", sum.Phases(), err)
	}
	moments := central(sum)
	expect.Near(t, "the mean", moments[0], units*rate/3, 1e-9)
	expect.Near(t, "the variance", moments[1], units*rate*rate*2/9, 0.08)
	expect.Near(t, "the variance that it owns up to", moments[1]/(1-damage.Variance), units*rate*rate*2/9, 1e-9)
	expect.Near(t, "the turnover", sum.restlessness()/(2*moments[1]), up+down, 0.08)
}

func TestCoarseningKeepsTimeScalesApartWhileItCan(t *testing.T) {
	groups := []Group{onOff(2, 0.1, 0.1, 1, false), onOff(2, 1e-4, 1e-4, 1, false), onOff(2, 0.05, 0.05, 1, false)}
	for most, want := range map[int][2]float64{27: {27, 1}, 26: {15, 2}, 14: {7, 1000}} {
		sum, damage, err := Coarsen(context.Background(), groups, most)
		if err != nil || float64(sum.Phases()) != want[0] {
			t.Errorf("within %d: %d phases, %v", most, sum.Phases(), err)
		}
		expect.Near(t, "the spread", damage.Spread, want[1], 1e-9)
	}
}
