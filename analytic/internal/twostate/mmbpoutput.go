package twostate

import (
	"context"
	"errors"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	switching "github.com/atmsim/atmsim/switch"
)

// network is the state of the paper's procedure (section 3.4).
type network struct {
	*problem.Problem
	answer  *problem.Answer
	outputs map[*problem.Node]statistics // of the nodes solved so far
	carried map[*problem.Leg]float64     // cells delivered per slot
}

// SolveMMBPOutput takes the nodes in order. It joins what comes to each, solves its queue, matches
// its output to a two-phase MMBP, and splits that at random among the next nodes.
func SolveMMBPOutput(ctx context.Context, p *problem.Problem) (*problem.Answer, error) {
	n := network{p, new(problem.Answer), map[*problem.Node]statistics{}, map[*problem.Leg]float64{}}
	p.InOrder(n.answer, MMBPOutput, func(node *problem.Node) error { return n.solve(ctx, node) })
	return n.answer, ctx.Err()
}

func (n *network) solve(ctx context.Context, node *problem.Node) error {
	q, err := n.joined(node)
	if err != nil {
		return err
	}
	// Half of the node's share is left for the statistics of its output.
	budget := n.Budget.Part(0.5 / float64(len(n.Order)))
	s, err := queue.Solve(ctx, q, queue.Budget{Work: budget.Work, Bytes: budget.Bytes})
	if err != nil {
		return muxchain.Explain(err, budget)
	}
	n.shareOut(node, s)
	muxchain.Report(n.answer, node, s, MMBPOutput, false)
	if len(node.Flows) > 1 {
		n.answer.Warn("%s gives every flow the delay and loss of the whole node: a smooth flow, or one with priority, "+
			"may lose far less, and a bursty one more", MMBPOutput)
	}
	if !q.KeepChain {
		return nil
	}
	output, err := describeOutput(ctx, node.Node, s, func() (float64, error) {
		_, variance, err := joinAll(q.Inputs)
		return variance, err
	})
	if err != nil {
		n.answer.Warn("node %q: its output cannot be matched: %v", node.Name, err)
		return nil
	}
	n.outputs[node] = output
	return nil
}

// joined returns the node's queue, fed with all its cells as one flow.
func (n *network) joined(node *problem.Node) (queue.Problem, error) {
	var links []queue.Input
	var upstream float64
	for _, feeder := range node.Feeders {
		output, solved := n.outputs[feeder]
		if !solved {
			return queue.Problem{}, errors.New("a node upstream has no solution")
		}
		if load := n.linkLoad(feeder, node); load > 0 {
			links = append(links, queue.Input{Slotted: chainOf(output.match()), Keep: min(1, load/output.mean)})
			upstream += load
		}
	}
	q, err := reducedQueue(n.Problem, node, upstream, n.answer)
	if err != nil {
		return q, err
	}
	q.Inputs, q.Priorities, q.Node.Admission = append(q.Inputs, links...), []int{1}, switching.Random
	for i := range q.Inputs {
		q.Inputs[i].Flow, q.Inputs[i].Shares = 0, nil
	}
	q.KeepChain = slices.ContainsFunc(node.Legs, func(leg *problem.Leg) bool { return leg.Next != nil })
	if queue.Estimate(q).Phases > mostPhases {
		all, _, err := joinAll(q.Inputs)
		if err != nil {
			return q, err
		}
		q.Inputs = []queue.Input{{Slotted: chainOf(all)}}
	}
	return q, nil
}

func (n *network) linkLoad(from, to *problem.Node) (load float64) {
	for _, leg := range to.Legs {
		if leg.Prev != nil && leg.Prev.Node == from {
			load += n.carried[leg.Prev]
		}
	}
	return load
}

// shareOut gives each flow the node's delay and loss, as the paper does, and its share of the rest.
func (n *network) shareOut(node *problem.Node, s *queue.Solution) {
	loads := make([]float64, len(node.Flows))
	var total float64
	for _, leg := range node.Legs {
		offered := leg.Flow.Load() * leg.Share
		if leg.Prev != nil {
			offered = n.carried[leg.Prev]
		}
		n.carried[leg] = offered * (1 - s.Total.Loss)
		loads[slices.Index(node.Flows, leg.Flow)] += offered
		total += offered
	}
	s.Flows = make([]queue.Measures, len(loads))
	for f, load := range loads {
		if load > 0 {
			flow, share := s.Total, load/total
			flow.Load, flow.Throughput, flow.Occupancy = load, share*flow.Throughput, share*flow.Occupancy
			s.Flows[f] = flow
		}
	}
}
