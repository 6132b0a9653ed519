package queue

import (
	"context"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// arrivals is all that comes to the node. The process decides the level of the queue; the
// positions, which need not know the next phase, decide what becomes of each flow.
type arrivals struct {
	process   markov.Process
	positions []positions
}

// positions says where a flow's cells stand among those of their slot. laws[i][r] is the mean
// number with r cells before them, in a slot that starts in phase i.
type positions struct {
	flow int
	laws []markov.Law
	// Continuous-time cells also wait for the boundary. waits[p-1] is laws with each cell
	// weighted by that wait to the power p. Both are nil for slotted cells.
	waits [2][]markov.Law
}

// part is an independent share of the arrivals.
type part struct {
	process markov.Process
	counts  func(rank int) []rankCounts
}

func (p *plan) groupPart(ctx context.Context, c *group) (part, error) {
	unit := c.unit(p.tail)
	cells := unit.Cells(p.most)
	process, err := unit.Copies(ctx, c.units(), p.most)
	return part{process, func(rank int) []rankCounts { return c.counts(cells, p.ranks, rank, p.most) }}, err
}

// aheadPart is a process whose cells go before all that are slotted.
func (p *plan) aheadPart(process markov.Process) part {
	counts := make([]rankCounts, process.Phases())
	for i, cells := range process.Cells(p.most) {
		counts[i] = noCounts(p.flows())
		counts[i].phase, counts[i].ahead = i, cells
	}
	return part{process, func(int) []rankCounts { return counts }}
}

// eachArrivals calls solve for each pattern in which the periodic inputs may interleave, with
// its probability. There is one pattern where there are none.
func (p *plan) eachArrivals(ctx context.Context, solve func(weight float64, a arrivals) error) error {
	timed, err := p.continuous(ctx)
	if err != nil {
		return err
	}
	var parts []part
	for _, c := range p.groups {
		part, err := p.groupPart(ctx, c)
		if err != nil {
			return err
		}
		parts = append(parts, part)
	}
	if p.roundRobin {
		a, err := p.combineRoundRobin(ctx, parts, timed.process)
		if err != nil {
			return err
		}
		a.addTimed(timed)
		return solve(1, a)
	}
	parts = append(parts, p.aheadPart(timed.process))
	for weight, clock := range p.clocks() {
		a, err := p.combine(ctx, append([]part{clock}, parts...))
		if err != nil {
			return err
		}
		a.addTimed(timed)
		if err := solve(weight, a); err != nil {
			return err
		}
	}
	return nil
}

// addTimed adds the positions of the continuous-time cells, whose phase is the last of the product.
func (a *arrivals) addTimed(timed arrivals) {
	spread := func(laws []markov.Law) []markov.Law {
		all := make([]markov.Law, a.process.Phases())
		for i := range all {
			all[i] = laws[i%len(laws)]
		}
		return all
	}
	for _, t := range timed.positions {
		a.positions = append(a.positions, positions{t.flow, spread(t.laws), [2][]markov.Law{spread(t.waits[0]), spread(t.waits[1])}})
	}
}

func (p *plan) superpose(ctx context.Context, processes []markov.Process) (sum markov.Process, err error) {
	sum = markov.Steady(markov.Certain(0))
	for _, process := range processes {
		if sum, err = markov.Superpose(ctx, sum, process, p.most); err != nil {
			break
		}
	}
	return sum, err
}

// combine superposes the parts, and finds the positions of the slotted cells.
func (p *plan) combine(ctx context.Context, parts []part) (arrivals, error) {
	var processes []markov.Process
	for _, part := range parts {
		processes = append(processes, part.process)
	}
	process, err := p.superpose(ctx, processes)
	if err != nil {
		return arrivals{}, err
	}
	a := arrivals{process, make([]positions, p.flows())}
	for f := range a.positions {
		a.positions[f] = positions{flow: f, laws: make([]markov.Law, process.Phases())}
	}
	for _, rank := range p.distinctRanks() {
		counts := make([][]rankCounts, len(parts))
		for k, part := range parts {
			counts[k] = part.counts(rank)
		}
		var extend func(v rankCounts, k int)
		extend = func(v rankCounts, k int) {
			if k == len(parts) {
				for f := range v.own {
					a.positions[f].laws[v.phase].Add(v.weight, v.positions(f, p.most))
				}
				return
			}
			for _, next := range counts[k] {
				if ctx.Err() == nil {
					extend(v.join(next, parts[k].process.Phases(), p.most), k+1)
				}
			}
		}
		extend(noCounts(p.flows()), 0)
	}
	return a, ctx.Err()
}
