package rare

import (
	"cmp"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
	switching "github.com/atmsim/atmsim/switch"
)

// arrival is a cell that waits to be admitted at this boundary.
type arrival struct {
	flow, leg, port int32
	nth             int32   // among the cells that its continuous-time source just sent; else none
	key             float64 // its place in the line
}

// lineUp puts a boundary's cells in the order of the slot rule. leader is the flow that last
// went first under round-robin.
func (n *network) lineUp(at *node, cells []arrival, emitters []emitter, leader *int32, stream *random.Stream) {
	if len(cells) < 2 {
		return
	}
	for i := range cells {
		switch c := &cells[i]; {
		case c.nth != none && at.timedFlows > 1:
			c.key = emitters[c.flow].timeOf(int(c.nth)) - 1
		case c.nth != none:
			c.key = -1 // one flow's cells are alike until they are placed
		case at.Admission == switching.Priority:
			c.key = float64(n.flows[c.flow].Priority) + stream.Float64()
		default:
			c.key = stream.Float64()
		}
	}
	sortByKey(cells)
	if at.Admission == switching.RoundRobin {
		if first := slices.IndexFunc(cells, func(c arrival) bool { return c.nth == none }); first >= 0 {
			takeTurns(cells[first:], int32(len(n.flows)), leader)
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
	if len(cells) > 24 {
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
