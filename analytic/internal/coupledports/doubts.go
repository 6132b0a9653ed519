package coupledports

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

const (
	// leastLoss is the smallest loss that anyone sizes a buffer for. No warning is about one below it.
	leastLoss = 1e-12
	// heavyLoss is a loss that the balance of the loads settles, whatever the tails.
	heavyLoss = 0.03
	// periodicShare is the part of a queue's load from constant-rate sources past which their regularity matters.
	periodicShare = 0.5
	// commonDecays is how many times as steep as the loss the tail of all ports as one queue must be, for it not to matter.
	commonDecays = 2
	// minorShare is the part of the switch's loss below which a third of the losses of scripts/switchstudy are off by a factor of two.
	minorShare = 0.2
)

func small(loss float64) bool { return loss > leastLoss && loss < heavyLoss }

// warn records why the values may be off by more than usual.
func (s *solver) warn(answer *problem.Answer) {
	load, lost := s.totals()
	marked, protected, periodic := false, false, false
	for _, q := range s.queues {
		var clocked float64
		for _, f := range q.feeds {
			marked, protected = marked || f.key.Marked, protected || !f.key.Marked && small(f.loss/f.load)
			if _, ok := f.leg.Flow.Source.(sources.CBR); ok && !f.draws() {
				clocked += q.share(f)
			}
		}
		periodic = periodic || clocked > periodicShare && small(q.lost()/q.load())
	}
	followed := s.followed == 1
	if periodic && !followed {
		answer.Doubt(Method+" takes periodic traffic for less regular than it is, and may put the loss far too high", s.node)
	}
	loss := lost / load
	minor := func(own float64) bool { return own > leastLoss && own < minorShare*loss }
	if marked && protected && s.node.PushOut == switching.PushOutMarked {
		answer.Doubt(Method+" gives only the order of magnitude of how push-out shares the loss between marked and unmarked cells", s.node)
	} else if s.node.Buffer > 0 && !followed && slices.ContainsFunc(s.partLosses(marked || s.node.Admission == switching.Priority), minor) {
		answer.Doubt(Method+" may be off by a factor of ten or more in the loss of a flow or a queue that loses far less than its switch", s.node)
	}
	if s.unsettled {
		answer.Doubt("the chains for a small buffer did not converge, so "+Method+" gives rougher values than usual", s.node)
	}
	if s.node.Buffer > 0 && !followed && loss < heavyLoss && s.commonTail() > max(leastLoss, math.Pow(loss, commonDecays)) {
		answer.Doubt("bursts overload all the ports at once, so "+Method+" may put a small loss far too low", s.node)
	}
}

// partLosses returns the loss of each queue, and where a rule favours some flows that of each of its feeds.
func (s *solver) partLosses(favoured bool) (losses []float64) {
	for _, q := range s.queues {
		losses = append(losses, q.lost()/q.load())
		for _, f := range q.feeds {
			if favoured {
				losses = append(losses, f.loss/f.load)
			}
		}
	}
	return losses
}

// commonTail returns about the probability that the cells which draw their ports would fill the buffer
// even if any port could send them.
func (s *solver) commonTail() float64 {
	var spare, largest float64
	var steady []markov.Law
	seen := make(map[*traffic.Stream]bool)
	for _, class := range s.classes {
		if !slices.ContainsFunc(class.parts[0], (*part).draws) {
			continue
		}
		spare += float64(len(class.ports)) * s.node.Capacity(class.ports[0])
		for _, p := range class.parts[0] {
			if !p.draws() || seen[p.input] || slices.Contains(s.env.parts, p) {
				continue
			}
			seen[p.input] = true
			// Poisson events reach the ports independently.
			if in := p.input; company(*in) > 1e-6 {
				var mixed markov.Law
				cells := cellsOf(*in, p.siblings, everything)
				for i, law := range cells.Cells {
					mixed.Add(cells.Steady[i], law)
				}
				steady, largest = append(steady, mixed), max(largest, float64(len(mixed)))
			} else {
				spare -= cellsOf(*in, p.siblings, everything).Load()
			}
		}
	}
	if s.env.parts == nil && steady == nil {
		return 0
	}
	common := cellsOf(s.env.Stream, s.env.parts, everything)
	steepest := min(1, 200/max(largest, float64(common.Longest())))
	decay := decayRate(common.Moves, steepest, func(phase int, theta float64) float64 {
		return math.Expm1(theta*spare - gain{cells: append(slices.Clip(steady), common.Cells[phase]), share: 1}.cumulantAt(theta))
	})
	return truth(decay < steepest) * math.Exp(-decay*float64(s.node.Buffer))
}

func everything(*part) float64 { return 1 }
