package carriedoutput

import (
	"context"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	switching "github.com/atmsim/atmsim/switch"
)

// JointChain names the exact values from the chain of a node together with the small ones that feed it.
const JointChain = "joint-chain"

// mostJointPhases bounds the states of a node that is carried along whole.
const mostJointPhases = 400

// jointProblem returns the node with each feeder's exact output as an input. There is none unless
// the feeders are small and independent, and send it all their cells.
func (s *solver) jointProblem(ctx context.Context, node *problem.Node, budget queue.Budget) (queue.Problem, bool) {
	q, err := muxchain.Queue(s.Problem, node)
	if err != nil || slices.Contains(s.doubts[rejoined], node.Name) {
		return q, false
	}
	for _, feeder := range node.Feeders {
		upstream, ok := s.joint[feeder]
		if feeder.SourceFed() {
			upstream, ok = s.jointProblem(ctx, feeder, budget)
		}
		if !ok || feeder.Buffer == 0 || !sendsAll(feeder, node) {
			return q, false
		}
		upstream.Node.Admission, upstream.KeepChain, upstream.Departures = switching.Random, true, false
		if queue.Estimate(upstream).Phases*(float64(feeder.Buffer)+1) > mostJointPhases {
			return q, false
		}
		solution, err := queue.Solve(ctx, upstream, budget)
		if err != nil {
			return q, false
		}
		// Several CBR sources keep their relative phases, which the next solver could not mix over.
		d := solution.Chain.Output(feeder.Node)
		if len(markov.ClosedClasses(plus(d[0], d[1]))) > 1 {
			return q, false
		}
		q.Inputs = append(q.Inputs, queue.Input{Slotted: queue.Stream(d, solution.Chain.Law.Data), Flow: slices.Index(node.Flows, feeder.Flows[0])})
	}
	return q, true
}

func sendsAll(from, to *problem.Node) bool {
	return !slices.ContainsFunc(from.Legs, func(leg *problem.Leg) bool { return leg.Next == nil || leg.Next.Node != to })
}

// solveJointly returns the exact rows of a downstream multiplexer, or nil. The chain does not
// know a cell's flow, so where a link carries several there is only the node's row, and whole is false.
func (s *solver) solveJointly(ctx context.Context, node *problem.Node) (rows *problem.Answer, whole bool) {
	if node.SourceFed() {
		return nil, false
	}
	budget := queue.Budget{Work: s.Budget.Work / float64(len(s.Order)), Bytes: s.Budget.Bytes}
	q, ok := s.jointProblem(ctx, node, budget)
	if !ok {
		return nil, false
	}
	solution, err := queue.Solve(ctx, q, budget)
	if err != nil {
		return nil, false
	}
	s.joint[node], rows = q, new(problem.Answer)
	if slices.ContainsFunc(node.Feeders, func(feeder *problem.Node) bool { return len(feeder.Flows) > 1 }) {
		muxchain.Report(rows, &problem.Node{Node: node.Node}, solution, JointChain, true)
		return rows, false
	}
	muxchain.Report(rows, node, solution, JointChain, true)
	for _, leg := range node.Legs {
		sent := solution.Flows[slices.Index(node.Flows, leg.Flow)].Throughput
		s.rates[leg], s.sure[leg] = sent*ratio(leg.Share, node.Share(leg.Flow)), !solution.FlowsApproximate
	}
	return rows, true
}
