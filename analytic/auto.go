package analytic

import (
	"context"
	"errors"
	"fmt"

	"github.com/atmsim/atmsim/analytic/internal/carriedoutput"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/engine/gate"
)

// auto is exact wherever it can be, and otherwise takes the best approximation. Its features are
// those of the approximation: a source-fed node with others is solved if a candidate handles them.
func auto() method { return method{"auto", gate.FIFO(), solveAuto} }

func solveAuto(ctx context.Context, p *problem.Problem) (*problem.Answer, error) {
	answer := solveContracts(ctx, p)
	answer.Merge(carriedoutput.Solve(ctx, p, tryCandidates))
	return answer, nil
}

// tryCandidates returns the first answer, or else the first reason.
func tryCandidates(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	reason := problem.ErrOtherKind
	for _, c := range candidates() {
		if node.Features.Check(c.handles) != nil {
			continue
		}
		answer, err := c.solve(ctx, p, node, budget)
		if err == nil {
			if err = answer.Check(node); err == nil {
				return answer, nil
			}
			err = fmt.Errorf("a solver's values are impossible: %w", err)
		}
		if errors.Is(reason, problem.ErrOtherKind) {
			reason = err
		}
	}
	return nil, reason
}

func solveContracts(ctx context.Context, p *problem.Problem) *problem.Answer {
	answer := new(problem.Answer)
	for _, flow := range p.Flows {
		for _, c := range contractCandidates() {
			if flow.Features.Check(c.handles) != nil {
				continue
			}
			solved, err := c.solve(ctx, p, flow, p.Budget.Part(1/float64(len(p.Flows))))
			if err == nil {
				answer.Merge(solved)
				break
			}
			if !errors.Is(err, problem.ErrOtherKind) {
				answer.Warn("flow %q has no exact values for its contract: %v", flow.Name, err)
			}
		}
	}
	return answer
}
