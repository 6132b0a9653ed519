package sources

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/arrival"
)

// packetTrace is a trace whose records are packets.
type packetTrace struct {
	cells, events Trace // the second has one cell for each record
	size          Batch
}

// Packets returns the source in which each record of the trace is a packet. Its cells must not be spaced.
func (t Trace) Packets() (Source, error) {
	if _, err := t.Describe(); err != nil {
		return nil, err
	}
	switch r := &t.recorded; {
	case r.Spacing != nil:
		return nil, badParam("pace", "cannot stand beside packet, whose cells are born together: "+
			"to space them, give the flow shape = { peak = … }")
	case r.Cells == nil:
		return packetTrace{t, t, FixedBatch(1)}, nil
	case slices.Max(r.Cells) > maxCells:
		return nil, badParam("packet", "a row has %d cells, more than the limit of %g for a packet: check the column and its unit",
			slices.Max(r.Cells), maxCells)
	}
	counts, records := make([]float64, slices.Max(t.recorded.Cells)), float64(len(t.recorded.Times))
	for _, cells := range t.recorded.Cells {
		counts[cells-1]++
	}
	size, events, s := ListedBatch(scaled(1/records, counts)...), t, *t.summary
	s.recorded.Cells, s.cells = nil, records
	s.peak, s.variance = s.peak/size.Mean(), s.variance/(size.Mean()*size.Mean())
	events.summary = &s
	return packetTrace{t, events, size}, nil
}

func (p packetTrace) Describe() (Traits, error) {
	traits, err := p.cells.Describe()
	traits.Packets = &PacketTraits{described(p.events), p.size}
	return traits, err
}

func (p packetTrace) Start(copies int, stream *Stream) Generator {
	return startMerged(p, copies, stream)
}

func (p packetTrace) Replay(copies int, stream *Stream) Generator {
	return merge(Connect(p, arrival.Copies{Count: copies, Replay: true}, stream))
}

// connect plays the copies apart. Where there are sizes, the trace has one cell for each.
func (t Trace) connect(sizes []uint32, copies arrival.Copies, stream *Stream) drawing {
	heads := start(t, copies.Count, copies.Replay, stream).(*tracePlayer).heads
	var times []float64
	d := drawingOf(described(t), copies.Count)
	d.draw = func(events []arrival.Event, from, until int64) []arrival.Event {
		for i := range heads {
			record := heads[i].record
			times = heads[i].play(&t, times[:0], float64(until-from))
			for k, time := range times {
				event := arrival.Event{Time: arrival.TickOf(time, from), Connection: int32(i), Cells: 1}
				if sizes != nil {
					event.Cells = int32(sizes[(record+k)%len(sizes)])
				}
				events = append(events, event)
			}
		}
		return events
	}
	return d
}
