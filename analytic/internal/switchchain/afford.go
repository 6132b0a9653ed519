package switchchain

import (
	"context"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// usualRounds is about how many the coupling takes.
const usualRounds = 8

// affordablePhases returns the most phases of a coupling that the budget covers, or 0.
func (m *model) affordablePhases(spreads []kind, withTotal bool, budget problem.Budget) int {
	for most := mostCoupledPhases; most >= fewestPhases; most = most * 7 / 8 {
		if budget.Allows(m.couplingCost(spreads, most, withTotal)) {
			return most
		}
	}
	return 0
}

// couplingCost returns about what a coupling with at most that many phases takes.
func (m *model) couplingCost(spreads []kind, most int, withTotal bool) (work, bytes float64) {
	phases, top, longest := 1.0, float64(m.fullest()), float64(m.room.longest())
	ports, classes, cells := float64(m.ports()), float64(len(m.classes)), busiestSlot(spreads)
	var own float64 // of those cells, for one port of an average class
	for _, k := range spreads {
		phases, own = phases*k.phases(), max(own, min(cells, 14+1.5*cells*markov.Sum(k.weights)/classes))
	}
	phases = min(phases, float64(most))
	round := classes * (markov.LevelsWork(longest, own, phases, true) + phases*longest*(6*own*cells+400))
	round += classes * phases * (10*longest*top + (4+math.Log2(ports/classes))*top*top)
	bytes = 16*longest*phases*(phases+own) + 8*classes*phases*(own*cells+6*longest+2*top)
	if withTotal {
		busy := min(ports, top)
		census := min(busy*(5*classes-4), 2.5*busy*busy) * top * top
		ways := min(busy, 16) * min(cells, top) * (20 + min(busy, 5*math.Sqrt(busy)))
		if m.room.longest() < m.room.buffer {
			ways, round = ways+cells*cells/2, round+10*classes*phases*own*longest*top
		}
		round += phases * (census/2 + 2*top*ways + (20+top)*top*(min(cells, top)+2*phases+2*restart)/2)
		bytes += 8*top*phases*(3*cells+busy+2*restart) + 48*busy*top
	}
	return usualRounds * round, bytes
}

// busiestSlot returns about the most cells that the approximation follows in a slot.
func busiestSlot(spreads []kind) float64 {
	var load, square, batch float64
	for _, k := range spreads {
		for _, group := range k.groups {
			for i, law := range group.Unit.Cells {
				moments, weight := law.Moments(), float64(group.Units)*group.Unit.Steady[i]
				load, square, batch = load+weight*moments[1], square+weight*moments[2], max(batch, float64(len(law.Truncated(faintCells))))
			}
		}
	}
	return load + 3*math.Sqrt(square) + batch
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
