package switching

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/feature"
)

// stepper is the slot rule of a node, written once: a buffer policy (rooms, discard and evictor)
// says which cells stay, and a scheduler which queue sends.
type stepper struct {
	legs    []cell.Leg
	rooms   []room   // by class
	starts  []starts // by output
	servers []server // by output
	whole   bool     // packets are stored and forwarded

	scheduler   scheduler      // nil where an output has one queue
	evictor     evictor        // nil where a full buffer loses the arrival
	discard     *packetDiscard // nil where each cell is judged alone
	tracksMarks bool           // the waiting marked entries are kept in a list

	meters  *meters // nil where no occupancy is measured
	victims []int32 // scratch
}

// scheduler chooses among the queues of an output that have something waiting.
type scheduler interface {
	// rounds is how many lists it needs in a state for each output.
	rounds() int
	// join and leave are told when a queue gets something waiting, and when push-out takes the last.
	join(x *cell.State, output, queue int32)
	leave(x *cell.State, output, queue int32)
	// pick returns the queue whose oldest entry is sent next. The output has one that waits.
	pick(x *cell.State, output int32) (queue int32)
}

// evictor makes room in a full buffer for an arrival that is within its limits.
type evictor interface {
	// choose appends the entries to evict so that the arrival fits, or returns nil to lose it.
	choose(s *stepper, x *cell.State, a arrival, victims []int32) []int32
}

// arrival is a cell, or a whole packet, that lacks that many cells of room.
type arrival struct {
	queue       int32
	size, lacks int64
	marked      bool
}

func newStepper(node Node, wiring cell.Wiring) *stepper {
	s := &stepper{
		legs: wiring.Legs, whole: wiring.WholePackets, starts: startsOf(node),
		servers: slices.Repeat([]server{newServer(node, wiring)}, node.Outputs()),
	}
	for _, queue := range node.Queues {
		s.rooms = append(s.rooms, newRoom(node, queue))
	}
	if len(s.rooms) == 0 {
		s.rooms = []room{newRoom(node, Queue{})}
	}
	features := feature.Of("node", node)
	for _, d := range disciplines() {
		if slices.ContainsFunc(d.features, features.Has) {
			d.install(s, node, wiring)
		}
	}
	return s
}

func (s *stepper) Empty() cell.State {
	outputs := len(s.starts)
	x := cell.State{
		Due: cell.Never, Entries: make([]cell.Entry, 1),
		Outputs: make([]cell.Output, outputs), Queues: make([]cell.Queue, outputs*len(s.rooms)),
	}
	if s.scheduler != nil {
		x.Rounds = make([]cell.Round, outputs*s.scheduler.rounds())
	}
	for _, r := range s.rooms {
		x.Claimed += int64(outputs) * r.reserved
	}
	return x
}

func (s *stepper) Step(x *cell.State, packets *cell.Packets, now int64, cells []cell.Cell, ports []int32, fates *cell.Step) {
	departuresFirst := s.rooms[0].lingers == 0
	if departuresFirst && x.Due == now {
		s.release(x, now)
	}
	for i, c := range cells {
		s.admit(x, packets, c, ports[i], fates)
	}
	if x.Due == now {
		if !departuresFirst {
			s.release(x, now)
		}
		s.pick(x, now, fates)
	}
}

// release frees the room of the cells that leave at this boundary.
func (s *stepper) release(x *cell.State, now int64) {
	for _, output := range x.Busy {
		if out := &x.Outputs[output]; out.Due == now && out.Sending != 0 {
			s.shrink(x, output, out.Sending-1, now)
			if out.Rest == 0 {
				out.Sending = 0
			}
		}
	}
}

func (s *stepper) admit(x *cell.State, packets *cell.Packets, c cell.Cell, output int32, fates *cell.Step) {
	leg, size := &s.legs[c.Leg()], int64(1)
	if s.whole && leg.Packets {
		size = int64(packets.Of(c).Size)
	}
	fates.Arrived += size
	queue, marked := output*int32(len(s.rooms))+int32(leg.Class), leg.Marked || c.Marked()
	r, out, length := &s.rooms[leg.Class], &x.Outputs[output], x.Queues[queue].Length
	admitted := (leg.DiscardBit == 0 || s.discard.passes(packets.Of(c), leg, length)) && r.within(length+size-1, out.Held+size-1, marked)
	if admitted && !r.fits(length+size-1, x.Claimed+r.claim(length, size-1)) {
		admitted = s.evictor != nil && s.pushOut(x, packets, c.Slot(), arrival{queue, size, x.Held + size - r.buffer, marked}, fates)
	}
	if !admitted {
		s.lose(packets, c, size, output, fates)
		return
	}
	if out.Due == 0 {
		out.Due = s.starts[output].after(c.Slot(), 0)
		x.Busy, x.Due = append(x.Busy, output), min(x.Due, out.Due)
	}
	q := &x.Queues[queue]
	if s.meters != nil {
		s.meters.rise(x, output, queue, size, c.Slot())
	}
	x.Claimed += r.claim(q.Length, size)
	q.Length, out.Held, x.Held = q.Length+size, out.Held+size, x.Held+size
	idle := q.Oldest == 0
	if at := enqueue(x, q, c, int32(size), output); marked && s.tracksMarks {
		linkMarked(x, at)
	}
	if idle && s.scheduler != nil {
		s.scheduler.join(x, output, queue)
	}
}

func (s *stepper) lose(packets *cell.Packets, c cell.Cell, size int64, output int32, fates *cell.Step) {
	if bit := s.legs[c.Leg()].DiscardBit; bit != 0 {
		packets.Of(c).Damaged |= bit
	}
	for range size {
		fates.Add(c, 0, output)
	}
}

func (s *stepper) pushOut(x *cell.State, packets *cell.Packets, now int64, a arrival, fates *cell.Step) bool {
	victims := s.evictor.choose(s, x, a, s.victims[:0])
	for _, at := range victims {
		e := s.withdraw(x, at, now)
		s.lose(packets, e.Cell, int64(e.Size), e.Output, fates)
		for range e.Size {
			fates.Evicted = append(fates.Evicted, cell.Eviction{Cell: e.Cell, Stay: now - e.Cell.Slot(), Port: e.Output})
		}
		s.victims = victims
	}
	return victims != nil
}

// withdraw takes a waiting entry out of the node.
func (s *stepper) withdraw(x *cell.State, at int32, now int64) cell.Entry {
	e := x.Entries[at]
	queue := s.queueOf(&e)
	for range e.Size {
		s.shrink(x, e.Output, queue, now)
	}
	if s.dequeue(x, &x.Queues[queue], at); x.Queues[queue].Oldest == 0 && s.scheduler != nil {
		s.scheduler.leave(x, e.Output, queue)
	}
	return e
}

func (s *stepper) queueOf(e *cell.Entry) int32 {
	return e.Output*int32(len(s.rooms)) + int32(s.legs[e.Cell.Leg()].Class)
}

// shrink takes one cell off the counts of a queue.
func (s *stepper) shrink(x *cell.State, output, queue int32, now int64) {
	q := &x.Queues[queue]
	q.Length--
	x.Outputs[output].Held--
	x.Held--
	x.Claimed -= s.rooms[queue-output*int32(len(s.rooms))].claim(q.Length, 1)
	if s.meters != nil {
		s.meters.fall(x, output, queue, now)
	}
}

// pick starts a cell at each output that is idle at one of its starts.
func (s *stepper) pick(x *cell.State, now int64, fates *cell.Step) {
	busy, due := x.Busy[:0], int64(cell.Never)
	for _, output := range x.Busy {
		out := &x.Outputs[output]
		if out.Due == now {
			if out.Held == 0 {
				out.Due = 0
				continue
			}
			if out.Rest == 0 {
				queue := output
				if s.scheduler != nil {
					queue = s.scheduler.pick(x, output)
				}
				q := &x.Queues[queue]
				e := &x.Entries[q.Oldest]
				out.Picked, out.Sending, out.Rest = e.Cell, queue+1, e.Size
				s.dequeue(x, q, q.Oldest)
			}
			out.Rest--
			out.Due = s.starts[output].after(now, s.servers[output].attempts())
			fates.Add(out.Picked, out.Due-out.Picked.Slot(), output)
		}
		busy, due = append(busy, output), min(due, out.Due)
	}
	x.Busy, x.Due = busy, due
}
