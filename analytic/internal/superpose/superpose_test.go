package superpose

import (
	"context"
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
