package analytic

import (
	"context"
	"errors"

	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// PLACEHOLDER: switch-chain, lumped, subsystems and heffes (each eachFirstNode(aNodeSolver)).
func switchMethods() map[string]method {
	return map[string]method{}
}

// bestSwitch gives the best answer for a source-fed switch: the exact one if it fits the budget.
func bestSwitch(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	return nil, errors.New("PLACEHOLDER")
}
