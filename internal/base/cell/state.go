package cell

import "math"

// Stepper is a node's rules, which take a State over one boundary at a time. It may step any
// number of states in turn.
type Stepper interface {
	// Empty returns the state of a node that holds no cell.
	Empty() State
	// Step takes x over boundary now: departures, the admission of cells in the order given, each
	// for its port, and the picks of idle outputs. It appends to fates every cell that is lost,
	// evicted or picked; a picked one leaves at a later boundary, which its stay gives. A boundary
	// before x.Due at which no cell arrives may be skipped. packets may be nil where there are none.
	Step(x *State, packets *Packets, now int64, cells []Cell, ports []int32, fates *Step)
	// Retry keeps the cell that an output has picked until the start after the one at which it is due.
	// It lets a caller toss the coins of a random server itself, at a node with a service of 1.
	Retry(x *State, output int32)
}

// Never is the Due of an empty node.
const Never = math.MaxInt64

// State is all that a stepped node remembers, in flat lists that are quick to copy. Links are
// indices, with 0 for none, so Entries[0] is not used and a link to a queue is its class + 1.
type State struct {
	// Due is the next boundary at which an output sends or picks.
	Due int64
	// Held counts the cells in the node, and Claimed also the unused part of the queues' reserves.
	Held, Claimed int64
	Outputs       []Output
	Queues        []Queue // by output, then by class
	Rounds        []Round // by output, then by priority that is shared
	Busy          []int32 // the outputs that hold a cell
	Entries       []Entry
	// Free starts the list of unused entries. NewestMarked ends that of the waiting marked ones,
	// which only push-out keeps.
	Free, NewestMarked int32
}

// Output is one port.
type Output struct {
	Held int64
	// Due is the boundary at which its picked cell leaves or, if it has none, its next start.
	Due int64
	// Waiting has a bit for each queue that has something waiting, from the best priority up.
	Waiting uint64
	// Picked is the last cell that it picked, from queue Sending, which is 0 while it is idle.
	// Rest counts the cells of that whole packet which are still to start.
	Picked        Cell
	Sending, Rest int32
}

// Queue is one class at one output.
type Queue struct {
	// Length counts the cells that wait, and those that are picked but have not left.
	Length int64
	// Oldest and Newest are the ends of its list of waiting entries.
	Oldest, Newest int32
	// Deficit and NextTurn are its credit, and the queue after it, in the deficit round robin.
	Deficit, NextTurn int32
}

// Round is the list of the waiting queues of one priority at one output.
type Round struct{ First, Last int32 }

// Entry is a waiting cell, or a whole packet that is stored and forwarded.
type Entry struct {
	Cell                     Cell
	Size, Output             int32
	Older, Newer             int32 // in its queue
	OlderMarked, NewerMarked int32
}

// CopyFrom makes x the same as another state, and keeps its own memory.
func (x *State) CopyFrom(from *State) {
	own := *x
	*x = *from
	x.Outputs, x.Queues = append(own.Outputs[:0], from.Outputs...), append(own.Queues[:0], from.Queues...)
	x.Rounds, x.Busy = append(own.Rounds[:0], from.Rounds...), append(own.Busy[:0], from.Busy...)
	x.Entries = append(own.Entries[:0], from.Entries...)
}
