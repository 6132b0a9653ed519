package rare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/engine/topology"
	switching "github.com/atmsim/atmsim/switch"
)

// none stands for an index that there is not.
const none = -1

// network is the part of a model that bears on the loss at one place, the target. For a node that
// is the node, which comes first, and all that lies upstream. For a policer it is one connection.
type network struct {
	target       *node
	nodes        []*node
	legs         []*leg
	flows        []*flow
	wholePackets bool
	// connectionsAlike is, for a policer, the number of connections that its one stands for.
	connectionsAlike float64
	// The lengths of the lists that a state has for all nodes, or all flows, together.
	ports, phases, units, clocks, connections int
	// interrupted reports that the tuning has been cancelled, so that its results no longer matter.
	interrupted func() bool
}

type node struct {
	*topology.Node
	index, firstPort int
	legs             []*leg    // as in Legs; nil where no cell comes
	loads            []float64 // by port
	forwards         bool      // its cells go on to the network's nodes
	timedFlows       int       // the continuous-time flows that start here
	tagsInPackets    bool      // a policer may have marked some cells of a packet that starts here
	// Where a link's delay only shifts the clocks of the nodes behind it, delay is 0.
	delay, clock int64
}

// leg is one visit to a node by one route of a flow.
type leg struct {
	*topology.Leg
	id         int
	node       *node
	flow       *flow
	prev, next *leg
	load       float64   // in cells per slot
	shares     []float64 // by port
	toTarget   *leg      // the route's next visit there, if any
}

// errUnlimited is why a node that cannot lose has no estimate.
var errUnlimited = errors.New("an unlimited buffer loses no cells")

// nodeNetwork cuts out the network of a node, or says why its loss cannot be estimated.
func nodeNetwork(whole *topology.Network, loads topology.Loads, target int, wholePackets bool) (*network, error) {
	if !whole.Nodes[target].CanLose() {
		return nil, errUnlimited
	}
	n, nodes := &network{wholePackets: wholePackets}, make(map[int]*node)
	for upstream := []int{target}; len(upstream) > 0; upstream = upstream[1:] {
		if i := upstream[0]; nodes[i] == nil {
			nodes[i] = n.addNode(&whole.Nodes[i], loads.Outputs[i])
			upstream = append(upstream, whole.Nodes[i].Feeders...)
		}
	}
	n.target = n.nodes[0]
	for i := range whole.Flows {
		f := &whole.Flows[i]
		enters := func(first *topology.Leg) bool { return nodes[first.Node] != nil && first.Share > 0 }
		if f.Traits.Load == 0 || !slices.ContainsFunc(f.FirstLegs, enters) {
			continue
		}
		added, err := n.addFlow(f)
		if err != nil {
			return nil, err
		}
		for route, first := range f.FirstLegs {
			if enters(first) {
				added.firstLegs[route] = n.addLegs(added, first, nodes, loads)
			}
		}
		n.noteEntries(added)
	}
	if len(n.targetLegs()) == 0 {
		return nil, errors.New("no cells arrive there")
	}
	return n, cmp.Or(n.checkBacklogs(), n.shiftClocks())
}

// policerNetwork returns the network of one of a flow's connections, which are all alike.
func policerNetwork(f topology.Flow, wholePackets bool) (*network, error) {
	n := &network{wholePackets: wholePackets, connectionsAlike: float64(f.Count)}
	n.target = &node{Node: &topology.Node{Node: switching.Node{Name: metric.PolicerNode}}}
	f.Count, f.FirstLegs, f.PickRoute = 1, f.FirstLegs[:1], nil
	_, err := n.addFlow(&f)
	return n, err
}

func (n *network) isPolicer() bool { return len(n.nodes) == 0 }

func (n *network) addNode(config *topology.Node, outputs []topology.Traffic) *node {
	at := &node{Node: config, index: len(n.nodes), firstPort: n.ports, legs: make([]*leg, len(config.Legs))}
	for _, offered := range outputs {
		at.loads = append(at.loads, offered.Load)
	}
	n.nodes, n.ports = append(n.nodes, at), n.ports+at.Outputs()
	return at
}

// addLegs adds a route from that visit up to where it leaves the network, to which it cannot return.
func (n *network) addLegs(f *flow, visit *topology.Leg, nodes map[int]*node, loads topology.Loads) *leg {
	if visit == nil || nodes[visit.Node] == nil {
		return nil
	}
	l := &leg{Leg: visit, id: len(n.legs), node: nodes[visit.Node], flow: f, load: loads.Legs[visit.Node][visit.Index].Load}
	l.shares = make([]float64, l.node.Outputs())
	visit.EachPort(func(port int, share float64) { l.shares[port] = share })
	n.legs, l.node.legs[visit.Index] = append(n.legs, l), l
	if l.next = n.addLegs(f, visit.Next, nodes, loads); l.next != nil {
		if l.next.prev, l.node.forwards, l.toTarget = l, true, l.next.toTarget; l.next.node == n.target {
			l.toTarget = l.next
		}
	}
	return l
}

// noteEntries tells the nodes where a flow starts what that means for their order of admission.
func (n *network) noteEntries(f *flow) {
	for _, at := range n.nodes {
		if !slices.ContainsFunc(f.firstLegs, func(l *leg) bool { return l != nil && l.node == at }) {
			continue
		}
		if f.Traits.Continuous && f.Shape == nil {
			at.timedFlows++
		}
		at.tagsInPackets = at.tagsInPackets || f.tags() && f.inPackets && !n.wholePackets
	}
}

// targetLegs returns the visits to the target.
func (n *network) targetLegs() []*leg {
	return slices.DeleteFunc(slices.Clone(n.target.legs), func(l *leg) bool { return l == nil })
}

// describe works out the flows' classes, which takes too long to do as the network is cut out.
func (n *network) describe(ctx context.Context) {
	n.interrupted = func() bool { return ctx.Err() != nil }
	for _, f := range n.flows {
		if !n.interrupted() {
			f.describe()
		}
	}
}

// timeScale returns about how long the slowest source that is not CBR takes to forget its phase.
func (n *network) timeScale() (slots float64) {
	for _, f := range n.flows {
		if f.class.interval == 0 {
			slots = max(slots, f.class.timeScale)
		}
	}
	return slots
}

// checkBacklogs refuses a queue that may grow for ever, and so has no steady state.
func (n *network) checkBacklogs() error {
	const rounding = 1 + 1e-9
	for _, at := range n.nodes {
		for port, load := range at.loads {
			if !at.CanLose() && load > at.Capacity(port)*rounding {
				return fmt.Errorf("node %q, upstream, has an unlimited buffer and may be overloaded", at.Name)
			}
		}
	}
	return nil
}

// isLoneMux reports a multiplexer that sources alone feed.
func (n *network) isLoneMux() bool {
	return len(n.nodes) == 1 && n.target.Ports == 0 && !n.target.forwards
}

// classes returns the number of queues at each output.
func (n *node) classes() int { return max(len(n.Queues), 1) }
