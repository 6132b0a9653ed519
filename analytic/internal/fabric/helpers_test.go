package fabric

import (
	"context"
	"fmt"
	"io/fs"
	"math"
	"strings"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

type solver func(context.Context, *problem.Node, problem.Budget) (*problem.Answer, error)

func parse(t expect.T, text string) *problem.Problem {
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

// oneNode writes a scenario of the node "sw". Semicolons part the keys, and the flows are f0, f1, ….
func oneNode(node string, flows ...string) string {
	text := "[[node]]; name = 'sw'; " + node
	for f, flow := range flows {
		if text += fmt.Sprintf("; [[flow]]; name = 'f%d'; %s", f, flow); !strings.Contains(flow, "path") {
			text += "; path = ['sw']"
		}
	}
	return strings.ReplaceAll(text, "; ", "\n") + "\n"
}

func aSwitch(node string, flows ...string) string { return oneNode("type = 'switch'; "+node, flows...) }

func table(t expect.T, number int) *problem.Problem {
	text, err := fs.ReadFile(scenarios.Published(), fmt.Sprintf("shared-buffer-%d.toml", number))
	if err != nil {
		t.Fatalf("%v", err)
	}
	return parse(t, string(text))
}

func solved(t expect.T, solve solver, p *problem.Problem) *problem.Answer {
	t.Helper()
	answer, err := solve(context.Background(), p.Nodes[0], p.Budget)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return answer
}

var whole = problem.Place{Node: "sw"}

func value(answer *problem.Answer, at problem.Place, metric string) float64 {
	if v, ok := answer.Row(at).Get(metric); ok {
		return v.Value
	}
	return math.NaN()
}

func sameLaw(t expect.T, what string, got, want markov.Law, tolerance float64) {
	t.Helper()
	for k := range max(len(got), len(want)) {
		if !(math.Abs(got.At(k)-want.At(k)) <= tolerance) {
			t.Errorf("%s at %d is %.12g, want %.12g", what, k, got.At(k), want.At(k))
		}
	}
}

// sameAnswer compares every metric of got with that of want, at the places that both have.
func sameAnswer(t expect.T, p *problem.Problem, got, want *problem.Answer, tolerance float64) {
	t.Helper()
	for _, m := range want.Point(p).Metrics {
		if at := (problem.Place{Node: m.Node, Flow: m.Flow}); got.Row(at) != nil && (m.Metric != results.DelayStdDev || m.Analytic.Value > 1e-3) {
			expect.Near(t, fmt.Sprint(at, m.Metric), value(got, at, m.Metric), m.Analytic.Value, tolerance)
		}
	}
}

func tinySwitch(t *rapid.T) string {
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
	return aSwitch(node, flows...) + "[[node]]\nname = 'other'\n"
}
