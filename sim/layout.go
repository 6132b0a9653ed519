package sim

import (
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/cell"
	"github.com/atmsim/atmsim/internal/random"
	"github.com/atmsim/atmsim/internal/tally"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// layout is a validated model with its names resolved. Replications share it and only read it.
type layout struct {
	run    scenarios.Run
	nodes  []nodeLayout
	flows  []flowLayout
	stages []stage
	timing timing
}

type nodeLayout struct {
	switching.Node
	legs    []*leg
	flows   []int // those that visit, in file order
	feeders []int // the nodes that send cells here
}

type flowLayout struct {
	scenarios.Flow
	traits    sources.Traits
	firstLegs []*leg       // by route
	pickRoute random.Alias // nil for a single route
}

// oneHop reports whether the flow end to end is simply the flow at its node.
func (f *flowLayout) oneHop() bool { return len(f.Routes) == 1 && len(f.Routes[0].Path) == 1 }

// leg is one visit to a node by one route of a flow.
type leg struct {
	cell.Leg
	node, index int       // index is its place among the node's legs
	weights     []float64 // of the ports, where one is drawn
	share       float64   // of the flow's cells, losses aside
	prev, next  *leg
}

// portShares calls visit with each output that the leg uses and the share of its cells there.
func (l *leg) portShares(visit func(port int, share float64)) {
	if l.Draw == nil {
		visit(l.Port, 1)
	}
	for port, weight := range l.weights {
		if weight > 0 {
			visit(port, weight)
		}
	}
}

func newLayout(model scenarios.Model) (*layout, error) {
	l := &layout{run: model.Run}
	nodeIndex := make(map[string]int)
	for i, node := range model.Nodes {
		nodeIndex[node.Name] = i
		l.nodes = append(l.nodes, nodeLayout{Node: node})
	}
	for i, flow := range model.Flows {
		traits, err := flow.Source.Describe()
		if err != nil {
			return nil, fmt.Errorf("flow %q: %w", flow.Name, err)
		}
		f := flowLayout{Flow: flow, traits: traits}
		var weights []float64
		for _, route := range flow.Routes {
			f.firstLegs = append(f.firstLegs, l.addRoute(i, flow, route, nodeIndex))
			weights = append(weights, route.Weight)
		}
		if len(weights) > 1 {
			f.pickRoute = random.NewAlias(weights)
		}
		l.flows = append(l.flows, f)
	}
	for _, node := range l.nodes {
		if len(node.legs) > cell.MaxLegs {
			return nil, fmt.Errorf("node %q: routes visit it more than %d times: use fewer", node.Name, cell.MaxLegs)
		}
	}
	l.stages = l.findStages()
	return l, nil
}

func (l *layout) addRoute(flowIndex int, flow scenarios.Flow, route scenarios.Route, nodeIndex map[string]int) (first *leg) {
	var prev *leg
	for _, hop := range route.Path {
		node := &l.nodes[nodeIndex[hop.Node]]
		visit := &leg{
			Leg:  cell.Leg{Flow: flowIndex, Port: max(hop.Port-1, 0)},
			node: nodeIndex[hop.Node], index: len(node.legs), share: route.Weight, prev: prev,
		}
		if node.Ports > 0 && hop.Port == 0 {
			if visit.weights = flow.PortWeights; len(visit.weights) == 0 {
				visit.weights = node.PortWeights
			}
			visit.Draw = node.aliasFor(visit.weights)
		}
		node.legs = append(node.legs, visit)
		if last := len(node.flows) - 1; last < 0 || node.flows[last] != flowIndex {
			node.flows = append(node.flows, flowIndex)
		}
		if prev == nil {
			first = visit
		} else if prev.next = visit; !slices.Contains(node.feeders, prev.node) {
			node.feeders = append(node.feeders, prev.node)
		}
		prev = visit
	}
	return first
}

// aliasFor shares one table among the legs with equal weights, which keeps it in the cache.
func (n *nodeLayout) aliasFor(weights []float64) random.Alias {
	for _, other := range slices.Backward(n.legs) {
		if slices.Equal(other.weights, weights) {
			return other.Draw
		}
	}
	return random.NewAlias(weights)
}

// places lists the rows in the order in which a replication reports its counts.
func (l *layout) places() (places []tally.Place) {
	for _, node := range l.nodes {
		places = append(places, tally.Place{Node: node.Name})
		for port := range node.Ports {
			places = append(places, tally.Place{Node: fmt.Sprintf("%s:%d", node.Name, port+1)})
		}
		for _, flow := range node.flows {
			places = append(places, tally.Place{Node: node.Name, Flow: l.flows[flow].Name})
		}
	}
	for _, flow := range l.flows {
		places = append(places, tally.Place{Flow: flow.Name})
	}
	return places
}
