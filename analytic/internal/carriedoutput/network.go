// Package carriedoutput approximates a network port by port. Each port is one first-in first-out
// queue, or one for each class, whose output is carried to the next ports as a Markov-modulated
// stream in which every cell keeps its flow. Where the ports form a ring, they are solved in
// turn until they agree. docs/background/carried-output.md has the equations.
package carriedoutput

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/engine/gate"
	"github.com/atmsim/atmsim/results"
)

// Method is the name of the approximation.
const Method = "carried-output"

// Handles returns the features that the approximation models.
func Handles() feature.Set {
	return gate.WithPackets(gate.FIFO().With(
		"node.rate", "node.port_rates", "node.clp_limit", "node.push_out=clp", "node.push_out=longest",
		"node.discard=ppd", "node.discard=epd", "node.epd_limit", "model.whole_packets",
		"node.queues", "node.queues.class", "node.queues.priority", "node.queues.weight",
		"node.queues.limit", "node.queues.reserved", "node.queues.alpha", "node.queues.clp_limit",
		"flow.shape", "flow.shape.peak", "flow.shape.sustained", "flow.shape.burst",
		"flow.police", "flow.police.peak", "flow.police.sustained", "flow.police.burst", "flow.police.tolerance", "flow.police.tag",
		"source.modulated.terms", "source.modulated.terms.moves", "source.modulated.terms.cells", "source.together",
		"source.on_off", "source.on_off.interval",
		"source.on_off.on", "source.on_off.on.mean", "source.on_off.on.law=fixed", "source.on_off.on.law=pareto", "source.on_off.on.shape",
		"source.on_off.off", "source.on_off.off.mean", "source.on_off.off.law=fixed", "source.on_off.off.law=pareto", "source.on_off.off.shape",
	))
}

// network is the state of the decomposition.
type network struct {
	*problem.Problem
	answer *problem.Answer
	// outputs has the port of each output of a node. Those that get the same traffic share one.
	outputs  map[*problem.Node][]*port
	coupled  map[*problem.Node]*coupling
	feeds    map[*problem.Flow]*feed
	work     float64 // for one task: solving a queue, or making one of its outputs
	switches float64 // those whose ports compete, which have the budget once more among them
	phases   int     // the most of a source or a link
}

const (
	// mostSweeps is several times what the ports of a ring take to agree.
	mostSweeps = 12
	// agreed is the relative change in a port's throughput and occupancy that is not passed on.
	agreed = 0.01
)

// Solve adds to the answer all that it lacks of the nodes that are not Unmodelled, and of the
// contracts before them. The values that it has stay, and the others are fitted to them. It ends
// early with the context.
func Solve(ctx context.Context, p *problem.Problem, answer *problem.Answer) {
	n := &network{Problem: p, answer: answer, outputs: make(map[*problem.Node][]*port), feeds: make(map[*problem.Flow]*feed)}
	n.coupled = make(map[*problem.Node]*coupling)
	order := n.orderPorts()
	n.shareBudget(order)
	for _, flow := range p.Flows {
		if (flow.Shape != nil || flow.Police != nil) && flow.Load() > 0 && flow.Features.Check(Handles()) == nil {
			n.feed(ctx, flow)
		}
	}
	for range mostSweeps {
		for i, next := range order {
			if next.stale && ctx.Err() == nil {
				n.update(ctx, next)
			}
			if !slices.ContainsFunc(n.outputs[next.node], func(other *port) bool { return other.place > i }) {
				n.couple(ctx, next.node)
			}
		}
	}
	for _, node := range p.Nodes {
		if len(n.outputs[node]) > 0 && !n.known(node) && ctx.Err() == nil {
			n.report(ctx, node)
		}
	}
}

// known reports whether the answer came with the rows of all the node's flows.
func (n *network) known(node *problem.Node) bool { return n.outputs[node][0].known }

// orderPorts makes the ports, and returns those with traffic, each after its feeders unless they form a ring.
func (n *network) orderPorts() (order []*port) {
	nodes := slices.Concat(n.Order, n.Nodes)
	for _, node := range nodes {
		if n.outputs[node] == nil && len(node.Legs) > 0 && node.Unmodelled == nil {
			known := !slices.ContainsFunc(node.Flows, func(f *problem.Flow) bool {
				row := n.answer.Row(problem.Place{Node: node.Name, Flow: f.Name})
				sent, ok := row.Get(results.Throughput)
				_, spread := row.Get(results.DelayStdDev)
				return !ok || sent.Value > 0 && !spread
			})
			n.outputs[node] = newPorts(node, known)
		}
	}
	seen := make(map[*port]bool)
	var visit func(p *port)
	visit = func(p *port) {
		if seen[p] {
			return
		}
		seen[p] = true
		for _, feeder := range n.feeders(p, p.strands) {
			visit(feeder)
			if !slices.Contains(feeder.fed, p) {
				feeder.fed = append(feeder.fed, p)
			}
		}
		if len(p.strands) > 0 {
			p.place, p.stale, order = len(order), true, append(order, p)
		}
	}
	for _, node := range nodes {
		for _, p := range n.outputs[node] {
			visit(p)
		}
	}
	return order
}

func (n *network) shareBudget(order []*port) {
	var tasks float64
	for _, p := range order {
		if tasks += float64(min(len(p.fed), mostLinks)); !p.known {
			tasks++
		}
		if classes := float64(len(p.classes())); classes > 1 {
			tasks += 3 * classes
		}
	}
	for _, node := range n.Nodes {
		if n.outputs[node] != nil && !n.known(node) && n.competes(node) {
			n.switches++
		}
	}
	const sumsInATask = 4
	n.work = n.Budget.Work / max(1, tasks)
	n.phases = fifo.StreamPhases(n.work, sumsInATask)
}

// update solves a port for its inputs as they now are, and marks those behind it if it has changed.
func (n *network) update(ctx context.Context, p *port) {
	if p.stale = false; p.known && len(p.fed) == 0 {
		return
	}
	p.fates = nil
	if p.queue, p.blocked = n.queueOf(ctx, p, p.strands); p.blocked == nil {
		p.unsolved = n.solve(ctx, p)
	}
	if p.unsolved == nil && math.IsNaN(p.sent()+p.held()) {
		// It must not pass for a port that sends nothing.
		p.fates, p.blocked = nil, errors.New("the approximation breaks down in rounding errors")
	}
	// Once its switch has been coupled, the port passes nothing on until that is done again.
	if p.alone, p.apart = p.fates, true; n.coupled[p.node] == nil || p.blocked != nil {
		p.passOn()
	} else {
		n.allowForSharing(p, n.coupled[p.node])
	}
}

// ports returns those of a node that have traffic, each once.
func (n *network) ports(node *problem.Node) (ports []*port) {
	for output, p := range n.outputs[node] {
		if p.output == output && len(p.strands) > 0 {
			ports = append(ports, p)
		}
	}
	return ports
}

// unknownTraffic is the reason of the nodes behind one whose output cannot be described.
type unknownTraffic struct{ node string }

func (e unknownTraffic) Error() string {
	return fmt.Sprintf("the traffic from node %q is not known", e.node)
}
