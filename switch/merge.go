package switching

import "github.com/atmsim/atmsim/internal/base/cell"

// mergeTimed returns the continuous-time cells that are due, in time order.
func (in *intake) mergeTimed(until int64) []cell.Cell {
	runs, total := in.runs[:0], 0
	for _, lane := range in.timed {
		if cells := lane.Take(until); len(cells) > 0 {
			runs, total = append(runs, cells), total+len(cells)
		}
	}
	if in.runs = runs; total == 0 {
		return nil
	}
	for round := 0; len(runs) > 1; round++ {
		free := cell.Sized(&in.scratch.Merged[round%2], total)
		for i := 0; i < len(runs); i += 2 {
			var partner []cell.Cell
			if i+1 < len(runs) {
				partner = runs[i+1]
			}
			n := len(runs[i]) + len(partner)
			merge(free[:n], runs[i], partner, byArrival)
			runs[i/2], free = free[:n], free[n:]
		}
		runs = runs[:(len(runs)+1)/2]
	}
	return runs[0]
}

// The orders of a merge, as masks for Cell.Arrival.
const (
	byBoundary cell.Tick = 0
	byArrival  cell.Tick = cell.TicksPerSlot - 1
)

// merge fills out from a and b, in that order; a wins a tie.
func merge(out, a, b []cell.Cell, order cell.Tick) {
	few, many, tie := b, a, cell.Tick(1)
	if len(a) < len(b) {
		few, many, tie = a, b, 0
	}
	if len(many) < 3*len(few) {
		mergeEvenly(out, a, b, order)
		return
	}
	// The runs between two of the few are long enough to pay for a mispredicted branch.
	n := 0
	for i, c := range few {
		into, before := out[i:][:len(many)], c.Arrival(order)+tie
		for ; uint(n) < uint(len(many)) && many[n].Arrival(order) < before; n++ {
			into[n] = many[n]
		}
		out[i+n] = c
	}
	copy(out[len(few)+n:], many[n:])
}

func mergeEvenly(out, a, b []cell.Cell, order cell.Tick) {
	i, j := 0, 0
	for i < len(a) && j < len(b) {
		pair := [2]cell.Cell{a[i], b[j]}
		second := int(uint64(pair[1].Arrival(order)-pair[0].Arrival(order)) >> 63) // no branch to mispredict
		out[i+j] = pair[second]
		i, j = i+1-second, j+second
	}
	copy(out[i+j:], a[i:])
	copy(out[len(a)+j:], b[j:])
}
