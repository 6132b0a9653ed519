// Package cell holds what passes between the engine and the nodes: cells, the lanes that
// carry them, and the outcome of a step.
package cell

// Tick is a time in 1/TicksPerSlot of a slot. Boundary t is at t × TicksPerSlot.
type Tick int64

const (
	tickBits     = 24
	TicksPerSlot = 1 << tickBits
	legBits      = 24
	// LastSlot is the latest boundary that a Cell or a Tick can hold.
	LastSlot = 1<<(63-tickBits) - 2
	// MaxLegs is the most legs that one node can tell apart.
	MaxLegs = 1 << (legBits - 1)
	markBit = MaxLegs
)

// At returns the time of a boundary.
func At(slot int64) Tick { return Tick(slot << tickBits) }

// Ceil returns the time in whole slots, rounded up.
func (t Tick) Ceil() int64 { return int64(t+TicksPerSlot-1) >> tickBits }

// Split returns the whole slots in t, and the rest.
func (t Tick) Split() (slots int64, rest Tick) { return int64(t >> tickBits), t & (TicksPerSlot - 1) }

// Slots returns the time in slots.
func (t Tick) Slots() float64 { return float64(t) * (1.0 / TicksPerSlot) }

// Cell is a cell on its way into a node. It takes two words, since speed depends on its size.
type Cell struct {
	due int64 // the slot, above the mark and the leg
	// Born is when its source sent it. On a leg that has Packets, it names the cell's packet too.
	Born Tick
}

// New returns a cell that its next node meets at boundary slot. The leg is that node's
// number for one visit by one route.
func New(slot int64, leg int, born Tick) Cell { return Cell{slot<<legBits | int64(leg), born} }

// Slot returns the boundary at which the cell asks for admission.
func (c Cell) Slot() int64 { return c.due >> legBits }

// Leg returns the node's number for the visit that the cell is on.
func (c Cell) Leg() int { return int(c.due & (MaxLegs - 1)) }

// Onward returns the same cell as its next node meets it.
func (c Cell) Onward(slot int64, leg int) Cell {
	return Cell{slot<<legBits | c.due&markBit | int64(leg), c.Born}
}

// Marked reports whether a policer has tagged the cell.
func (c Cell) Marked() bool { return c.due&markBit != 0 }

// WithMark returns the cell, tagged or not.
func (c Cell) WithMark(marked bool) Cell {
	if c.due &^= markBit; marked {
		c.due |= markBit
	}
	return c
}

// Arrival returns when the cell reached its node. The mask is a slot's ticks for one that comes straight
// from a continuous-time source, and 0 for one that arrives at its boundary.
func (c Cell) Arrival(mask Tick) Tick {
	return Tick(c.due&^(1<<legBits-1))<<(tickBits-legBits) - -c.Born&mask
}
