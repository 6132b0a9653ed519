package coupledports

import (
	"context"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// protection places the unmarked cells' loss, in its logarithm, between that without push-out and that
// without marked cells. It is nearer to the former, since they still wait behind the marked ones.
const protection = 0.3

// protectUnmarked applies the push-out of marked cells to a switch that was solved without it. The marked
// cells of a queue take over the losses that its unmarked ones are spared.
func (s *solver) protectUnmarked(ctx context.Context, inputs []traffic.Stream, sizes Sizes, budget problem.Budget) error {
	var unmarked []traffic.Stream
	for _, in := range inputs {
		if thin := in.Thinned(func(s traffic.Strand) float64 { return truth(!s.Marked) }); len(thin.Parts) > 0 {
			unmarked = append(unmarked, thin)
		}
	}
	if len(unmarked) == 0 {
		return nil
	}
	alone, err := solved(ctx, s.node, unmarked, sizes, budget)
	if err != nil {
		return err
	}
	type place struct {
		leg  *problem.Leg
		port int
	}
	losses := make(map[place]float64)
	for _, q := range alone.queues {
		for _, f := range q.feeds {
			for i, port := range q.class.ports {
				losses[place{q.class.parts[i][f.place].leg, port}] = f.loss / f.load
			}
		}
	}
	for _, q := range s.queues {
		var spared, evictable float64
		protected := func(f *feed) float64 {
			return min(f.loss, markov.Between(f.loss, f.load*losses[place{f.leg, q.class.ports[0]}]+leak, protection))
		}
		sparing := func(f *feed) float64 { return f.loss - protected(f) }
		for _, f := range q.feeds {
			if f.key.Marked {
				evictable += f.load - f.loss
			} else {
				spared += sparing(f)
			}
		}
		for _, f := range q.feeds {
			switch {
			case f.key.Marked:
				f.loss += (f.load - f.loss) * min(1, traffic.Ratio(spared, evictable))
			case evictable > 0 && evictable < spared:
				f.loss -= sparing(f) * evictable / spared
			default:
				f.loss = protected(f)
			}
		}
	}
	s.keepBounds()
	return nil
}
