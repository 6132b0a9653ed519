package analytic_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func muxRoute(weight float64, nodes ...string) scenarios.Route {
	route := scenarios.Route{Weight: weight}
	for _, node := range nodes {
		route.Path = append(route.Path, scenarios.Hop{Node: node})
	}
	return route
}

// muxModel sends a flow of each source to the node "a". The flows are named 1, 2, …
func muxModel(method string, node switching.Node, traffic ...sources.Source) scenarios.Model {
	node.Name = "a"
	model := scenarios.Model{Method: method, Nodes: []switching.Node{node}, Run: scenarios.Run{Departures: true}}
	for f, source := range traffic {
		model.Flows = append(model.Flows, scenarios.Flow{Name: fmt.Sprint(f + 1), Source: source, Routes: []scenarios.Route{muxRoute(1, "a")}})
	}
	return model
}

func muxWant(t *testing.T, point results.Point, node, flow, metric string, want results.Analytic) {
	t.Helper()
	row := point.Find(node, flow, metric)
	if row == nil {
		t.Fatalf("no %s for node %q, flow %q: %q", metric, node, flow, point.Warnings)
	}
	if got := *row.Analytic; got.Method != want.Method || got.Exact != want.Exact || !(math.Abs(got.Value-want.Value) <= 1e-9*want.Value) {
		t.Errorf("the %s of node %q, flow %q is %+v, want %+v", metric, node, flow, got, want)
	}
}

func TestMuxMethodsNameTheirValues(t *testing.T) {
	// At α = 1 the second source loses p₁/N of its cells.
	for method, name := range map[string]string{"auto": "mux-chain", "closed-form": "closed-form", "mux-chain": "mux-chain", "mmpp-queue": "mmpp-queue"} {
		point := solveQuickly(t, muxModel(method, switching.Node{Buffer: 10, Admission: switching.Priority}, sources.Bernoulli{P: 0.4}, sources.Bernoulli{P: 0.6}))
		muxWant(t, point, "a", "1", results.Loss, results.Analytic{Method: name, Exact: true})
		muxWant(t, point, "", "2", results.Loss, results.Analytic{Value: 0.04, Method: name, Exact: true})
		muxWant(t, point, "a", "", results.GapMean, results.Analytic{Value: 1 / 0.976, Method: name, Exact: true})
	}
	point := solveQuickly(t, muxModel("auto", switching.Node{}, sources.Poisson{Load: 0.5}))
	muxWant(t, point, "a", "1", results.Delay, results.Analytic{Value: 2, Method: "mmpp-queue", Exact: true})
}

func TestMuxTakesTheRoutesThatBeginAtIt(t *testing.T) {
	model := muxModel("mmpp-queue", switching.Node{}, sources.Poisson{Load: 0.8})
	model.Nodes = append(model.Nodes, switching.Node{Name: "b"})
	model.Flows[0].Routes = []scenarios.Route{muxRoute(2, "a"), muxRoute(3, "b"), muxRoute(3, "a")}
	muxWant(t, solveQuickly(t, model), "a", "1", results.Delay, results.Analytic{Value: 2, Method: "mmpp-queue", Exact: true})
}

func TestMuxLeavesOutWhatASilentFlowDoesNotHave(t *testing.T) {
	point := solveQuickly(t, muxModel("mux-chain", switching.Node{Buffer: 3}, sources.Bernoulli{}, sources.Bernoulli{P: 0.5}))
	if point.Find("a", "1", results.Loss) != nil || point.Find("a", "1", results.Delay) != nil {
		t.Error("a flow without cells has a loss or a delay")
	}
	muxWant(t, point, "a", "2", results.GapSCV, results.Analytic{Value: 0.5, Method: "mux-chain", Exact: true})
}

func TestMuxSaysWhyItStops(t *testing.T) {
	half := sources.Bernoulli{P: 0.4}
	slow := sources.MMPP{Rates: []float64{1.3, 0.3}, Generator: [][]float64{{-1e-5, 1e-5}, {1e-5, -1e-5}}}
	for want, model := range map[string]scenarios.Model{
		"exactly two Bernoulli sources": muxModel("closed-form", switching.Node{Buffer: 5}, half, half, half),
		"service = 1":                   muxModel("closed-form", switching.Node{Buffer: 5, Service: 0.9}, half, half),
		"not switches":                  muxModel("mux-chain", switching.Node{Buffer: 5, Ports: 2}, half),
		"no Markov description":         muxModel("mux-chain", switching.Node{Buffer: 5}, sources.CBR{Interval: math.Pi}, half),
		"atmsim solve has a larger":     muxModel("mux-chain", switching.Node{Buffer: 100}, sources.Video{Mean: 0.5, StdDev: 0.1, Decay: 1e-3, Minisources: 200}),
		"leaves out a probability":      muxModel("mmpp-queue", switching.Node{}, slow),
	} {
		if warnings := solveQuickly(t, model).Warnings; !slices.ContainsFunc(warnings, func(line string) bool { return strings.Contains(line, want) }) {
			t.Errorf("no %q in %q", want, warnings)
		}
	}
}

// A node that one MMBP of single cells feeds passes it on unchanged, so the fit has nothing to lose.
func TestMomentsCarryATwoPhaseStreamThroughASplit(t *testing.T) {
	bursts := sources.MMBP{Transitions: [][]float64{{0.9, 0.1}, {0.05, 0.95}}, Emit: []float64{0.9, 0.2}}
	second, cross := switching.Node{Name: "b", Buffer: 8}, sources.Bernoulli{P: 0.5}
	direct := muxModel("mux-chain", switching.Node{}, bursts, cross)
	direct.Nodes = append(direct.Nodes, second)
	direct.Flows[0].Routes, direct.Flows[1].Routes = []scenarios.Route{muxRoute(3, "b"), muxRoute(1, "a")}, []scenarios.Route{muxRoute(1, "b")}
	relayed := direct
	relayed.Method, relayed.Flows = "mmbp-moments", slices.Clone(direct.Flows)
	relayed.Flows[0].Routes = []scenarios.Route{muxRoute(3, "a", "b"), muxRoute(1, "a")}
	got, want := solveQuickly(t, relayed), solveQuickly(t, direct)
	muxWant(t, got, "a", "", results.Delay, results.Analytic{Value: 1, Method: "mmbp-moments", Exact: true})
	for _, metric := range []string{results.Load, results.Loss, results.Delay} {
		if g, w := got.Find("b", "1", metric).Analytic, want.Find("b", "1", metric).Analytic; g.Exact || !(math.Abs(g.Value/w.Value-1) <= 1e-3) {
			t.Errorf("the %s behind the fit is %+v, want an approximate %g", metric, *g, w.Value)
		}
	}
}

func TestMomentsWarnOfAPoorFit(t *testing.T) {
	model := muxModel("mmbp-moments", switching.Node{}, sources.CBR{Interval: 10})
	model.Nodes = append(model.Nodes, switching.Node{Name: "b", Service: 0.5})
	model.Flows[0].Routes = []scenarios.Route{muxRoute(1, "a", "b")}
	if warnings := solveQuickly(t, model).Warnings; len(warnings) == 0 || !strings.Contains(warnings[0], "do not trust") {
		t.Errorf("got %q", warnings)
	}
}

func TestRunSolvesVoiceVideoAndDataExactly(t *testing.T) {
	point := solveQuickly(t, parseNetwork(t, `link_rate = "10 Mbps"
		node = [{name = "a", buffer = 200}]
		flow = [{name = "video", source = "video", path = ["a"]}, {name = "voice", source = "voice", count = 10, path = ["a"]},
		{name = "data", source = "data", count = 50, packets = "20 /s", batch = {mean = 5}, path = ["a"]}]`, "auto")[0])
	if loss := point.Find("a", "", results.Loss).Analytic; !loss.Exact || loss.Method != "mux-chain" {
		t.Errorf("the loss is %+v, with the warnings %q", *loss, point.Warnings)
	}
}

// The mean delay of nD/D/1 is 1 + ½ Σ (n−1)(n−2)…(n−k) / Dᵏ.
func TestManyLikeCBRSourcesAreSolvedExactly(t *testing.T) {
	for _, interval := range []float64{300, 2200.75} {
		model := muxModel("auto", switching.Node{Buffer: 300}, sources.CBR{Interval: interval})
		model.Flows[0].Count = 280
		want := 1.0
		for k, term := 1, 0.5; k < 280; k++ {
			term *= float64(280-k) / interval
			want += term
		}
		muxWant(t, solveQuickly(t, model), "a", "1", results.Delay, results.Analytic{Value: want, Method: "mux-chain", Exact: true})
	}
}
