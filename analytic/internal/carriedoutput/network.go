// Package carriedoutput solves a feed-forward network node by node. A node that sources alone feed is
// solved exactly where the budget allows. Elsewhere the method is carried-output: each queue's
// output is carried to the next node as a Markov-modulated stream of a bounded number of phases,
// in which every cell is marked with its flow.
package carriedoutput

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/results"
)

// Method is the name of the approximation.
const Method = "carried-output"

// solver holds what is known of the nodes solved so far.
type solver struct {
	*problem.Problem
	solveFed problem.NodeSolver
	answer   *problem.Answer
	// The exact solvers and the approximation each have the whole budget, in equal shares.
	exactShare, taskWork, spare float64

	links   map[*problem.Node][]stream      // that come to a node
	blocked map[*problem.Node]error         // why a node has no output
	rates   map[*problem.Leg]float64        // the cells per slot that leave a leg's node
	sure    map[*problem.Leg]bool           // set where that rate is exact
	joint   map[*problem.Node]queue.Problem // the downstream nodes that were solved exactly
	trees   map[*problem.Node]tree
	origins map[*problem.Node]map[*problem.Flow]bool // the flows that shape a node's output
	doubts  [len(doubtTexts)][]string                // the nodes of each doubt
}

// Solve returns the best answer for every node that no ring feeds. It ends early with the context.
func Solve(ctx context.Context, p *problem.Problem, solveFed problem.NodeSolver) *problem.Answer {
	s := &solver{
		Problem: p, solveFed: solveFed, answer: new(problem.Answer), spare: p.Budget.Work,
		links: make(map[*problem.Node][]stream), blocked: make(map[*problem.Node]error),
		rates: make(map[*problem.Leg]float64), sure: make(map[*problem.Leg]bool),
		joint: make(map[*problem.Node]queue.Problem),
		trees: make(map[*problem.Node]tree), origins: make(map[*problem.Node]map[*problem.Flow]bool),
	}
	s.shareBudget()
	for _, node := range p.Order {
		if node.Unmodelled != nil {
			s.solveUnmodelled(ctx, node)
			continue
		}
		if ctx.Err() != nil {
			return s.answer
		}
		if reason := s.solveNode(ctx, node); reason != nil {
			s.answer.Refuse(reason, node)
			if s.blocked[node] == nil {
				s.blocked[node] = fmt.Errorf("the traffic from node %q is not known", node.Name)
			}
		}
	}
	if ringed, reason := p.Ring(); reason != nil {
		s.answer.Refuse(reason, ringed...)
	}
	s.warn()
	return s.answer
}

// solveUnmodelled gives a node that the approximation does not model to the solvers of source-fed nodes.
func (s *solver) solveUnmodelled(ctx context.Context, node *problem.Node) {
	if !node.SourceFed() || len(node.Legs) == 0 {
		return
	}
	answer, err := s.solveFed(ctx, s.Problem, node, s.Budget.Part(s.exactShare))
	if err == nil || !errors.Is(err, problem.ErrOtherKind) {
		s.answer.Merge(answer)
		node.Unmodelled = err
	}
}

func (s *solver) shareBudget() {
	var first, tasks float64
	for _, node := range s.Order {
		if len(node.Legs) > 0 && (node.SourceFed() || node.IsSwitch()) {
			first++
		}
		tasks += float64(1 + len(exits(node)))
		if node.IsSwitch() {
			tasks += float64(min(node.Ports, len(node.Legs)))
		}
	}
	s.exactShare, s.taskWork = 1/max(1, first), s.Budget.Work/max(1, tasks)
}

func (s *solver) solveNode(ctx context.Context, node *problem.Node) error {
	for _, feeder := range node.Feeders {
		if reason := s.blocked[feeder]; reason != nil {
			s.blocked[node] = reason
			return reason
		}
	}
	if len(node.Legs) == 0 {
		return nil
	}
	s.traceOrigins(node)
	solved, err := s.solveFirst(ctx, node)
	if err != nil || solved && len(exits(node)) == 0 {
		return err
	}
	sizes := newSizes(s.taskWork, s.countJoins(node))
	streams, err := s.streams(node, sizes)
	if err != nil && solved {
		s.blocked[node] = err
		return nil
	}
	if err != nil {
		return err
	}
	switch {
	case len(streams) == 0 || solved:
	case node.IsSwitch():
		err = s.approximateSwitch(ctx, node, streams)
	default:
		err = s.approximate(ctx, node, streams, sizes)
	}
	if err != nil {
		return err
	}
	return s.send(ctx, node, streams, sizes)
}

// solveFirst tries the solvers of source-fed nodes. At a multiplexer a refusal is no error, since
// the approximation is next.
func (s *solver) solveFirst(ctx context.Context, node *problem.Node) (solved bool, err error) {
	if !node.SourceFed() {
		return false, nil
	}
	answer, err := s.solveFed(ctx, s.Problem, node, s.Budget.Part(s.exactShare))
	if err != nil && node.IsSwitch() {
		return false, err
	}
	if err != nil {
		if large, ok := errors.AsType[*queue.TooLargeError](err); ok && s.Budget.Quick {
			s.doubt(hurried, node, problem.FullBudget().Part(s.exactShare).Allows(large.Cost.Work, large.Cost.Bytes))
		}
		return false, ctx.Err()
	}
	s.answer.Merge(answer)
	s.plantTree(node)
	for _, leg := range node.Legs {
		loss, _ := answer.Row(problem.Place{Node: node.Name, Flow: leg.Flow.Name}).Get(results.Loss)
		s.rates[leg], s.sure[leg] = leg.Flow.Load()*leg.Share*(1-loss.Value), loss.Exact && !node.IsSwitch()
	}
	return true, nil
}

// countJoins returns how many sums of two modulated streams the node's input takes.
func (s *solver) countJoins(node *problem.Node) int {
	joins := len(s.links[node])
	for _, legs := range entries(node) {
		joins += 1 + 2*(bits.Len(uint(countUnits(legs[0].Flow)))-1)
	}
	return joins
}

// entries returns, for each flow that begins at the node, its first legs there.
func entries(node *problem.Node) (all [][]*problem.Leg) {
	for _, flow := range node.Flows {
		legs := slices.DeleteFunc(slices.Clone(flow.First), func(leg *problem.Leg) bool { return leg.Node != node })
		if len(legs) > 0 && flow.Load() > 0 {
			all = append(all, legs)
		}
	}
	return all
}

// exits returns the legs that go on from the node, grouped by their next node.
func exits(node *problem.Node) (all [][]*problem.Leg) {
	for _, leg := range node.Legs {
		if leg.Next == nil {
			continue
		}
		n := slices.IndexFunc(all, func(legs []*problem.Leg) bool { return legs[0].Next.Node == leg.Next.Node })
		if n < 0 {
			n, all = len(all), append(all, nil)
		}
		all[n] = append(all[n], leg)
	}
	return all
}

func (s *solver) streams(node *problem.Node, sizes sizes) ([]stream, error) {
	var streams []stream
	for _, link := range s.links[node] {
		streams = append(streams, link.shrunk(sizes.stream))
	}
	delete(s.links, node)
	for _, legs := range entries(node) {
		source, err := sourceStream(legs, sizes.stream)
		if err != nil {
			return nil, err
		}
		if len(source.legs) > 0 {
			streams = append(streams, source)
		}
	}
	return streams, nil
}

// approximate adds the rows of a multiplexer.
func (s *solver) approximate(ctx context.Context, node *problem.Node, streams []stream, sizes sizes) error {
	server := server{node.Node, streams}
	if server.saturated() {
		s.answer.Refuse(&markov.UnstableError{Drift: server.load() - node.Service}, node)
		for leg, rate := range legRates(streams) {
			s.rates[leg] = rate * min(1, node.Service/server.load())
		}
		return nil
	}
	exact, whole := s.solveJointly(ctx, node)
	if whole {
		s.answer.Merge(exact)
		return nil
	}
	solved, err := server.solve(ctx, sizes, s.Model.Run.Departures, &s.spare)
	if err != nil {
		return err
	}
	byFlow := make(map[*problem.Flow][]queue.Measures)
	for n, leg := range solved.legs {
		s.rates[leg], byFlow[leg.Flow] = solved.Flows[n].Throughput, append(byFlow[leg.Flow], solved.Flows[n])
	}
	solved.Flows = nil
	for _, flow := range node.Flows {
		solved.Flows = append(solved.Flows, pool(byFlow[flow]))
	}
	muxchain.Report(s.answer, node, solved.Solution, Method, false)
	s.markExact(node, server)
	s.answer.Merge(exact)
	if !server.passes() {
		s.doubtMux(node, solved)
	}
	return s.concentrate(ctx, node)
}

// legRates returns the cells per slot that each leg brings.
func legRates(streams []stream) map[*problem.Leg]float64 {
	rates := make(map[*problem.Leg]float64)
	for _, in := range streams {
		for l, leg := range in.legs {
			rates[leg] += in.Mean(in.rates(l))
		}
	}
	return rates
}

// send carries the node's output to each next node.
func (s *solver) send(ctx context.Context, node *problem.Node, streams []stream, sizes sizes) error {
	sizes.work = min(sizes.work, allLinksWork/float64(len(s.Order)))
	for _, legs := range exits(node) {
		next := legs[0].Next.Node
		if legs = slices.DeleteFunc(legs, func(leg *problem.Leg) bool { return s.rates[leg] == 0 }); len(legs) == 0 {
			continue
		}
		links, err := make([]stream, 1), error(nil)
		if node.IsSwitch() {
			links, err = s.switchOutputs(ctx, node, streams, legs, sizes)
		} else {
			links[0], err = server{node.Node, streams}.output(ctx, legs, s.rates, sizes)
		}
		if err != nil {
			return err
		}
		for _, link := range links {
			if len(link.legs) > 0 {
				s.links[next] = append(s.links[next], link.onward())
			}
		}
	}
	return nil
}
