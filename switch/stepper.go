package switching

import (
	"math/bits"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/feature"
)

// stepper is the slot rule of a node, written once. A buffer policy (the rooms, discard and evictor)
// says which cells stay. An output sends from its best priority, and a scheduler chooses where
// several queues share that.
type stepper struct {
	legs    []legRule
	classes []classRule
	byRank  []*classRule // from the best priority
	outputs []outputRule
	whole   bool // packets are stored and forwarded
	lingers bool // a departing cell holds its room during the same boundary's admissions

	scheduler   scheduler      // nil where no two queues share a priority
	evictor     evictor        // nil where a full buffer loses the arrival
	discard     *packetDiscard // nil where each cell is judged alone
	tracksMarks bool           // the waiting marked entries are kept in a list

	meters  meters
	victims []int32 // scratch
}

type classRule struct {
	room
	index, rank int32
	scheduled   bool // it shares its priority
}

type legRule struct {
	classRule
	cell.Leg
	// single is set where each cell is admitted alone, if it is within the limits and has room.
	single bool
}

type outputRule struct {
	starts starts
	server server
	// prompt is set where a picked cell leaves at the next boundary.
	prompt bool
}

// scheduler chooses among the waiting queues of one priority at an output.
type scheduler interface {
	// rounds is how many lists it needs in a state for each output.
	rounds() int
	// join and leave are told when a queue gets something waiting, and when push-out takes the last.
	join(x *cell.State, output, class int32)
	leave(x *cell.State, output, class int32)
	// pick returns the class that sends its oldest entry, of those with the priority of one that waits.
	pick(x *cell.State, output, waiting int32) (class int32)
}

func newStepper(node Node, wiring cell.Wiring) *stepper {
	s := &stepper{whole: wiring.WholePackets, lingers: node.Order == ArrivalsFirst}
	queues, server := node.Queues, newServer(node, wiring)
	if len(queues) == 0 {
		queues = make([]Queue, 1)
	}
	for class, queue := range queues {
		s.classes = append(s.classes, classRule{room: newRoom(node, queue), index: int32(class)})
	}
	for rank, class := range byPriority(queues) {
		s.classes[class].rank, s.byRank = int32(rank), append(s.byRank, &s.classes[class])
	}
	for _, starts := range startsOf(node) {
		s.outputs = append(s.outputs, outputRule{starts, server, starts.cells == starts.slots && server.stream == nil})
	}
	features := feature.Of("node", node)
	for _, d := range disciplines() {
		if slices.ContainsFunc(d.features, features.Has) {
			d.install(s, node, wiring)
		}
	}
	for i := range wiring.Legs {
		leg := &wiring.Legs[i]
		s.legs = append(s.legs, legRule{s.classes[leg.Class], *leg, !(leg.Packets && s.whole) && leg.DiscardBit == 0})
	}
	return s
}

func (q Queue) level() int { return max(q.Priority, 1) }

// byPriority lists the classes from the best priority.
func byPriority(queues []Queue) (classes []int32) {
	for class := range queues {
		classes = append(classes, int32(class))
	}
	slices.SortStableFunc(classes, func(a, b int32) int { return queues[a].level() - queues[b].level() })
	return classes
}

func (s *stepper) Empty() cell.State {
	outputs := len(s.outputs)
	x := cell.State{
		Due: cell.Never, Entries: make([]cell.Entry, 1),
		Outputs: make([]cell.Output, outputs), Queues: make([]cell.Queue, outputs*len(s.classes)),
	}
	if s.scheduler != nil {
		x.Rounds = make([]cell.Round, outputs*s.scheduler.rounds())
	}
	for _, class := range s.classes {
		x.Claimed += int64(outputs) * class.reserved
	}
	return x
}

func (s *stepper) Step(x *cell.State, packets *cell.Packets, now int64, cells []cell.Cell, ports []int32, fates *cell.Step) {
	s.stepUntil(x, packets, now, cells, ports, fates)
}

// stepUntil takes x over every boundary up to until at which a cell arrives or an output is due.
// It is one loop, since a call for each part of a boundary would double its cost.
func (s *stepper) stepUntil(x *cell.State, packets *cell.Packets, until int64, cells []cell.Cell, ports []int32, fates *cell.Step) {
	fates.Arrived, ports = fates.Arrived+int64(len(cells)), ports[:len(cells)]
	for next, classes := 0, int32(len(s.classes)); ; {
		now := x.Due
		if uint(next) < uint(len(cells)) {
			now = min(now, cells[next].Slot())
		}
		if now > until {
			return
		}
		s.meters.hold(x.Held, now)
		if x.Due == now && !s.lingers {
			s.release(x, now)
		}

		for ; uint(next) < uint(len(cells)) && cells[next].Slot() == now; next++ {
			c, output, size := cells[next], ports[next], int64(1)
			leg := &s.legs[c.Leg()]
			queue, marked := output*classes+leg.index, leg.Marked || c.Marked()
			q, out := &x.Queues[queue], &x.Outputs[output]
			if !(leg.single && leg.within(q.Length, out.Held, marked) && leg.fits(q.Length, x.Claimed)) {
				if size = s.judge(x, packets, c, output, fates); size == 0 {
					continue
				}
			}
			if out.Due == 0 {
				if out.Due = now; !s.outputs[output].prompt {
					out.Due = s.outputs[output].starts.after(now, 0)
				}
				x.Busy, x.Due = append(x.Busy, output), min(x.Due, out.Due)
			}
			if s.meters.ports != nil {
				s.meters.ports[output].rise(out.Held, size, now)
			}
			if s.meters.queues != nil {
				s.meters.queues[queue].rise(q.Length, size, now)
			}
			x.Claimed += leg.claim(q.Length, size)
			q.Length, out.Held, x.Held = q.Length+size, out.Held+size, x.Held+size
			out.Waiting |= 1 << (leg.rank & 63)
			if leg.scheduled && q.Oldest == 0 {
				s.scheduler.join(x, output, leg.index)
			}
			if enqueue(x, q, c, int32(size), output); s.tracksMarks && marked {
				linkMarked(x, q.Newest)
			}
		}

		if x.Due != now {
			continue
		}
		if s.lingers {
			s.release(x, now)
		}
		busy, due := 0, int64(cell.Never)
		for _, output := range x.Busy {
			out := &x.Outputs[output]
			if out.Due == now {
				if out.Held == 0 {
					out.Due = 0
					continue
				}
				if out.Rest > 0 {
					out.Rest--
				} else {
					class := s.byRank[bits.TrailingZeros64(out.Waiting)]
					if class.scheduled {
						class = &s.classes[s.scheduler.pick(x, output, class.index)]
					}
					q := &x.Queues[output*classes+class.index]
					if s.tracksMarks {
						unlinkMarked(x, q.Oldest)
					}
					e := dequeue(x, q)
					out.Picked, out.Sending, out.Rest = e.Cell, class.index+1, e.Size-1
					out.Waiting &^= uint64(uint32(q.Oldest-1)>>31) << (class.rank & 63) // if it is empty, with no branch
				}
				if out.Due = now + 1; !s.outputs[output].prompt {
					out.Due = s.outputs[output].starts.after(now, s.outputs[output].server.attempts())
				}
				fates.Add(out.Picked, out.Due-out.Picked.Slot(), output)
			}
			x.Busy[busy], due = output, min(due, out.Due)
			busy++
		}
		x.Busy, x.Due = x.Busy[:busy], due
	}
}

// release frees the room of the cells that leave at this boundary.
func (s *stepper) release(x *cell.State, now int64) {
	for _, output := range x.Busy {
		out := &x.Outputs[output]
		if out.Due != now || out.Sending == 0 {
			continue
		}
		class := out.Sending - 1
		queue := output*int32(len(s.classes)) + class
		q := &x.Queues[queue]
		q.Length, out.Held, x.Held = q.Length-1, out.Held-1, x.Held-1
		x.Claimed -= s.classes[class].claim(q.Length, 1)
		if s.meters.fall(output, out.Held, queue, q.Length, now); out.Rest == 0 {
			out.Sending = 0
		}
	}
}

func (s *stepper) Retry(x *cell.State, output int32) {
	x.Outputs[output].Due, x.Due = s.outputs[output].starts.after(x.Outputs[output].Due, 1), cell.Never
	for _, output := range x.Busy {
		x.Due = min(x.Due, x.Outputs[output].Due)
	}
}
