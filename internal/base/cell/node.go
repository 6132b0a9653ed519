package cell

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// Node is a running node of the block engine.
type Node interface {
	// Advance takes the node through boundary until; its lanes must be complete up to there.
	// The outcome is valid until any node that shares the Scratch advances.
	Advance(until int64) Step
	// Backlog returns the number of cells held, and the latest departure that it has reported.
	Backlog() (cells, lastDeparture int64)
	// Strand removes the cells whose fate is still open, and reports them as leaving at once.
	Strand() Step
	// StartMeasuring forgets the occupancies observed so far.
	StartMeasuring()
	// Occupancy returns those observed since. It is given the stays of the cells admitted
	// since, by output, because with fixed service they determine most of it.
	Occupancy(stays []tally.Counter) Occupancy
}

// LockstepNode is what a node that is wired in Lockstep is.
type LockstepNode interface {
	Node
	// Meet takes it through boundary now, in place of Advance. It is given all the cells of that
	// boundary, which it may reorder, and appends to fates. It returns the boundary at which it must
	// be met again even if no cell arrives, or Never.
	Meet(now int64, cells []Cell, fates *Step) (due int64)
}

// Occupancy counts boundaries by the number of cells held. A multiplexer has no Ports, and a
// node that lists no queues has no Queues.
type Occupancy struct {
	Node          tally.Counter
	Ports, Queues []tally.Counter
}

// Step reports the cells whose fate has become known. Those that one port of a switch sends,
// or one queue of a multiplexer, are in the order in which they leave.
type Step struct {
	Cells []Cell
	// Stays holds the slots from admission to departure, or 0 for a lost cell.
	Stays []int64
	// Ports holds each cell's output, counted from 0. It may be empty at a multiplexer.
	Ports []int32
	// Runs, unless empty, cuts the Cells into whole packets and single cells, by their sizes. The
	// cells of a run are all lost or all sent, so it can be handled as one.
	Runs []int32
	// Evicted lists the lost cells that had been admitted.
	Evicted []Eviction
	// Arrived counts the cells that asked for admission. Some of those may still be waiting, and
	// some of the Cells may have come in earlier steps.
	Arrived int64
}

// Eviction is a cell that was pushed out, after a stay of that many slots.
type Eviction struct {
	Cell Cell
	Stay int64
	Port int32
}

// Add reports one more cell.
func (s *Step) Add(c Cell, stay int64, port int32) {
	s.Cells, s.Stays, s.Ports = append(s.Cells, c), append(s.Stays, stay), append(s.Ports, port)
}

// Extend reports more cells of a multiplexer, and returns their stays, to be filled in.
func (s *Step) Extend(cells []Cell) (stays []int64) {
	known := len(s.Cells)
	s.Cells, s.Ports = append(s.Cells, cells...), append(s.Ports, make([]int32, len(cells))...)
	s.Stays = slices.Grow(s.Stays, len(cells))[:len(s.Cells)]
	return s.Stays[known:]
}

// AddRun reports the cells of a whole packet, or a single one, whose stays are to be filled in.
func (s *Step) AddRun(c Cell, port, size int32) {
	known, all := len(s.Cells), len(s.Cells)+int(size)
	if all > min(cap(s.Cells), cap(s.Ports), cap(s.Stays)) {
		s.Cells, s.Ports, s.Stays = slices.Grow(s.Cells, int(size)), slices.Grow(s.Ports, int(size)), slices.Grow(s.Stays, int(size))
	}
	s.Cells, s.Ports, s.Stays, s.Runs = s.Cells[:all], s.Ports[:all], s.Stays[:all], append(s.Runs, size)
	cells, ports := s.Cells[known:], s.Ports[known:]
	for i := range cells {
		cells[i], ports[i] = c, port
	}
}

// Reset empties the report, and keeps its memory.
func (s *Step) Reset() {
	s.Cells, s.Stays, s.Ports, s.Runs, s.Evicted, s.Arrived = s.Cells[:0], s.Stays[:0], s.Ports[:0], s.Runs[:0], s.Evicted[:0], 0
}

// Wiring connects a node to one replication. A Stepper needs only Legs, WholePackets and Stream.
type Wiring struct {
	Lanes []*Lane
	Legs  []Leg
	// WholePackets is set where packets are stored and forwarded. A whole packet is then one Cell
	// in a lane, and all its cells in a Step.
	WholePackets bool
	Packets      *Packets
	// Stream returns the node's random stream for a purpose.
	Stream  func(purpose string) *random.Stream
	Scratch *Scratch
	// Lockstep is set where the node is met boundary by boundary, and does not read its Lanes.
	Lockstep bool
	// Observe, unless nil, is shown the arrivals in the order of their admission. It is for tests.
	Observe func(cells []Cell, ports []int32)
}

// Leg is what a node needs to know about one visit by one route.
type Leg struct {
	Flow int
	// Hop is the visit's place on the route, and Class that of the flow's queue at an output.
	Hop, Class int
	// Port is the output, counted from 0, unless Draw is there to pick it.
	Port int
	Draw random.Alias
	// Timed and Rank are those of its lanes.
	Timed bool
	Rank  int
	// Marked is set when all its cells are, and Packets when they belong to packets.
	Marked, Packets bool
	// DiscardBit tells the visit from the route's others where a node discards packets; else 0.
	DiscardBit uint64
}

// Scratch is working memory that the nodes of a replication take turns with, so that it
// stays in the cache however many they are.
type Scratch struct {
	Ordered      []Cell
	Merged       [2][]Cell
	Stays, Times []int64
	Ports        []int32
	Draws        []uint32
	Next, First  []int32 // by slot
	fates        Step
}

// Report returns an empty report.
func (s *Scratch) Report() *Step {
	s.fates.Reset()
	return &s.fates
}

// Sized gives *buffer length n, keeping its memory where it can, and returns it.
// The contents are arbitrary.
func Sized[T any](buffer *[]T, n int) []T {
	if n > cap(*buffer) {
		*buffer = make([]T, n, n+n/2)
	}
	*buffer = (*buffer)[:n]
	return *buffer
}
