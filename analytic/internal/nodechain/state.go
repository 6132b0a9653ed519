package nodechain

import (
	"encoding/binary"
	"slices"
)

// none stands for no queue, and for the place in its queue of a cell that has been picked.
const none = -1

// The keys of the two states that a tagged cell ends in. No other key is as short.
const (
	delivered = "d"
	evicted   = "e"
)

// state is all that the node remembers. Its queues are numbered output by output.
type state struct {
	waiting []int // by queue: the cells that have not been picked
	// deficit and turn, its place in the list, are those of a waiting queue under deficit round robin.
	deficit, turn []int
	sending       []int // by output: the queue of its picked cell
	// marked lists the waiting marked cells, oldest first, where push-out looks for them.
	marked []position
	// tagged is the cell that is being followed, and fate the key of its end once it has met one.
	tagged position
	fate   string

	fields []int // the memory of the first four
}

// position is that of a waiting cell, which has index cells before it in its queue.
type position struct{ queue, index int }

func emptyState(queues, outputs int) *state {
	s := &state{tagged: position{none, none}, fields: make([]int, 3*queues+outputs)}
	s.slice(queues)
	for output := range s.sending {
		s.sending[output] = none
	}
	return s
}

func (s *state) slice(queues int) {
	s.waiting, s.deficit, s.turn, s.sending = s.fields[:queues], s.fields[queues:2*queues], s.fields[2*queues:3*queues], s.fields[3*queues:]
}

func (s *state) clone() *state {
	c := &state{marked: slices.Clone(s.marked), tagged: s.tagged, fate: s.fate, fields: slices.Clone(s.fields)}
	c.slice(len(s.waiting))
	return c
}

// length counts the cells of a queue, the one in service included.
func (s *state) length(queue int) int {
	if s.sending[queue*len(s.sending)/len(s.waiting)] == queue {
		return s.waiting[queue] + 1
	}
	return s.waiting[queue]
}

func (s *state) total() (cells int) {
	for queue := range s.waiting {
		cells += s.length(queue)
	}
	return cells
}

// forgetMarks drops what cannot matter to the tagged cell, so that far fewer states have one.
func (s *state) forgetMarks() {
	if len(s.marked) == 0 || s.tagged.queue == none {
		return
	}
	// No older cell is evicted while a marked one waits, and nothing touches one that is picked.
	if s.marked = s.marked[max(0, slices.Index(s.marked, s.tagged)):]; s.tagged.index == none {
		s.marked = nil
	}
	// Those behind it in its queue are not picked before it, so they may as well be the last.
	last := s.waiting[s.tagged.queue]
	for k, cell := range slices.Backward(s.marked) {
		if cell.queue == s.tagged.queue && cell.index > s.tagged.index {
			last--
			s.marked[k].index = last
		}
	}
}

func (s *state) appendKey(key []byte) []byte {
	if s.fate != "" {
		return append(key, s.fate...)
	}
	put := func(n int) { key = binary.AppendUvarint(key, uint64(n-none)) }
	for _, field := range s.fields {
		put(field)
	}
	put(s.tagged.queue)
	put(s.tagged.index)
	for _, cell := range s.marked {
		put(cell.queue)
		put(cell.index)
	}
	return key
}

// rank is that by which states are numbered. An admission leads to a higher rank, unless it evicts.
// Neighbours differ by a cell in the last queue, so that they move alike; or, for a single queue,
// they come in the order of its length.
func (s *state) rank(last int, single bool) string {
	if s.fate != "" {
		return ""
	}
	rank := make([]byte, 0, 64)
	put := func(n int) { rank = binary.BigEndian.AppendUint32(rank, uint32(n-none)) }
	if single && s.tagged.queue == none && len(s.marked) == 0 {
		put(s.total())
	} else {
		put(endless)
	}
	for k, field := range s.fields {
		if k != last {
			put(field)
		}
	}
	put(s.tagged.index)
	for _, cell := range s.marked {
		put(cell.index)
	}
	put(s.waiting[last])
	return string(rank)
}

// read makes s the state of a key.
func (s *state) read(key string) {
	if s.fate = ""; key == delivered || key == evicted {
		s.fate = key
		return
	}
	rest := []byte(key)
	get := func() int {
		n, size := binary.Uvarint(rest)
		rest = rest[size:]
		return int(n) + none
	}
	for k := range s.fields {
		s.fields[k] = get()
	}
	s.tagged, s.marked = position{get(), get()}, s.marked[:0]
	for len(rest) > 0 {
		s.marked = append(s.marked, position{get(), get()})
	}
}
