package mmbpmoments

import (
	"context"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func factorial(g queue.Gaps) [4]float64 {
	m := g.Moments
	return [4]float64{m[0], m[1] - m[0], m[2] - 3*m[1] + 2*m[0], m[3] - 6*m[2] + 11*m[1] - 6*m[0]}
}

func TestThePapersProcessHasItsPrintedMoments(t *testing.T) {
	got := factorial(mmbp{emit: [2]float64{0.771349, 0.129266}, leave: [2]float64{0.107774, 0.318488}}.gaps())
	for k, want := range []float64{1.64201, 2.86897, 11.9054, 73.113} {
		if !(math.Abs(got[k]/want-1) <= 1e-5) {
			t.Errorf("factorial moment %d is %g, want %g", k+1, got[k], want)
		}
	}
}

func TestFitIsCloserThanThePapers(t *testing.T) {
	traits, _ := sources.IBP{StayOn: 0.4, StayOff: 0.5, Emit: 0.8, Batch: sources.GeometricBatch(1 / 0.6)}.Describe()
	s, err := queue.Solve(context.Background(), queue.Problem{
		Node:       switching.Node{Buffer: 64, Service: 0.8, Order: switching.ArrivalsFirst},
		Priorities: []int{1}, Inputs: []queue.Input{{Slotted: traits.Chain}}, Departures: true,
	}, queue.Budget{Work: 1e9, Bytes: 1e9})
	if err != nil {
		t.Fatal(err)
	}
	fitted := fitMMBP(*s.Gaps)
	got := factorial(fitted.gaps())
	t.Logf("%+v has the factorial moments %.6g", fitted, got)
	for k, want := range []float64{1.65, 2.88909, 11.9571, 73.8954} {
		if !(math.Abs(got[k]/want-1) <= 0.011) {
			t.Errorf("factorial moment %d is %g, want %g", k+1, got[k], want)
		}
	}
}

func TestFitFindsATwoPhaseProcessAgain(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		small := func(name string) float64 { return math.Pow(0.1, float64(rapid.IntRange(0, 35).Draw(t, name))/10) }
		high := small("high")
		target := mmbp{emit: [2]float64{high, high * (1 - small("low"))}, leave: [2]float64{small("leave"), small("return")}}
		if worst := worstError(fitMMBP(target.gaps()).gaps(), target.gaps()); !(worst < 0.011) {
			t.Fatalf("%+v is fitted with an error of %g", target, worst)
		}
	})
}
