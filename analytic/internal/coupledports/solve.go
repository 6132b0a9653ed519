// Package coupledports approximates a shared-buffer switch of any size, with any of its rules for
// cells and whole packets. docs/background/switch-analysis.md gives the equations.
//
// Each queue is solved alone, for every hard limit L at once (stack). The queues that go before it or
// take turns with it are a modulated server (server). The shared buffer then makes L random (pool):
// with the others at no more than their own share of the level,
//
//	P(L ≤ ℓ) = P((ℓ − reserved) × (1 + 1/α) + what the others hold ≥ the shared room).
//
// The others are summed by convolution, given the phase of the sources that all ports draw on, and
// corrected for what correlation is left (correlation). A queue's values are their means over L. Where
// it fills the buffer, the arrivals to all the other queues are refused as well (losses). A small
// first-in first-out switch is then solved again, slot by slot (small).
package coupledports

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// Method is the name of the method.
const Method = "coupled-ports"

// Sizes gives the law of the cells in an event, for the legs on which an event is a packet.
type Sizes map[*problem.Leg]markov.Law

// Solution is a solved switch.
type Solution struct {
	// Answer has the rows of the switch, its ports, its queues and its flows.
	Answer *problem.Answer
	// Limits is, by port and queue, the median of the most cells that the queue may hold. It is 0 where
	// nothing limits it, or nothing comes to it.
	Limits [][]int
	// Changes has, by port, what sharing does to each strand slot by slot. Followed is its share in the Answer, from 0 to 1.
	Changes  []map[traffic.Strand]Change
	Followed float64
}

// Solve solves a switch whose inputs are independent and count events, each of which draws its port.
// It is one of that many switches that share the budget.
func Solve(ctx context.Context, node *problem.Node, inputs []traffic.Stream, sizes Sizes, whole problem.Budget, switches float64) (*Solution, error) {
	budget := whole.Part(1 / switches)
	s, err := solved(ctx, node, inputs, sizes, budget)
	if err != nil {
		return nil, err
	}
	if err := s.keepAboveRelaxed(ctx, inputs, sizes, budget); err != nil {
		return nil, err
	}
	if node.PushOut == switching.PushOutMarked {
		if err := s.protectUnmarked(ctx, inputs, sizes, budget); err != nil {
			return nil, err
		}
	}
	// Most switches are too large for this step, or need little of their share.
	s.followSlots(ctx, whole.Part(min(1, 2/switches)))
	return s.report(ctx), ctx.Err()
}

type solver struct {
	node    *problem.Node
	env     environment
	parts   []*part
	classes []*portClass
	queues  []*queue // by class, and in it by priority
	pools   []*pool  // the buffer comes last
	factors []factor
	points  int // of a grid
	// followed is the share that package slotwise has in the values, and followedTotal its law of the cells in the switch.
	followed      float64
	followedTotal markov.Law
	changes       []map[traffic.Strand]Change
	unsettled     bool // set where its chains did not come to agree
}

func solved(ctx context.Context, node *problem.Node, inputs []traffic.Stream, sizes Sizes, budget problem.Budget) (*solver, error) {
	s, err := newSolver(node, newParts(node, inputs, sizes), budget)
	if err != nil {
		return nil, err
	}
	// A queue's rivals are first taken at the most room that they can get, and then at their usual limits.
	refusals, err := s.round(ctx)
	if err == nil && slices.ContainsFunc(s.queues, func(q *queue) bool { return len(node.Queues) > 1 && q.usual < q.room }) {
		refusals, err = s.round(ctx)
	}
	// The cells that a full buffer refuses lighten their queues. How often it is full is known by now.
	for rounds, latest := 0, refusals; err == nil && s.crowdOut(refusals, latest) > lightening && rounds < mostLightenings; rounds++ {
		for _, q := range s.queues {
			q.kept = q.toKeep()
		}
		latest, err = s.round(ctx)
	}
	if err != nil {
		return nil, err
	}
	if err := s.setWaits(ctx); err != nil {
		return nil, err
	}
	s.chargeSqueezed()
	return s, nil
}

const (
	// lightening is the change in the share of a queue's cells that come to it for which it is solved anew.
	lightening = 2e-3
	// mostLightenings is enough for a queue that is overloaded by a third less than another to drain.
	mostLightenings = 4
)

func newSolver(node *problem.Node, parts []*part, budget problem.Budget) (*solver, error) {
	switch {
	case !node.IsSwitch():
		return nil, errors.New("it solves switches, not multiplexers")
	case len(parts) == 0:
		return nil, errors.New("no cell reaches it")
	}
	s, common := &solver{node: node, parts: parts, classes: classify(node, parts)}, commonInputs(parts)
	fine := newResolution(node, s.classes, common, budget)
	s.env = newEnvironment(common, fine.common)
	var err error
	if s.points, err = fine.points(s.env.Phases(), budget); err != nil {
		return nil, err
	}
	for _, class := range s.classes {
		for index := range max(1, len(node.Queues)) {
			if q := newQueue(node, class, index, s.env, fine); q != nil {
				class.queues = append(class.queues, q)
			}
		}
		slices.SortStableFunc(class.queues, func(a, b *queue) int { return cmp.Compare(a.Priority, b.Priority) })
		s.queues = append(s.queues, class.queues...)
	}
	for _, p := range parts {
		p.atSwitch.company += p.swing * truth(!slices.Contains(s.env.parts, p))
	}
	s.factors = factors(parts, s.env, s.queues)
	s.setPools()
	return s, nil
}

func (s *solver) setPools() {
	buffer := &pool{size: float64(s.node.Buffer), members: s.queues, buffer: true, factors: s.factors}
	for _, q := range s.node.Queues {
		buffer.size -= float64(s.node.Ports * q.Reserved)
	}
	for _, class := range s.classes {
		n := len(class.queues)
		if s.node.PortLimit > 0 && n > 1 {
			s.pools = append(s.pools, &pool{size: float64(s.node.PortLimit), members: class.queues, copies: slices.Repeat([]int{1}, n)})
		}
		buffer.copies = append(buffer.copies, slices.Repeat([]int{len(class.ports)}, n)...)
	}
	if s.node.Buffer > 0 {
		s.pools = append(s.pools, buffer)
	}
}

// round solves each queue, finds its limits and charges its losses. The refusals are by phase of the environment and by pool.
func (s *solver) round(ctx context.Context) ([][]refusal, error) {
	bounds := make(map[*queue][][]bound)
	for _, q := range s.queues {
		if err := q.setServer(ctx); err != nil {
			return nil, err
		}
		if err := q.solve(ctx); err != nil {
			return nil, err
		}
		for range s.env.Phases() {
			bounds[q] = append(bounds[q], slices.Repeat([]bound{{limit: q.room, boost: 1}}, scores))
		}
		q.ceiling = q.room
	}
	median := func(q *queue) (limit float64) {
		for e, p := range s.env.Steady {
			limit += p * bounds[q][e][int(-lowestScore/scoreStep)].limit
		}
		return limit
	}
	for _, p := range s.pools {
		for e := range s.env.Phases() {
			p.lower(ctx, e, s.points, func(q *queue) []bound { return bounds[q][e] })
		}
		for _, q := range p.members {
			if !p.buffer {
				q.ceiling = median(q)
			}
		}
	}
	for _, q := range s.queues {
		q.usual = min(q.room, median(q))
		q.mix(s.env, bounds[q])
		q.chargeOwn()
	}
	refusals := make([][]refusal, s.env.Phases())
	for e, chance := range s.env.Steady {
		for _, p := range s.pools {
			refusals[e] = append(refusals[e], p.chargeFull(e, chance))
		}
	}
	return refusals, ctx.Err()
}
