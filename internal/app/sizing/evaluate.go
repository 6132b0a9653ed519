package sizing

import (
	"context"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/internal/app/study"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
)

// rareBelow is the loss target under which plain simulation sees too little in a default run.
const rareBelow = 1e-5

func isRareLimit(name string, limit float64) bool {
	return metric.Named(name).Of == metric.Lost && limit > 0 && limit < rareBelow
}

func (f family) solver(ctx context.Context, a axis, options analytic.Options) *search {
	return newSearch(a, f.evaluator("solving", func(n *network) (*Trial, error) {
		point, err := study.SolveModel(ctx, n.model, options)
		if err != nil {
			return nil, err
		}
		return n.judge(f.request.Targets, &point)
	}))
}

// simulator turns to rare-event simulation for a small loss target, or where a plain run has
// proved too short for a larger one.
func (f family) simulator(ctx context.Context, a axis) *search {
	a.digits = simulatedDigits
	s := newSearch(a, f.evaluator("simulating", func(n *network) (*Trial, error) {
		rare := n.model.Run.Rare || slices.ContainsFunc(f.request.Targets, func(t Target) bool {
			limit, _ := t.limitIn(n.model.SlotSeconds)
			return isRareLimit(t.metric, limit)
		})
		trial, err := f.request.simulate(ctx, n, rare)
		if err == nil && !rare && trial.Met && !trial.replayed && trial.has(func(c Check) bool { return c.unseen && c.Limit > 0 }) {
			return f.request.simulate(ctx, n, true)
		}
		return trial, err
	}))
	s.simulates = true
	s.glance = f.evaluator("simulating", func(n *network) (*Trial, error) {
		n.model.Run.Replications, n.model.Run.Precision = min(n.model.Run.Replications, firstReplications), 0
		return f.request.simulate(ctx, n, false)
	})
	return s
}

func (f family) evaluator(doing string, judge func(*network) (*Trial, error)) func(float64) (*Trial, error) {
	return func(value float64) (*Trial, error) {
		f.request.Progress(fmt.Sprintf("%s %s = %s", doing, f.request.Range.Param, text.Param(value)))
		model, err := f.at(value)
		if err != nil {
			return nil, err
		}
		for _, t := range f.request.Targets {
			model = model.Measuring(t.metric)
		}
		n, err := newNetwork(model)
		if err != nil {
			return nil, err
		}
		trial, err := judge(n)
		if err == nil {
			trial.Value = value
		}
		return trial, err
	}
}
