package coupledports

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// chargeSqueezed raises each feed's loss to the probability that the buffer is full in spite of its thresholds.
// The pool takes every queue to keep to its threshold, and so never refuses an empty one. But a long queue stays
// above a threshold that falls, while the shorter ones take the last of the room.
func (s *solver) chargeSqueezed() {
	if s.node.PushOut == switching.PushOutLongest || !slices.ContainsFunc(s.queues, func(q *queue) bool { return markov.Sum(q.squeezed) > 0 }) {
		return
	}
	var cells arrivals
	var departures count
	var held float64
	buffer := s.pools[len(s.pools)-1]
	for i, q := range s.queues {
		copies := float64(buffer.copies[i])
		departures, held = departures.plus(chance(q.sent()*q.rate).times(copies)), held+copies*q.occupancy()
		for _, f := range q.feeds {
			cells = append(cells, arrival{f.atSwitch, copies * f.load * q.rate})
		}
	}
	all := cells.all()
	full := buffer.squeezedFull(all, departures)
	if !(full > markov.KrylovResolved) {
		return
	}
	// The walk does not know that the queues send more as they grow, and their sum does not know of the thresholds.
	full = min(full, s.totalLaw(held).At(s.node.Buffer))
	exposure, usual := cells.exposure(departures), 0.0
	for _, some := range cells {
		usual += some.rate / all.mean * exposure(some.kind)
	}
	for _, q := range s.queues {
		if !buffer.fillsWithout(q) {
			continue
		}
		for _, f := range q.feeds {
			f.loss = max(f.loss, f.load*min(1, full*exposure(f.atSwitch)/usual)*buffer.exposed(q, f))
		}
	}
}

// fillsWithout reports whether all but one queue can take the whole pool, one after the other. The lowest threshold goes first.
func (p *pool) fillsWithout(left *queue) bool {
	order := make([]int, len(p.members))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(p.alpha(p.members[i]), p.alpha(p.members[j])) })
	free := p.size
	for _, i := range order {
		q := p.members[i]
		for copies := float64(p.copies[i]) - truth(q == left); copies > 0 && free > 0; copies-- {
			free -= min(q.room-p.reserved(q), math.Ceil(free/(1+1/p.alpha(q))))
		}
	}
	return free <= 0
}

// squeezedFull returns the probability that the pool has no room left, given a slot's arrivals and departures. While
// a member is stopped by its threshold at ℓ, ℓ/α cells are free. From there the free room is a walk, which the
// departures raise, and which the cells lower that find another queue below its threshold.
func (p *pool) squeezedFull(cells, departures count) (full float64) {
	frees := []float64{0} // the walk's steps are taken to be alike from one of these to the next
	for free := 0.0; free < p.size; frees = append(frees, free) {
		free += 1 + math.Floor(free/layersPerOctave)
	}
	// admitted is by member and by those spans, and all the same for the whole pool.
	admitted, all := make([]markov.Law, len(p.members)), markov.Law(nil)
	for i, q := range p.members {
		atLeast := q.levels(func(int) float64 { return 1 }).mass.AtLeast()
		for _, free := range frees[1:] {
			stopped := sort.Search(len(atLeast), func(k int) bool { return float64(q.edges[k]) >= p.reserved(q)+p.alpha(q)*free })
			admitted[i] = append(admitted[i], q.load()*q.rate*max(0, 1-atLeast.At(stopped)))
		}
		all.Add(float64(p.copies[i]), admitted[i])
	}
	for i, q := range p.members {
		sent := departures.plus(chance(q.sent() * q.rate).times(-1)).plus(chance(max(q.sent(), q.capacity()) * q.rate))
		decays := make([]float64, len(all))
		for n := range decays {
			decays[n] = walkDecay(cells.thinned(max(0, all[n]-admitted[i][n])/cells.mean), sent)
		}
		var own float64
		for k, time := range q.squeezed {
			free, fall := (q.limit(k)-p.reserved(q))/p.alpha(q), 0.0
			for n := 0; n < len(decays) && frees[n] < free; n++ {
				fall += decays[n] * (min(frees[n+1], free) - frees[n])
			}
			own += time * math.Exp(-fall)
		}
		full = max(full, own)
	}
	return full
}

// walkDecay returns the rate at which the probability falls, cell by cell, that a walk with those steps ever gets so far up.
func walkDecay(up, down count) float64 {
	const flattest, accuracy = 1e-6, 0.01
	return lastWhere(flattest, relevantDecays, accuracy, func(theta float64) bool { return up.cumulantAt(theta)+down.cumulantAt(-theta) < 0 })
}
