// Package nodetest holds what the tests of the solvers of one node share.
package nodetest

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// Solver solves a source-fed node.
type Solver func(context.Context, *problem.Node, problem.Budget) (*problem.Answer, error)

// Parse returns the problem of a scenario, with the full budget.
func Parse(t expect.T, text string) *problem.Problem {
	t.Helper()
	scenario, err := scenarios.Parse("test.toml", []byte(text), scenarios.Options{})
	if err != nil {
		t.Fatalf("%v in\n%s", err, text)
	}
	p, err := problem.New(scenario.Models[0], problem.FullBudget())
	if err != nil {
		t.Fatalf("%v", err)
	}
	return p
}

// OneNode writes a scenario of the node "sw". Semicolons part the keys, and the flows are f0, f1, ….
func OneNode(node string, flows ...string) string {
	text := "[[node]]; name = 'sw'; " + node
	for f, flow := range flows {
		if text += fmt.Sprintf("; [[flow]]; name = 'f%d'; %s", f, flow); !strings.Contains(flow, "path") {
			text += "; path = ['sw']"
		}
	}
	return strings.ReplaceAll(text, "; ", "\n") + "\n"
}

// Switch is OneNode for a switch.
func Switch(node string, flows ...string) string { return OneNode("type = 'switch'; "+node, flows...) }

// Table returns the switch of a table of Hong, Perros and Yamashita.
func Table(t expect.T, number int) *problem.Problem {
	text, err := fs.ReadFile(scenarios.Published(), fmt.Sprintf("shared-buffer-%d.toml", number))
	if err != nil {
		t.Fatalf("%v", err)
	}
	return Parse(t, string(text))
}

// Solved returns the answer for the first node.
func Solved(t expect.T, solve Solver, p *problem.Problem) *problem.Answer {
	t.Helper()
	answer, err := solve(context.Background(), p.Nodes[0], p.Budget)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return answer
}

// Whole returns the place of the node "sw".
func Whole() problem.Place { return problem.Place{Node: "sw"} }

// Value returns a metric, or NaN.
func Value(answer *problem.Answer, at problem.Place, metric string) float64 {
	if v, ok := answer.Row(at).Get(metric); ok {
		return v.Value
	}
	return math.NaN()
}

// SameLaw compares two laws entry by entry.
func SameLaw(t expect.T, what string, got, want markov.Law, tolerance float64) {
	t.Helper()
	for k := range max(len(got), len(want)) {
		if !(math.Abs(got.At(k)-want.At(k)) <= tolerance) {
			t.Errorf("%s at %d is %.12g, want %.12g", what, k, got.At(k), want.At(k))
		}
	}
}

// SameAnswer compares every metric of got with that of want, at the places that both have.
func SameAnswer(t expect.T, p *problem.Problem, got, want *problem.Answer, tolerance float64) {
	t.Helper()
	point := got.Point(p)
	for _, m := range want.Point(p).Metrics {
		if at := (problem.Place{Node: m.Node, Flow: m.Flow}); got.Row(at) != nil && (m.Metric != results.DelayStdDev || m.Analytic.Value > 1e-3) {
			value := math.NaN()
			if found := point.Find(m.Node, m.Flow, m.Metric); found != nil {
				value = found.Analytic.Value
			}
			expect.Near(t, fmt.Sprint(at, m.Metric), value, m.Analytic.Value, tolerance)
		}
	}
}

// TinySwitch draws a switch that a brute-force chain can solve.
func TinySwitch(t *rapid.T) string {
	pick := func(label string, options ...string) string { return rapid.SampledFrom(options).Draw(t, label) }
	ports := rapid.IntRange(2, 3).Draw(t, "ports")
	weights := func() string {
		list := []string{pick("weight", "1", "3")}
		for range ports - 1 {
			list = append(list, pick("weight", "1", "1", "0", "2"))
		}
		return "port_weights = [" + strings.Join(list, ", ") + "]"
	}
	node := fmt.Sprintf("ports = %d; buffer = %d; %s; %s; %s; %s; %s", ports, rapid.IntRange(1, 7-ports).Draw(t, "buffer"), weights(),
		pick("sharing", "", "port_limit = 1", "port_limit = 2", "alpha = 0.5", "alpha = 2", "alpha = 1; port_limit = 2"),
		pick("service", "", "", "service = 0.7"), pick("order", "", "order = 'arrivals-first'"), pick("admission", "", "admission = 'priority'"))
	var flows []string
	for units := 0; units < 2 || units < 3 && rapid.Bool().Draw(t, "more"); {
		count := rapid.IntRange(1, min(2, 3-units)).Draw(t, "count")
		units += count
		source := []string{
			"source = 'ibp'; stay_on = 0.7; stay_off = 0.8", "source = 'ibp'; stay_on = 0.9999; stay_off = 0.99999; emit = 0.6",
			"source = 'bernoulli'; p = 0.3", "source = 'cbr'; interval = 2",
			"source = 'mmbp'; transitions = [[0.9, 0.1], [0.5, 0.5]]; emit = [0.1, 0.9]",
			"source = 'dbmap'; d = [[[0.5, 0.1], [0.0, 0.2]], [[0.1, 0.3], [0.7, 0.1]]]",
		}
		if count == 1 && len(flows) == 0 {
			source = append(source, "source = 'bernoulli'; p = 0.4; batch = { pmf = [0.5, 0.5] }", "source = 'ibp'; stay_on = 0.5; stay_off = 0.9; batch = { size = 2 }")
		}
		flows = append(flows, fmt.Sprintf("count = %d; priority = %s; %s; %s", count, pick("priority", "1", "2"), pick("source", source...),
			pick("route", "", "", weights(), "path = ['sw:2']", "routes = [{ path = ['sw:1'], weight = 1 }, { path = ['other'], weight = 2 }]")))
	}
	return Switch(node, flows...) + "[[node]]\nname = 'other'\n"
}

// ExactMux returns the exact answer for a multiplexer.
func ExactMux(t expect.T, p *problem.Problem) *problem.Answer {
	t.Helper()
	return Solved(t, func(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
		return muxchain.Exact(ctx, p, node, budget, "")
	}, p)
}

// Refuses fails the test unless the solver refuses the scenario with that reason.
func Refuses(t expect.T, solve Solver, text, reason string) {
	t.Helper()
	p := Parse(t, text)
	if _, err := solve(context.Background(), p.Nodes[0], p.Budget); err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("got %v, want %q for\n%s", err, reason, text)
	}
}

// WarnsIfFar fails the test unless the solver warns of just those multiplexers whose loss it misses by 10%.
func WarnsIfFar(t expect.T, solve Solver, texts ...string) {
	t.Helper()
	for _, text := range texts {
		p := Parse(t, text)
		answer := Solved(t, solve, p)
		ratio, warnings := Value(answer, Whole(), results.Loss)/Value(ExactMux(t, p), Whole(), results.Loss), answer.Point(p).Warnings
		if near := ratio >= 0.9 && ratio <= 1.1; math.IsNaN(ratio) || near == (len(warnings) > 0) {
			t.Errorf("the loss is %.3g of the exact one, with the warnings %q, in\n%s", ratio, warnings, text)
		}
	}
}

// BenchmarkTables times a solver on some of the paper's tables, and reports its loss and occupancy.
func BenchmarkTables(b *testing.B, solve Solver, numbers ...int) {
	for _, number := range numbers {
		b.Run(fmt.Sprint(number), func(b *testing.B) {
			p, answer := Table(b, number), new(problem.Answer)
			for b.Loop() {
				answer = Solved(b, solve, p)
			}
			b.ReportMetric(Value(answer, Whole(), results.Loss), "loss")
			b.ReportMetric(Value(answer, Whole(), results.Occupancy), "occupancy")
		})
	}
}
