// Package slotwise approximates a first-in first-out switch with a small buffer, slot by slot. Each class of
// ports has a chain of its phase, its level and the cells in all the other ports. What those do in a slot is
// inferred from their own chains, and the chains are solved in turn until they agree.
// docs/background/switch-analysis.md has the equations.
package slotwise

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/analytic/internal/turns"
	switching "github.com/atmsim/atmsim/switch"
)

// Switch is what is solved. Its inputs are independent.
type Switch struct {
	switching.Node
	// Common is the inputs whose cells each draw their port, by the Share of the classes.
	Common  []turns.Input
	Classes []Class
	// Loss is a rough value of the switch's, and LeastLoss of a port's. They tell how rare the states are that matter.
	Loss, LeastLoss float64
}

// Class is so many equal ports.
type Class struct {
	Ports int
	Share float64
	Own   []turns.Input // of each one
	// Levels is a rough law of the cells at a port, were the others empty.
	Levels markov.Law
}

// Solution is a steady state.
type Solution struct {
	// Shared has the fates at a port of each class, and Alone what they would be were the other ports empty.
	Shared, Alone []map[traffic.Strand]Fate
	// Total is the law of the cells in the switch.
	Total markov.Law
	// Trust is from 0 to 1. At 0 there are no other values.
	Trust float64
}

const (
	// The chains agree once a round changes no port's occupancy by that share, nor its loss, or a small one by four times as much.
	accuracy = 0.015
	// They take about usualRounds to get there.
	usualRounds, mostRounds = 4, 20
	// Smooth inputs that spread their cells make one port short as another is long. That raises the loss above the
	// first round's, which has the others independent, and the chains overdo it. Their trust fades between these rises.
	safeRise, wildRise = 10, 100
)

type solver struct {
	Plan
	instants []turns.Instant
	common   arrivals
	needs    []int
	ports    []*port
}

func (s Switch) instants() []turns.Instant {
	inputs := slices.Clone(s.Common)
	for _, class := range s.Classes {
		inputs = append(inputs, class.Own...)
	}
	return turns.Instants(inputs, s.Admission, s.Buffer)
}

// lingers reports whether a cell that leaves keeps its room through the slot's admissions.
func (s Switch) lingers() bool { return s.Order == switching.ArrivalsFirst }

// Solve returns the steady state. The errors are *markov.ConvergenceError and the context's.
func (plan Plan) Solve(ctx context.Context) (out Solution, err error) {
	s := &solver{Plan: plan, instants: plan.instants(), needs: plan.needs()}
	s.common = sum(s.Common, s.instants, s.commonPhases)
	if out.Alone, err = s.start(ctx); err != nil {
		return Solution{}, err
	}
	rates := s.setLateness()
	if out.Trust, err = s.agree(ctx); err != nil || out.Trust == 0 {
		return Solution{}, err
	}
	others := make([][][]act, len(s.ports))
	for t := range s.instants {
		for _, p := range s.ports {
			p.tellOffers(p.own.Before[t], s.common.Before[t], (markov.Sum(rates[:t])+rates[t]/2)/markov.Sum(rates))
		}
		for k, p := range s.ports {
			others[k] = append(others[k], p.others(beforeAdmissions))
		}
	}
	for k, p := range s.ports {
		observed := p.admitted
		if s.lingers() {
			p.depart()
			observed = p.sent
		}
		out.Shared = append(out.Shared, p.fates(others[k]))
		out.Total.Add(1/float64(len(s.ports)), p.marginal(func(x point) int { return x.level + x.others }, observed).Normalised())
	}
	return out, ctx.Err()
}

// start solves each port alone, and returns those fates. It leaves the ports with a first guess at their laws.
func (s *solver) start(ctx context.Context) (alone []map[traffic.Strand]Fate, err error) {
	tops, all := []int(nil), 0
	for k, class := range s.Classes {
		p := &port{solver: s, Class: class, own: sum(class.Own, s.instants, s.ownPhases[k]), lateness: 1}
		p.setPlane(min(s.room(), 2*s.highest(class.Levels)), 0)
		if err := p.solveAlone(ctx); err != nil {
			return nil, err
		}
		tops = append(tops, min(p.top, s.highest(p.marginal(func(x point) int { return x.level }, p.admitted, p.fresh))))
		s.ports, all = append(s.ports, p), all+class.Ports*tops[k]
		alone = append(alone, p.fates(slices.Repeat([][]act{p.nobody()}, len(s.instants))))
	}
	for k, p := range s.ports {
		p.widen(tops[k], min(s.Buffer, all-tops[k]))
	}
	for _, p := range s.ports {
		p.guess()
	}
	return alone, nil
}

// setLateness returns the cells per slot that the switch is offered at each instant.
func (s *solver) setLateness() (all []float64) {
	all, rates := make([]float64, len(s.instants)), [][]float64(nil)
	for k, p := range s.ports {
		rates = append(rates, floats.AddScaledTo(make([]float64, len(all)), p.own.rates(), p.Share, s.common.rates()))
		floats.AddScaled(all, float64(p.Ports), rates[k])
	}
	for k, p := range s.ports {
		others := floats.SubTo(make([]float64, len(all)), all, rates[k])
		var after, before float64
		for t, rate := range rates[k] {
			after, before = after+rate*(markov.Sum(others[:t])+others[t]/2), before+rate*(markov.Sum(others[t+1:])+others[t]/2)
		}
		const least = 1e-9
		p.lateness = (max(0, after) + least) / (max(0, before) + least)
	}
	return all
}

// agree improves the ports in turn until a round changes little, and returns the trust in them.
func (s *solver) agree(ctx context.Context) (trust float64, err error) {
	lost, held := make([]float64, len(s.ports)), make([]float64, len(s.ports))
	var change, first float64
	depth := max(1, min(4, -math.Log(s.Loss)/2))
	for round := range mostRounds {
		// The loss of a port counts as far as it is not slight beside the switch's.
		slight, all := 0.01*markov.Sum(lost)+s.floor, vanishing
		change = 0
		for k, p := range s.ports {
			if err := p.improve(ctx, round); err != nil {
				return 0, err
			}
			loss, cells := floats.Dot(p.law, p.lost), 1+p.marginal(func(x point) int { return x.level }, p.law).Moments()[1]
			change = max(change, math.Abs(loss-lost[k])/(loss+slight)/depth, math.Abs(held[k]/cells-1))
			lost[k], held[k], all = loss, cells, all+float64(p.Ports)*loss
		}
		first = cmp.Or(first, all)
		trust = max(0, min(1, math.Log(wildRise*first/all)/math.Log(wildRise/safeRise)))
		if change <= accuracy || trust == 0 && round >= usualRounds {
			return trust, nil
		}
		for _, p := range s.ports {
			p.refit()
		}
	}
	return 0, &markov.ConvergenceError{Method: "the coupling of the ports", Iterations: mostRounds, Residual: change}
}
