// Package problem holds what all solvers share: a model with its names resolved, the size
// budget, and the answer that they fill in.
package problem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/engine/gate"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// Problem is a validated model, ready to be solved. Solvers only read it.
type Problem struct {
	Model scenarios.Model
	Nodes []*Node // in file order
	Flows []*Flow // in file order
	// Order lists the nodes that are neither on a ring nor behind one, each after its Feeders.
	Order []*Node
	// Budget is for the whole network.
	Budget Budget

	gate *gate.Gate
}

// Node is a multiplexer or a switch with the traffic that reaches it.
type Node struct {
	switching.Node
	Legs    []*Leg  // by flow, then by route
	Flows   []*Flow // those that visit, in file order
	Feeders []*Node // the nodes that send cells here
	// Features holds those of the node and of its flows.
	Features feature.Set
	// Unmodelled is why the method must leave the node out, or nil.
	Unmodelled error
}

// Flow is a flow with the traits of one of its copies.
type Flow struct {
	scenarios.Flow
	Traits sources.Traits
	First  []*Leg // the first leg of each route
	// Features holds those of the flow, of its source and of the model.
	Features feature.Set
}

// Leg is one visit to a node by one route of a flow.
type Leg struct {
	Flow *Flow
	Node *Node
	// Share is the probability that a cell of the flow takes this route.
	Share float64
	// Ports is the probability of each output of a switch, from port 1; nil at a multiplexer.
	Ports []float64
	// Prev is nil where the cells come from the source, and Next where they leave the network.
	Prev, Next *Leg
}

// NodeSolver solves one source-fed node that has traffic, within a budget of its own. Its error
// is the reason why it cannot, as a plain clause that does not name the node.
type NodeSolver func(ctx context.Context, p *Problem, node *Node, budget Budget) (*Answer, error)

// ErrOtherKind is the reason of a solver that is not meant for such a node or flow.
var ErrOtherKind = errors.New("it is not meant for such a node")

// New validates the model and resolves its names.
func New(model scenarios.Model, budget Budget) (*Problem, error) {
	model, err := model.Validated()
	if err != nil {
		return nil, err
	}
	p := &Problem{Model: model, Budget: budget}
	named := make(map[string]*Node)
	for _, node := range model.Nodes {
		named[node.Name] = &Node{Node: node}
		p.Nodes = append(p.Nodes, named[node.Name])
	}
	var allTraits []sources.Traits
	for _, flow := range model.Flows {
		traits, err := flow.Source.Describe()
		if err != nil {
			return nil, fmt.Errorf("flow %q: %w", flow.Name, err)
		}
		f := &Flow{Flow: flow, Traits: traits, Features: feature.Of("flow", flow).With(feature.Of("source", traits)...)}
		if model.WholePackets {
			f.Features = f.Features.With("model.whole_packets")
		}
		for _, route := range flow.Routes {
			f.addRoute(route, named)
		}
		p.Flows, allTraits = append(p.Flows, f), append(allTraits, traits)
	}
	p.Order, p.gate = feedForward(p.Nodes), gate.New(model, allTraits)
	for i, node := range p.Nodes {
		node.Features = p.gate.Features[i]
	}
	return p, nil
}

// KeepTo marks as Unmodelled the nodes with any feature but those, and the nodes behind them.
func (p *Problem) KeepTo(handled feature.Set) {
	for i, reason := range p.gate.Refusals(handled) {
		p.Nodes[i].Unmodelled = reason
	}
}

func (f *Flow) addRoute(route scenarios.Route, named map[string]*Node) {
	var prev *Leg
	for _, hop := range route.Path {
		node := named[hop.Node]
		leg := &Leg{Flow: f, Node: node, Share: route.Weight, Ports: f.ports(node, hop.Port), Prev: prev}
		node.Legs = append(node.Legs, leg)
		if last := len(node.Flows) - 1; last < 0 || node.Flows[last] != f {
			node.Flows = append(node.Flows, f)
		}
		if prev == nil {
			f.First = append(f.First, leg)
		} else if prev.Next = leg; !slices.Contains(node.Feeders, prev.Node) {
			node.Feeders = append(node.Feeders, prev.Node)
		}
		prev = leg
	}
}

func (f *Flow) ports(node *Node, port int) []float64 {
	switch {
	case !node.IsSwitch():
		return nil
	case port > 0:
		shares := make([]float64, node.Ports)
		shares[port-1] = 1
		return shares
	case len(f.PortWeights) > 0:
		return f.PortWeights
	}
	return node.PortWeights
}

// Load returns the cells per slot that all copies of the flow send.
func (f *Flow) Load() float64 { return float64(f.Count) * f.Traits.Load }

// PacketSize returns the mean cells in the flow's packets, and the mean number of a cell's own
// packet that go before it, or after it.
func (f *Flow) PacketSize() (mean, lag float64) {
	if f.Traits.Packets == nil {
		return 1, 0
	}
	moments := markov.Unit{{Cells: f.Traits.Packets.Size}}.Batches(1e-9, 1)[0].Moments()
	return moments[1], (moments[2]/moments[1] - 1) / 2
}

// Markovian returns nil if the flow has a Markov description, and else the reason.
func (f *Flow) Markovian() error {
	if f.Traits.Chain == nil && f.Traits.Modulated == nil {
		return fmt.Errorf("flow %q has no Markov description, so it can only be simulated", f.Name)
	}
	return nil
}

// IsSwitch tells a switch from a multiplexer.
func (n *Node) IsSwitch() bool { return n.Ports > 0 }

// SourceFed reports whether all of the node's cells come straight from their sources.
func (n *Node) SourceFed() bool { return len(n.Feeders) == 0 }

// Share returns the mean number of visits that a cell of the flow pays the node, losses aside.
// At a source-fed node each cell comes with that probability, independently of the others.
func (n *Node) Share(flow *Flow) float64 {
	var share float64
	routes := 0
	for _, leg := range n.Legs {
		if leg.Flow == flow {
			share, routes = share+leg.Share, routes+1
		}
	}
	if routes == len(flow.First) && n.SourceFed() {
		return 1 // the weights may add up to 1 less a rounding error
	}
	return share
}

// PortName returns the name of the row of a switch's output, counted from 0.
func (n *Node) PortName(port int) string { return fmt.Sprintf("%s:%d", n.Name, port+1) }

// OutputName returns the name of the row of an output: at a multiplexer, the node's own.
func (n *Node) OutputName(output int) string {
	if n.IsSwitch() {
		return n.PortName(output)
	}
	return n.Name
}

// QueueName returns the name of the row of one of Queues at an output, both counted from 0.
func (n *Node) QueueName(output, queue int) string {
	return n.OutputName(output) + ":" + n.Queues[queue].Class
}

// QueueOf returns the place of the flow's queue among Queues, and 0 where the node lists none.
func (n *Node) QueueOf(flow *Flow) int {
	return max(0, slices.IndexFunc(n.Queues, func(q switching.Queue) bool { return q.Class == cmp.Or(flow.Class, flow.Name) }))
}

// PortShares returns the law of the output that a flow's cell takes, given that it comes to the node.
func (n *Node) PortShares(flow *Flow) []float64 {
	if !n.IsSwitch() {
		return []float64{1}
	}
	shares := make([]float64, n.Ports)
	for _, leg := range n.Legs {
		if leg.Flow == flow {
			floats.AddScaled(shares, leg.Share, leg.Ports)
		}
	}
	floats.Scale(1/floats.SumCompensated(shares), shares)
	return shares
}
