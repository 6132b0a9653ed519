package analytic

import (
	"context"

	"github.com/atmsim/atmsim/analytic/internal/fabric"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// sourceFedSolver is a nodeSolver that needs nothing of the network but the node.
type sourceFedSolver func(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error)

func switchMethods() map[string]method {
	methods := make(map[string]method)
	for name, solve := range map[string]sourceFedSolver{
		fabric.SwitchChain:  fabric.SolveExact,
		fabric.CoupledPorts: fabric.SolveCoupled,
		fabric.Subsystems:   fabric.SolveSubsystems,
		fabric.Lumped:       fabric.SolveLumped,
		fabric.Heffes:       fabric.SolveHeffes,
	} {
		methods[name] = eachFirstNode(func(ctx context.Context, _ *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
			return solve(ctx, node, budget)
		})
	}
	return methods
}

// bestSwitch gives the best answer for a source-fed switch: the exact one if it fits the budget.
func bestSwitch(ctx context.Context, _ *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	return fabric.SolveBest(ctx, node, budget)
}
