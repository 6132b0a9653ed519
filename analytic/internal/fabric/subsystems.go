package fabric

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

const (
	// subsystemGap is the relative difference of the two means at which the bisection stops.
	subsystemGap = 1e-4
	// mostBisections narrows β to 1e-6.
	mostBisections = 20
)

// subsystem is one port, with the other ports as a count of their cells.
type subsystem struct {
	*model
	tagged   *model // the port alone, as class 0
	class    int
	arrivals *arrivals
	space    *space
	law      []float64
	out      *outcome
}

// SolveSubsystems solves a source-fed switch by the decomposition of Hong, Perros and Yamashita.
func SolveSubsystems(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	m, err := newModel(node)
	if err != nil {
		return nil, err
	}
	if err := m.checkSubsystems(); err != nil {
		return nil, err
	}
	if m, err = m.reduced(ctx, lumpedFeeder(), budget.Work); err != nil {
		return nil, err
	}
	parts, mostSteps, err := m.subsystems(ctx, budget)
	if err != nil {
		return nil, err
	}
	low, high, gap := 0.0, 1.0, math.Inf(1)
	for round := 0; round < mostBisections && math.Abs(gap) > subsystemGap; round++ {
		beta := (low + high) / 2
		var byPorts, byTotals float64
		for _, s := range parts {
			if err := s.solve(ctx, beta, mostSteps); err != nil {
				return nil, err
			}
			ports := float64(len(m.classes[s.class]))
			byPorts += ports * s.out.ports[0].Moments()[1]
			byTotals += ports * s.out.total.Moments()[1] / float64(m.ports())
		}
		if gap = 1 - byTotals/byPorts; gap > 0 {
			high = beta
		} else {
			low = beta
		}
	}
	answer := m.subsystemsAnswer(parts)
	answer.Warn("node %q: subsystems may put the loss up to twice too high; method auto is closer", node.Name)
	if math.Abs(gap) > subsystemGap {
		answer.Warn("node %q: no β from 0 to 1 makes the subsystems agree; their two means of the occupancy still differ by %.2g%%", node.Name, 100*math.Abs(gap))
	}
	return answer, nil
}

func (m *model) checkSubsystems() error {
	switch {
	case m.room.buffer == unlimited || m.room.longest() < m.room.buffer || m.room.alpha > 0:
		return errors.New("it needs a finite buffer that is shared completely, without port_limit or alpha")
	case m.service < 1 || m.room.lingers:
		return errors.New("it needs a service of 1 and departures first")
	case m.ports() < 2:
		return errors.New("it needs traffic to two ports or more")
	case slices.ContainsFunc(m.kinds, func(k kind) bool { return !slices.Equal(k.weights, m.kinds[0].weights) }):
		return errors.New("it needs all flows to draw their ports by the same weights")
	}
	return nil
}

// subsystems returns one for each class of ports, and the steps that each solution may take.
func (m *model) subsystems(ctx context.Context, budget problem.Budget) (parts []*subsystem, mostSteps float64, err error) {
	size, streams := m.estimate()
	// Each solution starts from the last and needs few digits, so a whole bisection costs about one exact solution.
	top, solutions := float64(m.room.buffer), float64(len(m.classes))
	size.states, size.offers, size.leave = (top+1)*(top+2)/2, 2, min(top, float64(m.ports()))
	size.rests = size.states
	a, err := m.affordableArrivals(ctx, &size, streams, solutions, budget)
	if err != nil {
		return nil, 0, err
	}
	for c, class := range m.classes {
		tagged := *m
		tagged.classes, tagged.kinds = [][]int{class[:1]}, slices.Clone(m.kinds)
		for k := range tagged.kinds {
			tagged.kinds[k].weights = m.kinds[k].weights[c:][:1]
		}
		parts = append(parts, &subsystem{model: m, tagged: &tagged, class: c, arrivals: a, space: tagged.pairSpace()})
	}
	return parts, 2 * budget.Work / solutions / size.stepWork(), nil
}

// pair numbers the state with own cells at the port and total in the switch.
func pair(own, total int) int { return total*(total+1)/2 + own }

// pairSpace returns the states of a subsystem, all but how cells leave.
func (m *model) pairSpace() *space {
	top, share := m.room.buffer, m.kinds[0].weights[0]
	s := &space{size: pair(top, top) + 1, longest: top}
	var offer, finds, holds, totals entries
	for total := range top + 1 {
		for own := range total + 1 {
			from := pair(own, total)
			s.rests = append(s.rests, int32(from))
			holds.add(from, own, 1)
			totals.add(from, total, 1)
			if total == top {
				offer.add(from, from, 1)
				finds.add(from, top, 1)
				continue
			}
			offer.add(from, pair(own+1, total+1), share)
			offer.add(from, pair(own, total+1), 1-share)
			finds.add(from, own, 1)
		}
	}
	s.offers = slices.Repeat([]sparse{offer.matrix(s.size)}, len(m.kinds))
	s.finds, s.holds, s.totals = finds.matrix(top+1), holds.matrix(top+1), totals.matrix(top+1)
	return s
}

func (s *subsystem) solve(ctx context.Context, beta, mostSteps float64) error {
	var leave entries
	for others := range s.room.buffer + 1 {
		for busy, chance := range s.busyLaw(others, beta) {
			for own := range s.room.buffer - others + 1 {
				left := max(0, own-1)
				leave.add(pair(own, own+others), pair(left, left+others-busy), chance)
			}
		}
	}
	s.space.leave = leave.matrix(s.space.size)
	c := newChain(s.space, s.arrivals)
	if s.law == nil {
		s.law = c.empty()
	}
	settler := newSettler(c, len(s.law), subsystemGap/100, s.memory(), mostSteps)
	if err := settler.advance(ctx, s.law, s.room.buffer); err != nil {
		return err
	}
	if err := settler.settle(ctx, s.law); err != nil {
		return err
	}
	s.out = observe(s.tagged, c, s.law)
	s.out.dropBelow(settler.floor)
	return nil
}

// busyLaw returns the law of the number of busy ports among the others when they hold that many
// cells. Its mean lies the share beta of the way from 1 to what random placing would give.
func (s *subsystem) busyLaw(cells int, beta float64) markov.Law {
	if cells == 0 {
		return markov.Certain(0)
	}
	weights := s.kinds[0].weights
	var spread float64
	for c, class := range s.classes {
		ports := len(class)
		if c == s.class {
			ports--
		}
		if ports > 0 {
			spread += float64(ports) * (1 - math.Pow(1-weights[c]/(1-weights[s.class]), float64(cells)))
		}
	}
	return maximumEntropy(1+beta*(spread-1), min(cells, s.ports()-1))
}

// maximumEntropy returns the law on 1 to most with that mean and the largest entropy: a geometric one.
func maximumEntropy(mean float64, most int) markov.Law {
	law := make(markov.Law, most+1)
	for low, high := -40.0, 40.0; high-low > 1e-12; {
		slope := (low + high) / 2
		for l := 1; l <= most; l++ {
			law[l] = math.Exp(slope*float64(l) - max(slope, slope*float64(most)))
		}
		if floats.Scale(1/markov.Sum(law), law); law.Moments()[1] > mean {
			high = slope
		} else {
			low = slope
		}
	}
	return law
}

// subsystemsAnswer takes each port from its own subsystem, and P(n) from that of the busiest
// port, as the paper's tables do. All ports lose the same share of a flow's cells, so the flows'
// losses come from that subsystem too.
func (m *model) subsystemsAnswer(parts []*subsystem) *problem.Answer {
	hot := parts[floats.MaxIdx(m.kinds[0].weights)].out
	out := &outcome{total: hot.total}
	for _, s := range parts {
		for f, model := range hot.fates[0] {
			s.out.fates[0][f].setLoss(model.lost / (model.lost + model.delivered))
		}
		out.ports, out.fates = append(out.ports, s.out.ports[0]), append(out.fates, s.out.fates[0])
	}
	return m.answer(out, Subsystems, false)
}

// setLoss changes the share of the cells that is lost, and keeps the delays of the rest.
func (f *fate) setLoss(loss float64) {
	if f.delivered == 0 {
		return
	}
	load := f.lost + f.delivered
	scale := load * (1 - loss) / f.delivered
	f.lost, f.delivered, f.delay, f.delaySquared = load*loss, load*(1-loss), scale*f.delay, scale*f.delaySquared
	floats.Scale(scale, f.delays)
}
