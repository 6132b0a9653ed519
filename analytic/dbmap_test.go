package analytic_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

func value(t *testing.T, p results.Point, node, flow, metric string) float64 {
	t.Helper()
	switch m := p.Find(node, flow, metric); {
	case m != nil && m.Analytic != nil:
		return m.Analytic.Value
	case m != nil && m.Sim != nil:
		return m.Sim.Mean
	}
	t.Fatalf("there is no %s at node %q for flow %q; warnings: %q", metric, node, flow, p.Warnings)
	return 0
}

// The figures are those of an independent program.
func TestTwoStateOnTheVoiceAndVideoLink(t *testing.T) {
	p := solveBy(t, publishedNetwork(t, "dbmap-experiment-1", "")[0], "two-state")
	expect.Near(t, "delay", value(t, p, "DE", "", results.Delay), 18.9, 0.05/18.9)
	expect.Near(t, "loss", value(t, p, "DE", "", results.Loss), 0.0077, 0.00005/0.0077)
	expect.Near(t, "load of voice", value(t, p, "DE", "voice3", results.Load), 310*(64.0/384*360/1010)*424/22500, 1e-9)
	if a := p.Find("DE", "", results.Delay).Analytic; a.Exact || a.Method != "two-state" || strings.Contains(strings.Join(p.Warnings, ""), "trusted") {
		t.Errorf("the label is %+v, and the warnings %q", a, p.Warnings)
	}
}

// Experiment 2 has the reduced sources written out, with Poisson batches for the binomial ones.
func TestExperiment2HasTheReducedSources(t *testing.T) {
	reduced, written := solveBy(t, publishedNetwork(t, "dbmap-experiment-1", "")[0], "mmbp-output"), solveBy(t, publishedNetwork(t, "dbmap-experiment-2", "")[0], "mmbp-output")
	for _, node := range []string{"AB", "DE", "BC", "BE"} {
		expect.Near(t, "delay at "+node, value(t, written, node, "", results.Delay), value(t, reduced, node, "", results.Delay), 0.005)
	}
}

func calls(scale int) string {
	return fmt.Sprintf(`link_rate = "%f Mbps"
node = [{ name = "link", buffer = 1000 }]
flow = [
  { name = "voice", source = "voice", count = %d, path = ["link"] },
  { name = "video", source = "video", count = %d, path = ["link"] },
  { name = "data", source = "data", packets = "%d /s", batch = { mean = 5 }, path = ["link"] },
]`, 44.736*float64(scale), 1000*scale, 2*scale, 3333*scale)
}

func TestTwoStateTakesAThousandCallsAndMoreAtBuffer1000(t *testing.T) {
	for _, scale := range []int{1, 20} {
		p := solveBy(t, parseNetwork(t, calls(scale), "")[0], "two-state")
		load, loss := value(t, p, "link", "", results.Load), value(t, p, "link", "", results.Loss)
		expect.Near(t, "load", load, (1000*64e3/384*360/1010+2*3.9e6/384+5*3333)*424/44.736e6, 1e-6)
		expect.Near(t, "Little's law", value(t, p, "link", "", results.Occupancy), load*(1-loss)*value(t, p, "link", "", results.Delay), 1e-9)
		if scale == 1 { // the figures of the same method on one whole matrix
			expect.Near(t, "loss", loss, 1.54532e-03, 1e-5)
			expect.Near(t, "delay", value(t, p, "link", "", results.Delay), 88.13275, 1e-5)
		}
	}
}

func TestTwoStateIsExactForOneTalker(t *testing.T) {
	model := parseNetwork(t, `node = [{ name = "n", buffer = 12 }]
flow = [
  { name = "talker", source = "ibp", stay_on = 0.99, stay_off = 0.995, emit = 0.8, path = ["n"] },
  { name = "data", source = "bernoulli", p = 0.1, batch = { mean = 3 }, path = ["n"] },
]`, "")[0]
	got, want := solveBy(t, model, "two-state"), solveBy(t, model, "mux-chain")
	for _, flow := range []string{"", "talker", "data"} {
		expect.Near(t, "loss", value(t, got, "n", flow, results.Loss), value(t, want, "n", flow, results.Loss), 1e-9)
		expect.Near(t, "delay", value(t, got, "n", flow, results.Delay), value(t, want, "n", flow, results.Delay), 1e-9)
	}
}

func TestTwoStateWarnsOfSourcesThatFillTheLink(t *testing.T) {
	p := solveBy(t, parseNetwork(t, `node = [{ name = "n", buffer = 64 }]
flow = [{ name = "bursts", source = "ibp", count = 16, stay_on = 0.999, stay_off = 0.99995, path = ["n"] }]`, "")[0], "two-state")
	if !strings.Contains(strings.Join(p.Warnings, ""), "trusted") {
		t.Errorf("the warnings are %q", p.Warnings)
	}
}

func TestOutputMatchingOnTable1(t *testing.T) {
	simulated := []float64{153.7, 221.98, 255.81, 289.02, 350.36}
	dense := []float64{160.22919, 226.99595, 260.99250, 293.76433, 353.74987} // the same method on whole matrices
	for i, model := range publishedNetwork(t, "dbmap-1", "") {
		p := solveBy(t, model, "mmbp-output")
		expect.Near(t, "delay", value(t, p, "", "input", results.Delay), simulated[i], 0.06)
		expect.Near(t, "delay", value(t, p, "", "input", results.Delay), dense[i], 1e-7)
	}
}

func bursty(name string, load float64, route string) string {
	return fmt.Sprintf("[[flow]]\nname = %q\nsource = \"dbmap\"\ntransitions = [[0.9, 0.1], [0.1, 0.9]]\npoisson = [%g, %g]\n%s\n", name, 1.9*load, 0.1*load, route)
}

func simulate(t *testing.T, model scenarios.Model) results.Point {
	model.Run.Slots, model.Run.Replications = 50_000, 4
	p, err := sim.Run(t.Context(), model, sim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// The paper reports errors below 10% in delay and 13% in loss for twenty nodes.
func TestTwentyNodesInTandem(t *testing.T) {
	var text string
	var path []string
	for i := 20; i >= 1; i-- {
		path = append([]string{fmt.Sprintf(`"n%d"`, i)}, path...)
		load := 0.02
		if i == 1 {
			load = 0.7
		}
		text += fmt.Sprintf("[[node]]\nname = \"n%d\"\nbuffer = 100\n", i) + bursty(fmt.Sprint("f", i), load, "path = ["+strings.Join(path, ", ")+"]")
	}
	model := parseNetwork(t, text, "")[0]
	got, want := solveBy(t, model, "mmbp-output"), simulate(t, model)
	expect.Near(t, "delay", value(t, got, "", "f1", results.Delay), value(t, want, "", "f1", results.Delay), 0.10)
	lost := func(p results.Point) (cells float64) {
		for _, node := range model.Nodes {
			cells += value(t, p, node.Name, "", results.Load) * value(t, p, node.Name, "", results.Loss)
		}
		return cells
	}
	expect.Near(t, "the loss of all flows", lost(got), lost(want), 0.13)
	if !strings.Contains(strings.Join(got.Warnings, "\n"), "every flow") {
		t.Errorf("the flows' own losses differ, but the warnings are %q", got.Warnings)
	}
}

// Twelve links would take 4,096 phases.
func TestManyLinksJoinAndSplit(t *testing.T) {
	text := "[[node]]\nname = \"hub\"\nbuffer = 30\nlink_delay = 7\n[[node]]\nname = \"left\"\nservice = 0.8\n[[node]]\nname = \"right\"\nbuffer = 5\nservice = 0.5\n"
	for i := range 12 {
		text += fmt.Sprintf("[[node]]\nname = \"in%d\"\n", i) + bursty(fmt.Sprint("f", i), 0.04+0.005*float64(i), fmt.Sprintf(
			`routes = [{ path = ["in%d", "hub", "left"], weight = 2 }, { path = ["in%[1]d", "hub", "right"], weight = 1 }]`, i))
	}
	model := parseNetwork(t, text, "")[0]
	got, want := solveBy(t, model, "mmbp-output"), simulate(t, model)
	for _, m := range want.Metrics {
		if m.Metric == results.Delay || m.Metric == results.Loss || m.Metric == results.Occupancy {
			value(t, got, m.Node, m.Flow, m.Metric)
		}
	}
	for _, node := range []string{"hub", "left", "right"} {
		expect.Near(t, "delay at "+node, value(t, got, node, "", results.Delay), value(t, want, node, "", results.Delay), 0.10)
	}
	expect.Near(t, "delay", value(t, got, "", "f0", results.Delay), value(t, want, "", "f0", results.Delay), 0.10)
	expect.Near(t, "flow out of the hub", value(t, got, "left", "", results.Load)+value(t, got, "right", "", results.Load), value(t, got, "hub", "", results.Throughput), 1e-9)
}

func TestWhatDoesNotApplySaysWhy(t *testing.T) {
	const nodes = "node = [{ name = \"a\", buffer = 9 }, { name = \"b\"%s }]\n"
	for reason, text := range map[string]string{
		"ring":            fmt.Sprintf(nodes, "") + bursty("x", 0.1, `path = ["a", "b", "a"]`),
		"not switches":    fmt.Sprintf(nodes, `, type = "switch", ports = 2`) + bursty("x", 0.1, `path = ["a", "b"]`),
		"slotted sources": fmt.Sprintf(nodes, "") + `flow = [{ name = "x", source = "poisson", load = 0.5, path = ["a", "b"] }]`,
		"no steady state": fmt.Sprintf(nodes, ", service = 0.2") + bursty("x", 0.5, `path = ["a", "b"]`),
	} {
		p := solveBy(t, parseNetwork(t, text, "")[0], "mmbp-output")
		if !strings.Contains(strings.Join(p.Warnings, "\n"), reason) || p.Find("b", "", results.Delay) != nil {
			t.Errorf("want no delay at b, and a warning with %q; got %q", reason, p.Warnings)
		}
	}
}
