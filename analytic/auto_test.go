package analytic_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sim"
)

// wantPath compares a connection's delays at the nodes n1 to n4 and end to end.
func wantPath(t *testing.T, point results.Point, flow string, want []float64, tolerance float64) {
	t.Helper()
	for hop, node := range []string{"n1", "n2", "n3", "n4", ""} {
		expect.Near(t, fmt.Sprint(point.Params, flow, " at ", node), solvedValue(t, point, node, flow, results.Delay), want[hop], tolerance)
	}
}

// The references are long simulations by an independent program.
func TestAutoOnTheTandemTables(t *testing.T) {
	for name, flows := range map[string][][4][]float64{
		"tandem-1": {{
			{1.7217, 1.2739, 1.272, 1.2706, 5.5383}, {2.0745, 1.7313, 1.7247, 1.7191, 7.2496},
			{3.5048, 3.2628, 3.2462, 3.233, 13.2468}, {24.1732, 24.036, 23.9832, 23.9742, 96.1665},
		}},
		"tandem-3": {{
			{1.8181, 1.3221, 1.3174, 1.3138, 5.7714}, {2.3168, 1.9271, 1.9102, 1.8977, 8.0518},
			{5.2617, 4.9564, 4.9075, 4.8686, 19.9941}, {93.3505, 93.4579, 93.3864, 94.0307, 374.226},
		}, {
			{1.7997, 1.3131, 1.3087, 1.3057, 5.7272}, {2.2725, 1.8917, 1.8766, 1.8664, 7.9072},
			{5.0621, 4.775, 4.7388, 4.7064, 19.2823}, {92.7486, 92.9238, 92.9767, 93.671, 372.32},
		}},
	} {
		for load, model := range publishedNetwork(t, name, "auto") {
			point := solveQuickly(t, model)
			for f, want := range flows {
				wantPath(t, point, fmt.Sprint("vc", f+1), want[load], 0.03)
			}
		}
	}
}

func TestAutoOnTheDBMAPTable(t *testing.T) {
	want := []float64{153.7, 221.98, 255.81, 289.02, 350.36}
	for load, model := range publishedNetwork(t, "dbmap-1", "auto") {
		point, sum := solveQuickly(t, model), 0.0
		for _, node := range model.Nodes {
			sum += solvedValue(t, point, node.Name, "", results.Delay)
		}
		expect.Near(t, fmt.Sprint(model.Params), sum, want[load], 0.03)
	}
}

func TestAutoOnVoiceAndVideo(t *testing.T) {
	text, err := os.ReadFile("../scripts/bench/voicevideo.toml")
	if err != nil {
		t.Fatal(err)
	}
	model := parseNetwork(t, string(text), "auto")[0]
	point := solveQuickly(t, model)
	expect.Near(t, "delay", solvedValue(t, point, "link", "", results.Delay), 21.6, 0.1)
	expect.Near(t, "loss", solvedValue(t, point, "link", "", results.Loss), 0.0083, 0.1)
	if !reflect.DeepEqual(point, solveQuickly(t, model)) {
		t.Error("a second solution differs")
	}
}

// The printed analysis matches to all digits at the first node and where the paper too fell back
// on Poisson, and within 0.8% where both fit an MMPP. A 0 is an entry where only the paper fell back.
func TestEffectiveServerGivesThePrintedAnalysis(t *testing.T) {
	const digits, fitted = 5e-5, 0.008
	for name, flows := range map[string][][4][4]float64{
		"tandem-1": {{
			{1.7219, 1.2860, 1.2853, 1.2847}, {2.0746, 1.7559, 1.7521, 1.7486}, {3.5062, 3.2873, 0, 3.0986}, {24.1057, 22.9920, 22.9920, 22.9920},
		}},
		"tandem-3": {{
			{1.8181, 1.4296, 1.4277, 1.4266}, {2.3178, 2.0395, 2.0321, 0}, {5.2587, 0, 4.6809, 4.6809}, {93.293, 90.295, 90.295, 90.295},
		}, {
			{1.7997, 1.4179, 1.4142, 1.4140}, {2.2732, 1.9932, 1.9917, 0}, {5.0606, 0, 4.6809, 4.6809}, {92.663, 90.295, 90.295, 90.295},
		}},
	} {
		for load, model := range publishedNetwork(t, name, "effective-server") {
			point := solveQuickly(t, model)
			for f, printed := range flows {
				for hop, want := range printed[load] {
					tolerance, flow, node := digits, fmt.Sprint("vc", f+1), fmt.Sprint("n", hop+1)
					if hop > 0 && load < 2 || hop == 1 && load == 2 {
						tolerance = fitted
					}
					if want > 0 {
						expect.Near(t, fmt.Sprint(name, model.Params, flow, node), solvedValue(t, point, node, flow, results.Delay), want, tolerance)
					}
				}
			}
		}
	}
}

const burstyFlow = `source = "ibp", count = 3, stay_on = 0.9, stay_off = 0.97, emit = 0.6`

// Every row has a value, those flagged exact agree, and the mean delays are near.
func TestAutoAgainstSimulation(t *testing.T) {
	for _, c := range []struct {
		name, text string
		tolerance  float64
		exact      []string // the nodes whose mean delay is exact
	}{
		{"tree", `node = [{name = "a", link_delay = 2}, {name = "b"}, {name = "c"}, {name = "d", buffer = 1}]
			flow = [{name = "x", path = ["a", "c", "d"], ` + burstyFlow + `},
			{name = "y", path = ["b", "c", "d"], source = "poisson", load = 0.15},
			{name = "z", path = ["c"], source = "bernoulli", p = 0.05, batch = {mean = 2}}]`, 0.05, []string{"a", "b", "c", "d"}},
		{"split", `node = [{name = "a", buffer = 12}, {name = "b", buffer = 8, service = 0.8, order = "arrivals-first"},
			{name = "c", buffer = 10, admission = "priority"}, {name = "d", buffer = 200000}]
			flow = [{name = "x", routes = [{path = ["a", "b", "d"], weight = 2}, {path = ["a", "c"], weight = 1}], ` + burstyFlow + `},
			{name = "y", path = ["a", "c"], source = "bernoulli", p = 0.1, batch = {mean = 3}},
			{name = "z", path = ["b"], source = "mmpp", rates = [0.6, 0.1], switching = [0.1, 0.1]},
			{name = "v", path = ["c"], source = "dbmap", d = [[[0.6, 0.1], [0.2, 0.1]], [[0, 0.3], [0, 0.7]]]},
			{name = "w", path = ["d"], source = "poisson", load = 0.5}]`, 0.05, []string{"a"}},
		{"joint", `node = [{name = "a", buffer = 6, service = 0.8, order = "arrivals-first"}, {name = "b", buffer = 3, admission = "priority"},
			{name = "c", buffer = 4, service = 0.9}]
			flow = [{name = "y", path = ["b", "c"], source = "poisson", load = 0.2},
			{name = "x", path = ["a", "b", "c"], source = "ibp", stay_on = 0.7, stay_off = 0.9, batch = {mean = 2}},
			{name = "z", path = ["c"], source = "bernoulli", p = 0.2}]`, 0.05, []string{"a", "b", "c"}},
		{"switch", `node = [{name = "a", buffer = 20}, {name = "sw", type = "switch", ports = 3, buffer = 6}, {name = "b"}]
			flow = [{name = "x", path = ["a", "sw"], ` + burstyFlow + `},
			{name = "y", path = ["sw:2", "b"], source = "bernoulli", p = 0.25, batch = {size = 2}},
			{name = "z", path = ["b"], source = "poisson", load = 0.2}]`, 0.1, []string{"a"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			model := parseNetwork(t, c.text+"\n[run]\nslots = 100000\nreplications = 20", "auto")[0]
			simulated, err := sim.Run(t.Context(), model, sim.Options{})
			if err != nil {
				t.Fatal(err)
			}
			result := results.Result{Points: []results.Point{results.Combine(simulated, solveQuickly(t, model))}}
			result.Judge()
			for _, m := range result.Points[0].Metrics {
				what := fmt.Sprintf("%s of %q at %q", m.Metric, m.Flow, m.Node)
				switch {
				case m.Analytic == nil:
					t.Errorf("no %s", what)
				case m.Verdict == results.Disagree:
					t.Errorf("%s: exactly %g, but simulated %g", what, m.Analytic.Value, m.Sim.Mean)
				case m.Metric == results.Delay:
					expect.Near(t, what, m.Analytic.Value, m.Sim.Mean, c.tolerance)
					if m.Flow == "" && m.Analytic.Exact != slices.Contains(c.exact, m.Node) {
						t.Errorf("%s: exact is %t", what, m.Analytic.Exact)
					}
				}
			}
		})
	}
}

func TestAutoSolvesALongTandem(t *testing.T) {
	const nodes = 200
	var text strings.Builder
	var path []string
	for n := range nodes {
		path = append(path, fmt.Sprintf(`"n%d"`, n))
		fmt.Fprintf(&text, "[[node]]\nname = %s\nbuffer = 30\n[[flow]]\nname = \"cross%d\"\nsource = \"poisson\"\nload = 0.5\npath = [%[1]s]\n", path[n], n)
	}
	fmt.Fprintf(&text, "[[flow]]\nname = \"x\"\nsource = \"bernoulli\"\np = 0.2\npath = [%s]", strings.Join(path, ","))
	point := solveQuickly(t, parseNetwork(t, text.String(), "auto")[0])
	// A Bernoulli stream leaves a queue much as it came, so that all nodes are nearly like the first.
	expect.Near(t, "delay", solvedValue(t, point, "", "x", results.Delay), nodes*solvedValue(t, point, "n0", "x", results.Delay), 0.1)
}

func TestReasonsAndWarnings(t *testing.T) {
	const nodes = `node = [{name = "a"}, {name = "b"}, {name = "c"}]` + "\n"
	flow := func(name, path, source string) string {
		return fmt.Sprintf("[[flow]]\nname = %q\npath = [%s]\n%s\n", name, path, source)
	}
	const poisson = "source = \"poisson\"\nload = 0.3"
	for _, c := range []struct{ method, flows, warning, solved string }{
		{"auto", flow("x", `"a", "b", "c"`, poisson) + flow("y", `"c", "b"`, poisson), "", "abc"},
		{"mmbp-moments", flow("x", `"a", "b", "c"`, poisson) + flow("y", `"c", "b"`, poisson), `nodes "b" and "c": the routes form a ring (b → c → b)`, "a"},
		{"auto", flow("x", `"a", "b", "c"`, "source = \"cbr\"\ninterval = 9") + flow("y", `"c"`, "source = \"cbr\"\ninterval = 49.3\ncount = 40"), `node "c": the traffic is more regular`, "abc"},
		{"auto", flow("x", `"a", "b", "c"`, "source = \"bernoulli\"\np = 0.02\nbatch = {size = 12}") + flow("y", `"b"`, poisson) + flow("z", `"c"`, poisson), `nodes "b" and "c": long batches`, "abc"},
		{"effective-server", flow("x", `"a", "b", "c"`, "source = \"bernoulli\"\np = 0.2"), `effective-server does not apply: it needs poisson or mmpp`, ""},
		{"effective-server", flow("x", `"a", "b", "c"`, poisson), `nodes "b" and "c": with this much traffic from upstream`, "abc"},
		{"mmpp-queue", flow("x", `"a", "b", "c"`, poisson), `solves only nodes that sources alone feed`, "a"},
	} {
		point, solved := solveQuickly(t, parseNetwork(t, nodes+c.flows, c.method)[0]), ""
		for _, node := range []string{"a", "b", "c"} {
			if point.Find(node, "", results.Delay) != nil {
				solved += node
			}
		}
		if solved != c.solved || c.warning == "" && len(point.Warnings) > 0 || !strings.Contains(strings.Join(point.Warnings, "\n"), c.warning) {
			t.Errorf("solved %q with the warnings %q; want %q and %q", solved, point.Warnings, c.solved, c.warning)
		}
	}
}

func TestSolveHeedsItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := analytic.Solve(ctx, publishedNetwork(t, "tandem-1", "auto")[0], analytic.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}

func TestAutoNamesTheApproximationEndToEnd(t *testing.T) {
	point := solveQuickly(t, parseNetwork(t, `node = [{name = "sw", type = "switch", ports = 2, buffer = 20}, {name = "b", buffer = 2}]
		flow = [{name = "x", source = "poisson", load = 0.7, routes = [{path = ["sw", "b"]}, {path = ["sw:1", "b"]}]}]`, "auto")[0])
	if loss := point.Find("", "x", results.Loss).Analytic; loss.Exact || loss.Method != "carried-output" {
		t.Errorf("the loss end to end is %+v, and should be named after the approximation", *loss)
	}
}

func TestTwoStateDoubtsASmallLoss(t *testing.T) {
	for _, model := range parseNetwork(t, `link_rate = "6 Mbps"
		params = {K = [20, 400]}
		node = [{name = "a", buffer = "K"}]
		flow = [{name = "voice", source = "voice", count = 150, path = ["a"]},
		{name = "data", source = "data", packets = "500 /s", batch = {mean = 5}, path = ["a"]}]`, "two-state") {
		// The loss is 10% too low at a buffer of 20, and 15 times too high at 400.
		if warnings := solveQuickly(t, model).Warnings; (len(warnings) > 0) != (model.Nodes[0].Buffer == 400) {
			t.Errorf("at a buffer of %d the warnings are %q", model.Nodes[0].Buffer, warnings)
		}
	}
}

func TestAutoPassesAFullLinkThroughAnUnlimitedBuffer(t *testing.T) {
	point := solveQuickly(t, parseNetwork(t, `node = [{name = "a"}, {name = "b"}, {name = "c"}]
		flow = [{name = "x", source = "cbr", interval = 1, path = ["a", "b", "c"]}]`, "auto")[0])
	expect.Near(t, "delay", solvedValue(t, point, "", "x", results.Delay), 3, 1e-12)
}
