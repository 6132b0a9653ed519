package rare

import (
	"fmt"
	"slices"
)

// maxLinkDelay bounds the links whose cells a path must carry along in its state.
const maxLinkDelay = 1000

// shiftClocks does without the link delays where they only shift each node's clock, as in any
// tandem or tree: the sources are stationary and independent, so no loss changes.
func (n *network) shiftClocks() error {
	clocks, agree := n.findClocks()
	var earliest int64
	for _, clock := range clocks {
		earliest = min(earliest, clock)
	}
	for _, at := range n.nodes {
		switch {
		case agree:
			at.clock = clocks[at.index] - earliest
		case at.forwards && at.LinkDelay > maxLinkDelay:
			return fmt.Errorf("cells reach it by paths of different lengths, and the link from node %q is over %d slots long",
				at.Name, maxLinkDelay)
		default:
			at.delay = int64(at.LinkDelay)
		}
	}
	return nil
}

// findClocks gives each node, and then each flow, a clock by which every cell arrives at the time
// when it left, if that can be done.
func (n *network) findClocks() (clocks map[int]int64, agree bool) {
	clocks, legs := map[int]int64{0: 0}, slices.Clone(n.legs)
	for grown := true; grown; {
		grown = false
		slices.Reverse(legs) // so that a long route is followed in one pass, whichever end is known
		for _, l := range legs {
			from, delay := len(n.nodes)+l.flow.index, int64(0)
			if l.prev != nil {
				from, delay = l.prev.node.index, int64(l.prev.node.LinkDelay)
			}
			sender, senderKnown := clocks[from]
			receiver, receiverKnown := clocks[l.node.index]
			switch {
			case senderKnown && receiverKnown && receiver != sender+delay:
				return nil, false
			case senderKnown && !receiverKnown:
				clocks[l.node.index], grown = sender+delay, true
			case receiverKnown && !senderKnown:
				clocks[from], grown = receiver-delay, true
			}
		}
	}
	return clocks, true
}
