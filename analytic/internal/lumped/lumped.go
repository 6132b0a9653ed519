// Package lumped solves a multiplexer or a switch whose on-off sources are lumped by the number
// that are on, as Hong, Perros and Yamashita do.
package lumped

import (
	"context"
	"errors"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
	"github.com/atmsim/atmsim/analytic/internal/switchchain"
	"github.com/atmsim/atmsim/results"
)

// Method is the name of the method.
const Method = "lumped"

// Reduction lumps the on-off sources.
func Reduction() switchchain.Reduction {
	return switchchain.Reduction{Takes: func(g superpose.Group) bool { return g.OnPhase() >= 0 }, Reduce: superpose.Lumped}
}

// lumpsPoorly reports whether lumping may be off by 10% or more, where the sources' bursts or peak
// rates differ by that factor. Against exact chains the logarithm of the loss falls short by up to
// a third of ln²(factor) of itself, so the smaller the loss, the more alike the sources must be.
func lumpsPoorly(factor, loss float64) bool {
	return factor > 1.75 || loss > 0 && -math.Log(loss)*math.Pow(math.Log(factor), 2)/3 > 0.1
}

// Solve solves a source-fed multiplexer or switch whose on-off sources are lumped by the
// number that are on. Its other sources enter exactly.
func Solve(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	reduction := Reduction()
	groups := reduction.Taken(node)
	if len(groups) == 0 {
		return nil, errors.New("it lumps on-off sources, and there are none")
	}
	answer, err := reduction.Solve(ctx, node, budget, Method)
	if err != nil {
		return nil, err
	}
	loss, _ := answer.Row(problem.Place{Node: node.Name}).Get(results.Loss)
	if bursts, peaks := superpose.Disparity(groups); lumpsPoorly(max(bursts, peaks), loss.Value) {
		answer.Warn("node %q: lumped treats all on-off sources as one kind, but their bursts differ by a factor of %.3g in length and %.3g in rate: "+
			"its loss and delay may be too low, and a small loss by orders of magnitude", node.Name, bursts, peaks)
	}
	return answer, nil
}
