package sources

import (
	"github.com/atmsim/atmsim/internal/base/arrival"
	"github.com/atmsim/atmsim/internal/base/cell"
)

// builtIn is the Generator of a built-in source. The engine takes its cells as they are written;
// Fill serves everyone else.
type builtIn struct {
	arrival.CellWriter
	now   int64
	cells []cell.Cell
}

func (g *builtIn) Fill(times []float64, slots int) []float64 {
	from := g.now
	g.now += int64(slots)
	g.cells = g.AppendCells(g.cells[:0], from, g.now, 0)
	for _, c := range g.cells {
		times = append(times, (c.Born - cell.At(from)).Slots())
	}
	return times
}

// merged is the Generator of copies that are each followed on their own.
type merged struct {
	builtIn
	queue *arrival.Queue
}

func merge(queue *arrival.Queue) *merged { return &merged{builtIn{CellWriter: queue}, queue} }

// startMarkov generates any source that has a Chain or a Modulated.
func startMarkov(source Source, copies int, stream *Stream) *merged {
	return merge(newMarkovUnit(described(source), stream).connectApart(copies).feed(new(arrival.Queue)))
}

// startMerged generates a source that has a case of its own in connect.
func startMerged(source Source, copies int, stream *Stream) *merged {
	return merge(Connect(source, arrival.Copies{Count: copies}, stream))
}

func (g *merged) FillPackets(times []float64, sizes []int32, slots int) ([]float64, []int32) {
	from := cell.At(g.now)
	g.now += int64(slots)
	for _, event := range g.queue.Take(g.now) {
		times, sizes = append(times, (event.Time-from).Slots()), append(sizes, event.Cells)
	}
	return times, sizes
}

// described returns the traits of a source that is known to be valid, as one being started is.
func described(source Source) Traits {
	traits, _ := source.Describe()
	return traits
}
