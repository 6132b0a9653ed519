package coupledports

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// refused returns the share of a feed's cells that is lost in a phase.
func (q *queue) refused(f *feed, phase int) float64 {
	out := f.crowdedOut[q.commonPhase(phase)]
	return min(1, out+(1-out)*traffic.Ratio(f.lost[phase], q.steady[phase]*q.arriving(f, phase)))
}

// admitted returns the cells of a feed that enter in a phase, over the probability of that phase.
func (q *queue) admitted(f *feed, phase int) float64 {
	return q.offered(f, phase) * (1 - q.refused(f, phase))
}

// sent returns the cells that the queue sends in a start, and waiting those that wait at one.
func (q *queue) sent() (cells float64) {
	for _, f := range q.feeds {
		cells += f.load - f.loss
	}
	return cells
}

func (q *queue) lost() (cells float64) {
	for _, f := range q.feeds {
		cells += f.loss
	}
	return cells
}

func (q *queue) waiting() (cells float64) {
	for _, f := range q.feeds {
		cells += (f.load - f.loss) * f.wait
	}
	return cells
}

func (q *queue) occupancy() float64 { return q.waiting() + q.sent()*q.rate*q.stay() }

func (q *queue) scaleWaits(factor float64) {
	for _, f := range q.feeds {
		f.wait *= factor
	}
}

// setWaits gives each feed its loss and its wait.
func (s *solver) setWaits(ctx context.Context) error {
	for _, class := range s.classes {
		for _, q := range class.queues {
			q.setWaits()
		}
		if err := class.conserveWork(ctx); err != nil {
			return err
		}
		class.finishPicked()
	}
	s.keepBounds()
	return nil
}

// keepBounds holds the queues to the capacity of their ports, and to their room.
func (s *solver) keepBounds() {
	for _, class := range s.classes {
		class.keepCapacity()
	}
	for _, q := range s.queues {
		fit([]*queue{q}, []int{1}, q.room)
	}
	for _, p := range s.pools {
		if p.buffer {
			fit(p.members, p.copies, float64(s.node.Buffer))
		} else {
			fit(p.members, p.copies, p.size)
		}
	}
}

// setWaits shares the queue's mean wait, which Little's law gives, among the feeds by what their cells find.
func (q *queue) setWaits() {
	cells := make([]arrivals, len(q.steady))
	for i := range cells {
		for _, f := range q.feeds {
			cells[i] = append(cells[i], arrival{f.atQueue, q.admitted(f, i)})
		}
	}
	var solvedFor float64
	for _, f := range q.feeds {
		var sent, found float64
		for i, p := range q.steady {
			kept := 1 - q.refused(f, i) // the cells that get in are those with the least company
			before := cells[i].before(f.atQueue.rank).mean + max(0, cells[i].with(f.atQueue.rank).mean+f.atQueue.company*kept*kept)/2
			f.loss, sent = f.loss+p*q.offered(f, i)*q.refused(f, i), sent+p*q.admitted(f, i)
			found += p * q.admitted(f, i) * min(q.held[i]/p+before, q.room-1)
			solvedFor += p*q.arriving(f, i) - f.lost[i]
		}
		f.loss, f.wait = min(f.load, f.loss), traffic.Ratio(found, sent)+1-q.capacity()+leak
	}
	q.scaleWaits(traffic.Ratio(markov.Sum(q.held)*min(1, traffic.Ratio(q.sent(), solvedFor))+q.sent()*q.turn(), q.waiting()))
}

// keepCapacity adds to the losses of the queues, in proportion, what they would send beyond the port's capacity.
func (c *portClass) keepCapacity() {
	var sent, lost float64
	for _, q := range c.queues {
		sent, lost = sent+q.sent(), lost+q.lost()
	}
	for _, q := range c.queues {
		for _, f := range q.feeds {
			if excess := sent - q.service; excess > 0 && lost > 0 {
				f.loss = min(f.load, f.loss*(1+excess/lost))
			}
		}
	}
}

// conservedLoss is the loss at which queues that take turns no longer hold together what one queue would.
const conservedLoss = 0.02

// conserveWork scales the waits of the queues of one priority, so that they hold what they would as one.
func (c *portClass) conserveWork(ctx context.Context) error {
	for _, q := range c.queues {
		higher, peers := q.rivals()
		if len(peers) == 0 || c.queues[len(higher)] != q {
			continue
		}
		group := append(peers, q)
		_, together, err := pooled(ctx, slices.Concat(higher, group), 1)
		if err != nil {
			return err
		}
		want, before := markov.Sum(together.last().held), 0.0
		if len(higher) > 0 {
			_, first, err := pooled(ctx, higher, 1)
			if err != nil {
				return err
			}
			before = markov.Sum(first.last().held)
		}
		var have, loss float64
		for _, p := range group {
			have, loss = have+p.waiting(), max(loss, p.lost()/p.load())
		}
		// A small difference of two large backlogs tells little.
		trust := math.Exp(-loss/conservedLoss) * min(1, 4*traffic.Ratio(max(0, want-before), want))
		for _, p := range group {
			p.scaleWaits(math.Pow(traffic.Ratio(max(0, want-before), have), trust))
		}
	}
	return nil
}

// residual returns the starts for which the output stays with what it has picked from the queue, on average.
func (q *queue) residual() float64 {
	cells := 1.0
	for _, f := range q.feeds {
		if f.atQueue.whole {
			cells += q.share(f) * f.atQueue.mates.Moments()[1] / 2
		}
	}
	return cells/q.service - 1
}

// finishPicked corrects the waits, by Cobham's formula, for packets and tries that no higher priority interrupts.
func (c *portClass) finishPicked() {
	for _, q := range c.queues {
		var higher, upTo, lower float64
		for _, other := range c.queues {
			switch busy := other.sent() / other.service; {
			case other.Priority > q.Priority:
				lower += busy * other.residual()
			case other.Priority < q.Priority:
				higher, upTo = higher+busy, upTo+busy
			default:
				upTo += busy
			}
		}
		// A queue that is often full cannot carry the backlog on for as long.
		more := (lower/max(1-upTo, (1+q.residual())/(1+q.residual()+q.usual)) - q.residual()*higher) / max(leastShare, 1-higher)
		for _, f := range q.feeds {
			f.wait = max(f.wait/2, f.wait+more)
		}
	}
}

// fit shortens the waits in those copies of the queues, if they would hold more than the room.
func fit(queues []*queue, copies []int, room float64) {
	var held, waiting float64
	for i, q := range queues {
		held, waiting = held+float64(copies[i])*q.occupancy(), waiting+float64(copies[i])*q.waiting()
	}
	for _, q := range queues {
		if held > room && waiting > 0 {
			q.scaleWaits(max(0, 1-(held-room)/waiting))
		}
	}
}
