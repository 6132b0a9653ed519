package coupledports

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	fifo "github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

const (
	// unlisted is the tail that a distribution leaves out.
	unlisted = 1e-16
	// longestLaw bounds the entries of one distribution, and serviceWork the work of its random services.
	longestLaw, serviceWork = 1 << 21, 5e6
)

// levels returns the law of the queue's level with a weight for each phase, or none if it is too long to list.
func (q *queue) levels(weight func(phase int) float64) (l levels) {
	for e, cuts := range q.weights {
		from, to, _ := q.span(e)
		weights := make([]float64, to-from)
		for k, chance := range cuts {
			for i := range weights {
				weights[i] = chance * weight(from+i)
			}
			if chance > 0 {
				l.add(q.cut(k), from, weights)
			}
		}
	}
	return l.listed(q.edges)
}

// listed returns the levels as a law without its far tail, or none if that is too long to list.
func (l levels) listed(edges []int) levels {
	scale := traffic.Ratio(1, markov.Sum(l.mass))
	l.mass, l.height = markov.Law(traffic.Scaled(scale, l.mass)).Truncated(unlisted), traffic.Scaled(scale, l.height)
	if scale == 0 || edges[len(l.mass)] > longestLaw {
		return levels{}
	}
	return l
}

// occupancyLaw returns the law of the cells in the queue, or nil.
func (q *queue) occupancyLaw() markov.Law {
	return q.observed(q.levels(func(int) float64 { return 1 }), q.edges, q.sent(), q.occupancy(), q.room)
}

// observed returns the law of the cells that go with those levels at the queue's port, stretched to their mean, or nil.
func (q *queue) observed(l levels, edges []int, sent, mean, room float64) markov.Law {
	if l.mass == nil {
		return nil
	}
	law := l.occupancy(edges, 1, sent, q.service, q.rate*q.stay(), 0).mass
	return cutAt(stretched(law, 0, traffic.Ratio(mean, law.Moments()[1])), room)
}

// cutAt moves the mass beyond most down to it.
func cutAt(law markov.Law, most float64) markov.Law {
	if last := max(0, most); last < float64(len(law)-1) {
		return append(slices.Clone(law[:int(last)]), markov.Sum(law[int(last):]))
	}
	return law
}

// found returns the law of the cells that are before an admitted one of a feed, or nil.
func (q *queue) found(f *feed) markov.Law {
	l := q.levels(func(phase int) float64 { return q.admitted(f, phase) })
	if l.mass == nil {
		return nil
	}
	found, cells := grid{step: 1}, make(arrivals, len(q.feeds))
	l.spread(q.edges, 1, found.put)
	for n, other := range q.feeds {
		cells[n].kind = other.atQueue
		for i, p := range q.steady {
			cells[n].rate += p * q.offered(f, i) / f.load * q.admitted(other, i)
		}
	}
	return cutAt(add(found.mass, cells.position(f.atQueue, false)), q.room-1).Truncated(unlisted)
}

// delayLaw returns the law of a feed's delay, or nil. A cell waits for those that it finds, which are
// sent as if at random in the starts that the rivals leave, and perhaps first for the rivals. The law
// is then stretched to the feed's mean.
func (q *queue) delayLaw(f *feed) markov.Law {
	starts := q.found(f)
	if starts == nil {
		return nil
	}
	if ends := fifo.ServiceEnds(starts, q.capacity(), serviceWork); len(ends) > 1 && len(ends) < longestLaw {
		starts = ends[1:]
	}
	var others float64
	for _, other := range q.class.queues {
		others += truth(other != q) * other.sent() / other.service
	}
	if rest := f.wait - starts.Moments()[1]; rest > 0 && others > 0 && q.capacity()*rest < float64(len(starts)) {
		starts = delayed(starts, min(1, others, rest), rest)
	}
	scale := traffic.Ratio(f.wait, starts.Moments()[1])
	if scale*float64(len(starts))/q.rate > longestLaw {
		return nil
	}
	law := stretched(stretched(starts, 0, scale), q.stay(), 1/q.rate)
	if f.continuous {
		return append(markov.Law{0}, law...)
	}
	return law
}

// delayed returns the law of a count that with some chance is longer by a geometric one, and so by a mean of more.
func delayed(law markov.Law, chance, more float64) markov.Law {
	ends, going := chance/more, 0.0
	var sum markov.Law
	for k := 0; k < len(law) || going > unlisted && k < longestLaw; k++ {
		sum, going = append(sum, (1-chance)*law.At(k)+ends*going), (1-ends)*going+chance*law.At(k)
	}
	return sum
}

// stretched returns the law of offset + factor × a count. A count above 0 stands for the stretch of
// length 1 round it, and so does 0 if there is an offset.
func stretched(law markov.Law, offset, factor float64) markov.Law {
	g, pieces := grid{step: 1}, max(1, math.Round(factor))
	for k, p := range law {
		if k == 0 && offset == 0 {
			g.put(0, p)
			continue
		}
		for piece := range int(pieces) {
			g.put(offset+factor*float64(k)+float64(piece)-(pieces-1)/2, p/pieces)
		}
	}
	return g.mass
}
