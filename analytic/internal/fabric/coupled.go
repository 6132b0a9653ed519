package fabric

import (
	"context"
	"errors"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// SolveCoupled is to come.
func SolveCoupled(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	return nil, errors.New("the switch is too large for its exact chain")
} // PLACEHOLDER
