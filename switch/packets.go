package switching

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// unpack puts the cells of each whole packet in its place. sizes holds a packet's size at its first
// cell and 0 at the others.
func (in *intake) unpack(arrivals []cell.Cell) (cells []cell.Cell, sizes []int32) {
	cells, sizes = in.scratch.Unpacked[:0], in.scratch.Sizes[:0]
	for _, c := range arrivals {
		size := 1
		if in.legs[c.Leg()].Packets {
			size = int(in.packets.Of(c).Size)
		}
		first := len(cells)
		cells, sizes = slices.Grow(cells, size)[:first+size], slices.Grow(sizes, size)[:first+size]
		for i := first; i < first+size; i++ {
			cells[i], sizes[i] = c, 0
		}
		sizes[first] = int32(size)
	}
	in.scratch.Unpacked, in.scratch.Sizes = cells, sizes
	return cells, sizes
}

// restorePacketOrder undoes a shuffle within each packet. Its cells of one boundary differ only in
// their marks, and a policer tags the later ones.
func (in *intake) restorePacketOrder(cells []cell.Cell) {
	for len(cells) > 0 {
		n, anyMarked := 0, false
		for ; n < len(cells) && cells[n].Slot() == cells[0].Slot(); n++ {
			anyMarked = anyMarked || cells[n].Marked()
		}
		if anyMarked {
			in.putUnmarkedFirst(cells[:n])
		}
		cells = cells[n:]
	}
}

func (in *intake) putUnmarkedFirst(cells []cell.Cell) {
	clear(in.unmarked)
	for _, c := range cells {
		if !c.Marked() {
			in.unmarked[c]++
		}
	}
	for i, c := range cells {
		if c = c.WithMark(false); in.legs[c.Leg()].Packets {
			in.unmarked[c]--
			cells[i] = c.WithMark(in.unmarked[c] < 0)
		}
	}
}
