package topology

// Traffic is the mean and the long-run variance of a count of cells, per slot.
type Traffic struct{ Load, Variance float64 }

// Thinned returns the traffic of the cells that are each kept with that probability.
func (t Traffic) Thinned(share float64) Traffic {
	return Traffic{share * t.Load, share*share*t.Variance + share*(1-share)*t.Load}
}

// Plus returns the sum of two independent streams.
func (t Traffic) Plus(other Traffic) Traffic {
	return Traffic{t.Load + other.Load, t.Variance + other.Variance}
}

// Loads is the traffic that each leg and output is offered, were no cell lost but what an
// overloaded output cannot send. It steers runs and searches; no result is computed from it.
type Loads struct {
	Legs    [][]Traffic // by node, then by leg
	Outputs [][]Traffic // by node, then by port
}

// ringRounds is how often the load is passed round a ring, to find where it settles.
const ringRounds = 30

// Loads follows the sources' traffic through the network.
func (n *Network) Loads() Loads {
	loads := Loads{make([][]Traffic, len(n.Nodes)), make([][]Traffic, len(n.Nodes))}
	for i, node := range n.Nodes {
		loads.Legs[i] = make([]Traffic, len(node.Legs))
	}
	for _, flow := range n.Flows {
		for _, first := range flow.FirstLegs {
			loads.Legs[first.Node][first.Index] = flow.entering().Thinned(first.Share)
		}
	}
	for _, stage := range n.Stages {
		for round := 0; round == 0 || stage.Ring && round < ringRounds; round++ {
			for _, node := range stage.Nodes {
				loads.Outputs[node] = loads.passThrough(&n.Nodes[node], loads.Legs[node])
			}
		}
	}
	return loads
}

// entering returns the flow's traffic at its first node, were no cell dropped but what a policer must.
func (f *Flow) entering() Traffic {
	copies, kept := float64(f.Count), 1.0
	if limit := f.Police.Limit(); f.Traits.Load > limit {
		kept = limit / f.Traits.Load
	}
	traffic := Traffic{copies * kept * f.Traits.Load, copies * kept * kept * f.Traits.Variance}
	if f.Together {
		traffic.Variance *= copies
	}
	return traffic
}

// passThrough returns what the node's outputs are offered, and enters what they pass on.
func (l Loads) passThrough(node *Node, offered []Traffic) (outputs []Traffic) {
	outputs = make([]Traffic, node.Outputs())
	for i, visit := range node.Legs {
		visit.EachPort(func(port int, share float64) { outputs[port] = outputs[port].Plus(offered[i].Thinned(share)) })
	}
	for i, visit := range node.Legs {
		var kept float64
		visit.EachPort(func(port int, share float64) {
			capacity := node.Capacity(port)
			kept += share * capacity / max(outputs[port].Load, capacity)
		})
		if next := visit.Next; next != nil {
			l.Legs[next.Node][next.Index] = Traffic{kept * offered[i].Load, kept * kept * offered[i].Variance}
		}
	}
	return outputs
}
