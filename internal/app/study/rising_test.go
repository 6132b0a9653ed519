package study

import (
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

func TestALossThatRisesWithTheBufferIsWithheld(t *testing.T) {
	rough, exact := func(loss float64) results.Analytic { return results.Analytic{Value: loss} },
		func(loss float64) results.Analytic { return results.Analytic{Value: loss, Exact: true} }
	buffers := strings.Replace(sweep, "[2, 3]", "[2, 3, 4]", 1)
	for name, c := range map[string]struct {
		text     string
		losses   []results.Analytic
		withheld []int
	}{
		"falling":                 {buffers, []results.Analytic{rough(0.1), rough(0.01), rough(0.001)}, nil},
		"rising":                  {buffers, []results.Analytic{rough(0.1), rough(0.01), rough(0.02)}, []int{2}},
		"below a later exact one": {buffers, []results.Analytic{rough(0.1), rough(0.01), exact(0.02)}, []int{1}},
		"in any order":            {strings.Replace(sweep, "[2, 3]", "[2, 4, 3]", 1), []results.Analytic{rough(0.1), rough(0.02), rough(0.01)}, []int{1}},
		"with the load too":       {strings.Replace(buffers, "count = 2", `count = "K"`, 1), []results.Analytic{rough(0.1), rough(0.2), rough(0.3)}, nil},
	} {
		points := make([]results.Point, len(c.losses))
		for i := range points {
			points[i].Metrics = []results.Metric{{Node: "mux", Metric: results.Loss, Analytic: &c.losses[i]}, {Flow: "cells", Metric: results.Loss}, {Node: "mux", Flow: "cells", Metric: results.Loss}}
		}
		withholdRisingLosses(must(scenarios.Parse("sweep.toml", []byte(c.text), scenarios.Options{}))(t).Models, points)
		for i, point := range points {
			gone := slices.Contains(c.withheld, i)
			if (len(point.Metrics) == 0) != gone || strings.Contains(strings.Join(point.Warnings, ""), "its loss rises") != gone {
				t.Errorf("%s: point %d has %d rows and the warnings %q", name, i, len(point.Metrics), point.Warnings)
			}
		}
	}
}
