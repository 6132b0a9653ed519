package nodechain

import (
	"cmp"
	"slices"

	switching "github.com/atmsim/atmsim/switch"
)

// rules takes a state through one admission, or through the picks and departures of a boundary.
// It is written from the manual alone, and must share nothing with the simulator that it checks.
type rules struct {
	switching.Node
	classes int
	// ceiling truncates an unlimited buffer: a cell that finds that many is left out, but not lost.
	ceiling int
	// overtaking makes the cells of class 0 pass a tagged one, in a node of a single queue.
	overtaking bool
}

// target is what the rules know of an arriving cell.
type target struct {
	port, class int
	marked      bool
}

// emitter is told each outcome of a step, and its probability.
type emitter func(next *state, chance float64)

func newRules(m *model, ceiling int) *rules {
	r := &rules{Node: m.node, classes: max(1, len(m.node.Queues)), ceiling: ceiling, overtaking: m.overtaking}
	r.Service, r.Queues = cmp.Or(r.Service, 1), slices.Clone(r.Queues)
	if len(r.Queues) == 0 {
		r.Queues = []switching.Queue{{}}
	}
	for k := range r.Queues {
		q := &r.Queues[k]
		q.Priority, q.Weight, q.Alpha, q.CLPLimit = cmp.Or(q.Priority, 1), cmp.Or(q.Weight, 1), cmp.Or(q.Alpha, r.Alpha), cmp.Or(q.CLPLimit, r.CLPLimit)
		if !slices.Contains(m.classes(), k) {
			q.Priority = none // a class without traffic takes no part in any round
		}
	}
	return r
}

func (r *rules) emptyState() *state { return emptyState(r.Outputs()*r.classes, r.Outputs()) }

func (r *rules) queueOf(t target) int { return t.port*r.classes + min(t.class, r.classes-1) }

func (r *rules) withinLimits(s *state, t target) bool {
	queue := r.queueOf(t)
	q, length, atPort := r.Queues[queue%r.classes], s.length(queue), 0
	for class := range r.classes {
		atPort += s.length(t.port*r.classes + class)
	}
	under := func(count, limit int) bool { return limit == 0 || count < limit }
	return under(length, q.Limit) && under(atPort, r.PortLimit) && (!t.marked || under(length, q.CLPLimit))
}

func (r *rules) hasRoom(s *state, queue int) bool {
	q, length, free := r.Queues[queue%r.classes], s.length(queue), r.Buffer
	if r.Buffer == 0 || length < q.Reserved {
		return true
	}
	for other := range s.waiting {
		free -= max(s.length(other), r.Queues[other%r.classes].Reserved)
	}
	return free > 0 && (q.Alpha == 0 || float64(length-q.Reserved) < q.Alpha*float64(free))
}

// victims returns the cells of which push-out evicts one, each as likely, for a cell with no room.
func (r *rules) victims(s *state, t target) (cells []position) {
	switch r.PushOut {
	case switching.PushOutMarked:
		if !t.marked && len(s.marked) > 0 {
			return s.marked[len(s.marked)-1:]
		}
	case switching.PushOutLongest:
		longest := s.length(r.queueOf(t)) + 2 // a queue must be longer than the arrival's own with it
		for queue, waiting := range s.waiting {
			if length := s.length(queue); length > longest {
				longest, cells = length, append(cells[:0], position{queue, waiting - 1})
			} else if length == longest {
				cells = append(cells, position{queue, waiting - 1})
			}
		}
	}
	return cells
}

// offer gives the outcomes of a cell's arrival, unless it is lost. With tag set, it is the one to follow.
func (r *rules) offer(s *state, t target, tag bool, emit emitter) (admitted bool) {
	if !r.withinLimits(s, t) {
		return false
	}
	if r.hasRoom(s, r.queueOf(t)) {
		emit(r.admit(s.clone(), t, tag), 1)
		return true
	}
	victims := r.victims(s, t)
	for _, victim := range victims {
		next := s.clone()
		if next.tagged == victim {
			next.fate = evicted
		}
		r.remove(next, victim)
		emit(r.admit(next, t, tag), 1/float64(len(victims)))
	}
	return len(victims) > 0
}

func (r *rules) admit(s *state, t target, tag bool) *state {
	queue := r.queueOf(t)
	cell := position{queue, s.waiting[queue]}
	switch passing := r.overtaking && s.tagged.queue != none; {
	case tag:
		s.tagged = cell
	case r.ceiling > 0 && s.total() >= r.ceiling:
		return s
	case passing && (t.class > 0 || s.tagged.index == none):
		return s // what stays behind the tagged cell cannot matter to it
	case passing:
		s.tagged.index++
	}
	if t.marked && r.PushOut == switching.PushOutMarked {
		s.marked = append(s.marked, cell)
	}
	if peers := r.peers(s, queue); s.waiting[queue] == 0 && r.shared(queue) {
		s.deficit[queue], s.turn[queue] = r.Queues[queue%r.classes].Weight, len(peers)
	}
	s.waiting[queue]++
	return s
}

// remove takes a cell out of those that wait.
func (r *rules) remove(s *state, cell position) {
	closeUp := func(other *position) {
		if other.queue == cell.queue && other.index > cell.index {
			other.index--
		}
	}
	if s.tagged == cell {
		s.tagged.index = none
	}
	closeUp(&s.tagged)
	s.marked = slices.DeleteFunc(s.marked, func(other position) bool { return other == cell })
	for k := range s.marked {
		closeUp(&s.marked[k])
	}
	if s.waiting[cell.queue]--; s.waiting[cell.queue] == 0 {
		r.leaveList(s, cell.queue)
		s.deficit[cell.queue], s.turn[cell.queue] = 0, 0
	}
}
