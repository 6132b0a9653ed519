package switching

import (
	"cmp"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// lineUp is take for a node in lockstep: it puts the cells of one boundary in the order of admission.
// Continuous-time cells that tie keep the order in which they are given.
func (in *intake) lineUp(now int64, cells []cell.Cell) {
	if in.now = now; len(cells) > 1 {
		in.order(cells)
	}
}

func (in *intake) order(cells []cell.Cell) {
	if !in.sorts {
		in.shuffleAll(cells)
	} else {
		in.sortByRank(cells)
		for len(cells) > 0 && in.legs[cells[0].Leg()].Timed {
			cells = cells[1:]
		}
		for rest := cells; len(rest) > 1; {
			n, rank := 1, in.legs[rest[0].Leg()].Rank
			for n < len(rest) && in.legs[rest[n].Leg()].Rank == rank {
				n++
			}
			in.shuffleAll(rest[:n])
			rest = rest[n:]
		}
		if in.turns != nil {
			in.turns.contest(cells)
		}
	}
	if in.unmarked != nil {
		in.restorePacketOrder(cells)
	}
}

func (in *intake) shuffleAll(cells []cell.Cell) {
	for i := 1; i < len(cells); i++ {
		j := in.shuffle.IntN(i + 1)
		cells[i], cells[j] = cells[j], cells[i]
	}
}

// sortByRank puts the continuous-time cells first, by their arrival. It is stable, and sorts the
// few cells of most boundaries by insertion.
func (in *intake) sortByRank(cells []cell.Cell) {
	key := func(c cell.Cell) int64 {
		if leg := &in.legs[c.Leg()]; !leg.Timed {
			return int64(leg.Rank) + 1
		}
		return int64(c.Arrival(byArrival) - cell.At(c.Slot()))
	}
	const few = 16
	if len(cells) > few {
		slices.SortStableFunc(cells, func(a, b cell.Cell) int { return cmp.Compare(key(a), key(b)) })
		return
	}
	for i, c := range cells {
		for own := key(c); i > 0 && key(cells[i-1]) > own; i-- {
			cells[i] = cells[i-1]
		}
		cells[i] = c
	}
}
