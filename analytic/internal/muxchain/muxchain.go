// Package muxchain holds the methods mux-chain, mmpp-queue, closed-form and benes: it takes a FIFO
// multiplexer that sources feed to package queue or periodic, and its solution back to rows.
package muxchain

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/atmsim/atmsim/analytic/internal/periodic"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/engine/gate"
	"github.com/atmsim/atmsim/results"
)

// The names of the methods.
const (
	Chain      = "mux-chain"
	ClosedForm = "closed-form"
	MMPPQueue  = "mmpp-queue"
)

// Features returns those that Chain and MMPPQueue model.
func Features() feature.Set {
	return gate.FIFO().With("source.modulated.terms", "source.modulated.terms.moves", "source.modulated.terms.cells")
}

// Queue returns the node with the inputs that come straight from sources. Its flows are
// numbered as node.Flows. The error is the reason why the node is beyond package queue.
func Queue(p *problem.Problem, node *problem.Node) (queue.Problem, error) {
	if node.IsSwitch() {
		return queue.Problem{}, errors.New("it solves multiplexers, not switches")
	}
	q := queue.Problem{Node: node.Node, Departures: p.Model.Run.Departures, Tail: p.Tail()}
	for f, flow := range node.Flows {
		q.Priorities = append(q.Priorities, flow.Priority)
		keep := entering(flow, node)
		if keep == 0 {
			continue
		}
		if err := flow.Markovian(); err != nil {
			return queue.Problem{}, err
		}
		q.Inputs = append(q.Inputs, queue.Input{Slotted: flow.Traits.Chain, Continuous: flow.Traits.Modulated, Copies: flow.Count, Keep: keep, Flow: f})
	}
	return q, nil
}

// entering returns the probability that a cell of the flow begins its route at the node.
func entering(flow *problem.Flow, node *problem.Node) float64 {
	var here, elsewhere float64
	for _, leg := range flow.First {
		if leg.Node == node {
			here += leg.Share
		} else {
			elsewhere += leg.Share
		}
	}
	return here / (here + elsewhere)
}

// Exact solves a source-fed multiplexer by the named method: Chain, MMPPQueue or ClosedForm.
// The first two are one solver, and with no name it takes the one that suits the sources.
func Exact(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget, method string) (*problem.Answer, error) {
	q, err := Queue(p, node)
	var solution *queue.Solution
	chain := func() {
		if solution == nil && err == nil {
			solution, err = queue.Solve(ctx, q, chainBudget(q, budget))
		}
	}
	if method != ClosedForm {
		// The results for periodic sources are far cheaper than their chain, but give no gaps.
		if p.Model.Run.Departures {
			chain()
		}
		if cbr := periodic.NewQueue(p, node); solution == nil && cbr != nil && cbr.Exact() {
			solution = cbr.Solve(ctx, budget)
		}
		chain()
	} else if err == nil {
		solution, err = queue.ClosedForm(ctx, q, queue.Budget{Work: budget.Work, Bytes: budget.Bytes})
	}
	if solution == nil {
		return nil, Explain(err, budget)
	}
	answer := new(problem.Answer)
	Report(answer, node, solution, cmp.Or(method, exactName(q)), true)
	return answer, ctx.Err()
}

// Benes approximates a multiplexer of CBR sources whose intervals differ, or that random ones join.
func Benes(ctx context.Context, p *problem.Problem, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	cbr := periodic.NewQueue(p, node)
	if cbr == nil || cbr.Exact() {
		return nil, problem.ErrOtherKind
	}
	solution := cbr.Solve(ctx, budget)
	if solution == nil {
		return nil, cmp.Or(ctx.Err(), errors.New("its busy periods are too long for the budget"))
	}
	answer := new(problem.Answer)
	Report(answer, node, solution, periodic.Method, false)
	return answer, nil
}

// Stretch returns the factor by which the budget may grow for the elimination of a finite buffer.
// The products of a chain with many phases run several times faster than their count suggests.
func Stretch(phases float64, budget problem.Budget) float64 {
	const manyPhases, speedUp = 64, 6
	if budget.Quick && phases >= manyPhases {
		return speedUp
	}
	return 1
}

func chainBudget(q queue.Problem, budget problem.Budget) queue.Budget {
	if cost := queue.Estimate(q); q.Node.Buffer > 0 && cost.Work <= Stretch(cost.Dense, budget)*budget.Work {
		budget.Work = max(budget.Work, cost.Work)
	}
	return queue.Budget{Work: budget.Work, Bytes: budget.Bytes}
}

func exactName(q queue.Problem) string {
	for _, input := range q.Inputs {
		if input.Continuous != nil {
			return MMPPQueue
		}
	}
	return Chain
}

// Explain adds the mend to an error of package queue, where there is one.
func Explain(err error, budget problem.Budget) error {
	full := problem.FullBudget()
	if large, ok := errors.AsType[*queue.TooLargeError](err); ok && budget.Quick && full.Allows(large.Cost.Work, large.Cost.Bytes) {
		return fmt.Errorf("%w; atmsim solve has a larger one", err)
	}
	return err
}

// Report adds the rows of the node and its flows. exact says whether the inputs were.
func Report(answer *problem.Answer, node *problem.Node, s *queue.Solution, method string, exact bool) {
	whole := answer.Add(problem.Place{Node: node.Name}, method, exact)
	whole.Occupancy = s.Occupancy
	setMeasures(whole, s.Total, s, exact)
	SetGaps(whole, s.Gaps)
	for f, flow := range node.Flows {
		row := answer.Add(problem.Place{Node: node.Name, Flow: flow.Name}, method, exact && !s.FlowsApproximate)
		setMeasures(row, s.Flows[f], s, exact)
		if s.Flows[f].Throughput == s.Total.Throughput {
			SetGaps(row, s.Gaps)
		}
	}
	if s.FlowsApproximate {
		answer.Shuffled(method, node)
	}
	for _, note := range s.Notes {
		answer.Warn("node %q: %s", node.Name, note)
	}
}

func setMeasures(row *problem.Row, m queue.Measures, s *queue.Solution, exactLoad bool) {
	row.Put(results.Load, results.Analytic{Value: m.Load, Method: row.Method, Exact: exactLoad})
	row.Set(results.Throughput, m.Throughput)
	row.Set(results.Occupancy, m.Occupancy)
	if m.Load > 0 {
		row.Put(results.Loss, results.Analytic{Value: m.Loss, Method: row.Method, Exact: row.Exact && !s.LossApproximate})
	}
	if m.Throughput > 0 {
		row.Delay = m.Delays
		row.Set(results.Delay, m.Delay)
		row.Set(results.DelayStdDev, m.DelayStdDev)
	}
}

// SetGaps sets the gap metrics, unless gaps is nil.
func SetGaps(row *problem.Row, gaps *queue.Gaps) {
	if gaps == nil {
		return
	}
	row.Set(results.GapMean, gaps.Moments[0])
	row.Set(results.GapSCV, gaps.SCV())
	row.Set(results.GapM3, gaps.Moments[2])
	row.Set(results.GapM4, gaps.Moments[3])
	row.Set(results.GapCov1, gaps.Cov1)
}
