package fabric

import (
	"context"
	"errors"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// SolveExact solves a source-fed switch exactly, or says why not.
func SolveExact(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	m, err := newModel(node)
	if err != nil {
		return nil, err
	}
	out, err := m.solveExactly(ctx, budget, feeder{})
	if err != nil {
		return nil, err
	}
	return m.answer(out, SwitchChain, true), nil
}

// solveExactly makes no approximation but the feeder's.
func (m *model) solveExactly(ctx context.Context, budget problem.Budget, feed feeder) (*outcome, error) {
	if m.room.longest() == unlimited || m.ports() == 1 {
		return m.solveApart(ctx, budget, feed)
	}
	reduced, err := m.reduced(ctx, feed, budget.Work)
	if err != nil {
		return nil, err
	}
	out, err := reduced.solveChain(ctx, budget, exactAccuracy)
	if err != nil && m.apart() {
		return m.solveApart(ctx, budget, feed)
	}
	return out, err
}

// SolveBest solves a source-fed switch exactly if the budget allows, and else by coupled ports.
func SolveBest(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	answer, inexact := SolveExact(ctx, node, budget)
	if _, unstable := errors.AsType[*markov.UnstableError](inexact); inexact == nil || unstable || ctx.Err() != nil {
		return answer, inexact
	}
	answer, err := SolveCoupled(ctx, node, budget)
	if err != nil {
		return nil, err
	}
	_, stuck := errors.AsType[*markov.ConvergenceError](inexact)
	if large, ok := errors.AsType[*tooLargeError](inexact); stuck || ok && large.fitsSolve() {
		answer.Warn("node %q has no exact values: %v", node.Name, inexact)
	}
	return answer, nil
}
