package sources

import (
	"errors"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/base/random"
)

func TestBadParametersNameTheirKey(t *testing.T) {
	identity := [][]float64{{1, 0}, {0, 1}}
	for _, c := range []struct {
		source       Source
		key, problem string
	}{
		{Bernoulli{P: 1.5}, "p", "from 0 to 1"},
		{Bernoulli{P: math.NaN()}, "p", "not a probability"},
		{Bernoulli{0.1, GeometricBatch(0.5)}, "batch", "from 1 to"},
		{Bernoulli{0.1, FixedBatch(0)}, "batch", "from 1 to"},
		{Bernoulli{0.1, ListedBatch(0.5, 0.4)}, "batch", "sums to 0.9"},
		{IBP{StayOn: 1, StayOff: 1, Emit: 1}, "stay_on", "no unique steady state"},
		{MMBP{Transitions: identity, Emit: []float64{0, 1}}, "transitions", "no unique steady state"},
		{MMBP{Transitions: [][]float64{{0.5, 0.4}, {0, 1}}, Emit: []float64{0, 1}}, "transitions", "row 1 sums to 0.9"},
		{MMBP{Transitions: [][]float64{{1}}, Emit: []float64{0, 1}}, "emit", "1 phases"},
		{MMBP{Transitions: [][]float64{{1, 0}}}, "transitions", "square"},
		{DBMAP{D: [][][]float64{{{0.5}}, {{0.4}}}}, "d", "sums to 0.9"},
		{DBMAP{D: [][][]float64{{{0.5}}, identity}}, "d", "one size"},
		{DBMAP{}, "d", "missing"},
		{MMPP{[]float64{1, 2}, [][]float64{{-1, 2}, {1, -1}}}, "generator", "row 1 sums to 1"},
		{MMPP{[]float64{1, 2}, [][]float64{{0, 0}, {0, 0}}}, "generator", "no unique steady state"},
		{Poisson{-1}, "load", "out of range"},
		{CBR{0}, "interval", "out of range"},
		{Voice{Rate: 0.1, On: 0.5, Off: 10}, "on", "out of range"},
		{Video{Mean: 5, StdDev: 3, Decay: 0.01, Minisources: 10}, "mean", "more minisources"},
	} {
		_, err := c.source.Describe()
		if bad, ok := errors.AsType[*ParamError](err); !ok || bad.Key != c.key || !strings.Contains(bad.Problem, c.problem) {
			t.Errorf("%+v: got %v, want %s: … %s", c.source, err, c.key, c.problem)
		}
	}
}

func TestTransientPhasesAreNeverEntered(t *testing.T) {
	source := MMBP{Transitions: [][]float64{{0.5, 0.5, 0}, {0, 0.75, 0.25}, {0, 0.5, 0.5}}, Emit: []float64{1, 0, 0}}
	traits, err := source.Describe()
	if err != nil {
		t.Fatal(err)
	}
	if p := traits.Chain.Stationary; p[0] != 0 || !(math.Abs(p[1]-2.0/3) <= 1e-15) {
		t.Errorf("steady state = %v, want [0 2/3 1/3]", p)
	}
	if times := source.Start(50, random.New(1, 0, "")).Fill(nil, 1000); len(times) > 0 {
		t.Errorf("%d cells came from the transient phase", len(times))
	}
}

func TestTimeScaleIsThatOfThePhases(t *testing.T) {
	for _, source := range []Source{
		Voice{Rate: 0.01, On: 3e4, Off: 6e4},
		MMPP{[]float64{1, 0.5}, [][]float64{{-1 / 3e4, 1 / 3e4}, {1 / 6e4, -1 / 6e4}}},
	} {
		if traits, _ := source.Describe(); !(math.Abs(traits.TimeScale-2e4) <= 1e-3) {
			t.Errorf("%+v: time scale = %v, want 20000", source, traits.TimeScale)
		}
	}
}

// gapMoments sums the law of the gap between an IBP's batches, slot by slot.
func gapMoments(s IBP) (mean, scv float64) {
	on, off, square := 1.0, 0.0, 0.0
	for gap := 1.0; on+off > 1e-16; gap++ {
		on, off = on*s.StayOn+off*(1-s.StayOff), on*(1-s.StayOn)+off*s.StayOff
		mean, square = mean+gap*on*s.Emit, square+gap*gap*on*s.Emit
		on *= 1 - s.Emit
	}
	return mean, square/(mean*mean) - 1
}

func TestNewIBPHasTheLoadAndSCVAskedFor(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		emit, batch := rapid.Float64Range(0.2, 1).Draw(t, "emit"), FixedBatch(rapid.IntRange(1, 3).Draw(t, "batch"))
		load := rapid.Float64Range(0.05, 0.95).Draw(t, "share") * emit * batch.Mean()
		scv := rapid.Float64Range(1, 30).Draw(t, "scv")
		source, err := NewIBP(load, scv, emit, batch)
		if err != nil {
			t.Fatal(err)
		}
		if mean, got := gapMoments(source); !(math.Abs(batch.Mean()/mean-load) <= 1e-8 && math.Abs(got-scv) <= 1e-7) {
			t.Fatalf("%+v has load %v and scv %v", source, batch.Mean()/mean, got)
		}
	})
	// At load 0.2 the smoothest IBP never sends twice running: its gap is 1 + a geometric of mean 4.
	if _, err := NewIBP(0.2, 0.47, 1, Batch{}); err == nil || !strings.Contains(err.Error(), "0.48 or more") {
		t.Errorf("got %v, want the least scv of 0.48", err)
	}
}
