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
			mergeByArrival(free[:n], runs[i], partner)
			runs[i/2], free = free[:n], free[n:]
		}
		runs = runs[:(len(runs)+1)/2]
	}
	return runs[0]
}

// mergeByArrival fills out from a and b; a wins a tie.
func mergeByArrival(out, a, b []cell.Cell) {
	i, j := 0, 0
	for i < len(a) && j < len(b) {
		pair := [2]cell.Cell{a[i], b[j]}
		second := int(uint64(pair[1].Arrival()-pair[0].Arrival()) >> 63) // no branch to mispredict
		out[i+j] = pair[second]
		i, j = i+1-second, j+second
	}
	copy(out[i+j:], a[i:])
	copy(out[len(a)+j:], b[j:])
}

// mergeBySlot fills out from a and b; at one boundary, the cells of a come first.
func mergeBySlot(out, a, b []cell.Cell) {
	few, many, lead := b, a, int64(1)
	if len(a) < len(b) {
		few, many, lead = a, b, 0
	}
	if len(many) < 4*len(few) {
		mergeEvenly(out, a, b)
		return
	}
	// The runs between two of the few are long enough to pay for a mispredicted branch.
	n := 0
	for i, c := range few {
		into, before := out[i:][:len(many)], c.Slot()+lead
		for ; uint(n) < uint(len(many)) && many[n].Slot() < before; n++ {
			into[n] = many[n]
		}
		out[i+n] = c
	}
	copy(out[len(few)+n:], many[n:])
}

func mergeEvenly(out, a, b []cell.Cell) {
	i, j := 0, 0
	for i < len(a) && j < len(b) {
		pair := [2]cell.Cell{a[i], b[j]}
		second := int(uint64(pair[1].Slot()-pair[0].Slot()) >> 63)
		out[i+j] = pair[second]
		i, j = i+1-second, j+second
	}
	copy(out[i+j:], a[i:])
	copy(out[len(a)+j:], b[j:])
}
