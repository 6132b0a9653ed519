package switchchain

import (
	"context"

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
