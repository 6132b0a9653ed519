package problem_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/results"
)

func TestImpossibleValuesAreWithheldWithTheReason(t *testing.T) {
	p := nodetest.Parse(t, nodetest.Switch("ports = 2; buffer = 30; alpha = 1", "source = 'bernoulli'; p = 0.5; count = 2"))
	for _, c := range []struct {
		node, metric string
		value        float64
		reason       string
	}{
		{"sw:1", results.Delay, 2, ""},
		{"sw:1", results.Loss, 1.1, "no probability"},
		{"sw:1", results.Loss, 0.2, "do not make up its load"},
		{"sw:1", results.Delay, 0.5, "below one slot"},
		{"sw:1", results.Delay, 3, "Little's law"},
		{"sw:1", results.Occupancy, 16, "16 cells where 15 fit"},
		{"sw", results.Throughput, 1.5, "1 is the most"},
	} {
		answer := new(problem.Answer)
		for at, load := range map[problem.Place]float64{{Node: "sw"}: 1, {Node: "sw:1"}: 0.5, {Node: "sw:2"}: 0.5, {Node: "sw", Flow: "f0"}: 1, {Flow: "f0"}: 1} {
			row := answer.Add(at, "guess", false)
			for metric, value := range map[string]float64{results.Load: load, results.Throughput: load, results.Loss: 0, results.Delay: 2, results.Occupancy: 2 * load} {
				row.Set(metric, value)
			}
		}
		answer.Row(problem.Place{Node: c.node}).Set(c.metric, c.value)
		answer.Withhold(p)
		point := answer.Point(p)
		if (len(point.Metrics) == 0) != (c.reason != "") || !strings.Contains(fmt.Sprint(point.Warnings), c.reason) {
			t.Errorf("%s = %g leaves %d rows and the warnings %q, want %q", c.metric, c.value, len(point.Metrics), point.Warnings, c.reason)
		}
	}
}

func TestCellsMustAddUp(t *testing.T) {
	p := nodetest.Parse(t, nodetest.OneNode("buffer = 30", "source = 'bernoulli'; p = 0.25", "source = 'bernoulli'; p = 0.25"))
	answer := new(problem.Answer)
	for _, flow := range []string{"", "f0", "f1"} {
		answer.Add(problem.Place{Node: "sw", Flow: flow}, "guess", false).Set(results.Occupancy, 1)
	}
	if err := answer.Check(p.Nodes[0]); !strings.Contains(fmt.Sprint(err), "not that of its flows") {
		t.Errorf("the check gives %v", err)
	}
}

func TestQuantilesComeFromTheDistributionAsFarAsItIsListed(t *testing.T) {
	p := nodetest.Parse(t, nodetest.OneNode("buffer = 30", "source = 'bernoulli'; p = 0.25"))
	p.Model.Quantiles = []float64{0.9, 0.9999}
	answer := new(problem.Answer)
	row := answer.Add(nodetest.Whole(), "guess", true)
	row.Set(results.Delay, 1.6)
	row.Delay = []float64{0, 0.5, 0.4, 0.099}
	point := answer.Point(p)
	if p90, p99 := point.Find("sw", "", "delay_p90"), point.Find("sw", "", results.DelayP99); p90.Analytic.Value != 2 || p99.Analytic.Value != 3 {
		t.Errorf("the quantiles are %v and %v, want 2 and 3", p90.Analytic, p99.Analytic)
	}
	if point.Find("sw", "", "delay_p99.99") != nil || len(point.Warnings) != 1 {
		t.Errorf("a quantile past the distribution has a value, or no reason: %q", point.Warnings)
	}
}
