package switching

import (
	"cmp"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// intake puts the cells of a node's lanes in the order of admission: by boundary; within
// one, the continuous-time cells by time, then the others by rank, shuffled within a rank.
type intake struct {
	now     int64 // the last boundary taken
	timed   []*cell.Lane
	ranked  []*cell.Lane
	shuffle *random.Stream
	turns   *roundRobin // nil under the other rules
	scratch *cell.Scratch
	due     []dueCells
	runs    [][]cell.Cell

	legs      []cell.Leg
	sorts     bool // some legs are timed, or differ in rank
	observe   func([]cell.Cell, []int32)
	onePort   bool
	sameDraw  bool           // every cell draws its port from one table
	portDraws *random.Stream // nil where every hop names its port
	packets   *cell.Packets  // nil at a node that meets none
	// wholePackets is set where they are stored and forwarded; unmarked is scratch where they are not.
	wholePackets bool
	unmarked     map[cell.Cell]int
}

type dueCells struct {
	cells []cell.Cell
	rank  int
	mixed bool
}

// timedRank comes before that of any lane.
const timedRank = -1

func newIntake(node Node, wiring cell.Wiring) intake {
	in := intake{shuffle: wiring.Stream("admission"), scratch: wiring.Scratch, legs: wiring.Legs, observe: wiring.Observe, onePort: node.Outputs() == 1}
	in.sorts = slices.ContainsFunc(in.legs, func(leg cell.Leg) bool { return leg.Timed || leg.Rank != in.legs[0].Rank })
	for _, lane := range wiring.Lanes {
		if lane.Timed {
			in.timed = append(in.timed, lane)
		} else {
			in.ranked = append(in.ranked, lane)
		}
	}
	slices.SortStableFunc(in.ranked, func(a, b *cell.Lane) int { return cmp.Compare(a.Rank, b.Rank) })
	if node.Admission == RoundRobin {
		in.turns = &roundRobin{legs: wiring.Legs, leader: -1}
	}
	if slices.ContainsFunc(in.legs, func(leg cell.Leg) bool { return leg.Draw != nil }) {
		in.portDraws = wiring.Stream("ports")
		in.sameDraw = !slices.ContainsFunc(in.legs, func(leg cell.Leg) bool {
			return leg.Packets || leg.Draw == nil || &leg.Draw[0] != &in.legs[0].Draw[0]
		})
	}
	if slices.ContainsFunc(in.legs, func(leg cell.Leg) bool { return leg.Packets }) {
		if in.packets, in.wholePackets = wiring.Packets, wiring.WholePackets; !in.wholePackets {
			in.unmarked = make(map[cell.Cell]int)
		}
	}
	return in
}

// take returns the cells of the boundaries after from, up to until.
func (in *intake) take(until int64) (from int64, cells []cell.Cell) {
	from, in.now = in.now, until
	in.due = in.due[:0]
	if timed := in.mergeTimed(until); len(timed) > 0 {
		in.due = append(in.due, dueCells{timed, timedRank, false})
	}
	for _, lane := range in.ranked {
		if cells := lane.Take(until); len(cells) > 0 {
			in.due = append(in.due, dueCells{cells, lane.Rank, lane.Mixed})
		}
	}
	switch {
	case len(in.due) == 0:
		return from, nil
	case len(in.due) == 1 && !in.due[0].mixed:
		return from, in.due[0].cells
	}
	total := 0
	for _, d := range in.due {
		total += len(d.cells)
	}
	switch one, other := in.due[0], in.due[len(in.due)-1]; {
	case len(in.due) == 2 && one.rank != other.rank && !one.mixed && !other.mixed && (in.turns == nil || one.rank == timedRank):
		// Nothing is left to chance.
		cells = cell.Sized(&in.scratch.Ordered, total)
		merge(cells, one.cells, other.cells, byBoundary)
	case len(in.due) == 1 && int64(total) < until-from, int64(total*slotsPerSparseCell) < until-from:
		cells = in.sortSparse(total)
	default:
		if cells = in.sortBySlot(from+1, until); in.unmarked != nil {
			in.restorePacketOrder(cells)
		}
	}
	return from, cells
}

// With more slots than this for each cell, a counting sort costs more than one by comparison.
const slotsPerSparseCell = 32

func (in *intake) sortSparse(total int) []cell.Cell {
	cells := cell.Sized(&in.scratch.Ordered, total)[:0]
	for _, d := range in.due {
		cells = append(cells, d.cells...)
	}
	if len(in.due) > 1 {
		slices.SortStableFunc(cells, func(a, b cell.Cell) int { return cmp.Compare(a.Slot(), b.Slot()) })
	}
	for first, end := 0, 0; first < total; first = end {
		for end < total && cells[end].Slot() == cells[first].Slot() {
			end++
		}
		if end-first > 1 {
			in.order(cells[first:end])
		}
	}
	return cells
}

// sortBySlot is a counting sort that shuffles as it places, with no branch per cell.
func (in *intake) sortBySlot(firstSlot, lastSlot int64) []cell.Cell {
	next := cell.Sized(&in.scratch.Next, int(lastSlot-firstSlot+1))
	first := cell.Sized(&in.scratch.First, len(next))
	clear(next)
	for _, d := range in.due {
		for _, c := range d.cells {
			next[c.Slot()-firstSlot]++
		}
	}
	var total int32
	for i, n := range next {
		next[i], total = total, total+n
	}
	ordered := cell.Sized(&in.scratch.Ordered, int(total))
	takesTurns := false
	for i, d := range in.due {
		if in.turns != nil && !takesTurns && d.rank != timedRank {
			takesTurns = true
			in.turns.starts = append(in.turns.starts[:0], next...)
		}
		opensRank := i == 0 || d.rank != in.due[i-1].rank
		if opensRank && (d.mixed || i+1 < len(in.due) && d.rank == in.due[i+1].rank) {
			copy(first, next)
		}
		if opensRank && !d.mixed {
			place(ordered, d.cells, next, firstSlot)
			continue
		}
		draws := cell.Sized(&in.scratch.Draws, len(d.cells))
		random.Fill32(in.shuffle, draws)
		placeShuffled(ordered, d.cells, next, first, firstSlot, draws)
	}
	if takesTurns {
		in.turns.interleave(ordered, next)
	}
	return ordered
}

func place(ordered, cells []cell.Cell, next []int32, firstSlot int64) {
	for _, c := range cells {
		at := &next[c.Slot()-firstSlot]
		ordered[*at] = c
		*at++
	}
}

// placeShuffled puts each cell at a uniform place among those of its boundary and rank,
// which start at first: the inside-out shuffle of Fisher and Yates.
func placeShuffled(ordered, cells []cell.Cell, next, first []int32, firstSlot int64, draws []uint32) {
	first, draws = first[:len(next)], draws[:len(cells)]
	for k, c := range cells {
		i := c.Slot() - firstSlot
		end, start := uint64(next[i]), uint64(first[i])
		next[i]++
		at := start + uint64(draws[k])*(end-start+1)>>32
		ordered[end] = ordered[at]
		ordered[at] = c
	}
}
