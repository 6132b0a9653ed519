package switching

import "github.com/atmsim/atmsim/internal/base/cell"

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
