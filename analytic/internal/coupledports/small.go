package coupledports

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/coupledports/slotwise"
	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

const (
	// largestSlotwise is the buffer from which on no slot is followed, since that costs its square and more.
	largestSlotwise = 64
	// slotwiseBudget is the share of the budget for it: what the stacks and the pools usually leave.
	slotwiseBudget = 0.5
	// The error of the product law compounds from level to level, and puts a rare loss too low. So between
	// these two losses the held limit takes over, where it gives the higher one.
	commonLoss, rareLoss = 1e-3, 1e-9
)

// asSlotwise returns the switch as package slotwise takes it, if it is first-in first-out and all its cells draw their ports alike.
func (s *solver) asSlotwise() (sw slotwise.Switch, ok bool) {
	node, parts := s.node, s.classes[0].parts[0]
	if node.Buffer == 0 || node.Buffer >= largestSlotwise || len(node.Queues) > 0 || node.PushOut != switching.NoPushOut || !parts[0].draws() {
		return sw, false
	}
	sw.Node = node.Node
	for _, class := range s.classes {
		q := class.queues[0]
		if q.rate != 1 || q.CLPLimit > 0 || q.service != node.Capacity(0) || len(class.parts[0]) != len(parts) || len(q.steady) != s.env.Phases() {
			return sw, false
		}
		sw.Classes = append(sw.Classes, slotwise.Class{Ports: len(class.ports), Share: parts[0].leg.Ports[class.ports[0]]})
	}
	if slices.ContainsFunc(parts, func(p *part) bool {
		return len(p.size) != 2 || p.input.Step != 1 || !floats.EqualFunc(p.leg.Ports, parts[0].leg.Ports, markov.Nearly)
	}) {
		return sw, false
	}
	// The modulated inputs are then all in the environment.
	sw.Arrivals = s.env.Stream
	for _, own := range byInput(parts) {
		if in := own[0].input; in.Phases() == 1 {
			sw.Arrivals = traffic.Sum(sw.Arrivals, *in, s.env.Phases())
		}
	}
	return sw, true
}

// followSlots replaces the values of a small switch by those of package slotwise. A limit that is drawn and then
// held is a poor picture where one slot's cells are much of the buffer, and the others' room is new in each slot.
// Towards the largest buffer and the end of the budget the two are blended, so that no value jumps.
func (s *solver) followSlots(ctx context.Context, budget problem.Budget) {
	sw, ok := s.asSlotwise()
	if !ok {
		return
	}
	share := min(1, 2-2*max(float64(s.node.Buffer)/largestSlotwise, sw.Work()/(slotwiseBudget*budget.Work)))
	if share <= 0 {
		return
	}
	solution, err := sw.Solve(ctx)
	if s.unsettled = err != nil; s.unsettled {
		return
	}
	var followed float64
	for i, class := range sw.Classes {
		followed += float64(class.Ports) * markov.Sum(solution.Lost[i])
	}
	lossShare := share * truth(followed > markov.KrylovResolved)
	if load, lost := s.totals(); followed < lost {
		// Merged phases lose the longest of the rare overloads, which puts the loss too low as well.
		lossShare *= truth(!s.env.merged()) * min(1, max(0, math.Log(lost/load/rareLoss)/math.Log(commonLoss/rareLoss)))
	}
	for i, class := range s.classes {
		q := class.queues[0]
		held := q.occupancy() + share*(solution.Held[i]-q.occupancy())
		for n, lost := range q.shareOut(solution.Lost[i]) {
			q.feeds[n].loss = between(q.feeds[n].loss, lost, lossShare)
		}
		q.scaleWaits(traffic.Ratio(max(leak, held-q.sent()*q.stay()), q.waiting()))
	}
	s.keepBounds()
	s.followed, s.followedTotal = share, solution.Total
}

// merged reports whether the environment has fewer phases than its inputs have together.
func (e environment) merged() bool {
	phases := 1.0
	for _, own := range byInput(e.parts) {
		phases *= float64(own[0].input.Phases())
	}
	return phases > float64(e.Phases())
}

// shareOut returns each feed's part of the cells that are lost in the phases of the environment. In a phase
// the feeds' odds of a refusal keep their ratios, and they are equal where the queue has refused nothing.
func (q *queue) shareOut(lost []float64) []float64 {
	losses := make([]float64, len(q.feeds))
	for phase, cells := range lost {
		refused := func(f *feed, factor float64) float64 {
			chance := min(1-1e-9, q.refused(f, phase)+leak)
			return q.steady[phase] * q.offered(f, phase) * chance * factor / (1 + (factor-1)*chance)
		}
		factor := lastWhere(leak, 1/(leak*leastLoss), 1e-9, func(factor float64) bool {
			var sum float64
			for _, f := range q.feeds {
				sum += refused(f, factor)
			}
			return sum < cells
		})
		for n, f := range q.feeds {
			losses[n] += refused(f, factor)
		}
	}
	return losses
}
