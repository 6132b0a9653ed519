package switching

import (
	"math/bits"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// priorityMux is the shortcut for strict priority on a link of rate 1. The scheduler does not change
// how many cells it holds, so a FIFO multiplexer decides the admissions. Then each class in turn,
// from the best, takes the earliest slots of the block that are still free.
type priorityMux struct {
	intake    intake
	fifo      fixedMux
	fifoStays tally.Counter
	queues    []priorityQueue  // by class
	byRank    []int32          // the classes, from the best priority
	queueOf   []*priorityQueue // by leg
	from      int64            // the boundary at which measuring began
	// Scratch, with a bit for each boundary of the block: those that are free, and that one class takes.
	free, taken []uint64
}

type priorityQueue struct {
	waiting    []cell.Cell // from head on; those from counted on have come in this block
	head       int
	counted    int
	departures []int64 // of its picked cells that have not left
	held       int64
	meter      levelMeter
}

func newPriorityMux(node Node, wiring cell.Wiring) cell.Node {
	m := &priorityMux{
		intake: newIntake(node, wiring), fifo: *newFixedMux(node, wiring).(*fixedMux),
		queues: make([]priorityQueue, len(node.Queues)), byRank: byPriority(node.Queues),
	}
	for _, leg := range wiring.Legs {
		m.queueOf = append(m.queueOf, &m.queues[leg.Class])
	}
	return m
}

func (m *priorityMux) Advance(until int64) cell.Step {
	from, cells := m.intake.take(until)
	m.intake.show(cells, nil)
	stays, fates := cell.Sized(&m.intake.scratch.Stays, len(cells)), m.intake.scratch.Report()
	m.fifo.serve(&arrivals{cells: cells, stays: stays})
	for i, c := range cells {
		if m.fifoStays.Count(stays[i]); stays[i] == 0 {
			fates.Add(c, 0, 0)
		} else {
			q := m.queueOf[c.Leg()]
			q.waiting = append(q.waiting, c)
		}
	}
	// One bit past the block stays free, which ends every search.
	words := int(until-from)/64 + 1
	clear(cell.Sized(&m.taken, words))
	for i := range cell.Sized(&m.free, words) {
		m.free[i] = ^uint64(0)
	}
	for _, class := range m.byRank {
		if q := &m.queues[class]; q.held > 0 || q.counted < len(q.waiting) {
			m.send(q, from+1, until, fates)
			q.observe(until, &m.intake.scratch.Times)
		}
	}
	fates.Arrived = int64(len(cells))
	return *fates
}

// send picks the queue's cells at the free boundaries from first to last.
func (m *priorityMux) send(q *priorityQueue, first, last int64, fates *cell.Step) {
	waiting, free, taken := q.waiting[q.head:], m.free, m.taken
	waiting = waiting[:min(int64(len(waiting)), last-first+1)]
	known, picked, next := len(q.departures), 0, int64(0)
	q.departures = slices.Grow(q.departures, len(waiting))
	departures := q.departures[known:][:len(waiting)]
	for ; picked < len(waiting); picked++ {
		next = max(next, waiting[picked].Slot()-first)
		ahead := free[next>>6] >> (next & 63)
		for ahead == 0 {
			next = next&^63 + 64
			ahead = free[next>>6]
		}
		if next += int64(bits.TrailingZeros64(ahead)); first+next > last {
			break
		}
		taken[next>>6] |= 1 << (next & 63)
		next++
		departures[picked] = first + next
	}
	for i := range free {
		free[i] &^= taken[i]
	}
	q.departures, q.head = q.departures[:known+picked], q.head+picked
	stays := fates.Extend(waiting[:picked])
	for i, c := range waiting[:picked] {
		stays[i] = departures[i] - c.Slot()
	}
}

func (q *priorityQueue) observe(until int64, scratch *[]int64) {
	arrivals := cell.Sized(scratch, len(q.waiting)-q.counted)
	for i, c := range q.waiting[q.counted:] {
		arrivals[i] = c.Slot()
	}
	left := q.meter.follow(q.held, scratch, &q.departures, 0, until)
	q.held, q.departures = q.held+int64(len(arrivals)-left), q.departures[:copy(q.departures, q.departures[left:])]
	if 2*q.head >= len(q.waiting) {
		q.waiting, q.head = q.waiting[:copy(q.waiting, q.waiting[q.head:])], 0
	}
	q.counted = len(q.waiting)
}

func (m *priorityMux) Backlog() (cells, lastDeparture int64) { return m.fifo.backlog(m.intake.now) }

func (m *priorityMux) Strand() cell.Step {
	fates := m.intake.scratch.Report()
	for i := range m.queues {
		q := &m.queues[i]
		for _, c := range q.waiting[q.head:] {
			fates.Add(c, m.intake.now+1-c.Slot(), 0)
		}
		q.held, q.head = int64(len(q.departures)), len(q.waiting)
	}
	return *fates
}

func (m *priorityMux) StartMeasuring() {
	m.fifoStays, m.from = tally.Counter{}, m.intake.now
	m.fifo.startMeasuring(m.from)
	for i := range m.queues {
		m.queues[i].meter.restart(m.queues[i].held, m.from)
	}
}

func (m *priorityMux) Occupancy([]tally.Counter) cell.Occupancy {
	m.fifoStays.DropZeros()
	seen := m.fifo.occupancy(m.intake.now, []tally.Counter{m.fifoStays})
	for _, q := range m.queues {
		seen.Queues = append(seen.Queues, q.meter.observed(q.held, m.from, m.intake.now))
	}
	return seen
}
