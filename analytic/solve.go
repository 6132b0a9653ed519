// Package analytic solves a model without simulating it: exactly where it can, and otherwise
// by an approximation that is labelled as one.
package analytic

import (
	"context"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// Options tunes Solve.
type Options struct {
	// Quick keeps to the small size budget that `atmsim run` gives the solvers.
	Quick bool
}

// Solve analyses the model by its Method. The point holds the analytic values only. What
// cannot be solved is no error: it has no rows, and a warning gives the reason. The error is
// that of an invalid model or of the context.
func Solve(ctx context.Context, model scenarios.Model, options Options) (results.Point, error) {
	budget := problem.FullBudget()
	if options.Quick {
		budget = problem.QuickBudget()
	}
	p, err := problem.New(model, budget)
	if err != nil {
		return results.Point{}, err
	}
	if p.Model.Method == "none" {
		return new(problem.Answer).Point(p), ctx.Err()
	}
	all := append(methods(), auto())
	chosen := slices.IndexFunc(all, func(m method) bool { return m.name == p.Model.Method })
	if chosen < 0 {
		return results.Point{}, fmt.Errorf("there is no analytic method %q", p.Model.Method)
	}
	p.KeepTo(all[chosen].handles)
	var answer *problem.Answer
	var reason error
	if err := await(ctx, func() { answer, reason = all[chosen].solve(ctx, p) }); err != nil {
		return results.Point{}, err
	}
	if reason != nil {
		answer = new(problem.Answer)
		answer.Warn("no analytic values: %s does not apply: %v", p.Model.Method, reason)
	}
	answer.Withhold(p)
	warnDownstream(p, answer)
	answer.AddEndToEnd(p)
	return answer.Point(p), nil
}

// await runs work, and returns as soon as the context ends. The solvers heed it between two steps,
// but one step, such as the convolution of two long batches, may take seconds. It is left to finish.
func await(ctx context.Context, work func()) error {
	done := make(chan any, 1)
	go func() {
		defer func() { done <- recover() }()
		work()
	}()
	select {
	case fault := <-done:
		if fault != nil {
			panic(fault)
		}
	case <-ctx.Done():
	}
	return ctx.Err()
}
