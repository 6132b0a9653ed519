// Package nodechain holds the method node-chain, which solves a node that sources feed exactly,
// whatever its rules: link rates, classes, thresholds, push-out and packets.
//
// It lists the states that the rules can reach, and takes the law of (state, phase of the sources)
// through a slot one arrival at a time, so that the transition matrix is never formed. The steady
// state comes from block elimination for a single queue, at any length, and from GMRES otherwise.
// What becomes of a flow follows from the states that its cells find, and from following one of them.
package nodechain

import (
	"context"
	"errors"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/engine/gate"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// Method is the name that a scenario gives it.
const Method = "node-chain"

// Features returns those that the method models.
func Features() feature.Set {
	return gate.WithPackets(muxchain.Features().With(
		"node.rate", "node.port_rates", "node.clp_limit", "node.push_out=clp", "node.push_out=longest",
		"node.queues", "node.queues.class", "node.queues.priority", "node.queues.weight", "node.queues.limit",
		"node.queues.reserved", "node.queues.alpha", "node.queues.clp_limit",
		"node.discard=ppd", "node.discard=epd", "node.epd_limit", "model.whole_packets",
	))
}

// model is a node with its traffic.
type model struct {
	node   switching.Node
	inputs []input
	flows  int
	// wholePackets is set where packets are stored and forwarded, and overtaking as in rules.
	wholePackets, overtaking bool
	// tail is the probability that a distribution without end may leave out.
	tail float64
}

// input is the part of a flow that comes to the node. Its items are packets, or else cells.
type input struct {
	flow, copies int
	events       sources.Traits // of the items
	size         *sources.Batch // of a packet
	keep         float64        // the share of the items that come here
	ports        []float64      // the share of those that each output gets
	class, rank  int
	marked       bool
}

// Solve is the method. Its error is the reason why it cannot solve the node.
func Solve(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	m, err := newModel(p, node)
	if err != nil {
		return nil, err
	}
	solution, err := m.solve(&meter{ctx: ctx, left: budget})
	if err != nil {
		return nil, muxchain.Explain(err, budget)
	}
	return solution.report(p, m, node), nil
}

// SolveBeyondFIFO is Solve for the nodes that the methods for plain FIFO outputs, which are cheaper, cannot take.
func SolveBeyondFIFO(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	if node.Features.Check(gate.FIFO()) == nil {
		return nil, problem.ErrOtherKind
	}
	return Solve(ctx, p, node, budget)
}

func newModel(p *problem.Problem, node *problem.Node) (*model, error) {
	m := &model{node: node.Node, flows: len(node.Flows), wholePackets: p.Model.WholePackets, tail: p.Tail()}
	for f, flow := range node.Flows {
		in := input{flow: f, copies: flow.Count, events: flow.Traits, keep: node.Share(flow), class: node.QueueOf(flow), ports: node.PortShares(flow)}
		if packets := flow.Traits.Packets; packets != nil {
			in.events, in.size = packets.Events, &packets.Size
		}
		if in.events.Chain == nil && in.events.Modulated == nil {
			return nil, flow.Markovian()
		}
		if node.Admission == switching.Priority {
			in.rank = flow.Priority
		}
		readsMarks := node.PushOut == switching.PushOutMarked || node.CLPLimit > 0 || len(node.Queues) > 0 && node.Queues[in.class].CLPLimit > 0
		if in.marked = flow.CLP && readsMarks; flow.Load()*in.keep > 0 {
			m.inputs = append(m.inputs, in)
		}
	}
	// Push-out takes an unmarked arrival and a marked cell, or two queues.
	marked := len(m.with(func(in *input) bool { return in.marked }).inputs)
	if m.node.PushOut == switching.PushOutMarked && (marked == 0 || marked == len(m.inputs)) ||
		m.node.PushOut == switching.PushOutLongest && m.node.Outputs()*len(m.classes()) == 1 {
		m.node.PushOut = switching.NoPushOut
	}
	return m, m.checkPackets()
}

// checkPackets refuses the rules under which a node would have to remember its packets. Under the
// others, all cells of a packet arrive at one boundary, and one that is lost is followed by none
// that is admitted. So partial packet discard changes nothing.
func (m *model) checkPackets() error {
	switch {
	case !m.hasPackets():
		return nil
	case m.node.PushOut != switching.NoPushOut:
		return errors.New("it does not model push-out among packets")
	case m.wholePackets && len(m.classes()) > 1:
		return errors.New("it does not model whole packets in several queues of an output")
	case m.roundRobin():
		return errors.New("it does not model round-robin admission among packets")
	}
	return nil
}

func (m *model) hasPackets() bool {
	return slices.ContainsFunc(m.inputs, func(in input) bool { return in.size != nil })
}

// roundRobin reports whether the order of admission depends on which flow last led.
func (m *model) roundRobin() bool {
	slotted := slices.DeleteFunc(slices.Clone(m.inputs), func(in input) bool { return in.events.Chain == nil })
	return m.node.Admission == switching.RoundRobin && len(slotted) > 1
}

// classes returns those that have traffic.
func (m *model) classes() (classes []int) {
	for _, in := range m.inputs {
		classes = append(classes, in.class)
	}
	slices.Sort(classes)
	return slices.Compact(classes)
}

// with returns the model with only some inputs, which adjust may change.
func (m model) with(adjust func(*input) (kept bool)) *model {
	inputs := m.inputs
	m.inputs = nil
	for _, in := range inputs {
		if adjust(&in) {
			m.inputs = append(m.inputs, in)
		}
	}
	return &m
}
