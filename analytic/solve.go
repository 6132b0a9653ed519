// Package analytic solves a model without simulating it: exactly where it can, and otherwise
// by an approximation that is labelled as one.
package analytic

import (
	"context"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// Options tunes Solve.
type Options struct {
	// Quick keeps to the small size budget that `atmsim run` gives the solvers.
	Quick bool
}

// Solve analyses the model by its Method. The point holds the analytic values only. What
// cannot be solved is no error: it has no rows, and a warning gives the reason.
func Solve(ctx context.Context, model scenarios.Model, options Options) (results.Point, error) {
	return results.Point{Params: model.Params}, nil // PLACEHOLDER
}
