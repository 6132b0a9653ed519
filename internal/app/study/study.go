// Package study takes the points of a scenario to a result: it simulates them, solves them
// beside that, and judges the whole run. It does so in memory, or through a run folder.
package study

import (
	"context"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"time"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/schedule"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

// Options tunes a study. None of it changes the points of the result.
type Options struct {
	// Workers is the number of replications that run at once; 0 is one for each CPU.
	Workers int
	// Progress, unless nil, is told what is being done, and the share of that which is
	// finished. Calls may overlap.
	Progress func(label string, share float64)
}

func (o Options) workers() int {
	if o.Workers > 0 {
		return o.Workers
	}
	return runtime.GOMAXPROCS(0)
}

func (o Options) reporter(label string) func(share float64) {
	if o.Progress == nil {
		return nil
	}
	return func(share float64) { o.Progress(label, share) }
}

// Run simulates each model, and solves it within the quick budget unless its Method is "none".
// The result has a point for each model, in order. If the context ends or a replication fails,
// Run returns the error with a Partial result of the points that have any replication, or nil
// if none has.
func Run(ctx context.Context, models []scenarios.Model, options Options) (*results.Result, error) {
	models, plans, err := prepare(ctx, models)
	if err != nil {
		return nil, err
	}
	series, solvers := make([]*schedule.Series, len(models)), make([]solver, len(models))
	for i, model := range models {
		series[i], solvers[i] = schedule.NewSeries(model, plans[i]), quickSolver(model)
	}
	return conduct(ctx, series, solvers, options)
}

// prepare validates every model and makes its plan, so that a fault in the last point is found
// before the first is run.
func prepare(ctx context.Context, given []scenarios.Model) ([]scenarios.Model, []*tally.Plan, error) {
	models, plans := make([]scenarios.Model, len(given)), make([]*tally.Plan, len(given))
	for i, model := range given {
		err := ctx.Err()
		if err != nil {
			return nil, nil, err
		}
		if models[i], err = model.Validated(); err == nil {
			plans[i], err = sim.Prepare(models[i])
		}
		if err != nil {
			return nil, nil, &scenarios.Error{Problem: atPoint(given, i, err).Error()}
		}
		replicate := plans[i].Replicate
		plans[i].Replicate = func(ctx context.Context, index int, progress func(float64)) (*tally.Replication, error) {
			r, err := replicate(ctx, index, progress)
			return r, atPoint(given, i, err)
		}
	}
	return models, plans, nil
}

// atPoint says which point of a sweep an error came from.
func atPoint(models []scenarios.Model, i int, err error) error {
	params := models[i].Params
	if err == nil || len(models) == 1 || len(params) == 0 {
		return err
	}
	return fmt.Errorf("at %s: %w", text.Settings(slices.Sorted(maps.Keys(params)), params), err)
}

// conduct runs the series, with one more goroutine solving meanwhile. What that has not reached
// when the simulation ends, all the workers take on.
func conduct(ctx context.Context, series []*schedule.Series, solvers []solver, options Options) (*results.Result, error) {
	start := time.Now()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	analysis := newAnalysis(solvers, cancel)
	analysis.start(ctx, 1)
	if err := schedule.Run(ctx, series, options.workers(), options.reporter("simulating")); err != nil {
		cancel(err)
	}
	analysis.start(ctx, options.workers()-1)
	solved, err := analysis.wait(ctx, options.reporter("solving"))
	return finished(combine(series, solved, err), start, options), err
}

// combine puts the analysis beside the estimates of each point that has any.
func combine(series []*schedule.Series, solved []results.Point, failure error) *results.Result {
	result := &results.Result{Format: results.Format, Partial: cutShort(failure)}
	models := make([]scenarios.Model, len(series))
	for i, s := range series {
		models[i] = s.Model()
	}
	withholdRisingLosses(models, solved)
	for i, s := range series {
		result.Partial = result.Partial || !s.Complete()
		if simulated := s.Point(); simulated.Replications > 0 {
			result.Points = append(result.Points, results.Combine(simulated, solved[i]))
			result.Timing.Hops += s.Hops()
		}
	}
	return result
}

// finished judges the result and times it. Without a point there is none.
func finished(result *results.Result, start time.Time, options Options) *results.Result {
	if len(result.Points) == 0 {
		return nil
	}
	result.Judge()
	result.Timing.WallSeconds, result.Timing.Workers = time.Since(start).Seconds(), options.workers()
	return result
}
