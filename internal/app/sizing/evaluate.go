package sizing

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

// rareBelow is the loss target under which plain simulation sees too little in a default run.
const rareBelow = 1e-5

// evaluator holds a model against the targets in one way.
type evaluator struct {
	simulates bool
	trial     func(context.Context, scenarios.Model) (*Trial, error)
}

func (r *Request) solver(options analytic.Options) evaluator {
	return evaluator{false, func(ctx context.Context, model scenarios.Model) (*Trial, error) {
		point, err := analytic.Solve(ctx, model, options)
		if err != nil {
			return nil, err
		}
		return r.judge(model, &point)
	}}
}

// simulator turns to rare-event simulation for a small loss target, or once a plain run has
// proved too short for a larger one.
func (r *Request) simulator() evaluator {
	var rare bool
	run := func(ctx context.Context, model scenarios.Model) (*Trial, error) {
		model.Run.Rare = rare
		point, err := sim.Run(ctx, model, sim.Options{Workers: r.Workers})
		if err != nil {
			return nil, err
		}
		return r.judge(model, &point)
	}
	return evaluator{true, func(ctx context.Context, model scenarios.Model) (*Trial, error) {
		rare = rare || model.Run.Rare || slices.ContainsFunc(r.Targets, func(t Target) bool {
			limit, _ := t.limitIn(model.SlotSeconds)
			return t.metric == results.Loss && limit > 0 && limit < rareBelow
		})
		trial, err := run(ctx, model)
		if err == nil && !rare && trial.has(func(c Check) bool { return c.unseen && c.Limit > 0 }) {
			rare = true
			return run(ctx, model)
		}
		return trial, err
	}}
}

func (f family) newSearch(ctx context.Context, a axis, way evaluator) *search {
	r, doing := f.request, "solving"
	if way.simulates {
		doing, a.digits = "simulating", simulatedDigits
	}
	return &search{axis: a, simulates: way.simulates, tried: make(map[float64]*Trial), evaluate: func(value float64) (*Trial, error) {
		r.Progress(fmt.Sprintf("%s %s = %s", doing, r.Range.Param, text.Param(value)))
		model, err := f.at(value)
		if err != nil {
			return nil, err
		}
		for _, t := range r.Targets {
			model = model.Measuring(t.metric)
		}
		trial, err := way.trial(ctx, model)
		if err == nil {
			trial.Value = value
		}
		return trial, err
	}}
}

func (r *Request) judge(model scenarios.Model, point *results.Point) (*Trial, error) {
	trial := &Trial{Metrics: point.Metrics, warnings: point.Warnings}
	if model.SlotSeconds > 0 {
		trial.slotSeconds = &model.SlotSeconds
	}
	for _, node := range model.Nodes {
		trial.load += loadAt(point, node.Name)
	}
	places, err := busyPlaces(model)
	if err != nil {
		return nil, err
	}
	remote := remoteNodes(model, point)
	for _, t := range r.Targets {
		limit, err := t.limitIn(model.SlotSeconds)
		if err != nil {
			return nil, err
		}
		c, err := checkTarget(t, limit, t.placesAmong(places), remote, point)
		if err != nil {
			return nil, err
		}
		trial.Checks = append(trial.Checks, c)
	}
	trial.Met, trial.overloads = trial.against(nil).met, overloads(model, point, trial.Checks)
	return trial, nil
}

// busyPlaces lists the model's rows, without the nodes that no flow visits.
func busyPlaces(model scenarios.Model) ([]tally.Place, error) {
	model.Run.Rare = false
	plan, err := sim.Prepare(model)
	if err != nil {
		return nil, err
	}
	visited := map[string]bool{"": true}
	for _, p := range plan.Places {
		visited[p.Node] = visited[p.Node] || p.Flow != ""
	}
	return slices.DeleteFunc(plan.Places, func(p tally.Place) bool { return !visited[nodeOf(p)] }), nil
}

func nodeOf(p tally.Place) string {
	node, _, _ := strings.Cut(p.Node, ":")
	return node
}

// remoteNodes returns the nodes, with "" for end to end, on which the solvers' large budget would
// be spent in vain: those downstream, once a node that only sources feed is past the small one.
func remoteNodes(model scenarios.Model, point *results.Point) map[string]bool {
	downstream := make(map[string]bool)
	for _, flow := range model.Flows {
		for _, route := range flow.Routes {
			for _, hop := range route.Path[1:] {
				downstream[hop.Node], downstream[""] = true, true
			}
		}
	}
	for _, node := range model.Nodes {
		row := point.Find(node.Name, "", results.Occupancy)
		if !downstream[node.Name] && row != nil && row.Analytic != nil && !row.Analytic.Exact {
			return downstream
		}
	}
	return nil
}
