package sizing

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

func sample(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name + ".toml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func (r *Result) words() string { return r.headline() + " " + strings.Join(r.notes(), " ") }

// More calls first dilute the data's loss, and then overload the link.
func TestAUShapedLossGivesBothEnds(t *testing.T) {
	text := sample(t, "two-crossings")
	r := size(t, text, "calls=1..1000", "loss<=1e-5", scenarios.Options{})
	if a := r.Answer; !slices.Equal(a.Spans, [][2]float64{{39, 564}}) || *a.Value != 39 || *a.OtherEnds[0].Value != 564 ||
		!a.OtherEnds[0].Sure || !strings.Contains(r.words(), "from 39 to 564") {
		t.Errorf("got %v: %s", a.Spans, r.words())
	}
	if spans := size(t, text, "calls=1..1000", "loss<=1.85e-6", scenarios.Options{}).Answer.Spans; len(spans) != 1 || spans[0][0] > 400 || spans[0][1] < 400 {
		t.Errorf("400 meets the target, and it found %v", spans)
	}
}

func TestTheNearestIsTheBestValueOfAll(t *testing.T) {
	const limited = `
params = { limit = 5 }
node = [{ name = "sw", type = "switch", ports = 2, buffer = 20, port_limit = "limit" }]
flow = [{ name = "in", source = "bernoulli", p = 0.45, count = 4, path = ["sw"] }]`
	each, err := scenarios.Parse("s.toml", []byte(limited), scenarios.Options{Set: map[string]string{"limit": "1..20:1"}})
	if err != nil {
		t.Fatal(err)
	}
	best, least := 0.0, 1.0
	for _, model := range each.Models {
		point, err := analytic.Solve(t.Context(), model, analytic.Options{})
		if err != nil {
			t.Fatal(err)
		}
		if loss := point.Find("sw", "", results.Loss).Analytic.Value; loss < least {
			best, least = model.Params["limit"], loss
		}
	}
	if a := size(t, limited, "limit=1..20", "loss<=1e-9", scenarios.Options{}).Answer; a.Nearest != best || best == 20 || !a.Sure {
		t.Errorf("the nearest is %v, want %v", a.Nearest, best)
	}
}

func TestNoCellsMeetNoLowerLimit(t *testing.T) {
	a := size(t, sample(t, "no-cells"), "n=0..100", "calls.throughput>=0.5", scenarios.Options{}).Answer
	if a.Goal != "smallest" || *a.Value != 26 || a.Trials[0].Met {
		t.Errorf("the %s is %v, want the smallest, 26", a.Goal, a.Nearest)
	}
	if a := size(t, geoGeo, "p=0..0.5", "throughput>0.1", scenarios.Options{}).Answer; a.Goal != "smallest" || *a.Value != 0.1001 {
		t.Errorf("the %s load is %v", a.Goal, a.Nearest)
	}
}

func TestAQueueWithNoSteadyStateMissesItsTargets(t *testing.T) {
	for _, method := range []string{"auto", "none"} {
		a := size(t, sample(t, "saturated"), "n=1..60", "core.delay<=2000", scenarios.Options{Slots: 20_000, Method: method}).Answer
		if *a.Value != 24 || a.Outside.Checks[0].Reason != "no steady state" {
			t.Errorf("by method %s, n is %v, want 24", method, a.Nearest)
		}
	}
}

func TestOnlyTheQueuesThatCannotKeepUpLackASteadyState(t *testing.T) {
	const classes = `
params = { p = 0.5 }
node = [
  { name = "edge", buffer = 5 },
  { name = "next" },
  { name = "core", queues = [{ class = "top" }, { class = "light", priority = 2 }, { class = "flood", priority = 2 }] },
]
flow = [
  { name = "flood", source = "bernoulli", p = "p", count = 4, path = ["edge", "next", "core"] },
  { name = "top", source = "bernoulli", p = 0.2, path = ["core"] },
  { name = "light", source = "bernoulli", p = 0.3, path = ["core"] },
]`
	for place, steady := range map[string]bool{"next": true, "core:top": true, "light": true, "core:flood": false, "flood": false, "core": false} {
		a := size(t, classes, "p=0.5..0.6:0.1", place+".delay<=1e6", scenarios.Options{Slots: 2000, Replications: 4, Method: "none"}).Answer
		if (a.Status == WholeRange) != steady {
			t.Errorf("%s: %s", place, a.Status)
		}
	}
}

// The method takes the periodic sources for random ones, and asks for more than twice the buffer.
func TestAPoorApproximationDoesNotDecideTheAnswer(t *testing.T) {
	r := size(t, sample(t, "cbr-size"), "K=1..50", "loss<=1e-9", scenarios.Options{Slots: 3000, Replications: 6, Method: "two-state"})
	if a := r.Answer; a.Basis != Simulated || *a.Value < 18 || *a.Value > 20 {
		t.Errorf("want 19: %s", r.words())
	}
}

// The loss comes by one batch in 1e8 slots, which fills the node upstream. The exact chain gives 67.
func TestALossByARareStepIsNotOverlooked(t *testing.T) {
	a := size(t, sample(t, "rare-batches-size"), "K=22..23", "m.loss<=1e-9", scenarios.Options{Slots: 2000}).Answer
	if a.Value != nil {
		t.Errorf("K = %v meets the target", *a.Value)
	}
}

func TestAShortRunClaimsNoConfidence(t *testing.T) {
	const slow = `
params = { K = 5 }
node = [{ name = "q", buffer = "K" }]
flow = [{ name = "in", source = "mmpp", rates = [0.3, 2.0], switching = [1e-7, 0.002], path = ["q"] }]`
	r := size(t, slow, "K=1..6", "loss<=1e-2", scenarios.Options{Slots: 2000, Method: "none"})
	if r.Answer.Sure || strings.Contains(r.words(), "confidence") || !strings.Contains(r.words(), "too short") {
		t.Error(r.words())
	}
}

func TestAMissWithinTheNoiseIsNotCalledImpossible(t *testing.T) {
	r := size(t, geoGeo, "K=1..10", "throughput>=0.39999", scenarios.Options{Slots: 500, Replications: 3, Method: "none"})
	if r.Answer.Sure || strings.Contains(r.words(), "cannot be met") {
		t.Error(r.words())
	}
}

// The queue of one source and a perfect server never waits, so a limit on it must not reach the other.
func TestTargetsNameQueuesQuantilesAndExtremes(t *testing.T) {
	const classes = `
params = { limit = 5 }
node = [{ name = "sw", type = "switch", ports = 2, queues = [{ class = "voice" }, { class = "data", priority = 2, limit = "limit" }] }]
flow = [
  { name = "voice", source = "bernoulli", p = 0.4, path = ["sw:2"] },
  { name = "data", source = "bernoulli", p = 0.9, path = ["sw:2"] },
]`
	options := scenarios.Options{Slots: 3000, Replications: 4, Method: "none"}
	for target, want := range map[string]float64{
		"sw:2:voice.delay_max<=1": 12, "*:voice.delay_p99.9<=1": 12, "sw:1:data.occupancy<=1": 12,
		"sw:data.occupancy_max<=7": 7, "sw:*:data.occupancy_p99<=4": 4, "sw:2:*.occupancy_max<6": 5,
	} {
		a := size(t, classes, "limit=1..12", target, options).Answer
		if a.Spans[0] != [2]float64{1, want} || strings.Contains(target, "_max") && a.Sure {
			t.Errorf("%s: got %v (sure: %v), want 1 to %v", target, a.Spans, a.Sure, want)
		}
	}
}
