package carriedoutput

import (
	"cmp"
	"context"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// conserveWork solves the port as one queue, takes from it the losses of the buffer that the
// classes share, and scales their waits to it.
func (n *network) conserveWork(ctx context.Context, p *port, classes []*class) error {
	var apart float64
	for _, c := range classes {
		apart += held(c.fates)
	}
	// A class that holds a share of the port's cells meets its own limit when the port holds that much more.
	whole, shared := p.queue, min(problem.OrUnlimited(p.node.Buffer), problem.OrUnlimited(p.node.PortLimit))
	shares := make(map[int]float64)
	for _, c := range classes {
		shares[c.index] = max(1e-3, held(c.fates)/apart)
	}
	whole.Room = func(s traffic.Strand) float64 {
		room, share := shared, max(1e-3, shares[p.class(s)])
		if alpha := cmp.Or(p.node.Queues[p.class(s)].Alpha, p.node.Alpha); alpha > 0 {
			room = min(room, (float64(p.node.Queues[p.class(s)].Reserved)+alpha*float64(p.node.Buffer))/(share+alpha))
		}
		if own := n.room(p, s); own < shared {
			room = min(room, own/share)
		}
		return room
	}
	together, err := whole.Solve(ctx)
	if err != nil {
		return err
	}
	p.occupancy = together.Occupancy
	// What the classes lose to their own limits beyond that queue's loss is spared to the others,
	// as often as the buffer is on its way to being full.
	pooled := port{fates: together.Fates}
	var spared, overflow float64
	for _, c := range classes {
		for _, f := range c.fates {
			if sharing := max(0, 1-pooled.kept(f.Strand)); n.room(p, f.Strand) < shared {
				spared += f.Offered * max(0, f.Loss-sharing)
			} else {
				overflow += f.Offered * sharing
			}
		}
	}
	left := 1.0
	if overflow > 0 && !math.IsInf(shared, 1) {
		left = max(0, 1-spared*together.Occupancy.Above(shared/2)/overflow)
	}
	for _, c := range classes {
		p.byClass[c.index] = c.shared.Occupancy
		for _, f := range c.fates {
			switch sharing := max(0, 1-pooled.kept(f.Strand)); {
			case p.node.PushOut == switching.PushOutLongest:
			case n.room(p, f.Strand) >= shared:
				f.Loss = max(left*sharing, min(f.Loss, sharing))
			case whole.Room(f.Strand) >= shared || p.node.Alpha > 0:
				f.Loss = max(f.Loss, sharing)
			}
			p.fates = append(p.fates, f)
		}
	}
	if p.node.PushOut == switching.PushOutLongest {
		shareLoss(p.fates, max(lost(p.fates), lost(together.Fates)), func(f fifo.Fate) float64 { return f.Loss })
	}
	if excess := p.sent() - whole.Capacity(); excess > 0 {
		shareLoss(p.fates, lost(p.fates)+excess, func(f fifo.Fate) float64 { return f.Loss })
	}
	// The two descriptions hold the same cells only as far as they lose the same ones.
	const tolerated = 0.1
	mismatch := math.Abs(lost(p.fates)-lost(together.Fates)) / (tolerated * max(whole.Capacity()-p.sent(), 0.1*whole.Capacity()))
	target := min(shared, p.held()+(held(together.Fates)-p.held())/(1+mismatch*mismatch))
	// Blocking is known well, so the other waits alone are scaled.
	blocking := make(map[int]float64)
	for _, c := range classes {
		blocking[c.index] = n.blocking(p, c, classes)
	}
	for _, f := range p.fates {
		target -= f.Sent() * blocking[p.class(f.Strand)] / (1 + mismatch*mismatch)
	}
	p.scaleInterference(classes, target)
	for i, f := range p.fates {
		p.fates[i].Delay = f.Delay.WithMean(f.Delay.Mean() + blocking[p.class(f.Strand)])
	}
	return nil
}

// scaleInterference makes the port hold that many cells. One factor changes what each class waits
// for the others, and another what it would wait alone; each takes a part of the change by the
// square of its error.
func (p *port) scaleInterference(classes []*class, target float64) {
	const aloneError = 0.1 // relative to that of the interference
	var alone []float64    // the wait, by fate
	var own, others float64
	for _, c := range classes {
		for _, f := range c.alone.Fates {
			shared := p.fates[len(alone)]
			wait := max(0, min(shared.Delay.Mean(), f.Delay.Mean())-shared.Delay.Least)
			alone, own, others = append(alone, wait), own+shared.Sent()*wait, others+shared.Sent()*(shared.Delay.Mean()-shared.Delay.Least-wait)
		}
	}
	change := target - p.held()
	interference := max(0, 1+traffic.Ratio(change*others, others*others+aloneError*aloneError*own*own))
	rest := max(0, 1+traffic.Ratio(change-(interference-1)*others, own))
	for i, f := range p.fates {
		p.fates[i].Delay = f.Delay.WithMean(f.Delay.Least + rest*alone[i] + interference*(f.Delay.Mean()-f.Delay.Least-alone[i]))
	}
}
