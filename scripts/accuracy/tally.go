package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// measure is a kind of row whose errors are listed.
type measure struct {
	name, metric string
	flows        bool    // whether only the flows' rows count
	noise        float64 // the largest relative standard error of a simulated value that counts
	near, far    float64 // the errors that nine rows of ten, and 99 of 100, should stay within
}

var measures = [...]measure{
	{"delay", results.Delay, false, 0.015, 0.03, 0.12},
	{"delay of a flow", results.Delay, true, 0.015, 0.03, 0.15},
	{"delay_stddev", results.DelayStdDev, false, 0.015, 0.10, 0.25},
	{"loss", results.Loss, false, 0.07, 0.25, 1},
}

// tally holds what one method has made of the networks.
type tally struct {
	errors           [len(measures)][]float64
	rows, valued     int
	networks, warned int
	far, named       int // the delays and losses beyond their far bound, and those that a warning names
}

// add counts a network, and returns a line for each warning and each row that counts.
func (t *tally) add(model scenarios.Model, point results.Point) (lines []string) {
	if t.networks++; len(point.Warnings) > 0 {
		t.warned++
	}
	for _, warning := range point.Warnings {
		lines = append(lines, "warning "+warning)
	}
	for _, m := range point.Metrics {
		if m.Sim == nil {
			continue
		}
		if t.rows++; m.Analytic == nil {
			lines = append(lines, fmt.Sprintf("missing %q %q %s", m.Node, m.Flow, m.Metric))
			continue
		}
		t.valued++
		for k, kind := range measures {
			if m.Metric != kind.metric || kind.flows && m.Flow == "" || m.Analytic.Exact || m.Sim.StdErr == nil || !(*m.Sim.StdErr < kind.noise*m.Sim.Mean) {
				continue
			}
			miss := math.Max(m.Analytic.Value/m.Sim.Mean, m.Sim.Mean/m.Analytic.Value) - 1
			if t.errors[k] = append(t.errors[k], miss); kind.name != results.Delay && kind.name != results.Loss {
				continue
			}
			named := names(point.Warnings, model, m)
			lines = append(lines, fmt.Sprintf("%s %q %q %s %.4g %.4g %.3f %t", m.Metric, m.Node, m.Flow, m.Analytic.Method, m.Analytic.Value, m.Sim.Mean, miss, named))
			if miss > kind.far {
				if t.far++; named {
					t.named++
				}
			}
		}
	}
	return lines
}

// names reports whether a warning names the row's node or, end to end, one that its flow crosses.
func names(warnings []string, model scenarios.Model, m results.Metric) bool {
	node, _, _ := strings.Cut(m.Node, ":")
	nodes := []string{node}
	for _, flow := range model.Flows {
		for _, route := range flow.Routes {
			for _, hop := range route.Path {
				if m.Node == "" && flow.Name == m.Flow {
					nodes = append(nodes, hop.Node)
				}
			}
		}
	}
	return slices.ContainsFunc(nodes, func(node string) bool { return strings.Contains(strings.Join(warnings, "\n"), strconv.Quote(node)) })
}

func (t *tally) write(w io.Writer, method string) {
	percent := func(part, whole int) float64 { return 100 * float64(part) / float64(whole) }
	fmt.Fprintf(w, "%s: %.1f%% of the rows have a value. %d of %d networks have a warning, which names %d of the %d delays and losses that are far off.\n\n",
		method, percent(t.valued, t.rows), t.warned, t.networks, t.named, t.far)
	fmt.Fprintln(w, "| metric | rows | median | 90th percentile | 99th | near | not far off |\n| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
	for k, kind := range measures {
		errors := slices.Sorted(slices.Values(t.errors[k]))
		if len(errors) == 0 {
			continue
		}
		quantile := func(p float64) float64 { return 100 * stat.Quantile(p, stat.Empirical, errors, nil) }
		within := func(bound float64) string {
			count, _ := slices.BinarySearch(errors, bound)
			return fmt.Sprintf("%.1f%% within %.0f%%", percent(count, len(errors)), 100*bound)
		}
		fmt.Fprintf(w, "| %s | %d | %.1f%% | %.1f%% | %.0f%% | %s | %s |\n",
			kind.name, len(errors), quantile(0.5), quantile(0.9), quantile(0.99), within(kind.near), within(kind.far))
	}
	fmt.Fprintln(w)
}
