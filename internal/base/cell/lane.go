package cell

import "sort"

// Lane carries cells into a node from one source or one upstream output, in time order.
type Lane struct {
	// Cells is appended to by the sender.
	Cells []Cell
	taken int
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
