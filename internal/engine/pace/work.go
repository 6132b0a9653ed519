package pace

// What the engine's work costs, in hops.
const (
	idleSlotWork = 0.1 // a slot at a node
)

// WorkPerSlot is about what a slot costs to simulate, in hops.
func (n *Network) WorkPerSlot() (work float64) {
	for _, node := range n.NodePaces {
		work += node.Load + idleSlotWork
	}
	return work
}
