package carriedoutput_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/carriedoutput"
	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sim"
)

// approximate solves a scenario with no help from an exact method.
func approximate(t *testing.T, text string, work float64) (*problem.Problem, *problem.Answer) {
	t.Helper()
	p, answer := nodetest.Parse(t, text), new(problem.Answer)
	p.Budget.Work = work
	p.KeepTo(carriedoutput.Handles())
	carriedoutput.Solve(t.Context(), p, answer)
	answer.Withhold(p)
	answer.AddEndToEnd(p)
	return p, answer
}

const eight = "source = 'bernoulli'; p = 0.05; count = 8"

// The values are worked out from the rules, but for packet voice, which is from a simulation in continuous time.
func TestKnownValues(t *testing.T) {
	classes := nodetest.OneNode("queues = [{ class = 'f0' }, { class = 'f1', priority = 2 }]", eight, eight)
	threshold := nodetest.OneNode("buffer = 16; clp_limit = 10; admission = 'priority'", eight, eight+"; clp = 1")
	voice := "source = 'onoff'; interval = 48; on = 1056; off = 1950; count = "
	policed := "source = 'bernoulli'; p = 0.2; police = { peak = 0.25, tolerance = %d }"
	for _, c := range []struct {
		text, node, flow, metric string
		less, want, tolerance    float64
	}{
		{classes, "sw:f0", "", results.Delay, 0, 1.291667, 0.002},
		{classes, "sw:f1", "", results.Delay, 0, 4.458333, 0.002},
		{nodetest.OneNode("queues = [{ class = 'f0' }, { class = 'f1' }]", eight, eight), "sw:f1", "", results.Delay, 0, 2.875, 0.005},
		{"forwarding = 'packets'\n" + nodetest.OneNode("queues = [{ class = 'f0' }, { class = 'f1', priority = 2 }]",
			"source = 'poisson'; load = 0.1", "source = 'poisson'; load = 0.6; packet = { size = 30 }"), "sw", "f0", results.Delay, 0, 11.06, 0.03},
		{threshold, "sw", "f0", results.Loss, 0, 2.1796e-8, 0.5},
		{threshold, "sw", "f1", results.Loss, 0, 4.2205e-3, 0.01},
		{nodetest.OneNode("buffer = 16; push_out = 'clp'", eight, eight+"; clp = 1"), "sw", "", results.Loss, 0, 1.4489e-4, 0.01},
		{nodetest.OneNode("rate = 0.25", "source = 'poisson'; load = 0.2"), "sw", "", results.Delay, 0, 14, 1e-6},
		{nodetest.OneNode("buffer = inf", voice+"100"), "sw", "", results.Delay, 1.5, 3 * 0.428, 0.1},
		{nodetest.OneNode("buffer = inf", voice+"120"), "sw", "", results.Delay, 1.5, 3 * 4.4, 0.1},
		{nodetest.OneNode("buffer = inf", fmt.Sprintf(policed, 0)), problem.Policer, "f0", results.Loss, 0, 0.375, 0.25},
		{nodetest.OneNode("buffer = inf", fmt.Sprintf(policed, 6)), problem.Policer, "f0", results.Loss, 0, 0.093141, 0.25},
		{nodetest.OneNode("buffer = inf", fmt.Sprintf(policed, 20)), problem.Policer, "f0", results.Loss, 0, 0.009895, 0.25},
	} {
		_, answer := approximate(t, c.text, 1e9)
		expect.Near(t, c.text+c.node+c.flow, nodetest.Value(answer, problem.Place{Node: c.node, Flow: c.flow}, c.metric)-c.less, c.want, c.tolerance)
	}
}

func TestCellsFromOneLinkMeetNoOtherWhateverTheirClass(t *testing.T) {
	const text = `node = [{name = "a", buffer = 30}, {name = "b", buffer = 3, queues = [{class = "x"%s}, {class = "y", priority = 2, alpha = 1}]}]
		flow = [{name = "x", source = "poisson", load = 0.15, path = ["a", "b"]},
		{name = "y", source = "onoff", interval = 6, on = 10, off = 25, packet = {size = 4}, path = ["a", "b"]}]`
	y := problem.Place{Node: "b", Flow: "y"}
	_, answer := approximate(t, fmt.Sprintf(text, ""), 1e9)
	for metric, want := range map[string]float64{results.Loss: 0, results.Delay: 1} {
		if got, _ := answer.Row(y).Get(metric); !got.Exact || !(math.Abs(got.Value-want) <= 1e-12) {
			t.Errorf("%s is %+v, want exactly %v", metric, got, want)
		}
	}
	_, answer = approximate(t, fmt.Sprintf(text, ", reserved = 3"), 1e9)
	if got, _ := answer.Row(y).Get(results.Loss); got.Exact && got.Value != 1 {
		t.Errorf("a class with no room is said to lose exactly %v", got.Value)
	}
}

// The marked flow can be lost and the other next to never, whose loss comes out as a rounding error.
func TestNoTrafficVanishesBehindAThreshold(t *testing.T) {
	_, answer := approximate(t, `node = [{name = "a", type = "switch", ports = 3, buffer = 30}, {name = "b", buffer = 12, clp_limit = 2}, {name = "c"}]
		flow = [{name = "x", clp = 1, source = "cbr", interval = 42, count = 2, packet = {size = 3}, path = ["a", "b", "c"]},
		{name = "y", source = "onoff", interval = 2, on = 10, off = 25, path = ["a:1", "b", "c"]}]`, 4e9)
	expect.Near(t, "load", nodetest.Value(answer, problem.Place{Node: "c", Flow: "y"}, results.Load), 1.0/7, 1e-6)
}

const bursts = `source = "ibp", count = 3, stay_on = 0.9, stay_off = 0.97, emit = 0.3`

// As in the study, nine values of ten are to be within 15%.
func TestDelaysAgainstSimulation(t *testing.T) {
	var rows, near int
	for name, text := range map[string]string{
		"ring": `node = [{name = "a", buffer = 20}, {name = "b", buffer = 20}, {name = "c"}]
			flow = [{name = "x", path = ["a", "b"], ` + bursts + `}, {name = "y", path = ["b", "c"], source = "poisson", load = 0.4},
			{name = "z", path = ["c", "a"], source = "bernoulli", p = 0.15, batch = {size = 2}}]`,
		"both ways": `node = [{name = "a", type = "switch", ports = 2}, {name = "b", type = "switch", ports = 2}]
			flow = [{name = "x", path = ["a:1", "b:2"], ` + bursts + `}, {name = "y", path = ["b:1", "a:2"], source = "poisson", load = 0.4},
			{name = "u", path = ["a"], source = "poisson", load = 0.6}, {name = "v", path = ["b"], source = "bernoulli", p = 0.6}]`,
		"slow into fast into slow": `node = [{name = "a", rate = 0.25}, {name = "b", rate = 0.25}, {name = "c"}, {name = "d", rate = 0.625}]
			flow = [{name = "x", path = ["a", "c", "d"], source = "poisson", load = 0.18}, {name = "y", path = ["b", "c", "d"], source = "poisson", load = 0.15},
			{name = "z", path = ["c"], ` + bursts + `}, {name = "v", path = ["d"], source = "poisson", load = 0.08}]`,
		"classes downstream": `node = [{name = "a"}, {name = "b", queues = [{class = "x"}, {class = "y", priority = 2, weight = 3}, {class = "z", priority = 2}]}]
			flow = [{name = "x", path = ["a", "b"], ` + bursts + `}, {name = "y", path = ["a", "b"], source = "poisson", load = 0.25},
			{name = "z", path = ["b"], source = "bernoulli", p = 0.15, batch = {size = 2}}]`,
		"whole packets": `forwarding = "packets"
			node = [{name = "a"}, {name = "b", type = "switch", ports = 2}]
			flow = [{name = "x", path = ["a", "b"], source = "poisson", load = 0.6, packet = {size = 6}}, {name = "y", path = ["b"], source = "poisson", load = 0.5, packet = {size = 6}}]`,
		"contracts": `node = [{name = "a"}]
			flow = [{name = "x", path = ["a"], count = 4, source = "ibp", stay_on = 0.9, stay_off = 0.99, shape = {peak = 0.25}},
			{name = "y", path = ["a"], count = 3, source = "ibp", stay_on = 0.95, stay_off = 0.99, emit = 0.8, police = {sustained = 0.2, burst = 10}}]`,
	} {
		p, answer := approximate(t, text+"\n[run]\nslots = 60000\nreplications = 5", 5e8)
		simulated, err := sim.Run(t.Context(), p.Model, sim.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range simulated.Metrics {
			if m.Metric == results.Delay || m.Metric == results.PacketDelay || m.Metric == results.Throughput {
				got := nodetest.Value(answer, problem.Place{Node: m.Node, Flow: m.Flow}, m.Metric)
				expect.Near(t, fmt.Sprint(name, ": ", m.Metric, " of ", m.Flow, " at ", m.Node), got, m.Sim.Mean, 0.25)
				if rows++; math.Abs(got-m.Sim.Mean) <= 0.15*m.Sim.Mean {
					near++
				}
			}
		}
	}
	if near < rows*9/10 {
		t.Errorf("%d of %d values are within 15%%", near, rows)
	}
}

func TestAnyMixOfRulesHasPossibleValuesAndLosesLessWithMoreBuffer(t *testing.T) {
	proptest.Check(t, func(draw *rapid.T) {
		pick := func(options ...string) string { return rapid.SampledFrom(options).Draw(draw, "keys") }
		node := func(name string) string {
			return fmt.Sprintf("[[node]]\nname = %q\nbuffer = 'K'\n%s\n%s\n%s\n", name, pick("", "rate = 0.5", "rate = 0.4", "service = 0.7", "type = 'switch'\nports = 2"),
				pick("", "order = 'arrivals-first'", "clp_limit = 2", "push_out = 'clp'", "push_out = 'longest'", "admission = 'round-robin'"),
				pick("", "", "queues = [{class = 'x'}, {class = 'y', priority = 2}]", "queues = [{class = 'x', limit = 2}, {class = 'y', weight = 3}]"))
		}
		flow := func(name string) string {
			return fmt.Sprintf("[[flow]]\nname = %q\npath = %s\n%s\n%s\n", name, pick("['a', 'b']", "['b', 'a']", "['b']"), pick("", "clp = 1", "police = {sustained = 0.2, burst = 4, action = 'tag'}"),
				pick("source = 'poisson'\nload = 0.3", "source = 'cbr'\ninterval = 7\ncount = 3", "source = 'bernoulli'\np = 0.2\nbatch = {size = 3}", "source = 'poisson'\nload = 0.3\npacket = {size = 2}"))
		}
		text := node("a") + node("b") + flow("x") + flow("y")
		var lost []float64
		for _, buffer := range []int{3, 12} {
			p, answer := approximate(t, strings.ReplaceAll(text, "'K'", fmt.Sprint(buffer)), 1e7)
			if warnings := answer.Point(p).Warnings; slices.ContainsFunc(warnings, func(w string) bool { return strings.HasPrefix(w, "no analytic") }) {
				draw.Fatalf("%s\nat K = %d: %q", text, buffer, warnings)
			}
			var cells float64
			for _, f := range p.Flows {
				cells += f.Load() * nodetest.Value(answer, problem.Place{Flow: f.Name}, results.Loss)
			}
			lost = append(lost, cells)
		}
		if !(lost[1] <= lost[0]*1.02+1e-12) {
			draw.Fatalf("%s\nloses %g cells a slot", text, lost)
		}
	})
}
