package fit

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

func generate(source sources.Source, slots int, seed uint64) []float64 {
	return source.Start(1, random.New(seed, 0, "fit")).Fill(nil, slots)
}

func traceOf(t testing.TB, times []float64, slots int) sources.Trace {
	t.Helper()
	trace, err := sources.NewTrace(sources.Recording{Times: times, Period: float64(slots)})
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func mustFit(t testing.TB, request Request) *Result {
	t.Helper()
	result, err := Run(context.Background(), request)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// recoveries gives each parameter's true value, with 1 - p for a probability of staying.
var recoveries = []struct {
	name, model, source string
	traffic             sources.Source
	slots               int
	want                map[string]float64
}{
	{"ibp", "auto", "ibp", sources.IBP{StayOn: 0.9, StayOff: 0.97, Emit: 1}, 1e6, map[string]float64{"stay_on": 0.1, "stay_off": 0.03, "emit": 1}},
	{"thin ibp", "ibp", "ibp", sources.IBP{StayOn: 0.98, StayOff: 0.995, Emit: 0.4}, 3e6, map[string]float64{"stay_on": 0.02, "stay_off": 0.005, "emit": 0.4}},
	{"alternating ibp", "ibp", "ibp", sources.IBP{StayOn: 0.2, StayOff: 0.4, Emit: 0.9}, 4e5, map[string]float64{"stay_on": 0.8, "stay_off": 0.6, "emit": 0.9}},
	{"ibp with batches", "auto", "ibp", sources.IBP{StayOn: 0.9, StayOff: 0.95, Emit: 0.8, Batch: sources.GeometricBatch(2.5)}, 6e5,
		map[string]float64{"stay_on": 0.1, "stay_off": 0.05, "emit": 0.8, "batch_mean": 2.5}},
	{"mmbp", "auto", "mmbp", sources.MMBP{Transitions: [][]float64{{0.98, 0.02}, {0.01, 0.99}}, Emit: []float64{0.7, 0.1}}, 1.5e6,
		map[string]float64{"leave1": 0.02, "leave2": 0.01, "emit1": 0.7, "emit2": 0.1}},
	{"mmpp", "auto", "mmpp", sources.MMPP{Rates: []float64{1.2, 0.2}, Generator: [][]float64{{-0.02, 0.02}, {0.005, -0.005}}}, 1.5e6,
		map[string]float64{"switching1": 0.02, "switching2": 0.005, "rate1": 1.2, "rate2": 0.2}},
	{"mild mmpp", "mmpp", "mmpp", sources.MMPP{Rates: []float64{0.8, 0.4}, Generator: [][]float64{{-0.01, 0.01}, {0.01, -0.01}}}, 1.5e6,
		map[string]float64{"switching1": 0.01, "switching2": 0.01, "rate1": 0.8, "rate2": 0.4}},
	{"video", "video", "video", sources.Video{Mean: 0.3, StdDev: 0.13, Decay: 1e-3, Minisources: 10}, 3e6,
		map[string]float64{"mean": 0.3, "stddev": 0.13, "decay": 1e-3}},
}

// worstError returns the parameter that is furthest from its true value, with its relative error.
func worstError(result *Result, want map[string]float64) (worst string, relative float64) {
	for key, truth := range want {
		got := result.Parameters[key]
		if strings.HasPrefix(key, "stay") {
			got = 1 - got
		}
		if miss := math.Abs(got/truth - 1); !(miss <= relative) {
			worst, relative = key, miss
		}
	}
	return worst, relative
}

func TestRecoversTheParametersOfGeneratedTraffic(t *testing.T) {
	for _, c := range recoveries {
		result := mustFit(t, Request{Trace: traceOf(t, generate(c.traffic, c.slots, 1), c.slots), Model: c.model})
		if key, miss := worstError(result, c.want); result.Source != c.source || !(miss < 0.1) || len(result.Warnings) > 0 {
			t.Errorf("%s: %s is %.0f%% off in\n%s%q", c.name, key, 100*miss, result.Flow, result.Warnings)
		}
		checkPasted(t, result)
	}
}

// BenchmarkRecovery reports the worst error in any parameter, and the false alarms, over its seeds.
func BenchmarkRecovery(b *testing.B) {
	for _, c := range recoveries {
		b.Run(c.name, func(b *testing.B) {
			var worst, warned float64
			for seed := uint64(2); b.Loop(); seed++ {
				result := mustFit(b, Request{Trace: traceOf(b, generate(c.traffic, c.slots, seed), c.slots), Model: c.model})
				_, miss := worstError(result, c.want)
				worst, warned = max(worst, miss), warned+float64(len(result.Warnings))
			}
			b.ReportMetric(100*worst, "worst-%")
			b.ReportMetric(warned, "warnings")
		})
	}
}

// checkPasted puts the whole output in a scenario, and holds the model's column to what the source says of itself.
func checkPasted(t *testing.T, result *Result) {
	t.Helper()
	text := bytes.NewBufferString("[[node]]\nname = 'mux'\nbuffer = 10\n")
	if err := result.WriteTable(text); err != nil {
		t.Fatal(err)
	}
	scenario, err := scenarios.Parse("pasted.toml", text.Bytes(), scenarios.Options{})
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	traits, _ := scenario.Models[0].Flows[0].Source.Describe()
	mean, dispersion := result.Statistics[0].Model, result.Statistics[len(result.Statistics)-1].Model
	if !(math.Abs(traits.Load/mean-1) <= 1e-3 && math.Abs(traits.Variance/traits.Load/dispersion-1) <= 0.02) {
		t.Errorf("the pasted flow has load %g and dispersion %g in\n%s", traits.Load, traits.Variance/traits.Load, text)
	}
}

// The frames follow the first-order autoregression that the video model was made to imitate.
func TestFitsFramesFromAFileWithNoLink(t *testing.T) {
	const mean, stddev, decay, rate = 400, 80, 3.9, 30
	stream, keep, text := random.New(1, 0, "frames"), math.Exp(-decay/rate), []byte("cells\n")
	for x, n := 0.0, 0; n < 40_000; n++ {
		x = keep*x + math.Sqrt(1-keep*keep)*distuv.UnitNormal.Quantile(stream.Float64())
		text = fmt.Appendf(text, "%.0f\n", max(0, mean+stddev*x))
	}
	path := filepath.Join(t.TempDir(), "film.txt")
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
	request, err := Load(path, map[string]string{"kind": "frames", "unit": "cells", "frame_rate": "30"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	request.Model = "auto"
	result := mustFit(t, request)
	if key, miss := worstError(result, map[string]float64{"mean": mean * rate, "stddev": stddev * rate, "decay": decay}); !(miss < 0.1) || len(result.Warnings) > 0 {
		t.Errorf("%s is %.0f%% off in\n%s%q", key, 100*miss, result.Flow, result.Warnings)
	}
}

// heavyTailed sums on-off sources whose sojourns are Pareto of shape 1.3, so that H = 0.85.
func heavyTailed(slots int) (times []float64) {
	stream, on := random.New(1, 0, "pareto"), make([]float64, slots)
	for range 20 {
		for at, talking := 0, stream.IntN(2) == 0; at < slots; talking = !talking {
			end := at + int(min(5*math.Pow(stream.Float64(), -1/1.3), float64(slots)))
			for ; at < min(end, slots); at++ {
				if talking {
					on[at]++
				}
			}
		}
	}
	for slot, n := range on {
		for time := stream.Exp() * 10 / n; time < 1; time += stream.Exp() * 10 / n {
			times = append(times, float64(slot)+time)
		}
	}
	return times
}

// An autoregression forgets, so its H is 0.5, however it looks within its memory; a random walk has none.
func TestAHurstExponentNeedsALongTraceThatDoesNotDrift(t *testing.T) {
	for _, c := range []struct {
		keep, scale float64
		frames      int
		tells       bool
	}{{0.96, 3, 1000, false}, {0.8, 6, 1000, false}, {1, 0.2, 5000, false}, {0.8, 6, 40_000, true}} {
		stream, x := random.New(1, 0, "frames"), 0.0
		recording := sources.Recording{Period: float64(c.frames), Slotted: true}
		for i := range c.frames {
			x = c.keep*x + distuv.UnitNormal.Quantile(stream.Float64())
			recording.Times, recording.Cells = append(recording.Times, float64(i)), append(recording.Cells, uint32(max(1, 40+c.scale*x)))
		}
		trace, _ := sources.NewTrace(recording)
		h := mustFit(t, Request{Trace: trace.Retimed(100, 1), Model: "auto", Frames: true, Interval: 100}).Hurst
		if (h != nil) != c.tells || h != nil && !(math.Abs(*h-0.5) < 0.15) {
			t.Errorf("%+v: got %v", c, h)
		}
	}
}

func TestPhasesFittedToNoiseAreCalledSo(t *testing.T) {
	const slots = 20_000
	for seed := range uint64(8) {
		result := mustFit(t, Request{Trace: traceOf(t, generate(sources.Poisson{Load: 0.5}, slots, seed), slots), Model: "auto"})
		if got := strings.Join(result.Warnings, "\n"); !strings.Contains(got, "no burstier") {
			t.Errorf("seed %d warns %q", seed, got)
		}
	}
}

func TestSaysWhatTheModelMisses(t *testing.T) {
	const slots = 400_000
	for want, times := range map[string][]float64{
		"misses long-range dependence": heavyTailed(slots),
		"no burstier than independent": generate(sources.Poisson{Load: 0.5}, slots, 1),
		"fits poorly":                  generate(sources.CBR{Interval: 3.7}, slots, 1),
		"parameters are rough":         generate(sources.IBP{StayOn: 0.9999, StayOff: 0.9999, Emit: 0.3}, slots, 1),
	} {
		result := mustFit(t, Request{Trace: traceOf(t, times, slots), Model: "auto"})
		if got := strings.Join(result.Warnings, "\n"); !strings.Contains(got, want) || result.MissesLongRange != strings.Contains(want, "long-range") {
			t.Errorf("want %q, got %q", want, got)
		}
		if err := result.WriteJSON(new(bytes.Buffer)); err != nil {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func TestAnyTraceGivesAFlowThatAScenarioAccepts(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		times, now := []float64{}, 0.0
		gaps := rapid.SliceOfN(rapid.SampledFrom([]float64{0, 0, 0.01, 0.3, 1, 1, 2, 7, 500}), 1, 12).Draw(t, "gaps")
		for i := range rapid.IntRange(100, 400).Draw(t, "cells") {
			now += gaps[i%len(gaps)]
			times = append(times, now)
		}
		period := now + rapid.SampledFrom([]float64{1, 1e4}).Draw(t, "silence")
		trace, _ := sources.NewTrace(sources.Recording{Times: times, Period: period})
		request := Request{Trace: trace, Model: rapid.SampledFrom(Models()).Draw(t, "model"), Frames: rapid.Bool().Draw(t, "frames")}
		result, err := Run(context.Background(), request)
		if errors.As(err, new(Unfit)) {
			return
		}
		if err == nil {
			_, err = scenarios.Parse("", []byte("node = [{name = 'mux', buffer = 9}]\n"+result.Flow), scenarios.Options{})
		}
		if err = cmp.Or(err, result.WriteJSON(io.Discard)); err != nil {
			t.Fatalf("%v in\n%s", err, result.Flow)
		}
	})
}

func TestSparseCountsAgreeWithDenseArithmetic(t *testing.T) {
	const windows = 1001
	c, dense := counts{width: 1, windows: windows}, make([]float64, windows)
	for _, time := range generate(sources.IBP{StayOn: 0.7, StayOff: 0.9, Emit: 1, Batch: sources.GeometricBatch(2)}, windows, 1) {
		c.add(time)
		dense[int(time)-1]++
	}
	for _, s := range c.ladder() {
		n := float64(len(dense))
		var mean, variance, third, covariance, allan float64
		var paired []float64
		for _, x := range dense {
			mean += x / n
		}
		for i, x := range dense {
			variance, third = variance+math.Pow(x-mean, 2)/n, third+math.Pow(x-mean, 3)/n
			if i >= 2 {
				covariance += (x - mean) * (dense[i-2] - mean) / (n - 2)
			}
			if i%2 == 1 {
				allan, paired = allan+math.Pow(x-dense[i-1], 2)/2/math.Floor(n/2), append(paired, x+dense[i-1])
			}
		}
		got, want := []float64{s.mean, s.variance, s.third, s.correlation[1], s.allan}, []float64{mean, variance, third, covariance / variance, allan}
		for i := range got {
			if !(math.Abs(got[i]-want[i]) <= 1e-9*(1+math.Abs(want[i]))) {
				t.Fatalf("width %g: got %v, want %v", s.width, got, want)
			}
		}
		dense = paired
	}
}

func TestRefusesWhatCannotBeFitted(t *testing.T) {
	for want, request := range map[string]Request{
		"at least 100":   {Trace: traceOf(t, []float64{1, 2, 3}, 3), Model: "auto"},
		"in every slot":  {Trace: traceOf(t, generate(sources.CBR{Interval: 1}, 500, 1), 500), Model: "ibp"},
		"at one instant": {Trace: traceOf(t, make([]float64, 500), 500), Model: "mmpp"},
		"--slot":         {Trace: traceOf(t, generate(sources.Poisson{Load: 1}, 500, 1), 500), Model: "mmbp", AnyLink: true},
	} {
		if _, err := Run(context.Background(), request); !errors.As(err, new(Unfit)) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}
