// Package heffes solves a multiplexer or a switch whose continuous-time sources are reduced to one
// Markov-modulated Poisson process of two phases, by Heffes' match of four statistics.
package heffes

import (
	"context"
	"errors"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
	"github.com/atmsim/atmsim/analytic/internal/switchchain"
)

// Method is the name of the method.
const Method = "heffes"

// Solve solves a source-fed node. Its slotted sources enter exactly.
func Solve(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	reduction := switchchain.Reduction{
		Takes: func(g superpose.Group) bool { return g.Unit.Continuous() },
		Reduce: func(_ context.Context, groups []superpose.Group, _ float64) ([]superpose.Group, error) {
			unit, err := fit(groups)
			return []superpose.Group{{Unit: unit, Units: 1, Unbounded: true}}, err
		},
	}
	groups, phases := reduction.Taken(node), 1.0
	if len(groups) == 0 {
		return nil, errors.New("it reduces mmpp and poisson sources, and there are none")
	}
	for _, g := range groups {
		phases *= g.Phases()
	}
	answer, err := reduction.Solve(ctx, node, budget, Method)
	if err == nil && phases > 2 {
		answer.Warn("node %q: two phases leave out the sources' highest rates, so heffes may miss a loss by a factor of two, "+
			"and put one below 1e-3 orders of magnitude too low; method auto is closer", node.Name)
	}
	return answer, err
}
