package sizing

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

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

func size(t *testing.T, text, vary, targets string, options scenarios.Options) *Result {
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
	if got, want := *a.Outside.Checks[0].Value, geoGeoLoss(0.4, int(want)-1); math.Abs(got/want-1) > 1e-9 {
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
	if a := size(t, geoGeo, "K=1..100", "delay<=8ms, loss<=1e-6", scenarios.Options{}).Answer; a.Status != NotMet || a.Nearest != smallestBuffer(0.4, 1e-6) {
		t.Errorf("conflicting targets: got %+v", a)
	}
	if a := size(t, geoGeo, "K=1..100", "delay<=20ms, loss<=1e-6", scenarios.Options{}).Answer; a.Status != Found || *a.Value != smallestBuffer(0.4, 1e-6) {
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

func TestSimulationBracketsTheTrueAnswer(t *testing.T) {
	a := size(t, geoGeo, "K=1..100", "loss<=2e-3", scenarios.Options{Method: "none"}).Answer
	if want := smallestBuffer(0.4, 2e-3); a.Basis != Simulated || !a.Sure || *a.Lo > want || *a.Hi < want || *a.Hi-*a.Lo > 2 {
		t.Errorf("got %+v, want about %v", a, want)
	}
}

func TestBadRequestsSayHowToMendThem(t *testing.T) {
	for _, c := range [][3]string{
		{"K", "loss<=1e-9", "K=1..1000"},
		{"K=9..1", "loss<=1e-9", "must rise"},
		{"K=1..nan", "loss<=1e-9", "not a number"},
		{"KK=1..9", "loss<=1e-9", "--vary KK: unknown param"},
		{"p=2..9", "loss<=1e-9", "not a probability"},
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
