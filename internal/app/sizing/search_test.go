package sizing

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
)

// searchOf searches a made-up metric, which meets its target where its excess is not above 0.
func searchOf(a axis, excess func(float64) float64) *search {
	return newSearch(a, func(value float64) (*Trial, error) {
		return &Trial{Value: value, Met: excess(value) <= 0, excess: excess(value), sure: true}, nil
	})
}

// guessOf is the search of an approximation.
func guessOf(t expect.T, a axis, excess func(float64) float64) *search {
	s := searchOf(a, excess)
	if err := s.explore(); err != nil {
		t.Fatalf("%v", err)
	}
	for _, trial := range s.tried {
		trial.sure = false
	}
	return s
}

// scan tries every value of the axis.
func scan(a axis, excess func(float64) float64) (spans [][2]float64, best float64) {
	best = a.from
	for x, wasMet := a.from, false; ; x = a.next(x, +1) {
		if isMet := excess(x) <= 0; isMet && wasMet {
			spans[len(spans)-1][1] = x
		} else if wasMet = isMet; isMet {
			spans = append(spans, [2]float64{x, x})
		}
		if excess(x) < excess(best) {
			best = x
		}
		if x == a.to {
			return spans, best
		}
	}
}

// drawShape returns an excess that is monotone, U-shaped or arched.
func drawShape(t *rapid.T, a axis) func(float64) float64 {
	turn := rapid.Float64Range(-0.3, 1.3).Draw(t, "turn")
	left, right := rapid.Float64Range(1, 30).Draw(t, "left"), rapid.Float64Range(1, 30).Draw(t, "right")
	power := rapid.SampledFrom([]float64{1, 2}).Draw(t, "power")
	depth := rapid.SampledFrom([]float64{-1, 0.003, 0.1, 1, 5}).Draw(t, "depth")
	sign := rapid.SampledFrom([]float64{1, -1}).Draw(t, "sign")
	return func(x float64) float64 {
		off := (x-a.from)/(a.to-a.from) - turn
		return sign * (math.Pow(max(-left*off, right*off), power) - depth)
	}
}

func TestSearchFindsWhatAScanOfTheAxisFinds(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		a := rapid.SampledFrom([]axis{newAxis(1, 1000, 1), newAxis(0, 7, 1), newAxis(0.1, 0.75, 0.1), newAxis(0.9, 2, 0), newAxis(-30, -20, 0)}).Draw(t, "axis")
		excess := drawShape(t, a)
		want, best := scan(a, excess)
		s := searchOf(a, excess)
		if err := s.explore(); err != nil || !slices.Equal(s.spans(), want) || len(s.tried) > 70 {
			t.Fatalf("%d trials gave %v (%v), want %v", len(s.tried), s.spans(), err, want)
		}
		if got := s.found[0].nearest().Value; want == nil && (!(excess(got) <= excess(best)+rounding) || !s.missesSurely()) {
			t.Fatalf("the nearest is %v, want %v", got, best)
		}
		// No guess, however poor, changes where the targets are met.
		shift := (a.to - a.from) * rapid.Float64Range(-1, 1).Draw(t, "shift")
		s = searchOf(a, excess)
		s.simulates = true
		guide := guessOf(t, a, func(x float64) float64 { return excess(x + shift) })
		if err := s.follow(guide); err != nil || len(want) < 2 && !slices.Equal(s.spans(), want) {
			t.Fatalf("from %v it found %v (%v), want %v", guide.spans(), s.spans(), err, want)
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
	a := newAxis(1, 1000, 1)
	guide := guessOf(t, a, func(x float64) float64 { return (154.5 - x) / 8 })
	if got := guide.found[0].inside.Value; got != 155 || len(guide.tried) > len(a.survey())+2 {
		t.Fatalf("%d trials gave %v", len(guide.tried), got)
	}
	s := searchOf(a, func(x float64) float64 { return (162.5 - x) / 8 })
	if err := s.follow(guide); err != nil || s.found[0].inside.Value != 163 || len(s.tried) > 3 {
		t.Errorf("from a guess, %d trials gave %v (%v)", len(s.tried), s.spans(), err)
	}
}

func TestABoundaryJustWithinTheSolversReachIsFound(t *testing.T) {
	s := searchOf(newAxis(1, 1000, 1), func(x float64) float64 { return 1 - x*x/2500.5 })
	solve := s.evaluate
	s.evaluate = func(value float64) (*Trial, error) {
		if value > 60 {
			return nil, errNoValue
		}
		return solve(value)
	}
	if err := s.explore(); err != nil || s.found[0].inside.Value != 51 {
		t.Errorf("got %v, %v", s.spans(), err)
	}
}
