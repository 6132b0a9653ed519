// Package arrival holds what passes from the built-in sources to the engine: their cells, or the
// events of their separate connections.
package arrival

import (
	"sort"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// CellWriter is a generator that writes its own cells, which spares the engine checking and
// converting times.
type CellWriter interface {
	// AppendCells appends the cells born after boundary from and up to until, in time order and on
	// that leg. Each call starts where the last one ended.
	AppendCells(cells []cell.Cell, from, until int64, leg int) []cell.Cell
}

// Copies says how a flow's connections are started.
type Copies struct {
	Count int
	// Together makes them share one phase process.
	Together bool
	// Replay plays a recording once, from its beginning.
	Replay bool
}

// Event is a batch, or a packet, from one connection.
type Event struct {
	Time              cell.Tick
	Connection, Cells int32
}

// Draw appends the events after boundary from and up to until, in any order. Each call starts
// where the last one ended.
type Draw func(events []Event, from, until int64) []Event

// Queue hands out the events of many connections in time order. It draws far enough ahead for a
// visit to every connection to cost little for each event.
type Queue struct {
	Draw Draw
	// Span is the most slots drawn at a time, from 1 to MaxSpan.
	Span    int64
	Slotted bool
	// Err is set by a Draw that has failed.
	Err error

	drawnUntil    int64
	ready         []Event
	drawn, joined []Event
	sorter        Sorter
}

// firstSpan is where the spans start to double from, so that a short run draws little in vain.
const firstSpan = 64

// Take returns the events up to boundary until. They stay valid until the next Take.
func (q *Queue) Take(until int64) []Event {
	if until <= q.drawnUntil {
		return q.cut(until)
	}
	q.joined = append(q.joined[:0], q.ready...)
	for q.drawnUntil < until {
		from := q.drawnUntil
		q.drawnUntil += min(q.Span, max(from, firstSpan))
		q.drawn = q.Draw(q.drawn[:0], from, q.drawnUntil)
		q.ready = q.sorter.Sort(q.drawn, from, q.drawnUntil, q.Slotted)
		q.joined = append(q.joined, q.cut(until)...)
	}
	return q.joined
}

func (q *Queue) cut(until int64) []Event {
	due := q.ready[:sort.Search(len(q.ready), func(i int) bool { return q.ready[i].Time > cell.At(until) })]
	q.ready = q.ready[len(due):]
	return due
}

// AppendCells implements CellWriter.
func (q *Queue) AppendCells(cells []cell.Cell, _, until int64, leg int) []cell.Cell {
	for _, event := range q.Take(until) {
		c := cell.New(event.Time.Ceil(), leg, event.Time)
		for range event.Cells {
			cells = append(cells, c)
		}
	}
	return cells
}
