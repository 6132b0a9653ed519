package switching

import "github.com/atmsim/atmsim/internal/base/cell"

// The waiting entries of a node share one list, so that its memory follows what it holds.
// Entry 0 stands for none, and takes the writes that a missing neighbour would otherwise branch on.
// The Newest of an empty queue and the Older of a queue's oldest entry are stale.

func enqueue(x *cell.State, q *cell.Queue, c cell.Cell, size, output int32) {
	if x.Free == 0 {
		x.Free, x.Entries = int32(len(x.Entries)), append(x.Entries, cell.Entry{})
	}
	entries, at := x.Entries, x.Free
	empty := (q.Oldest - 1) >> 31 // all ones or 0
	e, older := &entries[at], q.Newest&^empty
	x.Free = e.Newer
	e.Cell, e.Size, e.Output, e.Older, e.Newer = c, size, output, older, 0
	entries[older].Newer = at
	q.Oldest, q.Newest = q.Oldest|at&empty, at
}

// dequeue frees a queue's oldest entry, which is valid until the next enqueue.
func dequeue(x *cell.State, q *cell.Queue) *cell.Entry {
	at := q.Oldest
	e := &x.Entries[at]
	q.Oldest, e.Newer, x.Free = e.Newer, x.Free, at
	return e
}

// unlink frees any entry of a queue.
func unlink(x *cell.State, q *cell.Queue, at int32) {
	if at == q.Oldest {
		dequeue(x, q)
		return
	}
	e := &x.Entries[at]
	x.Entries[e.Older].Newer, x.Entries[e.Newer].Older = e.Newer, e.Older
	if at == q.Newest {
		q.Newest = e.Older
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
	older, newer := e.OlderMarked, e.NewerMarked
	x.Entries[older].NewerMarked, x.Entries[newer].OlderMarked = newer, older
	if e.OlderMarked, e.NewerMarked = 0, 0; x.NewestMarked == at {
		x.NewestMarked = older
	}
}
