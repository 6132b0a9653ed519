// Package jointchain solves a downstream multiplexer exactly, together with the small ones that
// feed it: the state of a feeder is the phase of its output.
package jointchain

import (
	"context"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/internal/base/feature"
	switching "github.com/atmsim/atmsim/switch"
)

// Method is the method's name.
const Method = "joint-chain"

// mostPhases bounds the states of a node that is carried along whole.
const mostPhases = 400

type solver struct {
	*problem.Problem
	budget queue.Budget
	joint  map[*problem.Node]queue.Problem // the nodes that can feed another, with their inputs
}

// Solve returns the rows of every downstream node whose feeders are small and independent, and
// send it all their cells, where no node has a feature beyond handles. The chain does not know a
// cell's flow, so where a link carries several there is only the node's row.
func Solve(ctx context.Context, p *problem.Problem, handles feature.Set) *problem.Answer {
	s := solver{p, queue.Budget{Work: p.Budget.Work / float64(len(p.Order)), Bytes: p.Budget.Bytes}, make(map[*problem.Node]queue.Problem)}
	answer := new(problem.Answer)
	for _, node := range p.Order {
		if len(node.Flows) == 0 || node.Features.Check(handles) != nil {
			continue
		}
		q, ok := s.queue(ctx, node)
		if !ok {
			continue
		}
		if !node.SourceFed() {
			solution, err := queue.Solve(ctx, q, s.budget)
			if err != nil {
				continue
			}
			known := node
			if slices.ContainsFunc(node.Feeders, func(feeder *problem.Node) bool { return len(feeder.Flows) > 1 }) {
				known = &problem.Node{Node: node.Node}
			}
			muxchain.Report(answer, known, solution, Method, true)
		}
		s.joint[node] = q
	}
	return answer
}

// queue returns the node with each feeder's exact output as an input.
func (s solver) queue(ctx context.Context, node *problem.Node) (queue.Problem, bool) {
	q, err := muxchain.Queue(s.Problem, node)
	if err != nil || !node.Concentrates() {
		return q, false
	}
	for _, feeder := range node.Feeders {
		upstream, ok := s.joint[feeder]
		if !ok || feeder.Buffer == 0 {
			return q, false
		}
		upstream.Node.Admission, upstream.KeepChain, upstream.Departures = switching.Random, true, false
		if queue.Estimate(upstream).Phases*(float64(feeder.Buffer)+1) > mostPhases {
			return q, false
		}
		solution, err := queue.Solve(ctx, upstream, s.budget)
		if err != nil {
			return q, false
		}
		// Several CBR sources keep their relative phases, which the next solver could not mix over.
		d := solution.Chain.Output(feeder.Node)
		moves := d[0].Clone()
		if moves.AddScaled(1, d[1]); len(markov.ClosedClasses(moves)) > 1 {
			return q, false
		}
		q.Inputs = append(q.Inputs, queue.Input{Slotted: queue.Stream(d, solution.Chain.Law.Data), Flow: slices.Index(node.Flows, feeder.Flows[0])})
	}
	return q, true
}
