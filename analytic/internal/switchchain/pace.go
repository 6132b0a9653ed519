package switchchain

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
)

// keepPace corrects for the lumping of fast with slow sources, which shortens their memory. It sets
// up a test queue, the port alone with the buffer at which it loses as many cells as it does in the
// switch. It solves that queue with far more phases, and slows the traffic until it loses the same.
// What remains of the traffic's spread is that of those finer phases.
func (p *port) keepPace(ctx context.Context, groups []superpose.Group, lost float64, budget problem.Budget) error {
	alone, traffic := *p.model, *p.traffic
	test := *p
	test.model, test.traffic = &alone, &traffic
	test.others = slices.Repeat([]markov.Law{markov.Certain(0)}, len(p.steady))
	test.weight = slices.Repeat([]markov.Law{slices.Repeat(markov.Law{1}, p.room.longest()+1)}, len(p.steady))
	loses := func(buffer int, rate float64) float64 {
		alone.room = room{buffer: unlimited, portLimit: buffer, arrivalsFirst: p.room.arrivalsFirst}
		traffic.moves = markov.Slowed(p.moves, rate)
		lost, _ := test.solve(ctx) // it fails only with the context
		return lost
	}
	buffer := 1 + sort.Search(p.room.longest()-1, func(b int) bool { return loses(b+2, 1) < lost })
	if loses(buffer, 1) < leastResolved {
		return ctx.Err()
	}
	want, spread := alone.finerLoss(ctx, groups, p.damage.Spread, budget)
	if spread == p.damage.Spread {
		return ctx.Err()
	}
	// No source is slower than the fastest by more than the spread.
	slow, fast := -math.Log(p.damage.Spread), 0.0
	for fast-slow > 0.005 {
		if middle := (slow + fast) / 2; loses(buffer, math.Exp(middle)) > want {
			slow = middle
		} else {
			fast = middle
		}
	}
	p.moves, p.damage.Spread = markov.Slowed(p.moves, math.Exp(fast)), spread
	return ctx.Err()
}

// finerLoss returns the cells that a port with the model's limit loses in a slot when the groups
// reduction it, with as many phases as the budget covers, and their spread. That is the given one if the
// budget covers nothing finer.
func (m model) finerLoss(ctx context.Context, groups []superpose.Group, spread float64, budget problem.Budget) (float64, float64) {
	m.classes = [][]int{{0}}
	for most := 1 << 13; most >= 32; most /= 3 {
		fewer, finer, err := superpose.Merge(ctx, groups, most)
		if err != nil || finer >= spread {
			break
		}
		m.kinds = []kind{{weights: []float64{1}, groups: fewer}}
		if out, err := m.solveChain(ctx, budget, coupledAccuracy); err == nil {
			var lost float64
			for _, f := range out.tallies[0] {
				lost += f.lost
			}
			return lost, finer
		}
	}
	return 0, spread
}
