package rare

import (
	"cmp"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	switching "github.com/atmsim/atmsim/switch"
)

// arrival is a cell, or a whole packet, that waits to be admitted at this boundary.
type arrival struct {
	cell       cell.Cell
	flow, port int32
	// key is its place in the line. It starts as its time from the boundary: below 0 for a cell that
	// comes straight from a continuous-time source.
	key float64
}

// anyTime is the key of such a cell where no other flow's come between, and its fellows are alike.
const anyTime = -1

// lineUp puts a boundary's cells in the order of the slot rule. leader is the flow that last
// went first under round-robin.
func (n *network) lineUp(at *node, cells []arrival, leader *int32, stream *random.Stream) {
	if len(cells) < 2 {
		return
	}
	if at.Admission == switching.Random && at.timedFlows == 0 && !at.tagsInPackets {
		for i := range cells[1:] {
			j := stream.IntN(i + 2)
			cells[i+1], cells[j] = cells[j], cells[i+1]
		}
		return
	}
	for i := range cells {
		if c := &cells[i]; c.key == 0 {
			if c.key = stream.Float64(); at.Admission == switching.Priority {
				c.key += float64(n.flows[c.flow].Priority)
			}
		}
	}
	if at.tagsInPackets {
		n.keepPacketOrder(cells)
	}
	sortByKey(cells)
	if at.Admission == switching.RoundRobin {
		if first := slices.IndexFunc(cells, func(c arrival) bool { return c.key >= 0 }); first >= 0 {
			takeTurns(cells[first:], int32(len(n.flows)), leader)
		}
	}
}

// keepPacketOrder deals each packet's keys to its cells in turn, since a policer tags the later ones.
func (n *network) keepPacketOrder(cells []arrival) {
	for i := 1; i < len(cells); i++ {
		for j := i; j > 0 && n.flows[cells[j].flow].inPackets; j-- {
			a, b := &cells[j-1], &cells[j]
			if a.flow != b.flow || a.cell.Born != b.cell.Born || a.key <= b.key {
				break
			}
			a.key, b.key = b.key, a.key
		}
	}
}

// takeTurns orders shuffled cells so that their flows take turns, from the one after the leader.
func takeTurns(cells []arrival, flows int32, leader *int32) {
	if !slices.ContainsFunc(cells, func(c arrival) bool { return c.flow != cells[0].flow }) {
		return
	}
	slices.SortStableFunc(cells, func(a, b arrival) int { return cmp.Compare(a.flow, b.flow) })
	turn := 0
	for i := range cells {
		if turn++; i == 0 || cells[i].flow != cells[i-1].flow {
			turn = 0
		}
		cells[i].key = float64(turn)*float64(flows) + float64((cells[i].flow-*leader-1+flows)%flows)
	}
	sortByKey(cells)
	*leader = cells[0].flow
}

// sortByKey sorts the few cells of most boundaries by insertion, with no call per comparison.
func sortByKey(cells []arrival) {
	const few = 24
	if len(cells) > few {
		slices.SortStableFunc(cells, func(a, b arrival) int { return cmp.Compare(a.key, b.key) })
		return
	}
	for i, c := range cells {
		for ; i > 0 && cells[i-1].key > c.key; i-- {
			cells[i] = cells[i-1]
		}
		cells[i] = c
	}
}
