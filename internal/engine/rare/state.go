package rare

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/gcra"
)

// state is all that a path needs to go on from a boundary, in a form that is quick to copy.
type state struct {
	now   int64 // the boundaries since its root began
	nodes []cell.State

	numbers []int32 // the memory behind the lists that follow
	counts  []int32 // by phase of each flow: its units there
	phaseOf []int32 // by unit, of the flows that tell theirs apart
	// upstream counts, by leg, the cells at a node that forwards any, or on the link behind it; and
	// then, by first leg, those that wait in a shaper.
	upstream []int32
	marked   []int32 // by queue of the target, where it pushes marked cells out
	leaders  []int32 // by node: the flow that last went first under round-robin
	longest  []int32 // by gauge: the port that it reads

	beats     []beat         // by flow
	clocks    []float64      // of onoff sources: the time on that is left until the next event
	contracts []contract     // by connection
	latest    []gcra.State   // by flow: the latest TATs of any of its policers
	transit   []delayedEntry // a heap, by time
	packets   cell.Packets
	notes     []packetNote // by place in packets

	// renewed is, by port, when it was last empty or lost a cell, which is when it forgets how the
	// root began. memory is the longest that any port took to do so, as far as losses have shown.
	renewed []int64
	memory  int64

	// drives is, by score, what the sources' phases add to it, and peaks the highest readings of each
	// gauge in the last two periods. copies is the level of splitting that the state calls for.
	drives, peaks []float64
	copies        float64
}

type contract struct{ shaper, policer gcra.State }

// delayedEntry is a cell, or a whole packet, on a link or in a shaper.
type delayedEntry struct {
	at      int64
	cell    cell.Cell
	leg     int32 // that it comes to
	counter int32 // its place in upstream
}

// packetNote is what rare-event simulation knows of a packet beyond what the nodes do.
type packetNote struct {
	// lostAt is the first hop of its route that has lost a cell of it, and booked is set if that
	// counted as a loss of the packet at the target.
	lostAt int32
	booked bool
	// port is its output at the target, once drawn, for the hop portAt.
	port, portAt int32
}

func (x *state) noteOf(c cell.Cell) *packetNote {
	place, _ := c.Born.Split()
	return &x.notes[place]
}

func newState(n *network, gauges, scores int) *state {
	x := &state{nodes: make([]cell.State, len(n.nodes)), drives: make([]float64, scores)}
	parts := []struct {
		list *[]int32
		size int
	}{
		{&x.counts, n.phases}, {&x.phaseOf, n.units}, {&x.upstream, 2 * len(n.legs)}, {&x.marked, n.markedQueues()},
		{&x.leaders, len(n.nodes)}, {&x.longest, gauges},
	}
	var size int
	for _, part := range parts {
		size += part.size
	}
	x.numbers = make([]int32, size)
	rest := x.numbers
	for _, part := range parts {
		*part.list, rest = rest[:part.size], rest[part.size:]
	}
	return x
}

func (x *state) copyFrom(from *state) {
	x.now, x.memory, x.copies = from.now, from.memory, from.copies
	copy(x.numbers, from.numbers)
	copy(x.drives, from.drives)
	for i := range from.nodes {
		x.nodes[i].CopyFrom(&from.nodes[i])
	}
	mirror(&x.beats, from.beats)
	mirror(&x.clocks, from.clocks)
	mirror(&x.contracts, from.contracts)
	mirror(&x.latest, from.latest)
	mirror(&x.transit, from.transit)
	mirror(&x.renewed, from.renewed)
	mirror(&x.peaks, from.peaks)
	if mirror(&x.notes, from.notes); x.notes != nil {
		x.packets.CopyFrom(&from.packets)
	}
}

// mirror makes a list the same as another, and keeps its memory.
func mirror[T any](list *[]T, from []T) {
	if len(*list) > 0 || len(from) > 0 {
		*list = append((*list)[:0], from...)
	}
}

// bytes returns about how much a copy moves.
func (x *state) bytes() int {
	const number, clock, contract, transit, packet, queue, entry = 4, 8, 32, 32, 72, 72, 40
	bytes := number*len(x.numbers) + clock*len(x.clocks) + contract*len(x.contracts) + transit*len(x.transit) + packet*len(x.notes)
	for i := range x.nodes {
		bytes += queue*len(x.nodes[i].Queues) + entry*len(x.nodes[i].Entries)
	}
	return bytes
}

func (x *state) delay(e delayedEntry) {
	heap := append(x.transit, e)
	for i := len(heap) - 1; i > 0 && heap[(i-1)/2].at > heap[i].at; i = (i - 1) / 2 {
		heap[(i-1)/2], heap[i] = heap[i], heap[(i-1)/2]
	}
	x.transit = heap
}

// nextDelayed removes and returns the entry that is due first.
func (x *state) nextDelayed() delayedEntry {
	last := len(x.transit) - 1
	first, heap := x.transit[0], x.transit[:last]
	x.transit[0] = x.transit[last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && heap[child+1].at < heap[child].at {
			child++
		}
		if heap[i].at <= heap[child].at {
			break
		}
		heap[i], heap[child] = heap[child], heap[i]
	}
	x.transit = heap
	return first
}
