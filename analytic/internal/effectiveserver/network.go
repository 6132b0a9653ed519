// Package effectiveserver is the method effective-server, of Ferng and Chang, "Connection-wise end-to-end
// delay analysis in ATM networks". A connection leaves a node as it would leave a slower server of
// its own that gave it the same delay. Those departures are fitted to a two-phase MMPP, which
// feeds the next node, where a drift correction makes up for their being slotted.
package effectiveserver

import (
	"context"
	"errors"
	"fmt"

	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/results"
)

// Method is the method's name.
const Method = "effective-server"

// connection is one leg's traffic at its node.
type connection struct {
	input queue.Input
	load  float64
}

type solver struct {
	*problem.Problem
	answer    *problem.Answer
	budget    problem.Budget // for one queue
	arriving  map[*problem.Leg]connection
	unmatched []string // the nodes where a fit fell back on Poisson
}

// Solve gives the mean delays in a feed-forward network of unlimited multiplexers with
// Poisson and MMPP sources. The error is the reason why the sources do not suit it.
func Solve(ctx context.Context, p *problem.Problem) (*problem.Answer, error) {
	s := &solver{
		Problem: p, answer: new(problem.Answer), arriving: make(map[*problem.Leg]connection),
		budget: p.Budget.Part(1 / float64(max(1, len(p.Order)))),
	}
	for _, flow := range p.Flows {
		if flow.Traits.Modulated == nil {
			return nil, fmt.Errorf("it needs poisson or mmpp sources, and flow %q has neither", flow.Name)
		}
		for _, leg := range flow.First {
			s.arriving[leg] = connection{queue.Input{Continuous: flow.Traits.Modulated, Copies: flow.Count, Keep: leg.Share}, flow.Load() * leg.Share}
		}
	}
	p.InOrder(s.answer, Method, func(node *problem.Node) error { return muxchain.Explain(s.solveNode(ctx, node), s.budget) })
	if len(s.unmatched) > 0 {
		s.answer.Warn("%s: no MMPP fits a flow's departures, so %s takes them for Poisson and may understate the delays further on", problem.NameNodes(s.unmatched), Method)
	}
	return s.answer, nil
}

func (s *solver) queueBudget() queue.Budget {
	return queue.Budget{Work: s.budget.Work, Bytes: s.budget.Bytes}
}

func (s *solver) solveNode(ctx context.Context, node *problem.Node) error {
	if node.IsSwitch() || node.Buffer > 0 || node.Service < 1 {
		return errors.New("it needs multiplexers with an unlimited buffer and service = 1")
	}
	var q queue.Problem
	var legs []*problem.Leg
	for _, leg := range node.Legs {
		c, known := s.arriving[leg]
		if leg.Flow.Load()*leg.Share == 0 {
			continue
		}
		if !known {
			return errors.New("the traffic from upstream is not known")
		}
		c.input.Flow = len(legs)
		legs, q.Priorities, q.Inputs = append(legs, leg), append(q.Priorities, 1), append(q.Inputs, c.input)
	}
	if len(legs) == 0 {
		return nil
	}
	solution, err := queue.Solve(ctx, q, s.queueBudget())
	if err != nil {
		return err
	}
	delays := make([]float64, len(legs))
	for n, leg := range legs {
		if delays[n], err = s.pass(ctx, leg, solution.Flows[n].Delay, solution.Total.Load); err != nil {
			return err
		}
	}
	s.report(node, legs, delays)
	return nil
}

// pass sends a leg on to its next node, and returns its delay at this one with the drift corrected.
func (s *solver) pass(ctx context.Context, leg *problem.Leg, delay, load float64) (float64, error) {
	c := s.arriving[leg]
	if leg.Next != nil {
		source, matched, err := c.departures(ctx, delay, s.queueBudget())
		if err != nil {
			return 0, err
		}
		s.arriving[leg.Next] = connection{queue.Input{Continuous: source}, c.load}
		if last := len(s.unmatched) - 1; !matched && (last < 0 || s.unmatched[last] != leg.Node.Name) {
			s.unmatched = append(s.unmatched, leg.Node.Name)
		}
	}
	if leg.Prev == nil {
		return delay, nil
	}
	// Alone, slotted cells would not wait at all, though their MMPP does. That error is taken to
	// fall in a straight line as the other traffic grows, to nothing at full load.
	alone, err := c.alone(ctx, 1, false, s.queueBudget())
	if err != nil {
		return 0, err
	}
	return delay - (1-load)/(1-c.load)*(alone.Total.Delay-1), nil
}

func (s *solver) report(node *problem.Node, legs []*problem.Leg, delays []float64) {
	for _, flow := range append([]*problem.Flow{nil}, node.Flows...) {
		var load, waiting, held float64
		for n, leg := range legs {
			if rate := s.arriving[leg].load; flow == nil || leg.Flow == flow {
				load, waiting, held = load+rate, waiting+rate*delays[n], held+rate*delays[n]
				if leg.Prev == nil {
					held -= rate / 2 // a cell from a source is not observed until its slot ends
				}
			}
		}
		at := problem.Place{Node: node.Name}
		if flow != nil {
			at.Flow = flow.Name
		}
		row := s.answer.Add(at, Method, true)
		row.Set(results.Load, load)
		row.Set(results.Throughput, load)
		row.Set(results.Loss, 0)
		row.Exact = node.SourceFed() && len(legs) == len(node.Flows)
		row.Set(results.Delay, waiting/load)
		row.Set(results.Occupancy, held)
	}
}
