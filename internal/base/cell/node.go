package cell

import (
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// Node is a running node. Its outputs are first in, first out, so it settles a cell's
// departure at the moment that it admits it.
type Node interface {
	// Advance takes the node through boundary until; its lanes must be complete up to there.
	// The outcome is valid until any node that shares the Scratch advances.
	Advance(until int64) Step
	// Backlog returns the number of cells held, and the boundary at which the last will leave.
	Backlog() (cells, emptyAt int64)
	// StartMeasuring forgets the occupancies observed so far.
	StartMeasuring()
	// Occupancy returns those observed since. It is given the stays of the cells admitted
	// since, by output, because with fixed service they determine most of it.
	Occupancy(stays []tally.Counter) (node tally.Counter, ports []tally.Counter)
}

// Step is what became of the cells that a node met, in the order of their admission.
type Step struct {
	Cells []Cell
	// Stays holds the slots from admission to departure, or 0 for a lost cell.
	Stays []int64
	// Ports holds each cell's output, counted from 0. It is nil at a multiplexer.
	Ports []int32
}

// Wiring connects a node to one replication.
type Wiring struct {
	Lanes []*Lane
	Legs  []Leg
	// Stream returns the node's random stream for a purpose.
	Stream  func(purpose string) *random.Stream
	Scratch *Scratch
}

// Leg is what a node needs to know about one visit by one route.
type Leg struct {
	Flow int
	// Class is the place of the flow's queue among those of an output.
	Class int
	// Port is the output, counted from 0, unless Draw is there to pick it.
	Port int
	Draw random.Alias
}

// Scratch is working memory that the nodes of a replication take turns with, so that it
// stays in the cache however many they are.
type Scratch struct {
	Ordered     []Cell
	Merged      [2][]Cell
	Stays       []int64
	Ports       []int32
	Draws       []uint32
	Next, First []int32 // by slot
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
