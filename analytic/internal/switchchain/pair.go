package switchchain

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// Pairs holds, for each class of equal ports, the chain of one port's queue and of the cells in the
// whole switch. Its caller closes the chain with the law of how many of the other ports are busy.
type Pairs struct {
	// Ports counts those of each class, and Weights is the probability that a cell goes to one of them.
	Ports   []int
	Weights []float64

	model     *model
	arrivals  *arrivals
	chains    []*pairChain
	mostSteps float64 // for one solution
}

type pairChain struct {
	tagged *model // the port alone, as class 0
	space  *space
	law    []float64
	solved *solution
}

// NewPairs returns the chains of a source-fed switch, if the budget covers them.
func NewPairs(ctx context.Context, node *problem.Node, budget problem.Budget, reduction Reduction) (*Pairs, error) {
	m, err := newModel(node)
	if err != nil {
		return nil, err
	}
	if err := m.checkPairs(); err != nil {
		return nil, err
	}
	if m, err = m.reduced(ctx, reduction, budget.Work); err != nil {
		return nil, err
	}
	size, streams := m.estimate()
	// Each solution starts from the last and needs few digits, so a whole bisection costs about one exact solution.
	top, solutions := float64(m.room.buffer), float64(len(m.classes))
	size.states, size.offers, size.leave = (top+1)*(top+2)/2, 2, min(top, float64(m.ports()))
	size.embedded = size.states
	p := &Pairs{Weights: m.kinds[0].weights, model: m}
	if p.arrivals, err = m.arrivalsWithin(ctx, &size, streams, solutions, budget); err != nil {
		return nil, err
	}
	for c, class := range m.classes {
		tagged := *m
		tagged.classes, tagged.kinds = [][]int{class[:1]}, slices.Clone(m.kinds)
		for k := range tagged.kinds {
			tagged.kinds[k].weights = m.kinds[k].weights[c:][:1]
		}
		p.Ports, p.chains = append(p.Ports, len(class)), append(p.chains, &pairChain{tagged: &tagged, space: tagged.pairSpace()})
	}
	p.mostSteps = 2 * budget.Work / solutions / size.stepWork()
	return p, nil
}

func (m *model) checkPairs() error {
	switch {
	case m.room.buffer == unlimited || m.room.longest() < m.room.buffer || m.room.alpha > 0:
		return errors.New("it needs a finite buffer that is shared completely, without port_limit or alpha")
	case m.service < 1 || m.room.arrivalsFirst:
		return errors.New("it needs a service of 1 and departures first")
	case m.ports() < 2:
		return errors.New("it needs traffic to two ports or more")
	case slices.ContainsFunc(m.kinds, func(k kind) bool { return !slices.Equal(k.weights, m.kinds[0].weights) }):
		return errors.New("it needs all flows to draw their ports by the same weights")
	}
	return nil
}

// pair numbers the state with own cells at the port and total in the switch.
func pair(own, total int) int { return total*(total+1)/2 + own }

// pairSpace returns the states of a pair, all but how cells leave.
func (m *model) pairSpace() *space {
	top, share := m.room.buffer, m.kinds[0].weights[0]
	s := &space{size: pair(top, top) + 1, longest: top}
	var offer, finds, holds, totals entries
	for total := range top + 1 {
		for own := range total + 1 {
			from := pair(own, total)
			s.embedded = append(s.embedded, int32(from))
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

// Solve solves the chain of a class to that relative accuracy, and returns the mean cells at its port
// and in the switch. busy gives the law of the busy ports among the others, by the cells that they hold.
func (p *Pairs) Solve(ctx context.Context, class int, busy func(cells int) markov.Law, accuracy float64) (port, total float64, err error) {
	s, top := p.chains[class], p.model.room.buffer
	var leave entries
	for others := range top + 1 {
		for sending, chance := range busy(others) {
			for own := range top - others + 1 {
				left := max(0, own-1)
				leave.add(pair(own, own+others), pair(left, left+others-sending), chance)
			}
		}
	}
	s.space.leave = leave.matrix(s.space.size)
	c := newChain(s.space, p.arrivals)
	if s.law == nil {
		s.law = c.empty()
	}
	solver := newGMRES(c, len(s.law), accuracy, p.model.memory(), p.mostSteps)
	if err := solver.advance(ctx, s.law, top); err != nil {
		return 0, 0, err
	}
	if err := solver.solve(ctx, s.law); err != nil {
		return 0, 0, err
	}
	s.solved = observe(s.tagged, c, s.law)
	s.solved.dropBelow(solver.floor)
	return s.solved.ports[0].Moments()[1], s.solved.total.Moments()[1], nil
}

// Answer takes each port from its own chain, and P(n) from that of the given class. All ports lose
// the same share of a flow's cells, so the flows' losses come from that chain too.
func (p *Pairs) Answer(class int, method string) *problem.Answer {
	chosen := p.chains[class].solved
	out := &solution{total: chosen.total}
	for _, s := range p.chains {
		for f, flow := range chosen.tallies[0] {
			s.solved.tallies[0][f].setLoss(flow.lost / (flow.lost + flow.delivered))
		}
		out.ports, out.tallies = append(out.ports, s.solved.ports[0]), append(out.tallies, s.solved.tallies[0])
	}
	return p.model.answer(out, method, false)
}

// setLoss changes the share of the cells that is lost, and keeps the delays of the rest.
func (f *tally) setLoss(loss float64) {
	if f.delivered == 0 {
		return
	}
	load := f.lost + f.delivered
	scale := load * (1 - loss) / f.delivered
	f.lost, f.delivered, f.delay, f.delaySquared = load*loss, load*(1-loss), scale*f.delay, scale*f.delaySquared
	floats.Scale(scale, f.delays)
}
