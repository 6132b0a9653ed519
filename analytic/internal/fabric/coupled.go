package fabric

import (
	"context"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
)

const (
	// mostCoupledPhases describes up to 39 on-off sources by how many are on.
	mostCoupledPhases = 40
	// usualRounds is about how many the coupling takes.
	usualRounds = 10
	// Past these the measured errors grow: the ratio of the time scales lumped together, and a
	// loss that many ports cause together.
	wideSpread = 5
	smallLoss  = 1e-2
)

// SolveCoupled approximates a source-fed switch by a chain for each class of ports, and one for
// their total.
func SolveCoupled(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	m, err := newModel(node)
	if err != nil {
		return nil, err
	}
	var out *outcome
	if m.apart() {
		out, err = m.solveCoarsePorts(ctx, budget)
	} else {
		out, err = m.solveCoupled(ctx, budget)
	}
	if err != nil {
		return nil, err
	}
	return m.answer(out, CoupledPorts, false), nil
}

// solveCoarsePorts solves ports that are apart, with as many phases as the budget covers.
func (m *model) solveCoarsePorts(ctx context.Context, budget problem.Budget) (out *outcome, err error) {
	for most := 4 * mostCoupledPhases; most >= fewestPhases && out == nil; most /= 2 {
		spread := 1.0
		out, err = m.solveApart(ctx, budget, feeder{
			takes: func(c superpose.Crowd) bool { return c.Phases() > 1 },
			reduce: func(ctx context.Context, crowds []superpose.Crowd, work float64) (fewer []superpose.Crowd, err error) {
				slotted := slices.DeleteFunc(slices.Clone(crowds), func(c superpose.Crowd) bool { return c.Unit.Continuous() })
				if timed := slices.DeleteFunc(crowds, func(c superpose.Crowd) bool { return !c.Unit.Continuous() }); len(timed) > 0 {
					fewer, err = heffesFeeder().reduce(ctx, timed, work)
				}
				if len(slotted) == 0 || err != nil {
					return fewer, err
				}
				sum, lumped, err := superpose.Coarsen(ctx, slotted, most)
				spread = max(spread, lumped)
				return append(fewer, superpose.Crowd{Unit: sum, Units: 1}), err
			},
		})
		if err == nil {
			out.notes = append(out.notes, m.lumpingDoubts(spread)...)
		}
	}
	return out, err
}

func (m *model) lumpingDoubts(spread float64) (notes []string) {
	if spread > wideSpread {
		notes = append(notes, fmt.Sprintf("%s lumps sources whose time scales differ by a factor of %.3g, so its loss and delay may be far too low", CoupledPorts, spread))
	}
	if slices.ContainsFunc(m.crowds(), superpose.Crowd.Periodic) {
		notes = append(notes, CoupledPorts+" may take periodic sources for random ones, so its loss and delay may be far too high")
	}
	return notes
}

func (m *model) solveCoupled(ctx context.Context, budget problem.Budget) (*outcome, error) {
	spreads := m.spreads()
	c, parts, err := m.affordableCoupling(ctx, spreads, budget)
	if err != nil {
		return nil, err
	}
	if err := c.start(ctx); err != nil {
		return nil, err
	}
	lostAlone, rough, fine := c.allLost(), func() error { return c.agree(ctx, 50*coupledAccuracy) }, func() error { return c.agree(ctx, coupledAccuracy) }
	if c.neverMeet() {
		parts, c.total, rough, fine = alone, nil, ctx.Err, func() error { return c.start(ctx) }
	} else if parts == alone {
		return nil, tooLargeToCouple(budget)
	}
	for _, stage := range []func() error{rough, func() error { return c.keepPace(ctx, spreads, budget.Part(0.5)) }, fine} {
		if err := stage(); err != nil {
			return nil, err
		}
	}
	out := c.outcome()
	out.notes = c.doubts(parts, lostAlone)
	return out, nil
}

// doubts returns what the user should know of a solved coupling, whose ports lost that much alone.
func (c *coupling) doubts(parts int, lostAlone float64) []string {
	spread, load := 1.0, 0.0
	for _, p := range c.ports {
		spread = max(spread, p.spread)
	}
	for _, flow := range c.node.Flows {
		load += flow.Load() * c.node.Share(flow)
	}
	notes, together := c.lumpingDoubts(spread), lostAlone < c.allLost()/10
	switch {
	case parts == alone:
		notes = append(notes, "its ports hardly ever compete for the buffer and are solved one by one, which gives no distribution of the cells in the whole switch")
	case parts == withOthers && together:
		notes = append(notes, CoupledPorts+" takes these ports for independent, so the loss, which they cause together, may be several times too high; it gives no distribution of the cells in the whole switch")
	case parts == withOthers:
		notes = append(notes, CoupledPorts+" takes these ports for independent, and gives no distribution of the cells in the whole switch")
	case together && c.allLost() < smallLoss*load:
		notes = append(notes, CoupledPorts+" puts a small loss that many ports cause together too low: by up to half at 1e-3, and by more below; check it by simulation")
	}
	if c.allLost() < leastResolved*load {
		notes = append(notes, fmt.Sprintf("%s does not resolve a loss below %g", CoupledPorts, leastResolved))
	}
	return notes
}

// keepPace corrects the traffic of each port, or that of all by the port that loses most.
func (c *coupling) keepPace(ctx context.Context, spreads []kind, budget problem.Budget) error {
	tested := c.ports
	if c.shared {
		tested = c.ports[slices.Index(c.lost, slices.Max(c.lost)):][:1]
	}
	for _, p := range tested {
		if p.spread > 1 {
			if err := p.keepPace(ctx, portCrowds(spreads, p.class), c.lost[p.class], budget.Part(1/float64(len(tested)))); err != nil {
				return err
			}
		}
	}
	return nil
}

// neverMeet reports whether the ports, each solved alone, are too unlikely to fill the buffer for
// that to show.
func (c *coupling) neverMeet() bool {
	var longest, all int
	for i, p := range c.ports {
		var level markov.Law
		for phase, law := range p.level {
			level.Add(p.steady[phase], law)
		}
		reach := min(c.room.longest(), len(superpose.Folded(level, leastResolved))+p.rise())
		longest, all = max(longest, reach), all+len(c.classes[i])*reach
	}
	return all-longest <= c.room.slack(longest-1)
}
