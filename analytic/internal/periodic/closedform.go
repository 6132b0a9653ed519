package periodic

import (
	"context"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// unlimitedBefore returns the law of the cells that one is admitted behind in the N·D/D/1 queue, or
// nil past the budget. A slot that holds d cells matches a cell that stays d slots.
func unlimitedBefore(ctx context.Context, units int, interval float64, budget *problem.Budget) (before markov.Law) {
	// P(more than x cells) is at most exp(−2x²/n), which ends the list.
	n := float64(units)
	if budget.Work -= 200 * n * min(n, 18*math.Sqrt(n)); budget.Work < 0 {
		return nil
	}
	load := n / interval
	for more := load; more >= markov.Floor; {
		if ctx.Err() != nil {
			return nil
		}
		next := exceeding(units, interval, len(before)+1)
		before, more = append(before, (more-next)/load), next
	}
	return before
}

// exceeding returns the probability of more than x cells, for x above 0, by Beneš's formula.
// It sums over the longest window that brought x cells more than its slots: k cells in k − x.
func exceeding(units int, interval float64, x int) (sum float64) {
	for k := x + 1; k <= units; k++ {
		window := float64(k - x)
		sum += markov.BinomialAt(units, window/interval, k) * (interval - float64(units-x)) / (interval - window)
	}
	return sum
}
