package switchchain

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
)

const (
	// mostCoupledPhases describes up to 39 on-off sources by how many are on.
	mostCoupledPhases = 40
	// worthyPhases is the fewest with which the chain of the total gains more than the lost phases cost.
	worthyPhases = 10
	// unlikelyQueue is the probability of the longest queues, which need not fit in a roomy buffer.
	unlikelyQueue = 1e-15
)

// SolveCoupled approximates a source-fed switch by a chain for each class of ports, and one for
// their total.
func SolveCoupled(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	m, err := newModel(node)
	if err != nil {
		return nil, err
	}
	out, err := m.approximate(ctx, budget)
	if err != nil {
		return nil, err
	}
	return m.answer(out, CoupledPorts, false), nil
}

// approximate takes the best description of the switch that the budget covers.
func (m *model) approximate(ctx context.Context, budget problem.Budget) (*solution, error) {
	if m.partitioned() {
		return m.solveCoarsePorts(ctx, budget)
	}
	spreads := m.spreads()
	if most := m.affordablePhases(spreads, true, budget); most >= worthyPhases && shareable(spreads, most) && (len(spreads) == 1 || !slices.ContainsFunc(spreads, kind.aimed)) {
		return m.solveCoupled(ctx, spreads, most, true, budget)
	}
	if out := m.solveRoomy(ctx, budget.Part(0.25)); out != nil {
		return out, nil
	}
	if most := m.affordablePhases(spreads, false, budget); most > 0 {
		return m.solveCoupled(ctx, spreads, most, false, budget)
	}
	reason := "its buffer is in demand, and too large even for the approximation's budget"
	if budget.Quick && m.affordablePhases(spreads, false, problem.FullBudget()) > 0 {
		reason += "; atmsim solve has a larger one"
	}
	return nil, errors.New(reason)
}

// solveRoomy solves the switch as if its buffer were unlimited. It returns nil unless the ports are
// then too unlikely to fill the buffer for that to show.
func (m *model) solveRoomy(ctx context.Context, budget problem.Budget) *solution {
	roomy := *m
	roomy.room = room{buffer: unlimited, portLimit: m.room.portLimit, arrivalsFirst: m.room.arrivalsFirst}
	out, err := roomy.solveCoarsePorts(ctx, budget)
	if err != nil {
		return nil
	}
	var longest, all int
	for c, law := range out.ports {
		if markov.Sum(law) < 1-1e-9 {
			return nil
		}
		reach := len(law.Truncated(unlikelyQueue))
		longest, all = max(longest, reach), all+len(m.classes[c])*reach
	}
	if all-longest > m.room.slack(min(longest, m.room.portLimit)-1) {
		return nil
	}
	out.notes = append(out.notes, fmt.Sprintf("%s takes the buffer for unlimited, as the queues fill it with a probability of about %g or less", CoupledPorts, unlikelyQueue))
	return out
}

// solveCoarsePorts solves ports that are partitioned, with as many phases as the budget covers.
func (m *model) solveCoarsePorts(ctx context.Context, budget problem.Budget) (*solution, error) {
	for most := 4 * mostCoupledPhases; ; most /= 2 {
		var damage superpose.Damage
		out, err := m.solvePartitioned(ctx, budget, coarseFeeder(most, &damage))
		if err == nil {
			out.notes = append(out.notes, m.lumpingDoubts(damage, out)...)
		}
		if _, large := errors.AsType[*queue.TooLargeError](err); !large || most <= fewestPhases {
			return out, err
		}
	}
}

// coarseFeeder gives the sources about that many phases. It adds to damage.
func coarseFeeder(most int, damage *superpose.Damage) Reduction {
	continuous := func(c superpose.Group) bool { return c.Unit.Continuous() }
	return Reduction{
		Takes: func(c superpose.Group) bool { return c.Phases() > 1 },
		Reduce: func(ctx context.Context, groups []superpose.Group, _ float64) (fewer []superpose.Group, err error) {
			slotted := slices.DeleteFunc(slices.Clone(groups), continuous)
			timed := slices.DeleteFunc(groups, func(c superpose.Group) bool { return !continuous(c) })
			each := most
			if len(slotted) > 0 && len(timed) > 0 {
				each = max(fewestPhases, int(math.Sqrt(float64(most))))
			}
			for _, alike := range [][]superpose.Group{timed, slotted} {
				if len(alike) == 0 {
					continue
				}
				sum, done, err := superpose.Coarsen(ctx, alike, each)
				if err != nil {
					return nil, err
				}
				*damage, fewer = damage.Worse(done), append(fewer, superpose.Group{Unit: sum, Units: 1})
			}
			return fewer, nil
		},
	}
}

func (m *model) solveCoupled(ctx context.Context, spreads []kind, phases int, withTotal bool, budget problem.Budget) (*solution, error) {
	c, err := m.newCoupling(ctx, spreads, phases, withTotal)
	if err != nil {
		return nil, err
	}
	if err := c.start(ctx); err != nil {
		return nil, err
	}
	lostAlone := c.allLost()
	if slices.ContainsFunc(c.ports, func(p *port) bool { return p.damage.Spread > 1 }) {
		if err := c.agree(ctx, 100*coupledAccuracy); err != nil {
			return nil, err
		}
		if err := c.keepPace(ctx, spreads, budget.Part(0.5)); err != nil {
			return nil, err
		}
	}
	if err := c.agree(ctx, coupledAccuracy); err != nil {
		return nil, err
	}
	out := c.solution()
	c.doubt(out, lostAlone)
	return out, nil
}

// keepPace corrects the traffic of each port, or that of all by the port that loses most.
func (c *coupling) keepPace(ctx context.Context, spreads []kind, budget problem.Budget) error {
	tested := c.ports
	if c.shared {
		tested = c.ports[slices.Index(c.lost, slices.Max(c.lost)):][:1]
	}
	for _, p := range tested {
		if p.damage.Spread > 1 {
			if err := p.keepPace(ctx, portGroups(spreads, p.class), c.lost[p.class], budget.Part(1/float64(len(tested)))); err != nil {
				return err
			}
		}
	}
	return nil
}
