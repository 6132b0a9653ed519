package queue

import (
	"context"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// Solve returns the steady state of a node that starts empty. The errors are *TooLargeError,
// which comes before any large allocation, *markov.UnstableError, *markov.ConvergenceError
// and the context's.
func Solve(ctx context.Context, problem Problem, budget Budget) (*Solution, error) {
	if s := solveTruncated(ctx, problem, budget); s != nil {
		return s, nil
	}
	return solveWhole(ctx, problem, budget)
}

func solveWhole(ctx context.Context, problem Problem, budget Budget) (*Solution, error) {
	p := newPlan(problem, false)
	if cost := p.cost(fewestLevels); !cost.Within(budget) {
		return nil, &TooLargeError{cost, budget}
	}
	approximate := p.needsLeader()
	if approximate && p.canCarryLeader() {
		if exact := newPlan(problem, true); exact.cost(fewestLevels).Within(budget) {
			p, approximate = exact, false
		}
	}
	s, err := p.solveFinely(ctx, budget)
	if err != nil {
		return nil, err
	}
	if problem.Node.Buffer == 0 {
		s.Occupancy = s.Occupancy.Trimmed()
	}
	s.FlowsApproximate = approximate
	return s, nil
}

// solveFinely solves again with longer laws where their ends may have mattered.
func (p *plan) solveFinely(ctx context.Context, budget Budget) (*Solution, error) {
	s, err := p.solve(ctx, budget)
	if err != nil || p.Node.Buffer == 0 || p.resolves(s.Occupancy) {
		return s, err
	}
	budget.Work -= p.cost(fewestLevels).Work
	switch fine := p.withTail(finestTail); {
	case fine.most == p.most:
	case fine.cost(fewestLevels).Within(budget):
		return fine.solve(ctx, budget)
	default:
		s.LossApproximate = true
		s.Notes = append(s.Notes, "the loss is too small to resolve within the budget: the value given may be too low")
	}
	return s, nil
}

// resolves reports whether the slots left out of the laws, each of which would jump more than
// most levels, are too rare to change the probability of any level.
func (p *plan) resolves(occupancy markov.Law) bool {
	for n, reached := range occupancy {
		if p.tail*occupancy[max(0, n-p.most)] > max(1e-9*reached, markov.Floor) {
			return false
		}
	}
	return true
}

// mixture sums the chains of a plan.
type mixture struct {
	*plan
	listed    int // the most levels to list of an unlimited buffer
	cut       bool
	occupancy markov.Law
	tallies   []tally
	idle      idleTally
	chain     *Chain
}

func (p *plan) solve(ctx context.Context, budget Budget) (*Solution, error) {
	m := &mixture{plan: p, tallies: make([]tally, p.flows())}
	if p.Node.Buffer == 0 {
		m.listed = p.listedLevels(budget)
	}
	if err := p.eachArrivals(ctx, func(weight float64, a arrivals) error { return m.add(ctx, weight, a) }); err != nil {
		return nil, err
	}
	return m.solution(ctx), ctx.Err()
}

func (m *mixture) add(ctx context.Context, weight float64, a arrivals) error {
	law, finds, err := m.steadyState(ctx, weight, a.process)
	if err != nil {
		return err
	}
	m.occupancy.Add(weight, law.RowSums())
	for _, cells := range a.positions {
		if err := ctx.Err(); err != nil {
			return err
		}
		for _, f := range finds {
			m.tallies[cells.flow].admit(cells, f)
		}
	}
	if m.Departures {
		m.idle.add(newTransitions(m.Node, a.process, 2, false), law, weight)
	}
	if m.KeepChain {
		m.chain = &Chain{Arrivals: a.process, Law: law, Offered: markov.New(law.Cols, m.flows())}
		for _, cells := range a.positions {
			for i, positions := range cells.laws {
				m.chain.Offered.Row(i)[cells.flow] += markov.Sum(positions)
			}
		}
	}
	return nil
}

func (m *mixture) steadyState(ctx context.Context, weight float64, process markov.Process) (markov.Matrix, []seenOnArrival, error) {
	if m.Node.Buffer > 0 {
		law, err := newTransitions(m.Node, process, m.Node.Buffer, true).levels().Limit(ctx, process.Start)
		if err != nil {
			return law, nil, err
		}
		return law, arrivalLaws(m.Node, law, weight), nil
	}
	s := newTransitions(m.Node, process, process.Most(), false)
	law, err := markov.Unlimited{Bottom: s.exactly, Above: s.inner, Tail: m.Tail}.Limit(ctx, process.Start, m.listed)
	if err != nil {
		return law.Levels, nil, err
	}
	m.cut = m.cut || law.Cut
	return law.Levels, []seenOnArrival{unlimitedArrivalLaw(m.Node, law, weight)}, nil
}

func (m *mixture) solution(ctx context.Context) *Solution {
	s, known := &Solution{Occupancy: m.occupancy, Chain: m.chain}, math.MaxInt
	var total tally
	for _, t := range m.tallies {
		total.add(t)
		s.Flows = append(s.Flows, t.measures(m.Node.Service))
	}
	s.Total = total.measures(m.Node.Service)
	if m.cut {
		known = m.listed - 1
	}
	s.setDelays(ctx, m.tallies, m.Node.Service, known)
	if !m.cut && m.Tail > 0 && m.Tail < markov.Unlisted {
		s.normalise()
	}
	if m.Departures {
		s.Gaps = m.idle.gaps(s.Total.Throughput, m.Node.Service)
	}
	return s
}

// normalise takes out of the laws the rounding of their sums, which a far quantile would take for
// a tail. A delay law that was too long to list stays as it is.
func (s *Solution) normalise() {
	s.Occupancy = s.Occupancy.Normalised()
	whole := func(m *Measures) {
		if len(m.Delays) < LongestDelay {
			m.Delays = m.Delays.Normalised()
		}
	}
	whole(&s.Total)
	for f := range s.Flows {
		whole(&s.Flows[f])
	}
}
