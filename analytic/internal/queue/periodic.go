package queue

import (
	"context"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// Periodic solves the nD/D/1 queue in closed form: flows of copies[f] sources that each send a cell
// every interval slots from a random offset, into a server of one cell per slot that admits them at
// random. The interval need not be whole. It returns nil if they overload the server, if the queue
// can exceed room cells, or if the budget does not cover it.
func Periodic(ctx context.Context, copies []int, interval float64, room int, budget Budget) *Solution {
	var units int
	for _, count := range copies {
		units += count
	}
	// P(more than x cells) is at most exp(−2x²/n), which ends the list.
	n := float64(units)
	if n > interval || 200*n*min(n, 18*math.Sqrt(n)) > budget.Work {
		return nil
	}
	occupancy := markov.Law{1 - n/interval}
	for more := n / interval; more >= markov.Floor && ctx.Err() == nil; {
		next := periodicTail(units, interval, len(occupancy))
		occupancy, more = append(occupancy, more-next), next
	}
	if len(occupancy)-1 > room || ctx.Err() != nil {
		return nil
	}
	// A busy slot that holds d cells matches a cell that stays d slots, and all sources fare alike.
	m := &mixture{plan: &plan{}, occupancy: occupancy, tallies: make([]tally, len(copies))}
	m.Node.Service = 1
	for f, count := range copies {
		t := &m.tallies[f]
		t.before[0].Add(float64(count)/n, occupancy[1:])
		t.offered, t.moments = float64(count)/interval, t.before[0].Moments()
	}
	return m.solution(ctx)
}

// periodicTail returns the probability of more than x cells, for x above 0, by Beneš's formula.
// It sums over the longest window that brought x cells more than its slots: k cells in k − x.
func periodicTail(units int, interval float64, x int) (sum float64) {
	for k := x + 1; k <= units; k++ {
		window := float64(k - x)
		sum += markov.BinomialAt(units, window/interval, k) * (interval - float64(units-x)) / (interval - window)
	}
	return sum
}
