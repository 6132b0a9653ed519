package sources

import (
	"math"
	"slices"
)

// CBR sends a cell every Interval slots, from a random phase for each copy. The interval need
// not be whole: a cell that falls due within a slot arrives at the boundary that ends it.
type CBR struct{ Interval float64 }

// maxCycle is the longest repeating pattern, in slots, that a CBR source offers as a Chain.
const maxCycle = 1000

// cycle returns the interval as slots / cells in lowest terms, or zeros if slots is too many.
func (c CBR) cycle() (slots, cells int) {
	for slots := 1; slots <= maxCycle; slots++ {
		cells := float64(slots) / c.Interval
		if whole := math.Round(cells); math.Abs(cells-whole) <= 1e-14*cells {
			return slots, int(whole)
		}
	}
	return 0, 0
}

// Describe implements Source.
func (c CBR) Describe() (Traits, error) {
	if !(c.Interval >= 1/maxCells && c.Interval <= 1e12) {
		return Traits{}, badParam("interval", "%g slots between cells is out of range: give %g to 1e12", c.Interval, 1/maxCells)
	}
	traits := Traits{Load: 1 / c.Interval, TimeScale: max(1, c.Interval), Peak: math.Ceil(1 / c.Interval)}
	slots, cells := c.cycle()
	if slots == 0 {
		return traits, nil
	}
	// The phase is the part of a cell that has built up, in units of 1/slots.
	fewer := Term{newSquare(slots), FixedBatch(cells / slots)}
	more := Term{newSquare(slots), FixedBatch(cells/slots + 1)}
	for i := range slots {
		if next := i + cells%slots; next < slots {
			fewer.Moves[i][next] = 1
		} else {
			more.Moves[i][next-slots] = 1
		}
	}
	traits.Chain = &Chain{Units: 1, Terms: []Term{fewer, more}, Stationary: slices.Repeat([]float64{1 / float64(slots)}, slots)}
	return traits, nil
}

// Start implements Source.
func (c CBR) Start(copies int, stream *Stream) Generator {
	g := &cbrCopies{interval: c.Interval, offsets: make([]float64, copies)}
	for i := range g.offsets {
		g.offsets[i] = stream.Float64() * c.Interval
	}
	slices.Sort(g.offsets)
	return g
}

// cbrCopies goes round the copies, which always fall due in the same order.
type cbrCopies struct {
	interval float64
	offsets  []float64
	next     int     // the copy that is due first
	round    float64 // when the current round began, from the start of the block
}

func (g *cbrCopies) Fill(times []float64, slots int) []float64 {
	for {
		due := max(1, math.Ceil(g.round+g.offsets[g.next]))
		if due > float64(slots) {
			g.round -= float64(slots)
			return times
		}
		times = append(times, due)
		if g.next++; g.next == len(g.offsets) {
			g.next, g.round = 0, g.round+g.interval
		}
	}
}
