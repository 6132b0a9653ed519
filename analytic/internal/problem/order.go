package problem

import (
	"fmt"
	"slices"
	"strings"
)

// feedForward returns the nodes that no ring feeds, each after its feeders.
func feedForward(nodes []*Node) []*Node {
	var order []*Node
	waiting, fed := make(map[*Node]int), make(map[*Node][]*Node)
	for _, node := range nodes {
		if waiting[node] = len(node.Feeders); node.SourceFed() {
			order = append(order, node)
		}
		for _, feeder := range node.Feeders {
			fed[feeder] = append(fed[feeder], node)
		}
	}
	for i := 0; i < len(order); i++ {
		for _, node := range fed[order[i]] {
			if waiting[node]--; waiting[node] == 0 {
				order = append(order, node)
			}
		}
	}
	return order
}

// Ring returns the nodes that Order leaves out and, if there are any, the reason.
func (p *Problem) Ring() ([]*Node, error) {
	ordered := make(map[*Node]bool)
	for _, node := range p.Order {
		ordered[node] = true
	}
	left := slices.DeleteFunc(slices.Clone(p.Nodes), func(n *Node) bool { return ordered[n] })
	if len(left) == 0 {
		return nil, nil
	}
	// Each of these nodes has a feeder among them, so a walk upstream comes back on itself.
	var walk []string
	node := left[0]
	for !slices.Contains(walk, node.Name) {
		walk = append(walk, node.Name)
		node = node.Feeders[slices.IndexFunc(node.Feeders, func(n *Node) bool { return !ordered[n] })]
	}
	walk = append(walk[slices.Index(walk, node.Name):], node.Name)
	slices.Reverse(walk)
	return left, fmt.Errorf("the routes form a ring (%s), and the solvers need a feed-forward network",
		strings.Join(walk, " → "))
}

// InOrder lets a method solve each node that has traffic, after its feeders. The answer gets the
// reason for a ring, and those that solve returns.
func (p *Problem) InOrder(answer *Answer, method string, solve func(*Node) error) {
	if nodes, reason := p.Ring(); reason != nil {
		answer.Refuse(reason, nodes...)
	}
	for _, node := range p.Order {
		if len(node.Flows) == 0 || node.Unmodelled != nil {
			continue
		}
		if reason := solve(node); reason != nil {
			answer.Refuse(fmt.Errorf("%s does not apply: %w", method, reason), node)
		}
	}
}

// Concentrates reports whether the node's feeders send it all their cells, and no flow reaches it
// in two ways. If that holds upstream too, its inputs are independent.
func (n *Node) Concentrates() bool {
	from := make(map[*Flow]*Node)
	for _, leg := range n.Legs {
		origin := n
		if leg.Prev != nil {
			origin = leg.Prev.Node
		}
		if from[leg.Flow] != nil && from[leg.Flow] != origin {
			return false
		}
		from[leg.Flow] = origin
	}
	return !slices.ContainsFunc(n.Feeders, func(feeder *Node) bool {
		return slices.ContainsFunc(feeder.Legs, func(leg *Leg) bool { return leg.Next == nil || leg.Next.Node != n })
	})
}
