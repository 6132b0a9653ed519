package switchchain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sim"
)

func TestExactChainMatchesBruteForce(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		p := nodetest.Parse(t, nodetest.TinySwitch(t))
		answer, service := nodetest.Solved(t, Solve, p), cmp.Or(p.Nodes[0].Service, 1)
		for at, want := range solveBrute(p.Nodes[0]) {
			for metric, x := range want.metrics(service) {
				expect.Near(t, fmt.Sprint(at, metric), nodetest.Value(answer, at, metric), x, 1e-8)
			}
			nodetest.SameLaw(t, fmt.Sprint(at, "P(n)"), answer.Row(at).Occupancy, want.occupancy, 1e-9)
			nodetest.SameLaw(t, fmt.Sprint(at, "P(delay)"), answer.Row(at).Delay, want.delays(service), 1e-9)
		}
	})
}

func built(t expect.T, p *problem.Problem) (*model, *chain) {
	t.Helper()
	m, err := newModel(p.Nodes[0])
	if err != nil {
		t.Fatalf("%v", err)
	}
	a, aErr := newArrivals(context.Background(), m)
	s, sErr := newSpace(context.Background(), m)
	if err := cmp.Or(aErr, sErr); err != nil {
		t.Fatalf("%v", err)
	}
	return m, newChain(s, a)
}

func iterationMatchesElimination(t expect.T, p *problem.Problem) *problem.Answer {
	t.Helper()
	m, c := built(t, p)
	out, iErr := m.iterate(context.Background(), c, exactAccuracy, 1e6)
	law, eErr := c.eliminate(context.Background())
	if err := cmp.Or(iErr, eErr); err != nil {
		t.Fatalf("%v", err)
	}
	answer := m.answer(out, Method, true)
	nodetest.SameAnswer(t, p, answer, m.answer(observe(m, c, law), Method, true), 1e-7)
	return answer
}

func TestIterationMatchesEliminationAndTheSizeIsBounded(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		p := nodetest.Parse(t, nodetest.TinySwitch(t))
		iterationMatchesElimination(t, p)
		m, c := built(t, p)
		if size, _ := m.estimate(); float64(c.size) > size.states || float64(len(c.embedded)) > size.embedded || float64(len(c.steady)) != size.phases {
			t.Errorf("the estimate %+v misses %d states, %d embedded and %d phases", size, c.size, len(c.embedded), len(c.steady))
		}
	})
}

func TestTinyLossesKeepTheirDigits(t *testing.T) {
	for text, below := range map[string]float64{
		nodetest.Switch("ports = 2; buffer = 30; port_weights = [2, 1]", "source = 'bernoulli'; p = 0.2; count = 3"):                                         1e-20,
		nodetest.Switch("ports = 2; buffer = 30", "source = 'bernoulli'; p = 0.002; count = 2"):                                                              1e-100,
		nodetest.Switch("ports = 3; buffer = 16; alpha = 1", "source = 'ibp'; stay_on = 0.2; stay_off = 0.99; count = 2", "source = 'poisson'; load = 0.05"): 1e-11,
	} {
		if loss := nodetest.Value(iterationMatchesElimination(t, nodetest.Parse(t, text)), nodetest.Whole(), results.Loss); !(loss > 0 && loss < below) {
			t.Errorf("the loss is %g, want below %g in\n%s", loss, below, text)
		}
	}
}

func TestSlowSourcesConverge(t *testing.T) {
	slow := "source = 'ibp'; stay_on = 0.999999; stay_off = 0.9999995; count = 2"
	for _, text := range []string{
		nodetest.Switch("ports = 3; buffer = 10; port_weights = [4, 1, 1]", slow, "source = 'ibp'; load = 0.3; scv = 5"),
		// A queue that gets one cell in each slot stands still for a million slots.
		nodetest.Switch("ports = 2; buffer = 12", slow+"; path = ['sw:1']", slow+"; path = ['sw:2']"),
	} {
		iterationMatchesElimination(t, nodetest.Parse(t, text))
	}
}

func TestAnIterationCutShortIsAnError(t *testing.T) {
	m, c := built(t, nodetest.Table(t, 2))
	_, err := m.iterate(context.Background(), c, exactAccuracy, 5)
	if _, ok := errors.AsType[*markov.ConvergenceError](err); !ok {
		t.Errorf("got %v, want a ConvergenceError", err)
	}
}

func TestTheEightPortSwitchOfThePaper(t *testing.T) {
	p := nodetest.Table(t, 2)
	p.Budget = problem.QuickBudget()
	answer := nodetest.Solved(t, Solve, p)
	if loss, _ := answer.Row(nodetest.Whole()).Get(results.Loss); !loss.Exact || loss.Method != Method {
		t.Errorf("the loss is labelled %+v", loss)
	}
	// The references come from a long, independent simulation.
	expect.Near(t, "loss", nodetest.Value(answer, nodetest.Whole(), results.Loss), 0.1670, 0.0003/0.1670)
	expect.Near(t, "occupancy", nodetest.Value(answer, nodetest.Whole(), results.Occupancy), 3.449, 0.005/3.449)
}

// With port limits that add up to the buffer, each port is a multiplexer, which package queue solves.
func TestPartitionedPortsAreMultiplexers(t *testing.T) {
	flows := []string{
		"source = 'mmpp'; rates = [0.1, 0.9]; switching = [0.2, 0.6]; count = 2; port_weights = [1, 3]",
		"source = 'poisson'; load = 0.2", "source = 'ibp'; stay_on = 0.6; stay_off = 0.9; batch = { mean = 1.5 }",
	}
	for _, rule := range []string{"", "service = 0.8; order = 'arrivals-first'; admission = 'priority'"} {
		p := nodetest.Parse(t, nodetest.Switch("ports = 2; buffer = 8; port_limit = 4; "+rule, flows...))
		m, _ := built(t, p)
		out, err := m.solvePartitioned(context.Background(), p.Budget, Reduction{})
		if err != nil || !m.partitioned() {
			t.Fatal(err, m.partitioned())
		}
		nodetest.SameAnswer(t, p, nodetest.Solved(t, Solve, p), m.answer(out, Method, true), 1e-8)
	}
}

func TestAnUnlimitedSwitchMatchesTheOutputQueueFormula(t *testing.T) {
	answer := nodetest.Solved(t, Solve, nodetest.Parse(t, nodetest.Switch("ports = 64", "source = 'bernoulli'; p = 0.8; count = 64")))
	expect.Near(t, "delay", nodetest.Value(answer, nodetest.Whole(), results.Delay), 1+63.0/64*0.8/(2*0.2), 1e-9)
}

func TestExactChainAgreesWithTheSimulator(t *testing.T) {
	for _, rule := range []string{"alpha = 1.5", "port_limit = 4; service = 0.8; order = 'arrivals-first'; admission = 'priority'"} {
		p := nodetest.Parse(t, "[run]\nslots = 20000\nreplications = 30\n"+nodetest.Switch("ports = 3; buffer = 6; port_weights = [2, 1, 1]; "+rule,
			"source = 'mmpp'; rates = [0.1, 1.5]; switching = [0.2, 0.6]; path = ['sw:2']", "source = 'poisson'; load = 0.3",
			"source = 'ibp'; stay_on = 0.6; stay_off = 0.9; batch = { pmf = [0.6, 0.2, 0.2] }", "source = 'cbr'; interval = 3; count = 1; path = ['sw:1']"))
		agreesWithSimulation(t, p, nodetest.Solved(t, Solve, p))
	}
}

func simulated(t *testing.T, p *problem.Problem) results.Point {
	t.Helper()
	point, err := sim.Run(context.Background(), p.Model, sim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return point
}

// agreesWithSimulation allows each mean and loss 2.5 half-widths, which is five standard errors.
func agreesWithSimulation(t *testing.T, p *problem.Problem, answer *problem.Answer) {
	t.Helper()
	judged := 0
	for _, m := range simulated(t, p).Metrics {
		if m.Node == "" || m.Metric == results.DelayP99 || m.Sim == nil || m.Sim.Lo == nil {
			continue
		}
		got := nodetest.Value(answer, problem.Place{Node: m.Node, Flow: m.Flow}, m.Metric)
		if judged++; !(math.Abs(got-m.Sim.Mean) <= 1.25*(*m.Sim.Hi-*m.Sim.Lo)+1e-4) {
			t.Errorf("%s %s %s is %g, simulated %g to %g", m.Node, m.Flow, m.Metric, got, *m.Sim.Lo, *m.Sim.Hi)
		}
	}
	if judged < 12 {
		t.Errorf("only %d values were judged", judged)
	}
}

func TestRoundRobinIsExactOnlyWhereTheOrderCannotMatter(t *testing.T) {
	one, other := "source = 'bernoulli'; p = 0.5; count = 2", "source = 'bernoulli'; p = 0.3"
	for _, c := range []struct {
		flows      []string
		node, flow bool
	}{{[]string{one}, true, true}, {[]string{one, other}, true, false}, {[]string{one, other + "; path = ['sw:1']"}, false, false}} {
		answer := nodetest.Solved(t, Solve, nodetest.Parse(t, nodetest.Switch("ports = 2; buffer = 3; admission = 'round-robin'", c.flows...)))
		node, _ := answer.Row(nodetest.Whole()).Get(results.Loss)
		flow, _ := answer.Row(problem.Place{Node: "sw", Flow: "f0"}).Get(results.Loss)
		if node.Exact != c.node || flow.Exact != c.flow {
			t.Errorf("%v: exact for the node %t and the flow %t", c.flows, node.Exact, flow.Exact)
		}
	}
}

func TestMethodsSayWhyTheyDoNotApply(t *testing.T) {
	bursts := "source = 'ibp'; load = 0.1; scv = 9; count = 4"
	for _, c := range []struct {
		solve        nodetest.Solver
		text, reason string
	}{
		{Solve, nodetest.OneNode("buffer = 4", bursts), "not multiplexers"},
		{Solve, nodetest.Switch("ports = 256; buffer = 4000", bursts), "past the size budget"},
		{Solve, nodetest.Switch("ports = 2; buffer = 1000000", bursts), "past the size budget"},
		{Solve, nodetest.Switch("ports = 2; buffer = 4", "source = 'ibp'; load = 0.0001; scv = 9; count = 100000"), "past the size budget"},
		{Solve, nodetest.Switch("ports = 2; buffer = 4", "source = 'cbr'; interval = 3.14159265"), "no Markov description"},
	} {
		p := nodetest.Parse(t, c.text)
		if _, err := c.solve(context.Background(), p.Nodes[0], p.Budget); err == nil || !strings.Contains(err.Error(), c.reason) {
			t.Errorf("got %v, want %q for\n%s", err, c.reason, c.text)
		}
	}
}

func TestACancelledContextStopsEveryMethod(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	p := nodetest.Table(t, 3)
	for i, solve := range []nodetest.Solver{Solve} {
		if _, err := solve(ctx, p.Nodes[0], p.Budget); !errors.Is(err, context.Canceled) {
			t.Errorf("method %d: got %v", i, err)
		}
	}
}

func BenchmarkTables(b *testing.B) { nodetest.BenchmarkTables(b, Solve, 2, 3) }
