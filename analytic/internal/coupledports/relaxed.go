package coupledports

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// totals returns the cells per slot that the switch is offered, and those that it loses.
func (s *solver) totals() (load, lost float64) {
	for _, q := range s.queues {
		ports := float64(len(q.class.ports)) * q.rate
		load, lost = load+ports*q.load(), lost+ports*q.lost()
	}
	return load, lost
}

// keepAboveRelaxed raises the losses to those of the switch in which the queues of a port are one, with all
// their allowances. A port's queues grow together, which the pool does not know, and a small loss is no less
// for their being apart. A heavy one may be, since limits keep one queue from taking the whole buffer.
func (s *solver) keepAboveRelaxed(ctx context.Context, inputs []traffic.Stream, sizes Sizes, budget problem.Budget) error {
	if s.node.Buffer == 0 || !slices.ContainsFunc(s.classes, func(c *portClass) bool { return len(c.queues) > 1 }) {
		return nil
	}
	node, alpha, room := *s.node, 0.0, 0.0
	for index, q := range node.Queues {
		alpha, room = alpha+cmp.Or(q.Alpha, node.Alpha, math.Inf(1)), room+node.QueueRoom(index)
	}
	if node.Queues, node.CLPLimit, node.Alpha = nil, 0, alpha; math.IsInf(alpha, 1) {
		node.Alpha = 0
	}
	node.PortLimit = int(min(room, float64(cmp.Or(node.PortLimit, node.Buffer))))
	relaxed, err := solved(ctx, &node, inputs, sizes, budget)
	if err != nil {
		return err
	}
	load, lost := s.totals()
	_, least := relaxed.totals()
	factor := math.Pow(max(1, traffic.Ratio(least, lost)), math.Exp(-least/load/heavyLoss))
	for _, q := range s.queues {
		for _, f := range q.feeds {
			f.loss *= factor / (1 + (factor-1)*f.loss/f.load)
		}
	}
	return nil
}
