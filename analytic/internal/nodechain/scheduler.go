package nodechain

import (
	"math/bits"
	"slices"

	switching "github.com/atmsim/atmsim/switch"
)

// duty says which outputs pick and which send between two admissions, with a bit for each.
type duty struct{ picks, sends uint64 }

// serve gives the outcomes of what happens between the admissions of two boundaries. Where
// departures come first, that is the picks of the earlier one and the departures of the later.
// Where arrivals do, it is the departures and then the picks of the earlier one.
func (r *rules) serve(s *state, d duty, emit emitter) {
	if r.Order == switching.DeparturesFirst {
		r.send(r.pick(s.clone(), d.picks), d.sends, 1, emit)
		return
	}
	r.send(s.clone(), d.sends, 1, func(next *state, chance float64) { emit(r.pick(next, d.picks), chance) })
}

func (r *rules) send(s *state, outputs uint64, chance float64, emit emitter) {
	for ; outputs != 0; outputs &= outputs - 1 {
		output := bits.TrailingZeros64(outputs)
		if s.sending[output] == none {
			continue
		}
		if r.Service < 1 {
			r.send(s.clone(), outputs&(outputs-1), chance*(1-r.Service), emit)
		}
		if s.tagged == (position{s.sending[output], none}) {
			s.fate = delivered
		}
		s.sending[output], chance = none, chance*r.Service
	}
	emit(s, chance)
}

func (r *rules) pick(s *state, outputs uint64) *state {
	for output, sending := range s.sending {
		if sending != none || outputs>>output&1 == 0 {
			continue
		}
		best := none
		for queue := output * r.classes; queue < (output+1)*r.classes; queue++ {
			if s.waiting[queue] > 0 && (best == none || r.priority(queue) < r.priority(best)) {
				best = queue
			}
		}
		if best == none {
			continue
		}
		if r.shared(best) {
			best = r.nextInRound(s, r.peers(s, best))
		}
		s.sending[output] = best
		r.remove(s, position{best, 0})
	}
	return s
}

// nextInRound returns the waiting queue that deficit round robin serves, and makes it pay.
func (r *rules) nextInRound(s *state, waiting []int) int {
	for {
		first := waiting[slices.IndexFunc(waiting, func(queue int) bool { return s.turn[queue] == 0 })]
		if s.deficit[first] > 0 {
			s.deficit[first]--
			return first
		}
		r.leaveList(s, first)
		s.deficit[first], s.turn[first] = r.Queues[first%r.classes].Weight, len(waiting)-1
	}
}

func (r *rules) leaveList(s *state, queue int) {
	for _, other := range r.peers(s, queue) {
		if s.turn[other] > s.turn[queue] {
			s.turn[other]--
		}
	}
}

func (r *rules) priority(queue int) int { return r.Queues[queue%r.classes].Priority }

// shared reports whether another class has the queue's priority. If none has, no deficit matters.
func (r *rules) shared(queue int) bool {
	for class, q := range r.Queues {
		if class != queue%r.classes && q.Priority == r.priority(queue) {
			return true
		}
	}
	return false
}

// peers returns the waiting queues of that queue's output and priority.
func (r *rules) peers(s *state, queue int) (waiting []int) {
	first := queue - queue%r.classes
	for other := first; other < first+r.classes; other++ {
		if s.waiting[other] > 0 && r.priority(other) == r.priority(queue) {
			waiting = append(waiting, other)
		}
	}
	return waiting
}
