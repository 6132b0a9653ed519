package nodechain

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// space lists the states that the rules can reach, and has the rules as tables among them.
type space struct {
	keys   []string
	index  map[string]int32
	offers map[target]*table // of a cell: a lost one leaves the state as it was
	serves []*table          // by the clock's duty
	// room[t][s] is how many cells would be admitted in turn. Under push-out only 0 is reliable.
	room map[target][]int32
}

type outcome struct {
	to     int32
	chance float64
}

// outcomes lists those of one step from every state.
type outcomes struct {
	all  []outcome
	ends []int32 // by state
}

func (o *outcomes) of(from int32) []outcome {
	if from == 0 {
		return o.all[:o.ends[0]]
	}
	return o.all[o.ends[from-1]:o.ends[from]]
}

// explorer numbers states as it meets them.
type explorer struct {
	*meter
	*space
	key []byte
}

func newExplorer(m *meter) *explorer {
	return &explorer{meter: m, space: &space{index: make(map[string]int32)}}
}

func (e *explorer) number(s *state) int32 {
	e.spend(transitionWork)
	s.forgetMarks()
	e.key = s.appendKey(e.key[:0])
	n, known := e.index[string(e.key)]
	if !known {
		e.hold(stateBytes + float64(len(e.key)))
		n, e.keys = int32(len(e.keys)), append(e.keys, string(e.key))
		e.index[e.keys[n]] = n
	}
	return n
}

// explore adds all states that follow from those numbered so far. It returns nil past the budget.
func (e *explorer) explore(r *rules, targets []target, duties []duty) *space {
	steps, s := make([]outcomes, len(targets)+len(duties)), r.emptyState()
	var ranks []string
	last, single := r.queueOf(targets[0]), true
	for _, t := range targets {
		last, single = max(last, r.queueOf(t)), single && r.queueOf(t) == last
	}
	for n := 0; n < len(e.keys); n++ {
		if !e.ok() {
			return nil
		}
		s.read(e.keys[n])
		for k := range steps {
			step := &steps[k]
			emit := func(next *state, chance float64) { step.all = append(step.all, outcome{e.number(next), chance}) }
			switch {
			case s.fate != "":
				emit(s, 1)
			case k < len(targets):
				r.offer(s, targets[k], false, emit)
			default:
				r.serve(s, duties[k-len(targets)], emit)
			}
			step.ends = append(step.ends, int32(len(step.all)))
		}
		ranks = append(ranks, s.rank(last, single))
	}
	order := e.sort(ranks)
	renumbered := make([]int32, len(order))
	for n, old := range order {
		renumbered[old] = int32(n)
		e.index[e.keys[n]] = int32(n)
	}
	e.offers, e.room = make(map[target]*table), make(map[target][]int32)
	for k, step := range steps {
		t, room := e.tabulate(step, order, renumbered)
		if k < len(targets) {
			e.offers[targets[k]], e.room[targets[k]] = t, room
		} else {
			e.serves = append(e.serves, t)
		}
	}
	return e.space
}

// sort reorders the keys, and returns their former numbers.
func (e *explorer) sort(ranks []string) []int32 {
	order, keys := make([]int32, len(ranks)), slices.Clone(e.keys)
	for n := range order {
		order[n] = int32(n)
	}
	slices.SortFunc(order, func(a, b int32) int { return cmp.Or(strings.Compare(ranks[a], ranks[b]), cmp.Compare(a, b)) })
	for n, old := range order {
		e.keys[n] = keys[old]
	}
	return order
}

// endless is the room of a state that refuses no cell up to the ceiling.
const endless = math.MaxInt32

func (e *explorer) tabulate(step outcomes, order, renumbered []int32) (*table, []int32) {
	t, room := newTable(e.meter, len(order)), make([]int32, len(order))
	for n, old := range order {
		if len(step.of(old)) == 0 {
			t.put(0, n, n, 1)
		}
		for j, o := range step.of(old) {
			t.put(j, n, int(renumbered[o.to]), o.chance)
		}
	}
	for n, old := range slices.Backward(order) {
		if next := step.of(old); len(next) > 0 && int(renumbered[next[0].to]) <= n {
			room[n] = endless
		} else if len(next) > 0 {
			room[n] = min(room[renumbered[next[0].to]], endless-1) + 1
		}
	}
	return t, room
}
