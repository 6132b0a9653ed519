package analytic

import (
	"context"
	"errors"

	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// PLACEHOLDER: mux-chain, closed-form, mmpp-queue (each eachFirstNode(aNodeSolver)) and mmbp-moments.
func muxMethods() map[string]method {
	return map[string]method{}
}

// exactMux solves a source-fed multiplexer exactly, or says why not.
func exactMux(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	return nil, errors.New("PLACEHOLDER")
}
