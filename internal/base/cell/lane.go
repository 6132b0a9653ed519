package cell

import "sort"

// Lane carries cells into a node from one source or one upstream output, in time order.
type Lane struct {
	// Cells is appended to by the sender.
	Cells []Cell
	taken int
	// own is the lane's small buffer while it has borrowed a large one.
	own      []Cell
	borrowed bool
	// Timed is set when the cells come from a continuous-time source.
	Timed bool
	// Mixed is set when cells that share a boundary may differ, by packet or mark, and so must be
	// shuffled even among themselves.
	Mixed bool
	// Rank orders the lanes at a boundary: lower ranks are admitted first.
	Rank int
}

// Take removes and returns the cells due by boundary until. They stay valid until the next Take.
func (l *Lane) Take(until int64) []Cell {
	// Waiting until half is spent keeps the copying linear behind a long queue.
	if 2*l.taken >= len(l.Cells) {
		l.Cells, l.taken = l.Cells[:copy(l.Cells, l.Cells[l.taken:])], 0
	}
	due := l.Cells[l.taken:]
	if len(due) > 0 && due[len(due)-1].Slot() > until {
		due = due[:sort.Search(len(due), func(i int) bool { return due[i].Slot() > until })]
	}
	l.taken += len(due)
	return due
}

// Waiting returns the number of cells that have not been taken.
func (l *Lane) Waiting() int { return len(l.Cells) - l.taken }

// Buffers lends lanes the memory for a block's cells only while they carry one. A large network then
// needs memory for the cells that it holds, and not a block's worth for every lane.
type Buffers struct{ free [][]Cell }

// worthLending is the fewest cells in a block for which a lane borrows.
const worthLending = 64

// Lend gives a buffer to lanes that are about to share that many cells.
func (b *Buffers) Lend(lanes []*Lane, cells int) {
	if cells < worthLending*len(lanes) {
		return
	}
	for _, l := range lanes {
		if l.borrowed || l.Waiting() > cells {
			continue
		}
		var lent []Cell
		if last := len(b.free) - 1; last >= 0 {
			lent, b.free = b.free[last], b.free[:last]
		}
		l.own, l.Cells, l.taken, l.borrowed = l.Cells, append(lent[:0], l.Cells[l.taken:]...), 0, true
	}
}

// Reclaim takes back the buffers of lanes that are nearly empty. What they have handed out is then invalid.
func (b *Buffers) Reclaim(lanes []*Lane) {
	for _, l := range lanes {
		if l.borrowed && 4*l.Waiting() <= len(l.Cells) {
			b.free = append(b.free, l.Cells)
			l.Cells, l.taken, l.borrowed = append(l.own[:0], l.Cells[l.taken:]...), 0, false
		}
	}
}
