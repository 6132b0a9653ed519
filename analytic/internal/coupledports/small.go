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
	"github.com/atmsim/atmsim/analytic/internal/turns"
	switching "github.com/atmsim/atmsim/switch"
)

const (
	// largestSlotwise is a buffer that no budget would cover.
	largestSlotwise = 400
	// mostSlotwiseWork takes a few seconds, and some hundred megabytes. More would add little.
	mostSlotwiseWork = 1.6e10
	// Between these two losses the values of package slotwise fade out, as its states get too many for what they add.
	rareLoss, rarestLoss = 1e-10, 1e-13
)

// Change is the fate of a strand's cells at a port, and what it would be were the other ports empty.
type Change struct {
	Shared, Alone slotwise.Fate
	// Resolved is how far the loss counts, from 0 to 1.
	Resolved float64
}

// resolved returns how far package slotwise is to be trusted with a loss.
func resolved(loss float64) float64 {
	return max(0, min(1, math.Log(loss/rarestLoss)/math.Log(rareLoss/rarestLoss)))
}

// followSlots replaces the values of a small switch by those of package slotwise. A limit that is drawn and then
// held is a poor picture where the others' room changes as fast as the queue does.
// Past the budget the two are blended, so that no value jumps.
func (s *solver) followSlots(ctx context.Context, budget problem.Budget) {
	load, lost := s.totals()
	if !s.firstInFirstOut() || !(lost > rarestLoss*load) {
		return
	}
	work := min(budget.Work, mostSlotwiseWork)
	plan := s.asSlotwise(lost / load).Plan(work)
	share := min(1, 2-plan.Work/work, resolved(lost/load))
	if share <= 0 {
		return
	}
	solution, err := plan.Solve(ctx)
	if s.unsettled = err != nil; solution.Trust == 0 {
		return
	}
	share *= solution.Trust
	s.followed, s.followedTotal, s.changes = share, solution.Total, make([]map[traffic.Strand]Change, s.node.Ports)
	for i, class := range s.classes {
		q := class.queues[0]
		for _, f := range q.feeds {
			shared, alone := solution.Shared[i][f.key], solution.Alone[i][f.key]
			counts := share * resolved(shared.Loss())
			f.loss = markov.Between(f.loss, f.load*shared.Loss(), counts)
			f.wait += share * ((shared.Waits()+1)/q.service - 1 - f.wait)
			for n, port := range class.ports {
				if s.changes[port] == nil {
					s.changes[port] = make(map[traffic.Strand]Change)
				}
				p := class.parts[n][f.place]
				strand := traffic.Strand{Leg: p.leg, Marked: p.key.Marked}
				s.changes[port][strand] = Change{s.changes[port][strand].Shared.Plus(shared), s.changes[port][strand].Alone.Plus(alone), counts}
			}
		}
	}
	s.keepBounds()
}

// firstInFirstOut reports whether the switch is one that package slotwise describes.
func (s *solver) firstInFirstOut() bool {
	node := s.node
	return node.Buffer > 0 && node.Buffer <= largestSlotwise && len(node.Queues) == 0 && node.PushOut == switching.NoPushOut &&
		!slices.ContainsFunc(s.queues, func(q *queue) bool {
			return q.rate != 1 || q.CLPLimit > 0 || slices.ContainsFunc(q.feeds, func(f *feed) bool { return len(f.size) != 2 })
		})
}

func (s *solver) asSlotwise(loss float64) slotwise.Switch {
	sw, rotation := slotwise.Switch{Node: s.node.Node, Loss: loss, LeastLoss: loss}, turns.NewRotation(s.node)
	input := func(of *part, keep func(*part) float64) (in turns.Input) {
		in.Stream = cellsOf(*of.input, of.siblings, keep).Resampled(1, mostPhases)
		for _, kept := range in.Parts {
			p := of.siblings[slices.IndexFunc(of.siblings, func(p *part) bool { return p.key == kept.Strand })]
			var turn turns.Turn
			if !p.continuous {
				turn = rotation.Turn(p.leg.Flow, (*problem.Flow).Load)
			}
			turn.Rank = p.atSwitch.rank
			in.Turns = append(in.Turns, turn)
		}
		return in
	}
	common, shares := s.spreadAlike()
	for _, p := range common {
		sw.Common = append(sw.Common, input(p, everything))
	}
	for _, class := range s.classes {
		port, q := class.ports[0], class.queues[0]
		sw.LeastLoss = min(sw.LeastLoss, max(rareLoss, q.lost()/q.load()))
		var alone levels
		alone.add(q.last(), 0, ones(len(q.steady)))
		c := slotwise.Class{Ports: len(class.ports), Share: shares.At(port), Levels: alone.occupancy(q.edges, 1, q.sent(), q.service, 1, 0).mass}
		for _, own := range byInput(class.parts[0]) {
			if first := own[0].siblings[0]; !slices.Contains(common, first) {
				c.Own = append(c.Own, input(first, func(p *part) float64 { return p.leg.Ports[port] }))
			}
		}
		sw.Classes = append(sw.Classes, c)
	}
	return sw
}

// spreadAlike returns the first part of each input whose cells draw their ports by the same shares, and those shares.
// Of several such groups it takes the one that correlates the ports most. The ports get the others as if apart.
func (s *solver) spreadAlike() (firsts []*part, shares markov.Law) {
	type group struct {
		firsts     []*part
		shares     markov.Law
		covariance float64
	}
	groups, variance, slots := []group{{}}, 0.0, float64(s.node.Buffer)
	for _, own := range byInput(s.parts) {
		in, curve := own[0].input, own[0].input.Variance()
		var shares markov.Law
		for n, p := range own {
			shares.Add(in.PartLoad(in.Parts[n])/in.Load(), p.leg.Ports)
		}
		variance += curve.At(slots)
		if slices.ContainsFunc(own, func(p *part) bool {
			return p.leg.Flow != own[0].leg.Flow && !floats.EqualApprox(p.leg.Ports, shares, 0.05)
		}) {
			continue
		}
		g := slices.IndexFunc(groups, func(g group) bool { return floats.EqualFunc(g.shares, shares, markov.Nearly) })
		if g < 0 {
			g, groups = len(groups), append(groups, group{shares: shares})
		}
		clumping := math.Abs(curve.At(slots)-in.Load()) + math.Abs(curve.At(1)-in.Load())
		groups[g] = group{append(groups[g].firsts, own[0]), shares, groups[g].covariance + clumping*(1-floats.Dot(shares, shares))}
	}
	const slight = 0.02
	best := group{covariance: slight * variance}
	for _, g := range groups {
		if g.covariance > best.covariance {
			best = g
		}
	}
	return best.firsts, best.shares
}
