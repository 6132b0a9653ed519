package rare

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// none stands for a leg that is outside the network, or for no port.
const none = -1

// network is the part of a model that bears on one node's loss: that node, the target, which
// comes first, and all that lies upstream of it.
type network struct {
	nodes []node
	legs  []leg
	flows []flow
	ports int // of all nodes together; the target's come first
}

type node struct {
	switching.Node
	firstPort, ports int
	forwards         bool // its cells go on to the network's nodes, so its queues must name them
	timedFlows       int  // the continuous-time flows that start here
}

// leg is one visit to a node by one route of a flow.
type leg struct {
	flow, node int
	prev, next int
	share      float64   // of the flow's cells, losses aside
	weights    []float64 // of the node's ports
	draw       random.Alias
	port       int  // where draw is nil
	bound      bool // it is upstream, and its route goes on to the target
}

type flow struct {
	scenarios.Flow
	traits     sources.Traits
	firstLegs  []int // by route
	pickRoute  random.Alias
	class      *class // set by describe
	firstPhase int    // of its counts among those of all flows
}

func (n *network) target() *node { return &n.nodes[0] }

// newNetwork cuts out the network of the named node, or says why its loss cannot be estimated.
func newNetwork(model scenarios.Model, traits []sources.Traits, target string) (*network, error) {
	n := new(network)
	for _, name := range upstreamOf(model, target) {
		config := model.Nodes[slices.IndexFunc(model.Nodes, func(n switching.Node) bool { return n.Name == name })]
		n.nodes = append(n.nodes, node{Node: config, firstPort: n.ports, ports: max(config.Ports, 1)})
		n.ports += max(config.Ports, 1)
	}
	if !n.target().CanLose() {
		return nil, errors.New("an unlimited buffer loses no cells")
	}
	for i, f := range model.Flows {
		if traits[i].Load > 0 {
			n.addFlow(flow{Flow: f, traits: traits[i]})
		}
	}
	for _, f := range n.flows {
		if err := checkSource(f.Flow, f.traits); err != nil {
			return nil, err
		}
	}
	if !slices.ContainsFunc(n.legs, func(l leg) bool { return l.node == 0 }) {
		return nil, errors.New("no cells arrive there")
	}
	return n, cmp.Or(n.checkBacklogs(), n.dropLinkDelays())
}

// upstreamOf lists the target, and then every node from which some chain of hops leads to it.
func upstreamOf(model scenarios.Model, target string) []string {
	names := []string{target}
	for i := 0; i < len(names); i++ {
		for _, f := range model.Flows {
			for _, route := range f.Routes {
				for h, hop := range route.Path[1:] {
					if feeder := route.Path[h].Node; hop.Node == names[i] && !slices.Contains(names, feeder) {
						names = append(names, feeder)
					}
				}
			}
		}
	}
	return names
}

func (n *network) addFlow(f flow) {
	before := len(n.legs)
	var weights []float64
	for _, route := range f.Routes {
		f.firstLegs, weights = append(f.firstLegs, n.addRoute(&f, route)), append(weights, route.Weight)
	}
	if len(n.legs) == before {
		return
	}
	if len(weights) > 1 {
		f.pickRoute = random.NewAlias(weights)
	}
	for i := range n.nodes {
		if f.traits.Continuous && slices.ContainsFunc(n.legs[before:], func(l leg) bool { return l.node == i && l.prev == none }) {
			n.nodes[i].timedFlows++
		}
	}
	f.firstPhase = n.phases()
	n.flows = append(n.flows, f)
}

// addRoute adds the hops of a route up to where it leaves the network, to which it cannot return.
func (n *network) addRoute(f *flow, route scenarios.Route) (first int) {
	first, prev := none, none
	for h, hop := range route.Path {
		at := slices.IndexFunc(n.nodes, func(n node) bool { return n.Name == hop.Node })
		if at < 0 || route.Weight == 0 {
			break
		}
		l := leg{flow: len(n.flows), node: at, prev: prev, next: none, share: route.Weight, port: max(hop.Port-1, 0)}
		l.bound = at > 0 && slices.ContainsFunc(route.Path[h:], func(h scenarios.Hop) bool { return h.Node == n.target().Name })
		if n.nodes[at].Ports > 0 && hop.Port == 0 {
			if l.weights = f.PortWeights; len(l.weights) == 0 {
				l.weights = n.nodes[at].PortWeights
			}
			l.draw = random.NewAlias(l.weights)
		} else {
			l.weights = make([]float64, n.nodes[at].ports)
			l.weights[l.port] = 1
		}
		if prev == none {
			first = len(n.legs)
		} else {
			n.legs[prev].next, n.nodes[n.legs[prev].node].forwards = len(n.legs), true
		}
		prev, n.legs = len(n.legs), append(n.legs, l)
	}
	return first
}

// describe works out the flows' classes, which takes too long for newNetwork.
func (n *network) describe() {
	for i := range n.flows {
		f := &n.flows[i]
		f.class = newClass(f.Flow, f.traits)
	}
}

func (n *network) phases() int {
	if len(n.flows) == 0 {
		return 0
	}
	last := &n.flows[len(n.flows)-1]
	return last.firstPhase + last.phases()
}

// phases is how many the flow's class has, or will have.
func (f *flow) phases() int {
	switch {
	case cbrInterval(f.Source) > 0:
		return 0
	case f.traits.Chain != nil:
		return len(f.traits.Chain.Stationary)
	case f.traits.Modulated != nil:
		return len(f.traits.Modulated.Stationary)
	}
	return 0
}

// own returns the flow's part of a list with an entry for each phase of every flow.
func own[T any](f *flow, all []T) []T { return all[f.firstPhase : f.firstPhase+len(f.class.moves)] }

func (n *network) timeScale() (slots float64) {
	for _, f := range n.flows {
		if f.class.interval == 0 {
			slots = max(slots, f.class.timeScale)
		}
	}
	return slots
}

// portLoads returns the cells per slot that each port is offered, losses aside, though no
// leg brings more than the links before it can carry.
func (n *network) portLoads() []float64 {
	loads, carried := make([]float64, n.ports), make([]float64, len(n.legs))
	for i, l := range n.legs {
		f := &n.flows[l.flow]
		if carried[i] = float64(f.Count) * f.traits.Load * l.share; l.prev != none {
			from := &n.nodes[n.legs[l.prev].node]
			carried[i] = min(carried[l.prev], from.Service*float64(from.ports))
		}
		for port, weight := range l.weights {
			loads[n.nodes[l.node].firstPort+port] += carried[i] * weight
		}
	}
	return loads
}

// checkBacklogs refuses a queue that may grow for ever, and so has no steady state.
func (n *network) checkBacklogs() error {
	loads := n.portLoads()
	for _, node := range n.nodes {
		if !node.CanLose() && slices.Max(loads[node.firstPort:][:node.ports]) > node.Service*(1+1e-9) {
			return fmt.Errorf("node %q, upstream, has an unlimited buffer and may be overloaded", node.Name)
		}
	}
	return nil
}

// isLoneMux reports a multiplexer that sources alone feed.
func (n *network) isLoneMux() bool {
	return len(n.nodes) == 1 && n.target().Ports == 0 && !n.target().forwards
}

// capacity returns the most cells that a number of the node's ports hold, when they fill
// evenly and the others are empty.
func (n *node) capacity(ports int) float64 {
	cells, m := math.Inf(1), float64(ports)
	if n.Buffer > 0 {
		cells = float64(n.Buffer)
	}
	if n.Alpha > 0 {
		cells *= m * n.Alpha / (1 + m*n.Alpha)
	}
	if n.PortLimit > 0 {
		cells = min(cells, m*float64(n.PortLimit))
	}
	return cells
}
