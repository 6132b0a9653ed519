package coupledports

import (
	"context"
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
)

func stackOf(t expect.T, m model) *stack {
	t.Helper()
	m.markedLimit, m.slack = math.Inf(1), 1
	s, err := newStack(context.Background(), m)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return s
}

// A queue that gains a cell with probability u and loses one with probability d has a truncated geometric law.
func TestAStackOfAMillionLevelsMatchesTheGeometricLaw(t *testing.T) {
	const top = 1e6
	for _, tilt := range []float64{-2e-5, 1e-6, 0.1} {
		up, down := 0.2*math.Exp(tilt), 0.2
		s := stackOf(t, model{moves: markov.Identity(1), steady: []float64{1}, limit: top + 1, gains: []gain{newGain([]markov.Law{{down, 1 - up - down, up}}, 1, 1)}})
		atTop := math.Expm1(-tilt) / math.Expm1(-tilt*(top+1))
		expect.Near(t, fmt.Sprint("the loss at ", tilt), s.last().lost[0], up*atTop, 1e-4)
		expect.Near(t, fmt.Sprint("the mean at ", tilt), s.last().held[0], top-1/math.Expm1(tilt)+(top+1)/math.Expm1(tilt*(top+1)), 1e-4)
	}
}

// With two cells a start at most, the walk is the queue itself.
func TestEveryCutMatchesTheChainOfAllLevels(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		chance := rapid.Float64Range(0.01, 0.5)
		on, off := chance.Draw(t, "on"), chance.Draw(t, "off")
		m := model{moves: markov.FromRows([][]float64{{1 - on, on}, {off, 1 - off}}), steady: []float64{off / (on + off), on / (on + off)}, limit: 70}
		var laws []markov.Law
		for range 2 {
			none, two := chance.Draw(t, "none"), chance.Draw(t, "two")
			laws = append(laws, markov.Law{none, 1 - none - two, two})
			m.gains = append(m.gains, newGain(laws[len(laws)-1:], 1, 1))
		}
		s := stackOf(t, m)
		k := rapid.IntRange(1, len(s.layers)).Draw(t, "cut")
		top := s.edges[k] - 1
		moves := markov.New(2*top+2, 2*top+2)
		for from := range moves.Rows {
			for cells, p := range laws[from%2] {
				for phase, move := range m.moves.Row(from % 2) {
					moves.Row(from)[2*min(top, max(0, from/2+cells-1))+phase] += p * move
				}
			}
		}
		law, held := markov.Limit(moves, append(m.steady, make([]float64, 2*top)...)), 0.0
		for state, p := range law {
			held += p * float64(state/2)
		}
		expect.Near(t, "the mean", 1+markov.Sum(s.cut(k).held), 1+held, 1e-6)
		if lost := law[2*top]*laws[0][2] + law[2*top+1]*laws[1][2]; lost > 1e-15 {
			expect.Near(t, "the loss", markov.Sum(s.cut(k).lost), lost, 0.01)
		}
	})
}
