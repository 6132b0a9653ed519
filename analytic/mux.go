package analytic

import (
	"context"

	"github.com/atmsim/atmsim/analytic/internal/mmbpmoments"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

func muxMethods() map[string]method {
	methods := map[string]method{mmbpmoments.Method: mmbpmoments.Solve}
	for _, name := range []string{muxchain.Chain, muxchain.MMPPQueue, muxchain.ClosedForm} {
		methods[name] = eachFirstNode(func(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
			return muxchain.Exact(ctx, p, node, budget, name)
		})
	}
	return methods
}

// exactMux solves a source-fed multiplexer exactly, or says why not.
func exactMux(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	return muxchain.Exact(ctx, p, node, budget, "")
}
