package sources

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/base/arrival"
	"github.com/atmsim/atmsim/internal/base/cell"
)

// Connect starts the copies of a valid source as separate connections, which traffic contracts need.
// It deals in types that are internal to this module: other programs call Start.
func Connect(source Source, copies arrival.Copies, stream *Stream) *arrival.Queue {
	q := new(arrival.Queue)
	return connect(source, copies, stream, &q.Err).feed(q)
}

// drawing is how to draw the events of some connections, with the figures that say how far ahead.
type drawing struct {
	draw    arrival.Draw
	slotted bool
	// visits is what a draw costs before its first event, in looks at a connection.
	visits float64
	// Per slot: the mean number of events, silent ones too; and the events at the busiest.
	rate, peak float64
}

const (
	// A span holds a few events for each connection, within what the cache holds, but always
	// enough to pay for the visits.
	eventsPerVisit, visitsPerEvent    = 32, 4
	leastSpanEvents, cachedSpanEvents = 256, 4096
	// mostSpanEvents bounds the memory of a burst, and the time until an interrupt is noticed.
	mostSpanEvents = 1 << 21
)

// feed makes d the source of the queue, and returns that.
func (d drawing) feed(q *arrival.Queue) *arrival.Queue {
	events := max(leastSpanEvents, min(d.visits*eventsPerVisit, cachedSpanEvents), d.visits/visitsPerEvent)
	q.Draw, q.Slotted = d.draw, d.slotted
	q.Span = int64(max(1, min(min(events, mostSpanEvents)/d.rate, mostSpanEvents/d.peak, arrival.MaxSpan)))
	return q
}

// connect goes by the exact type, since a source that embeds one of ours may have its own Start.
func connect(source Source, copies arrival.Copies, stream *Stream, failure *error) drawing {
	switch s := source.(type) {
	case Packets:
		d := connect(s.Events, copies, stream, failure)
		d.rate = max(d.rate, float64(copies.Count)*described(s.Events).Load) // a batch becomes several events
		return d.inPackets(s.Size, stream)
	case OnOff:
		return s.connect(copies, stream)
	case Phased:
		return s.connect().inStep(copies.Count)
	case CBR, Trace, packetTrace:
		if n := copies.Count; copies.Together {
			return connect(s, arrival.Copies{Count: 1, Replay: copies.Replay}, stream, failure).inStep(n)
		}
	}
	switch s := source.(type) {
	case CBR:
		return s.connect(copies.Count, stream)
	case Trace:
		return s.connect(nil, copies, stream)
	case packetTrace:
		return s.events.connect(s.cells.recorded.Cells, copies, stream)
	case Bernoulli, IBP, MMBP, DBMAP, Voice, Video, Poisson, MMPP, MAP:
		if !copies.Together {
			return newMarkovUnit(described(s), stream).connectApart(copies.Count)
		}
	}
	if copies.Together {
		return newMarkovUnit(described(source), stream).connectTogether(copies.Count)
	}
	return connectGenerators(source, copies, stream, failure)
}

// inStep gives each of n connections the events of the one that d draws.
func (d drawing) inStep(n int) drawing {
	draw := d.draw
	var own []arrival.Event
	d.rate, d.peak = d.rate*float64(n), d.peak*float64(n)
	d.draw = func(events []arrival.Event, from, until int64) []arrival.Event {
		own = draw(own[:0], from, until)
		for _, event := range own {
			for event.Connection = 0; int(event.Connection) < n; event.Connection++ {
				events = append(events, event)
			}
		}
		return events
	}
	return d
}

// inPackets makes a packet of each cell.
func (d drawing) inPackets(size Batch, stream *Stream) drawing {
	draw, sizes := d.draw, newBatchSampler(size)
	var batches []arrival.Event
	d.draw = func(events []arrival.Event, from, until int64) []arrival.Event {
		batches = draw(batches[:0], from, until)
		for _, event := range batches {
			for range event.Cells {
				event.Cells = int32(sizes.draw(stream))
				events = append(events, event)
			}
		}
		return events
	}
	return d
}

// generatorVisits is what it costs to call a generator, in looks at a built-in connection.
const generatorVisits = 16

// connectGenerators gives each connection a generator of its own.
func connectGenerators(source Source, copies arrival.Copies, stream *Stream, failure *error) drawing {
	traits, generators := described(source), make([]Generator, copies.Count)
	for i := range generators {
		generators[i] = start(source, 1, copies.Replay && i == 0, stream)
	}
	var times []float64
	var sizes []int32
	d := drawingOf(traits, copies.Count)
	d.draw = func(events []arrival.Event, from, until int64) []arrival.Event {
		for i, generator := range generators {
			if packets, ok := generator.(PacketGenerator); ok && traits.Packets != nil {
				times, sizes = packets.FillPackets(times[:0], sizes[:0], int(until-from))
			} else {
				times = generator.Fill(times[:0], int(until-from))
				sizes = appendCopies(sizes[:0], 1, len(times))
			}
			if err := arrival.CheckPackets(times, sizes, until-from, d.slotted); err != nil {
				*failure = fmt.Errorf("copy %d: %w", i+1, err)
				break
			}
			for k, time := range times {
				events = append(events, arrival.Event{Time: arrival.TickOf(time, from), Connection: int32(i), Cells: sizes[k]})
			}
		}
		return events
	}
	return d
}

// drawingOf returns all but the draw for copies that each cost a call.
func drawingOf(traits Traits, copies int) drawing {
	if traits.Packets != nil {
		traits = traits.Packets.Events
	}
	n := float64(copies)
	return drawing{slotted: !traits.Continuous, visits: generatorVisits * n, rate: n * traits.Load, peak: traits.Peak}
}

// start is Start, or Replay where that is wanted and the source has it.
func start(source Source, copies int, replay bool, stream *Stream) Generator {
	if recorded, ok := source.(Replayer); ok && replay {
		return recorded.Replay(copies, stream)
	}
	return source.Start(copies, stream)
}

// endOfTime is later than any run. Times stop there, so that they cannot overflow.
const endOfTime = cell.Tick(cell.LastSlot * cell.TicksPerSlot)

// later returns the time that many ticks after t, to the nearest tick, and after time 0.
func later(t cell.Tick, ticks float64) cell.Tick {
	if !(ticks < float64(endOfTime-t)) {
		return endOfTime
	}
	return max(t+cell.Tick(ticks+0.5), 1)
}

// dueBy lists the indices of the times up to last, with no branch to mispredict.
func dueBy(times []cell.Tick, last cell.Tick, list *[]int32) []int32 {
	due, n := cell.Sized(list, len(times)), 0
	for i, time := range times {
		due[n] = int32(i)
		n += notAfter(time, last)
	}
	return due[:n]
}

// stillDue keeps those of the indices whose times are up to last.
func stillDue(due []int32, times []cell.Tick, last cell.Tick) []int32 {
	n := 0
	for _, i := range due {
		due[n] = i
		n += notAfter(times[i], last)
	}
	return due[:n]
}

// notAfter returns 1 if t ≤ last, and else 0.
func notAfter(t, last cell.Tick) int { return int(uint64(t-last-1) >> 63) }
