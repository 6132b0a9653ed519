package switching

import "github.com/atmsim/atmsim/internal/base/cell"

// The waiting entries of a node share one list, so that its memory follows what it holds.
// Entry 0 stands for none, and takes the writes that a missing neighbour would otherwise branch on.

func enqueue(x *cell.State, q *cell.Queue, c cell.Cell, size, output int32) (at int32) {
	if at = x.Free; at == 0 {
		at, x.Entries = int32(len(x.Entries)), append(x.Entries, cell.Entry{})
	}
	e := &x.Entries[at]
	x.Free = e.Newer
	*e = cell.Entry{Cell: c, Size: size, Output: output, Older: q.Newest}
	x.Entries[q.Newest].Newer = at
	if q.Newest = at; q.Oldest == 0 {
		q.Oldest = at
	}
	return at
}

func (s *stepper) dequeue(x *cell.State, q *cell.Queue, at int32) {
	e := &x.Entries[at]
	x.Entries[e.Older].Newer, x.Entries[e.Newer].Older = e.Newer, e.Older
	if e.Older == 0 {
		q.Oldest = e.Newer
	}
	if e.Newer == 0 {
		q.Newest = e.Older
	}
	if s.tracksMarks {
		unlinkMarked(x, at)
	}
	e.Newer, x.Free = x.Free, at
}

func linkMarked(x *cell.State, at int32) {
	x.Entries[at].OlderMarked, x.Entries[x.NewestMarked].NewerMarked = x.NewestMarked, at
	x.NewestMarked = at
}

// unlinkMarked changes nothing for an entry that is not marked.
func unlinkMarked(x *cell.State, at int32) {
	e := &x.Entries[at]
	x.Entries[e.OlderMarked].NewerMarked, x.Entries[e.NewerMarked].OlderMarked = e.NewerMarked, e.OlderMarked
	if x.NewestMarked == at {
		x.NewestMarked = e.OlderMarked
	}
}
