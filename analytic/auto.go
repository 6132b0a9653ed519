package analytic

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/carriedoutput"
	"github.com/atmsim/atmsim/analytic/internal/equivalentqueue"
	"github.com/atmsim/atmsim/analytic/internal/jointchain"
	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/internal/engine/gate"
)

// auto is exact wherever it can be, and otherwise takes the best approximation. Its features are
// those of the approximation: a source-fed node with others is solved if a candidate handles them.
func auto() method { return method{"auto", carriedoutput.Handles(), solveAuto} }

func solveAuto(ctx context.Context, p *problem.Problem) (*problem.Answer, error) {
	answer := solveContracts(ctx, p)
	first := slices.DeleteFunc(slices.Clone(p.Nodes), func(node *problem.Node) bool { return !node.SourceFed() || len(node.Flows) == 0 })
	var unmodelled []*problem.Node
	inexact := make(map[*problem.Node]error)
	for _, node := range first {
		solved, reason := tryCandidates(ctx, p, node, p.Budget.Part(1/float64(len(first))))
		if solved != nil && node.Unmodelled == nil {
			solved.DropShuffled()
		}
		answer.Merge(solved)
		switch {
		case node.Unmodelled == nil:
			inexact[node] = reason
		case solved != nil:
			unmodelled = append(unmodelled, node)
		case !errors.Is(reason, problem.ErrOtherKind):
			node.Unmodelled = reason
		}
	}
	answer.Merge(jointchain.Solve(ctx, p, gate.FIFO()))
	equivalentqueue.Solve(ctx, p, gate.FIFO(), answer)
	carriedoutput.Solve(ctx, p, answer)
	for _, node := range first {
		explainInexact(answer, p, node, inexact[node], len(first))
	}
	for _, node := range unmodelled {
		node.Unmodelled = nil
	}
	return answer, nil
}

// explainInexact tells the user where an exact method was given up that they could have had. That
// the budget was too small is worth a line only if the node is all there is, or its values are in doubt.
func explainInexact(answer *problem.Answer, p *problem.Problem, node *problem.Node, reason error, shares int) {
	large, ok := errors.AsType[*queue.TooLargeError](reason)
	matters := len(p.Nodes) == shares || answer.Doubts(node)
	if ok && matters && p.Budget.Quick && problem.FullBudget().Part(1/float64(shares)).Allows(large.Cost.Work, large.Cost.Bytes) {
		answer.Doubt("the exact chain is past the size budget of atmsim run, but within that of atmsim solve", node)
	}
	if _, stuck := errors.AsType[*markov.ConvergenceError](reason); stuck {
		answer.Doubt(fmt.Sprintf("auto gave up the exact chain: %v", reason), node)
	}
}

// tryCandidates returns the first answer, if there is one, and the first reason of those before it.
func tryCandidates(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	reason := problem.ErrOtherKind
	for _, c := range candidates() {
		if node.Features.Check(c.handles) != nil {
			continue
		}
		answer, err := c.solve(ctx, p, node, budget)
		if err == nil {
			if err = answer.Check(node); err == nil {
				return answer, reason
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
				answer.Warn("a shaper or policer has no exact values: %v", err)
			}
		}
	}
	return answer
}
