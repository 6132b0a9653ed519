package switchchain

import (
	"context"
	"errors"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// Solve solves a source-fed switch exactly, or says why not.
func Solve(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	m, err := newModel(node)
	if err != nil {
		return nil, err
	}
	out, err := m.solveExactly(ctx, budget, Reduction{})
	if err != nil {
		return nil, err
	}
	return m.answer(out, Method, true), nil
}

// solveExactly makes no approximation but the reduction's.
func (m *model) solveExactly(ctx context.Context, budget problem.Budget, reduction Reduction) (*solution, error) {
	if m.room.longest() == unlimited || m.ports() == 1 {
		return m.solvePartitioned(ctx, budget, reduction)
	}
	reduced, err := m.reduced(ctx, reduction, budget.Work)
	if err != nil {
		return nil, err
	}
	out, err := reduced.solveChain(ctx, budget, exactAccuracy)
	if err != nil && m.partitioned() {
		return m.solvePartitioned(ctx, budget, reduction)
	}
	return out, err
}

// SolveBest solves a source-fed switch exactly if the budget allows, and else by coupled ports.
func SolveBest(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	answer, inexact := Solve(ctx, node, budget)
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
