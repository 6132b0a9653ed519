package topology

import "slices"

// Stage is one node, or a ring: nodes that all feed each other. A stage takes a whole block
// once the stages before it have.
type Stage struct {
	Nodes []int
	Ring  bool
	Flows []int // those that no earlier stage needs, generated here while their cells are hot
}

// findStages is Tarjan's algorithm against the direction of the cells, so it finds feeders first.
func (n *Network) findStages() (stages []Stage) {
	const placed = -1
	depth, stageOf := make([]int, len(n.Nodes)), make([]int, len(n.Nodes))
	var open []int
	var visit func(node int) (reaches int)
	visit = func(node int) (reaches int) {
		open = append(open, node)
		depth[node], reaches = len(open), len(open)
		for _, feeder := range n.Nodes[node].Feeders {
			if depth[feeder] == 0 {
				reaches = min(reaches, visit(feeder))
			} else if depth[feeder] != placed {
				reaches = min(reaches, depth[feeder])
			}
		}
		if reaches == depth[node] {
			members := slices.Clone(open[reaches-1:])
			slices.Reverse(members)
			open = open[:reaches-1]
			for _, member := range members {
				depth[member], stageOf[member] = placed, len(stages)
			}
			stages = append(stages, Stage{Nodes: members, Ring: len(members) > 1 || slices.Contains(n.Nodes[node].Feeders, node)})
		}
		return reaches
	}
	for node := range n.Nodes {
		if depth[node] == 0 {
			visit(node)
		}
	}
	for i, flow := range n.Flows {
		earliest := len(stages)
		for _, first := range flow.FirstLegs {
			earliest = min(earliest, stageOf[first.Node])
		}
		stages[earliest].Flows = append(stages[earliest].Flows, i)
	}
	return stages
}
