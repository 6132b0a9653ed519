package switchchain

import (
	"context"
	"encoding/binary"
	"iter"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// space is the states of the queues, with what a cell and a round of departures do to them.
// State 0 is the empty switch.
type space struct {
	size int
	// embedded lists the states that can follow the departures, from state 0. The chain is solved
	// there, as they are several times fewer.
	embedded []int32
	offers   []sparse // by kind: one cell comes, and is admitted or lost
	leave    sparse   // from a state to the index of an embedded one
	// For each class, finds counts the ports that would admit a cell behind 0, 1, … longest − 1
	// others, and then those that would not. holds counts those with 0, 1, … longest cells.
	longest      int
	finds, holds sparse
	totals       sparse // to the number of cells in the switch
}

// queues is a state: for each port, twice the cells that take up room, plus 1 if one of them has
// departed. The ports of a class stand together, longest first, so that their order is forgotten.
type queues []uint16

func held(port uint16) int   { return int(port >> 1) }
func queued(port uint16) int { return int(port>>1 - port&1) }

// run is the ports of a class that are in the same state, from index at of the queues.
type run struct{ class, at, ports int }

// explorer finds the states that can be reached from the empty switch.
type explorer struct {
	*model
	bounds  []int // class c has the indices from bounds[c] to before bounds[c+1]
	states  queues
	numbers map[string]int32
	key     []byte
	next    queues
	served  []markov.Law // by the ports of a run: the law of how many of them send
}

func newExplorer(m *model) *explorer {
	e := &explorer{model: m, bounds: []int{0}, numbers: map[string]int32{}}
	for c, class := range m.classes {
		// No more ports than cells can be busy. The rest share one more, empty, place.
		e.bounds = append(e.bounds, e.bounds[c]+min(len(class), m.room.buffer+1))
	}
	e.next = make(queues, e.bounds[len(m.classes)])
	for busy := range min(m.ports(), m.room.buffer) + 1 {
		e.served = append(e.served, markov.Binomial(busy, m.service, 0))
	}
	return e
}

// number returns the number of a state, which it adds if it is new. It does not change the state.
func (e *explorer) number(state queues) int {
	end := len(e.states)
	e.states, e.key = append(e.states, state...), e.key[:0]
	sorted := e.states[end:]
	e.sort(sorted)
	for _, port := range sorted {
		e.key = binary.AppendUvarint(e.key, uint64(port))
	}
	if number, known := e.numbers[string(e.key)]; known {
		e.states = e.states[:end]
		return int(number)
	}
	e.numbers[string(e.key)] = int32(len(e.numbers))
	return len(e.numbers) - 1
}

// sort is by insertion, as a step leaves the classes almost in order.
func (e *explorer) sort(state queues) {
	for c := range e.classes {
		for i := e.bounds[c] + 1; i < e.bounds[c+1]; i++ {
			for j := i; j > e.bounds[c] && state[j] > state[j-1]; j-- {
				state[j], state[j-1] = state[j-1], state[j]
			}
		}
	}
}

func (e *explorer) runs(state queues) iter.Seq[run] {
	return func(yield func(run) bool) {
		for c, class := range e.classes {
			for at, end := e.bounds[c], 0; at < e.bounds[c+1]; at = end {
				for end = at + 1; end < e.bounds[c+1] && state[end] == state[at]; {
					end++
				}
				ports := end - at
				if state[at] == 0 {
					ports = len(class) - (at - e.bounds[c])
				}
				if !yield(run{c, at, ports}) {
					return
				}
			}
		}
	}
}

func newSpace(ctx context.Context, m *model) (*space, error) {
	e, s := newExplorer(m), &space{longest: m.room.longest(), embedded: []int32{0}}
	offers, lost := make([]entries, len(m.kinds)), make([]float64, len(m.kinds))
	var leave, finds, holds, totals entries
	embedded, state := map[int]int{e.number(e.next): 0}, slices.Clone(e.next)
	for ; s.size < len(e.numbers); s.size++ {
		if err := ctx.Err(); s.size%1024 == 0 && err != nil {
			return nil, err
		}
		from, inAll, observed := s.size, 0, 0
		copy(state, e.states[from*len(state):])
		for _, port := range state {
			inAll, observed = inAll+held(port), observed+queued(port)
		}
		totals.add(from, observed, 1)
		clear(lost)
		for r := range e.runs(state) {
			port, first, ports := state[r.at], r.class*(s.longest+1), float64(r.ports)
			holds.add(from, first+queued(port), ports)
			if !m.room.admits(held(port), inAll) {
				finds.add(from, first+s.longest, ports)
				for k, kind := range m.kinds {
					lost[k] += ports * kind.weights[r.class]
				}
				continue
			}
			finds.add(from, first+queued(port), ports)
			copy(e.next, state)
			e.next[r.at] += 2
			to := e.number(e.next)
			for k, kind := range m.kinds {
				offers[k].add(from, to, ports*kind.weights[r.class])
			}
		}
		for k := range offers {
			offers[k].add(from, from, lost[k])
		}
		e.depart(state, func(to int, weight float64) {
			if _, known := embedded[to]; !known {
				embedded[to], s.embedded = len(s.embedded), append(s.embedded, int32(to))
			}
			leave.add(from, embedded[to], weight)
		})
	}
	for _, offer := range offers {
		s.offers = append(s.offers, offer.matrix(s.size))
	}
	places := len(m.classes) * (s.longest + 1)
	s.leave, s.finds, s.holds, s.totals = leave.matrix(len(s.embedded)), finds.matrix(places), holds.matrix(places), totals.matrix(m.fullest()+1)
	return s, nil
}

// depart yields the states after the next boundary's departures. It overwrites state.
func (e *explorer) depart(state queues, yield func(to int, weight float64)) {
	for i, port := range state {
		state[i] = uint16(2 * queued(port))
	}
	e.sort(state)
	busy := slices.DeleteFunc(slices.Collect(e.runs(state)), func(r run) bool { return state[r.at] == 0 })
	var send func(busy []run, weight float64)
	send = func(busy []run, weight float64) {
		if len(busy) == 0 {
			yield(e.number(e.next), weight)
			return
		}
		r := busy[0]
		after := state[r.at] - 2
		if e.room.arrivalsFirst {
			after = state[r.at] + 1
		}
		copy(e.next[r.at:r.at+r.ports], state[r.at:])
		for sent, chance := range e.served[r.ports] {
			if sent > 0 {
				e.next[r.at+sent-1] = after
			}
			if chance > 0 {
				send(busy[1:], weight*chance)
			}
		}
	}
	copy(e.next, state)
	send(busy, 1)
}

// tooMany is a count of states at which counting stops.
const tooMany = 1e10

// countStates returns how many states there are at most, if a port with q cells can be in forms
// states, and counts as q + extra cells against the buffer.
func (m *model) countStates(forms, extra int) float64 {
	top, longest := min(m.room.buffer, m.fullest()+extra*m.ports()), m.room.longest()-extra
	all := markov.Certain(0)
	for _, class := range m.classes {
		// ways[p][n] counts the ways in which p busy ports of the class hold n cells.
		ways, class := markov.New(min(len(class), top)+1, top+1), markov.Law{}
		ways.Set(0, 0, 1)
		for form := 0; form < forms*longest && markov.Sum(ways.Data) < tooMany; form++ {
			cells := form/forms + 1 + extra
			for p := 1; p < ways.Rows; p++ {
				for n, count := range ways.Row(p - 1)[:top+1-cells] {
					ways.Row(p)[n+cells] += count
				}
			}
		}
		for p := range ways.Rows {
			class.Add(1, ways.Row(p))
		}
		if all = markov.Convolve(all, class.Trimmed(), top); markov.Sum(all) >= tooMany {
			return tooMany
		}
	}
	return markov.Sum(all)
}
