package sizing

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// geoGeo is the Geo/Geo/1/K queue, a birth-death chain.
const geoGeo = `
slot = "2 ms"
[params]
K = 10
p = 0.4
[run]
slots = 100000
[[node]]
name = "q"
buffer = "K"
service = 0.5
[[flow]]
name = "in"
source = "bernoulli"
p = "p"
path = ["q"]
`

// geoGeoLoss is the chance that the queue is full and sends nothing.
func geoGeoLoss(p float64, buffer int) float64 {
	const service = 0.5
	weight, total := 1.0, 1.0
	for n := 1; n <= buffer; n++ {
		if weight *= p / (service * (1 - p)); n > 1 {
			weight *= 1 - service
		}
		total += weight
	}
	return weight / total * (1 - service)
}

func smallestBuffer(p, loss float64) float64 {
	buffer := 1
	for geoGeoLoss(p, buffer) > loss {
		buffer++
	}
	return float64(buffer)
}

func prepare(text, vary, targets string, options scenarios.Options) (*Sizing, error) {
	r := Request{File: "s.toml", Options: options, Progress: func(string) {}, Read: func(o scenarios.Options) (*scenarios.Scenario, error) {
		return scenarios.Parse("s.toml", []byte(text), o)
	}}
	var rangeErr, targetErr error
	r.Range, rangeErr = ParseRange(vary)
	r.Targets, targetErr = ParseTargets(targets)
	if err := errors.Join(rangeErr, targetErr); err != nil {
		return nil, err
	}
	return New(r)
}

func size(t testing.TB, text, vary, targets string, options scenarios.Options) *Result {
	t.Helper()
	s, err := prepare(text, vary, targets, options)
	if err != nil {
		t.Fatal(err)
	}
	result, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestSmallestBufferMatchesTheClosedForm(t *testing.T) {
	a := size(t, geoGeo, "k=1..1000", "loss<=1e-12", scenarios.Options{}).Answer
	want := smallestBuffer(0.4, 1e-12)
	if a.Status != Found || a.Basis != Exact || a.Goal != "smallest" || *a.Value != want || a.Outside.Value != want-1 {
		t.Fatalf("got %+v, want %v", a, want)
	}
	if got, want := *a.Outside.Checks[0].Value, geoGeoLoss(0.4, int(want)-1); !(math.Abs(got/want-1) <= 1e-9) {
		t.Errorf("loss outside = %v, want %v", got, want)
	}
}

func TestLargestLoadIsFoundToFourDigits(t *testing.T) {
	a := size(t, geoGeo, "p=0..1", "q/in.loss<0.1%", scenarios.Options{}).Answer
	if p := *a.Value; a.Goal != "largest" || geoGeoLoss(p, 10) >= 1e-3 || geoGeoLoss(p+1e-4, 10) < 1e-3 {
		t.Errorf("got %+v", a)
	}
}

func TestASweepGivesARegion(t *testing.T) {
	r := size(t, geoGeo, "K=1..200", "loss<=1e-6", scenarios.Options{Set: map[string]string{"p": "0.2,0.45,0.6"}})
	for i, p := range []float64{0.2, 0.45} {
		if got := *r.Points[i].Answer.Value; got != smallestBuffer(p, 1e-6) || r.Points[i].Params["p"] != p {
			t.Errorf("p = %v: got %v", p, got)
		}
	}
	overloaded := r.Points[2].Answer
	if overloaded.Status != NotMet || overloaded.Value != nil || overloaded.Nearest != 200 ||
		!strings.Contains(strings.Join(overloaded.Notes, ""), "no buffer helps") || r.AllMet() || r.Answer != nil {
		t.Errorf("got %+v", overloaded)
	}
}

func TestTargetsThatConflictOrAlwaysHold(t *testing.T) {
	if a := size(t, geoGeo, "K=1..100", "delay<=8ms, loss<=1e-6", scenarios.Options{}).Answer; a.Status != NotMet || !a.Sure ||
		!strings.Contains(strings.Join(a.Notes, ""), "opposite") {
		t.Errorf("conflicting targets: got %+v", a)
	}
	if a := size(t, geoGeo, "K=1..100", "delay<=20ms, loss<=1e-6", scenarios.Options{}).Answer; *a.Value != smallestBuffer(0.4, 1e-6) || len(a.OtherEnds) > 0 {
		t.Errorf("compatible targets: got %+v", a)
	}
	if a := size(t, geoGeo, "K=50..100", "loss<=1e-3", scenarios.Options{}).Answer; a.Status != WholeRange || *a.Value != 50 {
		t.Errorf("every buffer: got %+v", a)
	}
	if a := size(t, geoGeo, "p=0.1..0.2", "loss<=1e-3", scenarios.Options{}).Answer; a.Status != WholeRange || *a.Value != 0.2 {
		t.Errorf("every load: got %+v", a)
	}
}

// The unlimited queue's delay is (1-p)/(0.5-p), which is 11 slots at p = 0.45.
func TestAnOverloadedEndOfTheRangeIsCutOff(t *testing.T) {
	unlimited := strings.Replace(geoGeo, `buffer = "K"`, "", 1)
	if a := size(t, unlimited, "p=0.1..0.9", "in.delay<=11.001", scenarios.Options{}).Answer; *a.Value != 0.45 {
		t.Errorf("got %+v", a)
	}
}

func TestWithNoLossAnywhereTheMostTrafficIsTheAnswer(t *testing.T) {
	lossless := strings.Replace(geoGeo, "service = 0.5", "", 1)
	if a := size(t, lossless, "p=0.1..0.9", "loss<=1e-9", scenarios.Options{}).Answer; a.Goal != "largest" || *a.Value != 0.9 {
		t.Errorf("of the load, got the %s, %v", a.Goal, a.Nearest)
	}
	if a := size(t, lossless, "K=2..9", "loss<=1e-9", scenarios.Options{}).Answer; a.Goal != "smallest" || *a.Value != 2 {
		t.Errorf("of the buffer, got the %s, %v", a.Goal, a.Nearest)
	}
}

func TestSimulationBracketsTheTrueAnswer(t *testing.T) {
	a := size(t, geoGeo, "K=1..100", "loss<=2e-3", scenarios.Options{Method: "none"}).Answer
	if want := smallestBuffer(0.4, 2e-3); a.Basis != Simulated || !a.Sure || *a.Lo > want || *a.Hi < want || *a.Hi-*a.Lo > 2 {
		t.Errorf("got %+v, want about %v", a, want)
	}
}

// counted sizes one point, and lists its simulations.
func counted(t *testing.T, text, vary, targets string, options scenarios.Options) (a *Answer, simulated []string) {
	t.Helper()
	s, err := prepare(text, vary, targets, options)
	if err != nil {
		t.Fatal(err)
	}
	s.request.Progress = func(doing string) {
		if strings.HasPrefix(doing, "simulating") {
			simulated = append(simulated, doing)
		}
	}
	result, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return result.Answer, simulated
}

const tandem = `
params = { K = 5 }
node = [{ name = "a", buffer = 3 }, { name = "b", buffer = "K", service = 0.7 }]
flow = [
  { name = "through", source = "bernoulli", p = 0.3, count = 2, path = ["a", "b"] },
  { name = "leaves", source = "bernoulli", p = 0.3, path = ["a"] },
]`

func TestAnApproximationIsConfirmedInAFewSimulations(t *testing.T) {
	a, simulated := counted(t, tandem, "K=1..1000", "b.loss<=0.002", scenarios.Options{Slots: 20_000})
	if a.Basis != Simulated || !a.Sure || a.Approximation == nil || len(simulated) > 6 {
		t.Errorf("got %v (%s) by %q", a.Nearest, a.Basis, simulated)
	}
}

func TestOnlyNodesBehindAnApproximatedOneAreRemote(t *testing.T) {
	scenario, err := scenarios.Parse("s.toml", []byte(tandem), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	n, err := newNetwork(scenario.Models[0])
	if err != nil {
		t.Fatal(err)
	}
	for _, exact := range []bool{true, false} {
		point := results.Point{Metrics: []results.Metric{{Node: "a", Metric: results.Occupancy, Analytic: &results.Analytic{Exact: exact}}}}
		if remote := n.remoteNodes(&point); remote["a"] || remote["b"] == exact || remote[""] == exact {
			t.Errorf("with the first node exact %v: %v", exact, remote)
		}
	}
}

func TestAnOverloadedPortIsNamed(t *testing.T) {
	const hot = `
params = { K = 5 }
node = [{ name = "sw", type = "switch", ports = 4, buffer = "K", port_weights = [7, 1, 1, 1] }]
flow = [{ name = "in", source = "bernoulli", p = 0.5, count = 4, path = ["sw"] }]`
	options := scenarios.Options{Method: "none", Slots: 2000, Replications: 5}
	a, simulated := counted(t, hot, "K=1..300", "loss<=0.01", options)
	if a.Status != NotMet || a.Nearest != 300 || len(simulated) > 10 || !strings.Contains(strings.Join(a.Notes, ""), `"sw:1" is overloaded`) {
		t.Errorf("got %+v by %q", a, simulated)
	}
	// The port's excess is a fifth of all cells, so a larger buffer would meet this target.
	if a, _ := counted(t, hot, "K=1..2", "loss<=0.25", options); a.Status != NotMet || len(a.Notes) > 0 {
		t.Errorf("got %+v", a)
	}
}

func TestAPlainRunThatIsTooShortGivesWayToARareOne(t *testing.T) {
	a := size(t, geoGeo, "K=1..100", "loss<=2e-5", scenarios.Options{Method: "none", Slots: 5000, Replications: 10}).Answer
	if want := smallestBuffer(0.4, 2e-5); !a.Sure || *a.Lo > want || *a.Hi < want {
		t.Errorf("got %v (%s), want about %v", a.Nearest, a.interval(), want)
	}
}

func TestALossThatNothingCanSeeIsNotGivenAsTheAnswer(t *testing.T) {
	const traced = `
params = { K = 5 }
node = [{ name = "q", buffer = "K" }]
flow = [{ name = "in", source = "trace", file = "t", kind = "counts", unit = "cells", interval = 1, path = ["q"] }]`
	read := func(string) ([]byte, error) { return []byte("9\n" + strings.Repeat("0\n", 20)), nil }
	r := size(t, traced, "K=1..100", "loss<=1e-9", scenarios.Options{Slots: 1000, Replications: 3, ReadFile: read})
	if a := r.Answer; a.Nearest != 9 || a.Sure || a.Hi != nil || !strings.Contains(r.headline(), "not confirmed") {
		t.Errorf("%s: %+v", r.headline(), a)
	}
}

func TestBadRequestsSayHowToMendThem(t *testing.T) {
	for _, c := range [][3]string{
		{"K", "loss<=1e-9", "K=1..1000"},
		{"K=9..1", "loss<=1e-9", "must rise"},
		{"K=1..nan", "loss<=1e-9", "not a number"},
		{"KK=1..9", "loss<=1e-9", "--vary KK: unknown param"},
		{"p=2..9", "loss<=1e-9", "not a probability"},
		{"K=1KB..9KB", "loss<=1e-9", `buffer = "K KB"`},
		{"K=1..9", "in.occupancy_p99<=5", `"in" has no occupancy_p99: name one that has, such as q`},
		{"K=1..9", "loss=1e-9", "<= or >="},
		{"K=1..9", "los<=1e-9", `"loss"`},
		{"K=1..9", "loss<=0,5", "not a number"},
		{"K=1..9", "loss<=2", "within its range"},
		{"K=1..9", "qq.loss<=0.1", `no node or flow is called "qq"`},
	} {
		if _, err := prepare(geoGeo, c[0], c[1], scenarios.Options{}); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("--vary %s --target %s: got %v, want … %s", c[0], c[1], err, c[2])
		}
	}
}

func TestAnInterruptedSizingIsPartial(t *testing.T) {
	s, err := prepare(geoGeo, "K=1..100", "loss<=1e-3", scenarios.Options{Method: "none"})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if result, err := s.Run(ctx); !errors.Is(err, context.Canceled) || !result.Partial {
		t.Errorf("got %+v, %v", result, err)
	}
}
