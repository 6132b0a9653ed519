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

func checkInterval(slots float64) error {
	if slots >= 1/maxCells && slots <= 1e12 {
		return nil
	}
	return badParam("interval", "%g slots between cells is out of range: give %g to 1e12", slots, 1/maxCells)
}

// Describe implements Source.
func (c CBR) Describe() (Traits, error) {
	if err := checkInterval(c.Interval); err != nil {
		return Traits{}, err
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
func (c CBR) Start(copies int, stream *Stream) Generator { return startMerged(c, copies, stream) }
