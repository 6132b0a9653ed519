package coupledports

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// refusal is the probability that a full pool refuses a feed's cell: in all, on account of the one
// queue that causes most of it, and on account of the feed's own queue.
type refusal struct{ all, most, own map[*feed]float64 }

// slot is the traffic of a pool in one slot.
type slot struct {
	*pool
	rates      map[*feed]float64 // of one copy
	cells      arrivals
	departures count
}

func (p *pool) kind(f *feed) kind {
	if p.buffer {
		return f.atSwitch
	}
	return f.atQueue
}

// exposed returns the share of a feed's cells that need room in the pool.
func (p *pool) exposed(q *queue, f *feed) float64 {
	if p.reserved(q) > 0 {
		return f.unreserved
	}
	return 1
}

// usualSlot returns that of a phase of the environment.
func (p *pool) usualSlot(env int) slot {
	s := slot{pool: p, rates: make(map[*feed]float64)}
	for i, q := range p.members {
		from, to, scale := q.span(env)
		for _, f := range q.feeds {
			for phase := from; phase < to; phase++ {
				s.rates[f] += scale * q.steady[phase] * q.arriving(f, phase) * q.rate
			}
			s.cells = append(s.cells, arrival{p.kind(f), float64(p.copies[i]) * s.rates[f]})
		}
		s.departures = s.departures.plus(s.sent(q).times(float64(p.copies[i])))
	}
	return s
}

func (s slot) sent(q *queue) count {
	var cells float64
	for _, f := range q.feeds {
		cells += s.rates[f]
	}
	return chance(min(cells, q.rate*q.capacity()))
}

// exposure returns the probability that a feed's cell is refused, for each one that a queue alone
// would lose, while that queue fills the pool with those rates. The order of admission moves losses
// between the feeds and keeps their sum, but the queue must lose the share overload of its own itself.
func (s slot) exposure(q *queue, rates []float64, overload float64) func(*feed) float64 {
	cells := slices.Clone(s.cells)
	for n, f := range q.feeds {
		cells = append(cells, arrival{s.kind(f), rates[n]*q.rate - s.rates[f]})
	}
	mixed := slices.Clone(cells)
	for i := range mixed {
		mixed[i].rank = 0
	}
	departures := s.departures.plus(s.sent(q).times(-1)).plus(q.freeing(q.capacity()))
	inOrder, shuffled := cells.exposure(departures), mixed.exposure(departures)
	ranked := func(f *feed) float64 { return inOrder(s.kind(f)) }
	unranked := func(f *feed) float64 {
		k := s.kind(f)
		k.rank = 0
		return shuffled(k)
	}
	// losses returns what one copy of the queue loses, and what the whole pool does.
	losses := func(exposure func(*feed) float64) (own, all float64) {
		for i, member := range s.members {
			for _, f := range member.feeds {
				all += float64(s.copies[i]) * s.rates[f] * exposure(f)
			}
		}
		for n, f := range q.feeds {
			own, all = own+rates[n]*exposure(f), all+(rates[n]*q.rate-s.rates[f])*exposure(f)
		}
		return own, all
	}
	own, all := losses(ranked)
	fairOwn, fairAll := losses(unranked)
	// A rival's cell that is refused helps the queue as much as one of its own.
	higher, peers := q.rivals()
	for _, rival := range slices.Concat(higher, peers) {
		for _, f := range rival.feeds {
			own, fairOwn = own+s.rates[f]/q.rate*ranked(f)*s.exposed(rival, f), fairOwn+s.rates[f]/q.rate*unranked(f)*s.exposed(rival, f)
		}
	}
	scale := markov.Sum(rates) / markov.Between(fairOwn*all/fairAll, own, overload)
	return func(f *feed) float64 { return scale * ranked(f) }
}

// chargeFull shares out what the members lose while the pool is full in a phase of the environment,
// which has that probability.
func (p *pool) chargeFull(env int, probability float64) refusal {
	r, usual := refusal{make(map[*feed]float64), make(map[*feed]float64), make(map[*feed]float64)}, p.usualSlot(env)
	for i, q := range p.members {
		if q.pressed[p] == nil || !(markov.Sum(q.pressed[p][env].lost) > 0) {
			continue
		}
		pressed := q.pressed[p][env]
		lost := markov.Sum(pressed.lost)
		time, rates := q.whileLosing(pressed.lost)
		var overload float64
		for phase, cells := range pressed.lost {
			overload += cells / lost * traffic.Ratio(cells, cells+q.idle[phase]+q.steady[phase]*max(0, -q.open[phase].drift()))
		}
		exposure, own := usual.exposure(q, rates, overload), 0.0
		for n, f := range q.feeds {
			own += rates[n] / markov.Sum(rates) * exposure(f)
		}
		for phase, cells := range pressed.lost {
			q.charge(phase, cells*min(1, own), exposure)
		}
		for _, victim := range p.members {
			for _, f := range victim.feeds {
				refused := min(1, time/probability*exposure(f))
				if victim == q {
					r.own[f] = refused / max(1, own)
				} else {
					refused *= p.exposed(victim, f) * truth(p.fills(victim))
				}
				r.all[f] = min(1, r.all[f]+float64(p.copies[i])*pressed.boosted/lost*refused)
				r.most[f] = max(r.most[f], refused)
			}
		}
	}
	return r
}

// crowdOut sets the share of each feed that is refused on account of other queues: what the first
// refusals hold beyond the latest ones that its own queue causes. It returns how far that is from the
// shares for which the queues were solved.
func (s *solver) crowdOut(first, latest [][]refusal) (change float64) {
	for _, q := range s.queues {
		for _, f := range q.feeds {
			clear(f.crowdedOut)
			for e, chance := range s.env.Steady {
				var out float64
				for p := range s.pools {
					out += (1 - out) * traffic.Ratio(max(0, max(first[e][p].all[f], latest[e][p].most[f])-latest[e][p].own[f]), 1-latest[e][p].own[f])
				}
				_, _, scale := q.span(e)
				f.crowdedOut[min(e, len(q.kept)-1)] += chance * scale * out
			}
		}
		var moved float64
		for i, kept := range q.toKeep() {
			moved += q.common.Steady[i] * math.Abs(kept-q.kept[i])
		}
		change = max(change, moved)
	}
	return change
}

// leastThinning is the share of a small refusal that shortens a queue: the pool's limit has accounted for
// the rest, which comes while the queue is long. From a quarter of the cells on, all of it counts.
const leastThinning = 0.5

// toKeep returns, by phase of common, the share of the queue's cells that is not crowded out.
func (q *queue) toKeep() []float64 {
	kept, phases := make([]float64, len(q.kept)), q.own.Phases()
	for i := range kept {
		var cells, out float64
		for _, f := range q.feeds {
			rate := q.own.Mean(f.rates[i*phases:][:phases])
			cells, out = cells+rate, out+rate*f.crowdedOut[i]
		}
		out = traffic.Ratio(out, cells)
		kept[i] = max(leastShare, 1-out*min(1, leastThinning+2*out))
	}
	return kept
}
