package coupledports

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/switchchain"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/results"
)

// quick solves a switch within the budget of atmsim run, and holds the answer to the laws of any queue.
func quick(t expect.T, p *problem.Problem) *problem.Answer {
	t.Helper()
	p.Budget = problem.QuickBudget()
	answer := nodetest.Solved(t, SolveSourceFed, p)
	if err := answer.Check(p.Nodes[0]); err != nil {
		t.Errorf("%v", err)
	}
	return answer
}

// The references of the paper's Tables 2 to 5 come from a long, independent simulation.
func TestItMeetsTheReferencesOfAllFourTables(t *testing.T) {
	for number, want := range map[int][2]float64{2: {0.166967, 3.4492}, 3: {0.146216, 6.0774}, 4: {0.00166, 1.8884}, 5: {0.031808, 5.2045}} {
		p := nodetest.Table(t, number)
		answer := quick(t, p)
		expect.Near(t, fmt.Sprint("the loss of table ", number), nodetest.Value(answer, nodetest.Whole(), results.Loss), want[0], 0.10)
		expect.Near(t, fmt.Sprint("the occupancy of table ", number), nodetest.Value(answer, nodetest.Whole(), results.Occupancy), want[1], 0.04)
		expect.Near(t, "the mean of P(n)", markov.Law(answer.Row(nodetest.Whole()).Occupancy).Moments()[1], want[1], 0.04)
		if warnings := answer.Point(p).Warnings; len(warnings) > 0 {
			t.Errorf("table %d: %v", number, warnings)
		}
	}
}

func load(t *testing.T, name string, replace ...string) *problem.Problem {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name+".toml"))
	if err != nil {
		t.Fatal(err)
	}
	return nodetest.Parse(t, strings.NewReplacer(replace...).Replace(string(text)))
}

func loss(answer *problem.Answer) float64 {
	return nodetest.Value(answer, nodetest.Whole(), results.Loss)
}

func withinFactor(t expect.T, what string, got, want, factor float64) {
	t.Helper()
	if !(got <= factor*want && want <= factor*got) {
		t.Errorf("%s is %.4g, want %.4g within a factor of %g", what, got, want, factor)
	}
}

// A buffer of nine cells is a hard case: the cells of one slot are a third of it.
func TestItFollowsTheExactChainUnderEveryRule(t *testing.T) {
	bursts := []string{"source = 'ibp'; load = 0.45; scv = 6; count = 3", "source = 'bernoulli'; p = 0.3; count = 3"}
	for _, rule := range []string{"", "port_limit = 5", "alpha = 1", "service = 0.9", "order = 'arrivals-first'", "admission = 'priority'"} {
		p := nodetest.Parse(t, nodetest.Switch("ports = 4; buffer = 9; port_weights = [2, 1, 1, 1]; "+rule, bursts...))
		want, got := nodetest.Solved(t, switchchain.Solve, p), quick(t, p)
		expect.Near(t, rule+" loss", loss(got), loss(want), 0.10)
		for _, at := range []problem.Place{nodetest.Whole(), {Node: "sw:1"}, {Node: "sw:4"}, {Node: "sw", Flow: "f0"}} {
			expect.Near(t, fmt.Sprint(rule, at, " occupancy"), nodetest.Value(got, at, results.Occupancy), nodetest.Value(want, at, results.Occupancy), 0.04)
		}
		nodetest.SameLaw(t, rule+" P(n)", got.Row(nodetest.Whole()).Occupancy, want.Row(nodetest.Whole()).Occupancy, 0.02)
		nodetest.SameLaw(t, rule+" P4(n)", got.Row(problem.Place{Node: "sw:4"}).Occupancy, want.Row(problem.Place{Node: "sw:4"}).Occupancy, 0.03)
	}
}

func TestOnePortIsAMultiplexer(t *testing.T) {
	for _, source := range []string{
		"source = 'bernoulli'; p = 0.2; count = 4", "source = 'poisson'; load = 0.7", "source = 'ibp'; load = 0.2; scv = 4; count = 3",
		"source = 'bernoulli'; p = 0.03; batch = { size = 8 }; count = 2", "source = 'mmpp'; rates = [0.2, 1.5]; switching = [0.01, 0.03]",
	} {
		for _, rule := range []string{"buffer = 12", "buffer = 50; service = 0.9", "buffer = 30; order = 'arrivals-first'"} {
			got, want := quick(t, nodetest.Parse(t, nodetest.Switch("ports = 1; "+rule, source))), nodetest.ExactMux(t, nodetest.Parse(t, nodetest.OneNode(rule, source)))
			for metric, share := range map[string]float64{results.Loss: 0.15, results.Delay: 0.03, results.DelayStdDev: 0.3} {
				expect.Near(t, rule+source+metric, nodetest.Value(got, nodetest.Whole(), metric), nodetest.Value(want, nodetest.Whole(), metric), share)
			}
		}
	}
}

func TestItsValuesArePossibleOnAnySwitch(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		p := nodetest.Parse(t, anySwitch(t))
		answer, node := quick(t, p), p.Nodes[0]
		for _, flow := range node.Flows {
			at := problem.Place{Node: "sw", Flow: flow.Name}
			expect.Near(t, flow.Name+"'s load", nodetest.Value(answer, at, results.Load), flow.Load()*node.Share(flow), 1e-6)
			if loss, ok := answer.Row(at).Get(results.Loss); !ok || loss.Exact {
				t.Errorf("%s has the loss %+v", flow.Name, loss)
			}
		}
		if held := nodetest.Value(answer, nodetest.Whole(), results.Occupancy); !(held > 0) {
			t.Errorf("the occupancy is %g", held)
		}
	})
}

// anySwitch draws the rules, and loads from light to far too heavy.
func anySwitch(t *rapid.T) string {
	pick := func(options ...string) string { return rapid.SampledFrom(options).Draw(t, "option") }
	room, own := pick("", "alpha = 0.3", "alpha = 4", "port_limit = 5", "push_out = 'longest'", "push_out = 'clp'"), []string{"", ", limit = 3", ", clp_limit = 2"}
	if !strings.Contains(room, "push_out") {
		own = append(own, ", reserved = 1", ", alpha = 1")
	}
	queues := fmt.Sprintf("queues = [{ class = 'f0'%s }, { class = 'f1', %s%s }]", pick(own...), pick("priority = 2", "weight = 3"), pick(own...))
	node := fmt.Sprintf("ports = %s; buffer = %s; %s; %s; %s", pick("1", "2", "3"), pick("6", "40", "3000"), room, pick("", queues),
		pick("", "", "rate = 0.3", "service = 0.7", "order = 'arrivals-first'", "admission = 'priority'"))
	flow := func() string {
		return pick("source = 'bernoulli'; p = 0.3", "source = 'bernoulli'; p = 1", "source = 'poisson'; load = 1e-6", "source = 'ibp'; stay_on = 0.9999; stay_off = 0.99995",
			"source = 'ibp'; load = 0.2; scv = 5; packet = { size = 3 }", "source = 'cbr'; interval = 4", "source = 'bernoulli'; p = 0.1; batch = { mean = 4 }") +
			"; count = " + pick("1", "3") + pick("", "; path = ['sw:1']")
	}
	return pick("", "forwarding = 'packets'\n") + nodetest.Switch(node, flow(), flow()+"; clp = 1")
}

// Choudhury and Hahne: S overloaded queues each hold α B / (1 + α S).
func TestOverloadedPortsShareTheBufferByTheirThresholds(t *testing.T) {
	for buffer, want := range map[string]float64{"1000": 2000.0 / 9, "1000000": 2e6 / 9} {
		answer := quick(t, load(t, "four-hot-ports", "1000", buffer))
		expect.Near(t, "a port's cells", nodetest.Value(answer, problem.Place{Node: "sw:3"}, results.Occupancy), want, 0.002)
		expect.Near(t, "the loss", loss(answer), 0.5, 1e-6)
	}
}

func TestTheMostOverloadedPortTakesABufferThatIsSharedCompletely(t *testing.T) {
	answer := quick(t, nodetest.Parse(t, nodetest.Switch("ports = 3; buffer = 5000",
		"source = 'poisson'; load = 2; path = ['sw:1']", "source = 'poisson'; load = 1.3; path = ['sw:2']", "source = 'poisson'; load = 0.3; path = ['sw:3']")))
	expect.Near(t, "its cells", nodetest.Value(answer, problem.Place{Node: "sw:1"}, results.Occupancy), 5000, 0.01)
	expect.Near(t, "the loss of all", loss(answer), 0.5, 0.01)
}

// The true values come from rare-event simulation, to about 20%, and the first two from the exact chain.
func TestSmallLossesAreWithinAFactorOfTwo(t *testing.T) {
	for _, c := range []struct {
		node, flow string
		want       float64
	}{
		{"ports = 4; buffer = 40; port_weights = [3, 1, 1, 1]", "source = 'bernoulli'; p = 0.4; count = 4", 6.0e-11},
		{"ports = 6; buffer = 32", "source = 'ibp'; load = 0.4; scv = 5; count = 6", 4.1e-11},
		{"ports = 16; buffer = 90", "source = 'bernoulli'; p = 0.8; count = 16", 4.0e-10},
		{"ports = 64; buffer = 470", "source = 'bernoulli'; p = 0.9; count = 64", 2.3e-9},
		{"ports = 32; buffer = 190; alpha = 1", "source = 'poisson'; load = 0.8; count = 32", 9.5e-10},
	} {
		p := nodetest.Parse(t, nodetest.Switch(c.node, c.flow))
		answer := quick(t, p)
		withinFactor(t, c.node, loss(answer), c.want, 2)
		if warnings := answer.Point(p).Warnings; len(warnings) > 0 {
			t.Errorf("%s: %v", c.node, warnings)
		}
	}
}

// Poisson cells into slow random servers are M/M/1 queues, whose law under complete sharing is a product
// (Kamoun and Kleinrock): n cells in N equal queues weigh C(n + N − 1, n) ρⁿ.
func TestCompleteSharingFollowsTheProductForm(t *testing.T) {
	const service = 0.01
	for _, c := range []struct {
		ports, buffer int
		load          float64
	}{{32, 330, 0.8}, {256, 1550, 0.8}, {64, 600, 0.9}, {64, 100000, 0.999}} {
		full := 1.0
		for n := 1; n <= c.buffer; n++ {
			full *= c.load * float64(n+c.ports-1) / float64(n)
			full /= 1 + full
		}
		text := nodetest.Switch(fmt.Sprintf("ports = %d; buffer = %d; service = %g", c.ports, c.buffer, service), fmt.Sprintf("source = 'poisson'; load = %g", c.load*service*float64(c.ports)))
		withinFactor(t, fmt.Sprint(c), loss(quick(t, nodetest.Parse(t, text))), full, 2)
	}
}

func TestCompleteSharingIsSizedRightAndFallsSmoothly(t *testing.T) {
	var logs []float64
	for buffer := 30; buffer <= 95; buffer++ {
		logs = append(logs, math.Log(loss(quick(t, load(t, "complete-sharing", "K=30", fmt.Sprint("K=", buffer))))))
	}
	if needed := 30 + slices.IndexFunc(logs, func(log float64) bool { return log <= math.Log(1e-6) }); needed < 70 || needed > 72 {
		t.Errorf("a loss of 1e-6 needs %d cells, want 71", needed)
	}
	for k := 2; k < len(logs); k++ {
		expect.Near(t, fmt.Sprint("the fall to ", 30+k), logs[k-1]-logs[k], max(0, logs[k-2]-logs[k-1]), 0.3)
	}
}

func TestPriorityAdmissionProtectsAFlow(t *testing.T) {
	p := load(t, "priority-at-a-switch")
	want, got := nodetest.Solved(t, switchchain.Solve, p), quick(t, p)
	for flow, factor := range map[string]float64{"gold": 2, "data": 1.1} {
		at := problem.Place{Node: "sw", Flow: flow}
		withinFactor(t, flow, nodetest.Value(got, at, results.Loss), nodetest.Value(want, at, results.Loss), factor)
	}
}

// Port 1 is a fluid queue whose limit is half of what the other ports leave. Its loss is that of an on-off
// source with exponential periods, which fills it at the rate up and empties it at the rate down.
func TestIncastLosesAsItsFluidQueueDoes(t *testing.T) {
	const on, off, background, limit = 1400.0, 120000.0, 1.0 / 3, (57692 - 15) / 2.0
	up, down := 16+background-1, 1-background
	ratio, fall := up*on/(down*off), math.Exp(-limit*(1/(up*on)-1/(down*off)))
	lost := up * on / (on + off) * fall * (1 - ratio) / (1 - ratio*fall)
	p := load(t, "incast")
	answer := quick(t, p)
	expect.Near(t, "the loss", loss(answer)*nodetest.Value(answer, nodetest.Whole(), results.Load), lost, 0.02)
	if warnings := answer.Point(p).Warnings; len(warnings) > 0 {
		t.Errorf("%v", warnings)
	}
}

// Eight and eight Bernoulli(0.05) sources have the delays 31/24 and 107/24 under strict priority, and 23/8 on average under any scheduler.
func TestSchedulersGiveTheirKnownDelays(t *testing.T) {
	const source = "source = 'bernoulli'; p = 0.1; count = 8"
	for turn, want := range map[string][2]float64{"priority = 2": {31.0 / 24, 107.0 / 24}, "weight = 1": {23.0 / 8, 23.0 / 8}} {
		answer := quick(t, nodetest.Parse(t, nodetest.Switch("ports = 2; buffer = 500; queues = [{ class = 'f0' }, { class = 'f1', "+turn+" }]", source, source)))
		for f, delay := range want {
			expect.Near(t, fmt.Sprint(turn, " f", f), nodetest.Value(answer, problem.Place{Node: fmt.Sprint("sw:2:f", f)}, results.Delay), delay, 0.005)
		}
	}
}

func TestOverloadedClassesShareAPortByTheirWeights(t *testing.T) {
	const source = "source = 'poisson'; load = 2"
	answer := quick(t, nodetest.Parse(t, nodetest.Switch("ports = 2; buffer = 400; alpha = 1; rate = 0.5; queues = [{ class = 'f0', weight = 3 }, { class = 'f1' }]", source, source)))
	for f, want := range []float64{0.375, 0.125} {
		expect.Near(t, fmt.Sprint("f", f), nodetest.Value(answer, problem.Place{Node: fmt.Sprint("sw:1:f", f)}, results.Throughput), want, 0.001)
	}
}

// A rate below 1 keeps the first three from being solved slot by slot, where they are not poor.
func TestItWarnsWhereItIsPoor(t *testing.T) {
	const smooth = "source = 'bernoulli'; p = 0.4; count = 4"
	for text, doubt := range map[string]string{
		nodetest.Switch("ports = 32; buffer = 130; rate = 0.99", "source = 'bernoulli'; p = 0.2; batch = { mean = 3 }; count = 32"):                                           "all the ports at once",
		nodetest.Switch("ports = 2; buffer = 8; rate = 0.99", "source = 'cbr'; interval = 10; count = 9; path = ['sw:1']"):                                                    "periodic",
		nodetest.Switch("ports = 2; buffer = 12; alpha = 2; rate = 0.99", "source = 'poisson'; load = 2; path = ['sw:1']", "source = 'poisson'; load = 0.3; path = ['sw:2']"): "far less than its switch",
		nodetest.Switch("ports = 4; buffer = 20; push_out = 'clp'", smooth, smooth+"; clp = 1"):                                                                               "unmarked",
	} {
		p := nodetest.Parse(t, text)
		if warnings := quick(t, p).Point(p).Warnings; len(warnings) != 1 || !strings.Contains(warnings[0], doubt) {
			t.Errorf("got %q, want %q", warnings, doubt)
		}
	}
}

func TestACancelledContextStopsIt(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := SolveSourceFed(ctx, load(t, "incast").Nodes[0], problem.QuickBudget()); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkTables(b *testing.B) { nodetest.BenchmarkTables(b, SolveSourceFed, 2, 3, 4, 5) }

func BenchmarkAMillionCells(b *testing.B) {
	for name, step := range map[string]int{"equal ports": 0, "unlike ports": 15} {
		var flows []string
		for port := range 256 {
			burst := float64(4000 + step*(port-128))
			flows = append(flows, fmt.Sprintf("source = 'ibp'; count = 3; stay_on = %g; stay_off = %g; path = ['sw:%d']", 1-1/burst, 1-0.25/burst, port+1))
		}
		b.Run(name, func(b *testing.B) {
			for p := nodetest.Parse(b, nodetest.Switch("ports = 256; buffer = 1000000", flows...)); b.Loop(); {
				quick(b, p)
			}
		})
	}
}
