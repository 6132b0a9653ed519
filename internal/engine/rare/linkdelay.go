package rare

import "fmt"

// maxLinkDelay bounds the links that a path must carry along, slot by slot, in its state.
const maxLinkDelay = 1000

// dropLinkDelays sets the link delays to 0 where that only shifts each node's clock, as in
// any tandem or tree: the sources are stationary and independent, so no loss changes.
func (n *network) dropLinkDelays() error {
	shiftable := n.clocksAgree()
	for i := range n.nodes {
		switch node := &n.nodes[i]; {
		case shiftable || !node.forwards:
			node.LinkDelay = 0
		case node.LinkDelay > maxLinkDelay:
			return fmt.Errorf("cells reach it by ways of different lengths, and the link from node %q is over %d slots long",
				node.Name, maxLinkDelay)
		}
	}
	return nil
}

// clocksAgree reports whether each node and flow can have a clock of its own, so that every
// cell arrives at the time when it left.
func (n *network) clocksAgree() bool {
	clocks := map[int]int{0: 0} // by node, and then by flow
	for grown := true; grown; {
		grown = false
		for _, l := range n.legs {
			from, delay := len(n.nodes)+l.flow, 0
			if l.prev != none {
				from = n.legs[l.prev].node
				delay = n.nodes[from].LinkDelay
			}
			sender, senderKnown := clocks[from]
			receiver, receiverKnown := clocks[l.node]
			switch {
			case senderKnown && receiverKnown && receiver != sender+delay:
				return false
			case senderKnown && !receiverKnown:
				clocks[l.node], grown = sender+delay, true
			case receiverKnown && !senderKnown:
				clocks[from], grown = receiver-delay, true
			}
		}
	}
	return true
}
