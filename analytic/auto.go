package analytic

import (
	"context"

	"github.com/atmsim/atmsim/analytic/internal/problem"
)

func solveAuto(ctx context.Context, p *problem.Problem) (*problem.Answer, error) { // PLACEHOLDER
	return eachFirstNode(func(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
		if node.IsSwitch() {
			return bestSwitch(ctx, p, node, budget)
		}
		return exactMux(ctx, p, node, budget)
	})(ctx, p)
}
