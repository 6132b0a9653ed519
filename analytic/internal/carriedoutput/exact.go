package carriedoutput

import (
	"context"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/results"
)

// EquivalentQueue names the exact values that a node takes from the one queue that sends the same cells.
const EquivalentQueue = "equivalent-queue"

// markExact relabels the values of an approximated multiplexer that hold whatever its input's
// correlations are: the loads behind exact losses, no loss without a limit, and the one slot of a
// cell that meets no other.
func (s *solver) markExact(node *problem.Node, server server) {
	passes := server.passes() && len(entries(node)) == 0 && len(node.Feeders) == 1 && !node.Feeders[0].IsSwitch()
	lossless := passes || node.Buffer == 0
	for _, flow := range append([]*problem.Flow{nil}, node.Flows...) {
		load, sure := 0.0, true
		for _, leg := range node.Legs {
			if flow != nil && leg.Flow != flow {
				continue
			}
			rate, known := leg.Flow.Load()*leg.Share, true
			if leg.Prev != nil {
				rate, known = s.rates[leg.Prev], s.sure[leg.Prev]
			}
			if load, sure = load+rate, sure && known; lossless {
				s.rates[leg], s.sure[leg] = rate, known
			}
		}
		row := s.answer.Row(place(node, flow))
		put := func(metric string, value float64, exact bool) {
			row.Put(metric, results.Analytic{Value: value, Method: Method, Exact: exact})
		}
		if put(results.Load, load, sure); !lossless || load == 0 {
			continue
		}
		put(results.Throughput, load, sure)
		put(results.Loss, 0, true)
		if passes {
			put(results.Occupancy, load, sure)
			put(results.Delay, 1, true)
			put(results.DelayP99, 1, true)
			put(results.DelayStdDev, 0, true)
		}
	}
}

// place is that of a flow at the node, or of the whole node if flow is nil.
func place(node *problem.Node, flow *problem.Flow) problem.Place {
	if flow == nil {
		return problem.Place{Node: node.Name}
	}
	return problem.Place{Node: node.Name, Flow: flow.Name}
}

// tree is a node with all that lies upstream, where every buffer is unlimited, every service takes
// one slot and no cell leaves on the way. Its output is busy in just the slots in which one queue
// would be that took all its sources directly, each later by its path. That queue holds what the
// node holds, and what waits upstream.
type tree struct {
	flows   []*problem.Flow
	inputs  []queue.Input
	waiting float64 // the mean number of cells in the equivalent queue, less the one in service
}

// growTree returns the node's tree without its waiting, if it has one.
func (s *solver) growTree(node *problem.Node) (t tree, upstream float64, ok bool) {
	q, err := muxchain.Queue(s.Problem, node)
	if err != nil || node.Buffer > 0 || node.Service < 1 {
		return tree{}, 0, false
	}
	for _, input := range q.Inputs {
		t.flows, input.Flow = append(t.flows, node.Flows[input.Flow]), 0
		t.inputs = append(t.inputs, input)
	}
	for _, feeder := range node.Feeders {
		branch, ok := s.trees[feeder]
		if !ok || !sendsAll(feeder, node) || slices.ContainsFunc(branch.flows, func(f *problem.Flow) bool { return slices.Contains(t.flows, f) }) {
			return tree{}, 0, false
		}
		t.flows, t.inputs, upstream = append(t.flows, branch.flows...), append(t.inputs, branch.inputs...), upstream+branch.waiting
	}
	return t, upstream, true
}

// plantTree makes a tree of a source-fed node that has been solved exactly.
func (s *solver) plantTree(node *problem.Node) {
	if t, _, ok := s.growTree(node); ok {
		held, _ := s.answer.Row(place(node, nil)).Get(results.Occupancy)
		sent, _ := s.answer.Row(place(node, nil)).Get(results.Throughput)
		t.waiting = held.Value - sent.Value
		s.trees[node] = t
	}
}

// concentrate gives the root of a tree its exact mean occupancy, mean delay and gaps, if the
// equivalent queue fits the budget.
func (s *solver) concentrate(ctx context.Context, node *problem.Node) error {
	t, upstream, ok := s.growTree(node)
	if !ok || node.SourceFed() {
		return nil
	}
	q := queue.Problem{Priorities: []int{1}, Inputs: t.inputs, Departures: s.Model.Run.Departures}
	cost := queue.Estimate(q)
	if !s.Budget.Part(1/float64(len(s.Order))).Allows(cost.Work, cost.Bytes) {
		return nil
	}
	solution, err := queue.Solve(ctx, q, cost.Budget)
	if err != nil {
		return ctx.Err()
	}
	t.waiting = solution.Total.Occupancy - solution.Total.Throughput
	s.trees[node] = t
	s.setRoot(node, solution, max(0, t.waiting-upstream))
	return nil
}

// setRoot puts the exact number of waiting cells in the node's row, and shares it among the flows
// as the approximation did.
func (s *solver) setRoot(node *problem.Node, equivalent *queue.Solution, waiting float64) {
	value := func(row *problem.Row, metric string) float64 {
		v, _ := row.Get(metric)
		return v.Value
	}
	whole := s.answer.Row(place(node, nil))
	scale := ratio(waiting, value(whole, results.Occupancy)-value(whole, results.Throughput))
	for _, flow := range append([]*problem.Flow{nil}, node.Flows...) {
		row := s.answer.Row(place(node, flow))
		if delay, ok := row.Get(results.Delay); !ok || delay.Exact && !s.Model.Run.Departures {
			continue
		}
		sent, held := value(row, results.Throughput), value(row, results.Occupancy)
		if flow == nil || len(node.Flows) == 1 {
			row.Method, row.Exact = EquivalentQueue, true
			muxchain.SetGaps(row, equivalent.Gaps)
		}
		if delay, _ := row.Get(results.Delay); !delay.Exact {
			row.Set(results.Occupancy, sent+scale*(held-sent))
			row.Set(results.Delay, delay.Value+(scale-1)*(held-sent)/sent)
		}
	}
}
