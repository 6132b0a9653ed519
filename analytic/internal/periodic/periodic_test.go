package periodic

import (
	"fmt"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// solveBothWays also mixes the exact chains of all the patterns of offsets.
func solveBothWays(t *testing.T, node switching.Node, flows ...scenarios.Flow) (q *Queue, got, want *queue.Solution) {
	t.Helper()
	node.Name = "n"
	for f := range flows {
		flows[f].Name, flows[f].Routes = fmt.Sprint(f), []scenarios.Route{{Weight: 1, Path: []scenarios.Hop{{Node: "n"}}}}
	}
	p, err := problem.New(scenarios.Model{Nodes: []switching.Node{node}, Flows: flows}, problem.QuickBudget())
	if err != nil {
		t.Fatal(err)
	}
	chain := queue.Problem{Node: node, Priorities: make([]int, len(flows))}
	for f, flow := range p.Flows {
		chain.Inputs = append(chain.Inputs, queue.Input{Slotted: flow.Traits.Chain, Continuous: flow.Traits.Modulated, Copies: flow.Count, Flow: f})
	}
	if want, err = queue.Solve(t.Context(), chain, queue.Budget{Work: 1e10, Bytes: 1e9}); err != nil {
		t.Fatal(err)
	}
	q = NewQueue(p, p.Nodes[0])
	return q, q.Solve(t.Context(), p.Budget), want
}

func clocks(count int, interval float64) scenarios.Flow {
	return scenarios.Flow{Source: sources.CBR{Interval: interval}, Count: count}
}

func TestOneIntervalMatchesTheMixtureOverOffsets(t *testing.T) {
	for _, c := range []struct {
		first, second int
		interval      float64
	}{{1, 1, 7}, {2, 3, 6}, {4, 2, 6}, {1, 3, 4.5}, {2, 1, 3.25}, {2, 2, 5.5}} {
		for _, node := range []switching.Node{{}, {Buffer: 1}, {Buffer: 2}, {Buffer: 4}, {Buffer: 1, Order: switching.ArrivalsFirst}, {Buffer: 3, Order: switching.ArrivalsFirst}} {
			q, got, want := solveBothWays(t, node, clocks(c.first, c.interval), clocks(c.second, c.interval))
			if full := float64(c.first+c.second+1) > c.interval; !q.Exact() && full && node.Order == switching.ArrivalsFirst {
				continue
			}
			name := fmt.Sprintf("%+v, buffer %d, %v: ", c, node.Buffer, node.Order)
			for n, p := range want.Occupancy {
				expect.Near(t, fmt.Sprint(name, "P(", n, ")"), 1+got.Occupancy.At(n), 1+p, 1e-12)
			}
			for f, flow := range want.Flows {
				expect.Near(t, name+"loss", got.Flows[f].Loss, flow.Loss, 1e-10)
				expect.Near(t, name+"occupancy", got.Flows[f].Occupancy, flow.Occupancy, 1e-10)
				expect.Near(t, name+"deviation", got.Flows[f].DelayStdDev, flow.DelayStdDev, 1e-9)
			}
		}
	}
}

// These are few and fast sources, for which the approximation is at its worst.
func TestMixturesAreNearTheExactChain(t *testing.T) {
	poisson := scenarios.Flow{Source: sources.Poisson{Load: 0.3}}
	for _, c := range []struct {
		buffer int
		flows  []scenarios.Flow
	}{
		{3, []scenarios.Flow{clocks(3, 8), clocks(3, 12)}},
		{20, []scenarios.Flow{clocks(3, 6), poisson}},
		{8, []scenarios.Flow{clocks(4, 9), {Source: sources.Bernoulli{P: 0.1}, Count: 3}}},
	} {
		q, got, want := solveBothWays(t, switching.Node{Buffer: c.buffer}, c.flows...)
		for f, flow := range want.Flows {
			ratio := got.Flows[f].Loss / flow.Loss
			t.Logf("loss %.3g, ratio %.2f, delay ratio %.3f", flow.Loss, ratio, got.Flows[f].Delay/flow.Delay)
			if !(ratio > 0.7 && ratio < 1.3) || q.Exact() {
				t.Errorf("buffer %d, flow %d: the loss is %g, and exactly %g", c.buffer, f, got.Flows[f].Loss, flow.Loss)
			}
			expect.Near(t, "delay", got.Flows[f].Delay, flow.Delay, 0.05)
		}
	}
}
