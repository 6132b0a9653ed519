package switchchain

import (
	"context"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
	switching "github.com/atmsim/atmsim/switch"
)

// Reduction is how a method gives some of the sources fewer phases. Its zero value keeps them all.
type Reduction struct {
	// Takes picks the groups that Reduce replaces. The others enter the queue exactly.
	Takes  func(superpose.Group) bool
	Reduce func(ctx context.Context, groups []superpose.Group, work float64) ([]superpose.Group, error)
}

// solveQueue solves the multiplexer as, which gets each cell of the node's flow f with probability keeps[f].
func solveQueue(ctx context.Context, node *problem.Node, as switching.Node, keeps []float64, budget problem.Budget, reduction Reduction) (*queue.Solution, error) {
	q := queue.Problem{Node: as}
	var taken []superpose.Group
	for f, flow := range node.Flows {
		if q.Priorities = append(q.Priorities, flow.Priority); keeps[f] == 0 || flow.Load() == 0 {
			continue
		}
		if err := flow.Markovian(); err != nil {
			return nil, err
		}
		if reduction.Takes != nil {
			if group, err := superpose.NewGroup(node.Flows, f, keeps[f]); err == nil && reduction.Takes(group) {
				taken = superpose.Gather(taken, group)
				continue
			}
		}
		q.Inputs = append(q.Inputs, queue.Input{Slotted: flow.Traits.Chain, Continuous: flow.Traits.Modulated, Copies: flow.Count, Keep: keeps[f], Flow: f})
	}
	if len(taken) > 0 {
		fewer, err := reduction.Reduce(ctx, taken, budget.Work)
		if err != nil {
			return nil, err
		}
		for _, group := range fewer {
			q.Inputs = append(q.Inputs, group.Unit.Input())
		}
	}
	solution, err := queue.Solve(ctx, q, queue.Budget{Work: budget.Work, Bytes: budget.Bytes})
	return solution, muxchain.Explain(err, budget)
}

// Taken returns the node's groups that the reduction replaces.
func (reduction Reduction) Taken(node *problem.Node) (groups []superpose.Group) {
	for f, flow := range node.Flows {
		if group, err := superpose.NewGroup(node.Flows, f, 1); err == nil && flow.Load() > 0 && reduction.Takes(group) {
			groups = append(groups, group)
		}
	}
	return groups
}

// Solve solves a multiplexer or a switch whose sources the reduction has reduced.
func (reduction Reduction) Solve(ctx context.Context, node *problem.Node, budget problem.Budget, method string) (*problem.Answer, error) {
	if node.IsSwitch() {
		m, err := newModel(node)
		if err != nil {
			return nil, err
		}
		out, err := m.solveExactly(ctx, budget, reduction)
		if err != nil {
			return nil, err
		}
		return m.answer(out, method, false), nil
	}
	var keeps []float64
	for _, flow := range node.Flows {
		keeps = append(keeps, node.Share(flow))
	}
	solution, err := solveQueue(ctx, node, node.Node, keeps, budget, reduction)
	if err != nil {
		return nil, err
	}
	answer := new(problem.Answer)
	muxchain.Report(answer, node, solution, method, false)
	return answer, nil
}

// reduced returns the model with each kind's groups as the reduction describes them.
func (m model) reduced(ctx context.Context, reduction Reduction, work float64) (*model, error) {
	m.kinds = slices.Clone(m.kinds)
	for k, kind := range m.kinds {
		var taken, groups []superpose.Group
		for _, group := range kind.groups {
			if reduction.Takes != nil && reduction.Takes(group) {
				taken = append(taken, group)
			} else {
				groups = append(groups, group)
			}
		}
		if len(taken) > 0 {
			fewer, err := reduction.Reduce(ctx, taken, work/float64(len(m.kinds)))
			if err != nil {
				return nil, err
			}
			m.kinds[k].groups = append(groups, fewer...)
		}
	}
	return &m, nil
}
