// Package topology resolves a model's routes, and follows its load along them, for the plain
// engine and for rare-event simulation. The solvers do both on their own, since they are the check.
package topology

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/engine/gate"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// Network is a validated model with its names resolved. It is only read once it is built.
type Network struct {
	Nodes  []Node // in the model's order, as are Flows
	Flows  []Flow
	Stages []Stage
	// Gate is built when it is first asked for: those who only follow the loads never need it.
	Gate func() *gate.Gate
}

// Node is a node with the routes that cross it.
type Node struct {
	switching.Node
	Legs    []*Leg // by flow, then by route
	Flows   []int  // those that visit, in file order
	Feeders []int  // the nodes that send cells here
}

// Flow is a flow with the traits of one of its copies.
type Flow struct {
	scenarios.Flow
	Traits    sources.Traits
	FirstLegs []*Leg       // by route
	PickRoute random.Alias // nil for a single route
}

// Leg is one visit to a node by one route of a flow.
type Leg struct {
	cell.Leg
	Node, Index int       // Index is its place among the node's legs
	Weights     []float64 // of the ports, where one is drawn
	Share       float64   // of the flow's cells, losses aside
	Prev, Next  *Leg
}

// EachPort calls visit with each output that the leg uses and the share of its cells there.
func (l *Leg) EachPort(visit func(port int, share float64)) {
	if l.Draw == nil {
		visit(l.Port, 1)
	}
	for port, weight := range l.Weights {
		if weight > 0 {
			visit(port, weight)
		}
	}
}

// New resolves a validated model.
func New(model scenarios.Model) (*Network, error) {
	n := new(Network)
	nodeIndex := make(map[string]int)
	for i, node := range model.Nodes {
		nodeIndex[node.Name] = i
		n.Nodes = append(n.Nodes, Node{Node: node})
	}
	var allTraits []sources.Traits
	for i, flow := range model.Flows {
		traits, err := flow.Source.Describe()
		if err != nil {
			return nil, fmt.Errorf("flow %q: %w", flow.Name, err)
		}
		f := Flow{Flow: flow, Traits: traits}
		var weights []float64
		for _, route := range flow.Routes {
			f.FirstLegs = append(f.FirstLegs, n.addRoute(i, &f, route, nodeIndex))
			weights = append(weights, route.Weight)
		}
		if len(weights) > 1 {
			f.PickRoute = random.NewAlias(weights)
		}
		n.Flows, allTraits = append(n.Flows, f), append(allTraits, traits)
	}
	for _, node := range n.Nodes {
		if len(node.Legs) > cell.MaxLegs {
			return nil, fmt.Errorf("node %q: routes visit it more than %d times: use fewer", node.Name, cell.MaxLegs)
		}
	}
	n.Stages, n.Gate = n.findStages(), sync.OnceValue(func() *gate.Gate { return gate.New(model, allTraits) })
	return n, nil
}

func (n *Network) addRoute(flowIndex int, flow *Flow, route scenarios.Route, nodeIndex map[string]int) (first *Leg) {
	var prev *Leg
	discardBit := uint64(1)
	for h, hop := range route.Path {
		node := &n.Nodes[nodeIndex[hop.Node]]
		visit := &Leg{
			Leg:  cell.Leg{Flow: flowIndex, Port: max(hop.Port-1, 0), Hop: h, Class: node.classOf(flow), Marked: flow.CLP},
			Node: nodeIndex[hop.Node], Index: len(node.Legs), Share: route.Weight, Prev: prev,
		}
		// A shaper releases its cells at boundaries.
		switch visit.Timed = prev == nil && flow.Traits.Continuous && flow.Shape == nil; node.Admission {
		case switching.Priority:
			visit.Rank = flow.Priority
		case switching.RoundRobin:
			visit.Rank = flowIndex
		}
		if visit.Packets = flow.Traits.Packets != nil; visit.Packets && node.Discard != switching.EachCell {
			visit.DiscardBit, discardBit = discardBit, discardBit<<1
		}
		if node.Ports > 0 && hop.Port == 0 {
			if visit.Weights = flow.PortWeights; len(visit.Weights) == 0 {
				visit.Weights = node.PortWeights
			}
			visit.Draw = node.aliasFor(visit.Weights)
		}
		node.Legs = append(node.Legs, visit)
		if last := len(node.Flows) - 1; last < 0 || node.Flows[last] != flowIndex {
			node.Flows = append(node.Flows, flowIndex)
		}
		if prev == nil {
			first = visit
		} else if prev.Next = visit; !slices.Contains(node.Feeders, prev.Node) {
			node.Feeders = append(node.Feeders, prev.Node)
		}
		prev = visit
	}
	return first
}

// classOf returns the place of the flow's queue among those of an output.
func (n *Node) classOf(flow *Flow) int {
	return max(slices.IndexFunc(n.Queues, func(q switching.Queue) bool { return q.Class == cmp.Or(flow.Class, flow.Name) }), 0)
}

// aliasFor shares one table among the legs with equal weights, which keeps it in the cache.
func (n *Node) aliasFor(weights []float64) random.Alias {
	for _, other := range slices.Backward(n.Legs) {
		if slices.Equal(other.Weights, weights) {
			return other.Draw
		}
	}
	return random.NewAlias(weights)
}

// CellLegs returns the legs as a running node needs them.
func (n *Node) CellLegs() []cell.Leg {
	legs := make([]cell.Leg, len(n.Legs))
	for i, visit := range n.Legs {
		legs[i] = visit.Leg
	}
	return legs
}
