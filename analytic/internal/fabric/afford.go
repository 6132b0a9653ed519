package fabric

import (
	"context"
	"errors"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

func tooLargeToCouple(budget problem.Budget) error {
	if budget.Quick {
		return errors.New("even one chain for each port is past the size budget; atmsim solve has a larger one")
	}
	return errors.New("even one chain for each port is past the size budget")
}

// affordableCoupling gives up phases, and then the chain of the total, until the budget covers the
// rest, and says which parts are left.
func (m *model) affordableCoupling(ctx context.Context, spreads []kind, budget problem.Budget) (c *coupling, parts int, err error) {
	for _, parts := range []int{withTotal, withOthers, alone} {
		if parts == withTotal && len(spreads) > 1 {
			continue
		}
		for most := mostCoupledPhases; most >= fewestPhases; most = most * 3 / 4 {
			if work, bytes := m.couplingCost(spreads, most, parts); budget.Allows(work, bytes) {
				c, err = m.newCoupling(ctx, spreads, most, parts == withTotal)
				return c, parts, err
			}
		}
	}
	return nil, alone, tooLargeToCouple(budget)
}

// How much of the coupling is solved.
const (
	alone = iota
	withOthers
	withTotal
)

// couplingCost returns about what a coupling with at most that many phases takes.
func (m *model) couplingCost(spreads []kind, most, parts int) (work, bytes float64) {
	phases, load, variance, batch := 1.0, 0.0, 0.0, 0.0
	for _, k := range spreads {
		phases *= k.phases()
		for _, crowd := range k.crowds {
			for i, law := range crowd.Unit.Cells {
				moments, weight := law.Moments(), float64(crowd.Units)*crowd.Unit.Steady[i]
				load, variance, batch = load+weight*moments[1], variance+weight*moments[2], max(batch, float64(len(law))/2)
			}
		}
	}
	phases = min(phases, float64(most))
	top, longest, ports, classes := float64(m.fullest()), float64(m.room.longest()), float64(m.ports()), float64(len(m.classes))
	cells := load + 4*math.Sqrt(variance) + batch // in a slot, and own of them for one port
	own := min(cells, 16+batch+cells/classes/4)
	round := classes * (markov.LevelsWork(longest, own, phases, true) + phases*longest*(6*own*cells+400))
	bytes = 16*longest*phases*(phases+own) + 8*classes*phases*(own*cells+6*longest)
	if parts == alone {
		return 3 * round, bytes
	}
	round += classes * phases * (10*longest*top + (4+math.Log2(ports/classes))*top*top)
	bytes += 16 * classes * phases * top
	if parts == withTotal {
		busy, spread := min(ports, top), 6*math.Sqrt(min(ports, top))
		census := busy * (5*classes - 4) * top * top
		if classes > 2 {
			census = 2.5 * busy * busy * top * top
		}
		ways := min(busy, spread) * cells * min(busy, spread)
		if m.room.longest() < m.room.buffer {
			ways, round = ways*math.Sqrt(cells), round+10*classes*phases*own*longest*top
		}
		round += phases * (census/2 + 6*top*ways + (20+top)*top*(cells+2*phases+2*krylov))
		bytes += 8*top*phases*(3*cells+busy+2*krylov) + 48*busy*top
	}
	return usualRounds * round, bytes
}

func (m *model) newCoupling(ctx context.Context, spreads []kind, most int, withTotal bool) (c *coupling, err error) {
	c = &coupling{model: m, shared: shareable(spreads, most), mostSteps: 2000 + 200*float64(m.fullest())/m.service}
	var t *traffic
	for class := range m.classes {
		if !c.shared {
			t, err = portTraffic(ctx, spreads, class, most)
		} else if t == nil {
			t, err = newTraffic(ctx, spreads, most)
		}
		if err != nil {
			return nil, err
		}
		c.ports = append(c.ports, newPort(m, t, class))
	}
	if withTotal {
		c.total = newTotalChain(m, t, c.ports)
	}
	return c, nil
}
