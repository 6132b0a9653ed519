// Package equivalentqueue gives the root of a tree of multiplexers its exact mean delay, mean
// occupancy and gaps, where every buffer is unlimited, every service takes one slot and no cell
// leaves on the way. The root's output is then busy in just the slots in which one queue would be
// that took all the sources directly, each later by its path. That queue holds what the root
// holds, and what waits upstream.
package equivalentqueue

import (
	"context"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/results"
)

// Method is the method's name.
const Method = "equivalent-queue"

// tree is a node with all that lies upstream.
type tree struct {
	inputs  []queue.Input
	waiting float64 // the mean number of cells in the equivalent queue, less the one in service
}

// Solve adds the roots of the trees whose nodes have no feature beyond handles. It takes the
// source-fed nodes from the answer.
func Solve(ctx context.Context, p *problem.Problem, handles feature.Set, answer *problem.Answer) {
	trees := make(map[*problem.Node]tree)
	for _, node := range p.Order {
		own, err := muxchain.Queue(p, node)
		unknown := slices.ContainsFunc(node.Feeders, func(feeder *problem.Node) bool { return trees[feeder].inputs == nil })
		if err != nil || unknown || node.Features.Check(handles) != nil || node.CanLose() || node.Capacity(0) < 1 || !node.Concentrates() {
			continue
		}
		var upstream tree
		for _, feeder := range node.Feeders {
			upstream = tree{append(upstream.inputs, trees[feeder].inputs...), upstream.waiting + trees[feeder].waiting}
		}
		for _, input := range own.Inputs {
			input.Flow = 0
			upstream.inputs = append(upstream.inputs, input)
		}
		if node.SourceFed() {
			held, _ := answer.Row(problem.Place{Node: node.Name}).Get(results.Occupancy)
			if sent, _ := answer.Row(problem.Place{Node: node.Name}).Get(results.Throughput); held.Exact && sent.Exact {
				trees[node] = tree{upstream.inputs, held.Value - sent.Value}
			}
			continue
		}
		q := queue.Problem{Priorities: []int{1}, Inputs: upstream.inputs, Departures: p.Model.Run.Departures}
		cost := queue.Estimate(q)
		if !p.Budget.Part(1/float64(len(p.Order))).Allows(cost.Work, cost.Bytes) {
			continue
		}
		if solution, err := queue.Solve(ctx, q, cost.Budget); err == nil {
			trees[node] = tree{upstream.inputs, solution.Total.Occupancy - solution.Total.Throughput}
			report(answer, node, solution, max(0, trees[node].waiting-upstream.waiting))
		}
	}
}

func report(answer *problem.Answer, node *problem.Node, equivalent *queue.Solution, waiting float64) {
	sent, early := equivalent.Total.Throughput, 0.0 // a continuous-time cell waits half a slot to be counted
	for _, leg := range node.Legs {
		if leg.Prev == nil && leg.Flow.Traits.Continuous {
			early += leg.Flow.Load() * leg.Share / 2
		}
	}
	places := []problem.Place{{Node: node.Name}}
	if len(node.Flows) == 1 {
		places = append(places, problem.Place{Node: node.Name, Flow: node.Flows[0].Name})
	}
	for _, at := range places {
		row := answer.Add(at, Method, true)
		row.Set(results.Occupancy, sent+waiting)
		row.Set(results.Delay, (sent+waiting+early)/sent)
		muxchain.SetGaps(row, equivalent.Gaps)
	}
}
