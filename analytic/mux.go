package analytic

import (
	"context"

	"github.com/atmsim/atmsim/analytic/internal/mux"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

func muxMethods() map[string]method {
	methods := map[string]method{mux.Moments: mux.FitMoments}
	for _, name := range []string{mux.Chain, mux.MMPPQueue, mux.ClosedForm} {
		methods[name] = eachFirstNode(func(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
			return mux.Exact(ctx, p, node, budget, name)
		})
	}
	return methods
}

// exactMux solves a source-fed multiplexer exactly, or says why not.
func exactMux(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	return mux.Exact(ctx, p, node, budget, "")
}
