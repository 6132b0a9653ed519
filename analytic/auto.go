package analytic

import (
	"context"

	"github.com/atmsim/atmsim/analytic/internal/network"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// solveAuto is exact wherever it can be, and otherwise takes the best approximation.
func solveAuto(ctx context.Context, p *problem.Problem) (*problem.Answer, error) {
	return network.Solve(ctx, p, exactMux, bestSwitch), nil
}
