package sizing

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
)

// searchOf searches a made-up metric, which meets its target where its excess is not above 0.
func searchOf(a axis, excess func(float64) float64) *search {
	return &search{axis: a, tried: make(map[float64]*Trial), evaluate: func(value float64) (*Trial, error) {
		c := Check{excess: excess(value), Met: excess(value) <= 0, Sure: true}
		return &Trial{Value: value, Met: c.Met, Checks: []Check{c}}, nil
	}}
}

func TestSearchFindsWhatAScanOfTheAxisFinds(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		a := rapid.SampledFrom([]axis{newAxis(1, 1000, 1), newAxis(0, 7, 1), newAxis(0.1, 0.75, 0.1), newAxis(0.5, 3, 0), newAxis(-30, -20, 0)}).Draw(t, "axis")
		root := a.from + (a.to-a.from)*rapid.Float64Range(-0.2, 1.2).Draw(t, "root")
		inward := rapid.SampledFrom([]float64{-1, +1}).Draw(t, "inward")
		bend := rapid.SampledFrom([]func(float64) float64{func(x float64) float64 { return x }, math.Cbrt, func(x float64) float64 { return x * x * x }}).Draw(t, "bend")
		excess := func(x float64) float64 { return bend((root - x) * inward) }

		want := a.end(-inward)
		for excess(want) > 0 && want != a.end(inward) {
			want = a.next(want, inward)
		}
		s := searchOf(a, excess)
		b, err := s.fromScratch()
		if err != nil || b.nearest().Value != want || b.inward != inward || (b.inside != nil) != (excess(want) <= 0) {
			t.Fatalf("got %+v at %v (%v), want %v", b, b.nearest().Value, err, want)
		}
		if b.inside != nil && b.outside != nil && a.next(b.outside.Value, inward) != want {
			t.Fatalf("%v is not the neighbour of %v", b.outside.Value, want)
		}
		if len(s.tried) > 45 {
			t.Fatalf("it took %d trials", len(s.tried))
		}
		guess := rapid.Float64Range(a.from, a.to).Draw(t, "guess")
		if b, _ = searchOf(a, excess).near(b, guess); b.nearest().Value != want {
			t.Fatalf("from %v it found %v, want %v", guess, b.nearest().Value, want)
		}
	})
}

func TestNeighboursHaveFourDigits(t *testing.T) {
	a := newAxis(0, 500, 0)
	for _, c := range [][3]float64{{100, +1, 100.1}, {100, -1, 99.99}, {0.25, +1, 0.2501}, {500, +1, 500}, {499.9, +1, 500}} {
		if got := a.next(c[0], c[1]); got != c[2] {
			t.Errorf("next(%v, %v) = %v, want %v", c[0], c[1], got, c[2])
		}
	}
}

func TestAStraightExcessTakesFewTrials(t *testing.T) {
	s := searchOf(newAxis(1, 1000, 1), func(x float64) float64 { return (154.5 - x) / 8 })
	b, err := s.fromScratch()
	if err != nil || b.inside.Value != 155 || len(s.tried) > 7 {
		t.Fatalf("%d trials gave %+v, %v", len(s.tried), b, err)
	}
	s = searchOf(s.axis, func(x float64) float64 { return (162.5 - x) / 8 })
	if b, _ = s.near(b, 155); b.inside.Value != 163 || len(s.tried) > 3 {
		t.Errorf("from a guess, %d trials gave %v", len(s.tried), b.inside.Value)
	}
}

func TestAStrideBeyondTheSolversReachIsTakenBack(t *testing.T) {
	s := searchOf(newAxis(1, 1000, 1), func(x float64) float64 { return 1 - x*x/2500.5 })
	solve := s.evaluate
	s.evaluate = func(value float64) (*Trial, error) {
		if value > 60 {
			return nil, errNoValue
		}
		return solve(value)
	}
	if b, err := s.fromScratch(); err != nil || b.inside.Value != 51 {
		t.Errorf("got %+v, %v", b, err)
	}
}
