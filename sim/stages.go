package sim

import "slices"

// stage is one node, or a ring: nodes that all feed each other. A stage takes a whole block
// once the stages before it have.
type stage struct {
	nodes []int
	ring  bool
	flows []int // those that no earlier stage needs, generated here while their cells are hot
}

// findStages is Tarjan's algorithm against the direction of the cells, so it finds feeders first.
func (l *layout) findStages() (stages []stage) {
	const placed = -1
	depth, stageOf := make([]int, len(l.nodes)), make([]int, len(l.nodes))
	var open []int
	var visit func(node int) (reaches int)
	visit = func(node int) (reaches int) {
		open = append(open, node)
		depth[node], reaches = len(open), len(open)
		for _, feeder := range l.nodes[node].feeders {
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
			stages = append(stages, stage{nodes: members, ring: len(members) > 1 || slices.Contains(l.nodes[node].feeders, node)})
		}
		return reaches
	}
	for node := range l.nodes {
		if depth[node] == 0 {
			visit(node)
		}
	}
	for i, flow := range l.flows {
		earliest := len(stages)
		for _, first := range flow.firstLegs {
			earliest = min(earliest, stageOf[first.node])
		}
		stages[earliest].flows = append(stages[earliest].flows, i)
	}
	return stages
}
