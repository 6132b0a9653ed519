package switchchain

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/results"
)

// The references of the paper's Tables 2 to 5 come from a long, independent simulation.
func TestTheDefaultMeetsTheReferencesOfAllFourTables(t *testing.T) {
	for number, want := range map[int][2]float64{2: {0.166967, 3.4492}, 3: {0.146216, 6.0774}, 4: {0.00166, 1.8884}, 5: {0.031808, 5.2045}} {
		p := nodetest.Table(t, number)
		p.Budget = problem.QuickBudget()
		answer := nodetest.Solved(t, SolveCoupled, p)
		expect.Near(t, fmt.Sprint("the loss of table ", number), nodetest.Value(answer, nodetest.Whole(), results.Loss), want[0], 0.10)
		expect.Near(t, fmt.Sprint("the occupancy of table ", number), nodetest.Value(answer, nodetest.Whole(), results.Occupancy), want[1], 0.04)
		expect.Near(t, "the mean of P(n)", markov.Law(answer.Row(nodetest.Whole()).Occupancy).Moments()[1], want[1], 0.04)
		if warnings := answer.Point(p).Warnings; len(warnings) > 0 {
			t.Errorf("table %d: %v", number, warnings)
		}
	}
}

func TestCoupledPortsFollowTheExactChainUnderEveryRule(t *testing.T) {
	bursts := []string{"source = 'ibp'; load = 0.45; scv = 6; count = 3", "source = 'bernoulli'; p = 0.3; count = 3"}
	for _, rule := range []string{"", "port_limit = 5", "alpha = 1", "service = 0.9", "order = 'arrivals-first'", "admission = 'priority'"} {
		p := nodetest.Parse(t, nodetest.Switch("ports = 4; buffer = 9; port_weights = [2, 1, 1, 1]; "+rule, bursts...))
		got, want := nodetest.Solved(t, SolveCoupled, p), nodetest.Solved(t, Solve, p)
		expect.Near(t, rule+" loss", nodetest.Value(got, nodetest.Whole(), results.Loss), nodetest.Value(want, nodetest.Whole(), results.Loss), 0.10)
		for _, at := range []problem.Place{nodetest.Whole(), {Node: "sw:1"}, {Node: "sw:4"}, {Node: "sw", Flow: "f0"}} {
			expect.Near(t, fmt.Sprint(rule, at, " occupancy"), nodetest.Value(got, at, results.Occupancy), nodetest.Value(want, at, results.Occupancy), 0.04)
		}
		nodetest.SameLaw(t, rule+" P(n)", got.Row(nodetest.Whole()).Occupancy, want.Row(nodetest.Whole()).Occupancy, 0.02)
	}
}

func TestCoupledPortsConserveCellsOnAnySwitch(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		p := nodetest.Parse(t, nodetest.TinySwitch(t))
		got, want := nodetest.Solved(t, SolveCoupled, p), nodetest.Solved(t, Solve, p)
		for _, m := range got.Point(p).Metrics {
			at := problem.Place{Node: m.Node, Flow: m.Flow}
			if m.Metric == results.Load {
				expect.Near(t, fmt.Sprint(at, " load"), m.Analytic.Value, nodetest.Value(want, at, results.Load), 1e-9)
			}
			if m.Analytic.Value < 0 || m.Metric == results.Loss && m.Analytic.Value > 1 || m.Analytic.Exact && nodetest.Value(want, at, results.Load) > 0 {
				t.Errorf("%v %s is %+v", at, m.Metric, *m.Analytic)
			}
		}
	})
}

func TestCoupledPortsWarnWhereTheyArePoor(t *testing.T) {
	var fixed []string
	for port := range 8 {
		fixed = append(fixed, fmt.Sprintf("source = 'ibp'; load = 0.2; scv = 3; count = 3; path = ['sw:%d']", port+1))
	}
	for text, doubt := range map[string]string{
		nodetest.Switch("ports = 16; buffer = 80", "source = 'bernoulli'; p = 0.85; count = 16", "source = 'bernoulli'; p = 0.01; path = ['sw:1']"): "gives no loss",
		nodetest.Switch("ports = 16; buffer = 56", "source = 'bernoulli'; p = 0.8; count = 16"):                                                     "many ports cause together",
		nodetest.Switch("ports = 12; buffer = 40; port_limit = 11", "source = 'bernoulli'; p = 0.828; count = 12"):                                  "many ports cause together",
		nodetest.Switch("ports = 4; buffer = 8", "source = 'bernoulli'; p = 0.5", "source = 'bernoulli'; p = 0.2; batch = { size = 3 }"):            "sends batches",
		nodetest.Switch("ports = 8; buffer = 16", fixed...):                                                                                         "several times too high",
		nodetest.Switch("ports = 4; buffer = 8", "source = 'cbr'; interval = 10; count = 30"):                                                       "periodic",
		nodetest.Switch("ports = 4; buffer = 200", "source = 'bernoulli'; p = 0.5; count = 4"):                                                      "does not resolve",
		nodetest.Switch("ports = 4; buffer = 10000000", "source = 'bernoulli'; p = 0.5; count = 4"):                                                 "takes the buffer for unlimited",
	} {
		p := nodetest.Parse(t, text)
		p.Budget = problem.QuickBudget()
		if warnings := nodetest.Solved(t, SolveCoupled, p).Point(p).Warnings; !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, doubt) }) {
			t.Errorf("got %q, want %q", warnings, doubt)
		}
	}
}

// Half of an MMPP's cells are an MMPP of half the rates. Sixty copies have more phases than a sum keeps.
func TestCoarsePortsKeepTheTailOfManyMMPPs(t *testing.T) {
	for count, tolerance := range map[int]float64{8: 1e-6, 60: 0.2} {
		source := func(rate float64) string {
			return fmt.Sprintf("source = 'mmpp'; rates = [%g, 0]; switching = [0.003, 0.001]; count = %d", rate/float64(count), count)
		}
		got, want := nodetest.Solved(t, SolveCoupled, nodetest.Parse(t, nodetest.Switch("ports = 2; port_limit = 30", source(4.8)))), nodetest.ExactMux(t, nodetest.Parse(t, nodetest.OneNode("buffer = 30", source(2.4))))
		expect.Near(t, fmt.Sprint("the loss of ", count), nodetest.Value(got, nodetest.Whole(), results.Loss), nodetest.Value(want, nodetest.Whole(), results.Loss), tolerance)
	}
}
