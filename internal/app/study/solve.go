package study

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// mostFullSolvers bounds the memory of a sweep whose points each use the solvers' full budget.
const mostFullSolvers = 4

// Solve analyses each model within the solvers' full budget, and simulates nothing. A point that
// cannot be solved has no rows, and a warning. If the context ends, Solve returns its error with
// a Partial result of the points that were finished, or nil.
func Solve(ctx context.Context, models []scenarios.Model, options Options) (*results.Result, error) {
	start := time.Now()
	solvers := make([]solver, len(models))
	for i, model := range models {
		solvers[i] = func(ctx context.Context) (results.Point, error) {
			solved, err := SolveModel(ctx, model, analytic.Options{})
			blank := results.Point{Params: model.Params}
			if model.SlotSeconds > 0 {
				blank.SlotSeconds = &model.SlotSeconds
			}
			return results.Combine(blank, solved), err
		}
	}
	points, err := solveAll(ctx, solvers, min(options.workers(), mostFullSolvers), options)
	if withholdRisingLosses(models, points); cutShort(err) {
		points = slices.DeleteFunc(points, func(p results.Point) bool { return len(p.Metrics) == 0 })
	}
	return finished(&results.Result{Format: results.Format, Partial: cutShort(err), Points: points}, start, options), err
}

// solver gives the analysis of one point.
type solver func(context.Context) (results.Point, error)

func quickSolver(model scenarios.Model) solver {
	return func(ctx context.Context) (results.Point, error) {
		if model.Method == "none" {
			return results.Point{}, nil
		}
		return SolveModel(ctx, model, analytic.Options{Quick: true})
	}
}

// errSolverFault marks a solver's panic, which is how gonum reports some numerical trouble. It
// fails the study, but only at its end: it must not take hours of simulation with it.
var errSolverFault = errors.New("a solver failed, which is a fault in atmsim; --method none leaves the solvers out")

// SolveModel is analytic.Solve, but a solver that panics gives an error.
func SolveModel(ctx context.Context, model scenarios.Model, options analytic.Options) (results.Point, error) {
	return guarded(func() (results.Point, error) { return analytic.Solve(ctx, model, options) })
}

func guarded(solve func() (results.Point, error)) (solved results.Point, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			solved.Warnings, err = []string{fmt.Sprintf("no analytic values: the solver failed: %v", fault)}, errSolverFault
		}
	}()
	return solve()
}

// cutShort reports whether the error left work undone.
func cutShort(err error) bool { return err != nil && !errors.Is(err, errSolverFault) }

func solveAll(ctx context.Context, solvers []solver, workers int, options Options) ([]results.Point, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	analysis := newAnalysis(solvers, cancel)
	analysis.start(ctx, workers)
	return analysis.wait(ctx, options.reporter("solving"))
}

// analysis solves each point once, on as many goroutines as it is given.
type analysis struct {
	solvers []solver
	fail    context.CancelCauseFunc
	solved  []results.Point
	taken   atomic.Int64
	faulty  atomic.Bool
	done    chan struct{} // one message for each point that is solved
	workers sync.WaitGroup
}

func newAnalysis(solvers []solver, fail context.CancelCauseFunc) *analysis {
	return &analysis{solvers: solvers, fail: fail, solved: make([]results.Point, len(solvers)), done: make(chan struct{}, len(solvers))}
}

func (a *analysis) start(ctx context.Context, workers int) {
	for range min(workers, len(a.solvers)) {
		a.workers.Go(func() {
			for ctx.Err() == nil {
				i := int(a.taken.Add(1)) - 1
				if i >= len(a.solvers) {
					return
				}
				solved, err := a.solvers[i](ctx)
				if cutShort(err) {
					a.fail(err)
					return
				} else if err != nil {
					a.faulty.Store(true)
				}
				a.solved[i] = solved
				a.done <- struct{}{}
			}
		})
	}
}

// wait returns every point's analysis, and the reason if the context has ended. A point that
// was not reached is empty.
func (a *analysis) wait(ctx context.Context, progress func(share float64)) ([]results.Point, error) {
	tick := time.NewTicker(time.Second / 2) // so that one long solution shows too
	defer tick.Stop()
	for done, before := 0, len(a.done); done < len(a.solvers) && ctx.Err() == nil; {
		select {
		case <-a.done:
			done++
		case <-tick.C:
		case <-ctx.Done():
		}
		if progress != nil && done >= before && done < len(a.solvers) {
			progress(float64(done-before) / float64(len(a.solvers)-before))
		}
	}
	if a.workers.Wait(); a.faulty.Load() && ctx.Err() == nil {
		return a.solved, errSolverFault
	}
	return a.solved, context.Cause(ctx)
}
