package coupledports

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// mixture is a queue's steady state, averaged over its limit. Its lists are by phase and per start.
type mixture struct {
	// limited is what the queue loses at a limit that bears on it alone, and barred the marked cells at clp_limit.
	limited, barred []float64
	idle, held      []float64
	// weights is the probability of each cut, by phase of common.
	weights []markov.Law
	// pressed is, by pool and phase of the environment, what it loses while that pool is full.
	pressed map[*pool][]pressure
	// squeezed is, by cut, the share of the time in which a threshold stops it there.
	squeezed markov.Law
}

// pressure is what a queue loses by its phase, and the same sum weighted by the bounds' boosts.
type pressure struct {
	lost    []float64
	boosted float64
}

// mix averages the queue's cuts over its bounds, which are by phase of the environment and by score.
func (q *queue) mix(env environment, bounds [][]bound) {
	n := len(q.steady)
	m := &mixture{
		make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n),
		make([]markov.Law, q.common.Phases()), make(map[*pool][]pressure), make(markov.Law, len(q.cuts)),
	}
	for e, byScore := range bounds {
		from, to, scale := q.span(e)
		var boosted float64
		limited := make([]float64, n)
		for z, b := range byScore {
			k, beyond := q.locate(b.limit)
			low, high, weight := q.cut(k), q.cut(k+1), scoreWeight(z)*env.Steady[e]*scale
			m.weights[min(e, len(m.weights)-1)].Add(weight, append(make(markov.Law, k), 1-beyond, beyond))
			into, boost := limited, &boosted
			if b.pool != nil && b.pool.fills(q) {
				if m.pressed[b.pool] == nil {
					m.pressed[b.pool] = make([]pressure, len(bounds))
				}
				p := &m.pressed[b.pool][e]
				if p.lost == nil {
					p.lost = make([]float64, n)
				}
				into, boost = p.lost, &p.boosted
			}
			for i := from; i < to; i++ {
				cells, unused := weight*markov.Between(q.lostAt(k, i), q.lostAt(k+1, i), beyond), weight*markov.Between(low.idle[i], high.idle[i], beyond)
				if k == 0 {
					cells = weight * (q.lostAt(0, i) + beyond*(q.lostAt(1, i)-q.lostAt(0, i)))
					unused += weight * (1 - beyond) * q.steady[i] * q.sends(i)
				}
				into[i], *boost, m.idle[i] = into[i]+cells, *boost+b.boost*cells, m.idle[i]+unused
				if b.pool != nil && !math.IsInf(b.pool.alpha(q), 1) {
					time := traffic.Ratio(cells*q.steady[i], q.lostAt(0, i)) * max(1, b.boost)
					m.squeezed[k], m.squeezed[k+1] = m.squeezed[k]+time*(1-beyond), m.squeezed[k+1]+time*beyond
				}
				m.barred[i] += weight * (low.barred[i] + beyond*(high.barred[i]-low.barred[i]))
				m.held[i] += weight * (low.held[i] + beyond*(high.held[i]-low.held[i]))
			}
		}
		(*markov.Law)(&m.limited).Add(max(1, traffic.Ratio(boosted, markov.Sum(limited))), limited)
	}
	q.mixture = m
}

// charge shares out the losses of a phase among the feeds by their exposure. A feed loses no more than it brings.
func (q *queue) charge(phase int, lost float64, exposure func(*feed) float64) {
	left := func(f *feed) float64 { return max(0, q.steady[phase]*q.arriving(f, phase)-f.lost[phase]) }
	for rounds, cells := 0, lost; rounds < len(q.feeds) && cells > 1e-12*lost; rounds++ {
		var exposed float64
		for _, f := range q.feeds {
			exposed += exposure(f) * q.arriving(f, phase) * truth(left(f) > 0)
		}
		scale := traffic.Ratio(cells, exposed)
		for _, f := range q.feeds {
			taken := min(left(f), scale*exposure(f)*q.arriving(f, phase))
			f.lost[phase], cells = f.lost[phase]+taken, cells-taken
		}
	}
}

// freeing returns the room that the queue frees for a slot's arrivals, if it was at its limit and sends with that
// probability. With arrivals first it frees none if one batch has just filled it from empty.
func (q *queue) freeing(sends float64) count {
	if q.node.Order == switching.ArrivalsFirst {
		var company float64
		for _, f := range q.feeds {
			company = max(company, f.atQueue.company)
		}
		sends *= 1 - max(0, 1-q.load()/q.capacity())*math.Exp(-q.usual/(1+2*company))
	}
	return chance(q.rate * sends)
}

// whileLosing returns the share of the time that is lost to the queue by those losses, and each feed's rate then.
func (q *queue) whileLosing(lost []float64) (time float64, rates []float64) {
	rates = make([]float64, len(q.feeds))
	for i, cells := range lost {
		var all float64
		for _, f := range q.feeds {
			all += q.arriving(f, i)
		}
		share := traffic.Ratio(cells, all)
		for n, f := range q.feeds {
			rates[n] += share * q.arriving(f, i)
		}
		time += share
	}
	return time, traffic.Scaled(traffic.Ratio(1, time), rates)
}

// busyReserve is the power of the probability that a reserve is used up which holds while the buffer is full,
// when the queue is longer than usual. It was fitted on seed 1 of scripts/switchstudy.
const busyReserve = 0.65

// chargeOwn shares out what the queue loses at the limits that bear on it alone.
func (q *queue) chargeOwn() {
	for _, f := range q.feeds {
		f.lost = make([]float64, len(q.steady))
	}
	for i := range q.steady {
		var cells arrivals
		for _, f := range q.feeds {
			cells = append(cells, arrival{f.atQueue, q.arriving(f, i)})
		}
		exposure := cells.exposure(q.freeing(q.sends(i)))
		q.charge(i, q.barred[i], func(f *feed) float64 { return truth(f.key.Marked) * exposure(f.atQueue) })
		q.charge(i, q.limited[i], func(f *feed) float64 {
			// Marked cells are refused at clp_limit, before they reach the queue's limit.
			if q.barrier < len(q.layers) && f.key.Marked && q.usual > float64(q.CLPLimit) {
				return leak * leak
			}
			return exposure(f.atQueue)
		})
	}
	for _, f := range q.feeds {
		if f.unreserved = 1; q.Reserved > 0 {
			if found := q.found(f); found != nil {
				f.unreserved = math.Pow(found.AtLeast().At(q.Reserved), busyReserve)
			}
		}
	}
}
