package queue

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// bernoulli is a source of one cell with probability p in each slot.
type bernoulli struct {
	flow int
	p    float64
}

// ClosedForm solves two Bernoulli sources by Chiang's formulas. With α = p₁p₂ / ((1−p₁)(1−p₂)),
// the number of cells left after a departure is j with a probability proportional to αʲ, for j
// below the buffer. The error says why a problem is not of this kind.
func ClosedForm(ctx context.Context, problem Problem, budget Budget) (*Solution, error) {
	p := newPlan(problem, false)
	pair, err := p.bernoulliPair()
	if err != nil {
		return nil, err
	}
	both, neither := pair[0].p*pair[1].p, (1-pair[0].p)*(1-pair[1].p)
	buffer := float64(p.Node.Buffer)
	if buffer == 0 {
		if both >= neither {
			return nil, &markov.UnstableError{Drift: both - neither}
		}
		buffer = math.Ceil(math.Log(unlimitedTail)/math.Log(both/neither)) + 2
	}
	if cost := (Cost{Budget: Budget{200 * buffer, 100 * buffer}, Phases: 1}); !cost.Within(budget) {
		return nil, &TooLargeError{cost, budget}
	}
	left := geometric(both, neither, int(buffer))

	m := &mixture{plan: p, tallies: make([]tally, p.flows())}
	m.occupancy = append(markov.Law{left[0] * neither}, left...)
	m.occupancy[1] *= pair[0].p + pair[1].p - both
	for k, source := range pair {
		other := pair[1-k]
		// Equal ranks go second half the time. So do flows that take turns, for the lead alternates.
		second := 0.5 * other.p
		if own, its := p.ranks[source.flow], p.ranks[other.flow]; own < its {
			second = 0
		} else if own > its {
			second = other.p
		}
		t := tally{offered: source.p}
		if p.Node.Buffer > 0 {
			t.lost = source.p * second * left[len(left)-1]
		}
		t.before[0] = markov.Convolve(left, markov.Law{source.p * (1 - second), source.p * second}, len(left)-1)
		t.moments = t.before[0].Moments()
		m.tallies[source.flow].add(t)
	}
	if p.Departures {
		cells := markov.Convolve(markov.Law{1 - pair[0].p, pair[0].p}, markov.Law{1 - pair[1].p, pair[1].p}, 2)
		m.idle.add(newTransitions(p.Node, markov.Steady(cells), 2, false), markov.Matrix{Rows: len(m.occupancy), Cols: 1, Data: m.occupancy}, 1)
	}
	return m.solution(ctx), nil
}

// geometric returns n probabilities in the ratio up : down. Summing them, from the greatest,
// holds for every ratio, where the quotient (1−α)/(1−αⁿ) loses its digits near 1.
func geometric(up, down float64, n int) markov.Law {
	law := make(markov.Law, n)
	for j := range law {
		switch {
		case up == 0:
			law[0] = 1
		case up <= down:
			law[j] = math.Pow(up/down, float64(j))
		default:
			law[j] = math.Pow(down/up, float64(n-1-j))
		}
	}
	floats.Scale(1/markov.Sum(law), law)
	return law
}

func (p *plan) bernoulliPair() ([]bernoulli, error) {
	if p.Node.Service < 1 || p.Node.Order != switching.DeparturesFirst {
		return nil, errors.New("it needs service = 1 and departures first; method mux-chain has no such limit")
	}
	others := errors.New("it needs exactly two Bernoulli sources of single cells; method auto takes any sources")
	var pair []bernoulli
	for _, c := range p.groups {
		if c.unitPhases() > 1 || c.shares != nil || c.units() > 2 || c.peaks()[0] > 1 {
			return nil, others
		}
		for _, m := range c.members {
			for range m.units {
				pair = append(pair, bernoulli{m.flow, c.unit(p.tail).Extra[0].At(1)})
			}
		}
	}
	if len(pair) != 2 || len(p.cycles)+len(p.bmaps) > 0 {
		return nil, others
	}
	return pair, nil
}
