package carriedoutput

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	switching "github.com/atmsim/atmsim/switch"
)

// top returns the most slots of work that the buffer holds.
func (s server) top() int {
	if s.Buffer == 0 {
		return endless
	}
	room := float64(s.Buffer)
	if s.Order == switching.ArrivalsFirst {
		room -= s.Service
	}
	return int(min(endless, max(1, math.Round(room/s.Service))))
}

// output returns the stream in which the cells of some legs leave, each at its given rate.
func (s server) output(ctx context.Context, legs []*problem.Leg, rates map[*problem.Leg]float64, sizes sizes) (stream, error) {
	if s.passes() {
		offered := legRates(s.streams)
		return s.streams[0].thinned(func(leg *problem.Leg) float64 {
			return among(legs)(leg) * min(1, ratio(rates[leg], offered[leg]))
		}), nil
	}
	kindOf, groups := groupLegs(legs, rates, sizes.groups)
	sizes = sizes.forLink(groups, s.Service, s.phases())
	m := newMix(s.streams, kindOf, groups, sizes)
	t := newTape(m, s.Service)
	l := saturatedLadder(t, m.Steady)
	if !s.saturated() {
		var err error
		if l, err = newLadder(ctx, t, m.Steady, s.top(), sizes.milestones); err != nil {
			return stream{}, err
		}
	}
	chain, rungs := l.output()
	sent := m.sent(l, chain, rungs, rates)
	chain.Rates = m.signals(sent)
	small, members := reduce.Shrink(chain, sizes.stream)
	// Lumping loses a little of the long-run variance, which would add up along a path. A queue
	// that loses no cell only shifts them in time, and so keeps the variance of its input.
	const noLoss = 1e-5
	if load := small.Mean(small.Rates[0]); load > (1-noLoss)*m.Mean(m.Rates[0]) {
		small.SetMemory((m.variance() - load*(1-load)) / 2)
	} else {
		small.SetMemory(chain.Memory())
	}
	cells := make([]markov.Law, small.Phases())
	for i, rate := range small.Rates[0] {
		cells[i] = markov.Law{max(0, 1-rate), min(1, rate)}
	}
	out := newStream(small.Moves, small.Steady, cells)
	for n, taker := range m.legs {
		shares := reduce.Average(members, small.Phases(), func(x reduce.Member) float64 { return sent[n][x.A] })
		for i := range shares {
			shares[i] = ratio(shares[i], small.Rates[0][i])
		}
		out.legs, out.shares = append(out.legs, taker.leg), append(out.shares, shares)
	}
	return out, nil
}

// among is the probability of keeping a cell that keeps just those of the legs.
func among(legs []*problem.Leg) func(*problem.Leg) float64 {
	return func(leg *problem.Leg) float64 {
		if slices.Contains(legs, leg) {
			return 1
		}
		return 0
	}
}

// batchRatio is how many times larger than its neighbours' a leg's batches must be to need a group of its own.
const batchRatio = 2.5

// groupLegs sorts the legs of a link by where they go after the next node, since the clumps of each
// such group matter there. Past the most groups, the lightest share one; groups to spare go to
// the legs with the largest batches.
func groupLegs(legs []*problem.Leg, rates map[*problem.Leg]float64, most int) (kindOf map[*problem.Leg]int, groups int) {
	type group struct {
		to   *problem.Node
		load float64
		legs []*problem.Leg
	}
	var all []*group
	for _, leg := range legs {
		var to *problem.Node
		if after := leg.Next.Next; after != nil {
			to = after.Node
		}
		n := slices.IndexFunc(all, func(g *group) bool { return g.to == to })
		if n < 0 {
			n, all = len(all), append(all, &group{to: to})
		}
		all[n].load, all[n].legs = all[n].load+rates[leg], append(all[n].legs, leg)
	}
	slices.SortStableFunc(all, func(a, b *group) int { return cmp.Compare(b.load, a.load) })
	kindOf = make(map[*problem.Leg]int)
	for n, g := range all {
		for _, leg := range g.legs {
			kindOf[leg] = min(n, most-1)
		}
	}
	groups = min(len(all), most)
	batchy := slices.Clone(legs)
	slices.SortStableFunc(batchy, func(a, b *problem.Leg) int { return cmp.Compare(b.Flow.Traits.Peak, a.Flow.Traits.Peak) })
	for _, leg := range batchy {
		smoother := func(other *problem.Leg) bool {
			return kindOf[other] == kindOf[leg] && batchRatio*max(1, other.Flow.Traits.Peak) < leg.Flow.Traits.Peak
		}
		if groups < most && slices.ContainsFunc(legs, smoother) {
			kindOf[leg], groups = groups, groups+1
		}
	}
	return kindOf, groups
}

// sent returns, for each leg that takes the link, the probability of its cell in each output
// state. The tape only roughly knows whose cells are lost, so each leg is scaled to its given
// rate: as far as may be where the buffer is nearly full, and the rest everywhere.
func (m mix) sent(l ladder, output reduce.Chain, rungs []rung, rates map[*problem.Leg]float64) [][]float64 {
	sent, busy := make([][]float64, len(m.legs)), make([]float64, len(rungs))
	for n, t := range m.legs {
		sent[n] = make([]float64, len(rungs))
		crowded := make([]float64, len(rungs))
		for x, r := range rungs {
			if token := l.tokens[r.token]; token.sends && token.kind == t.kind {
				sent[n][x] = t.rates[token.phase] / m.rate(t.kind, token.phase)
				if l.fills && r.milestone == l.reads.Rows-2 {
					crowded[x] = sent[n][x] * m.rate(m.kinds()-1, token.phase) / (m.Rates[0][token.phase] + m.rate(m.kinds()-1, token.phase))
				}
			}
		}
		surplus := max(0, output.Mean(sent[n])-rates[t.leg])
		floats.AddScaled(sent[n], -min(1, ratio(surplus, output.Mean(crowded))), crowded)
		floats.Scale(ratio(rates[t.leg], output.Mean(sent[n])), sent[n])
		floats.Add(busy, sent[n])
	}
	// What no longer fits in its slot goes to the slots that have room.
	room := make([]float64, len(rungs))
	for x := range busy {
		room[x], busy[x] = max(0, 1-busy[x]), max(1, busy[x])
	}
	for n, t := range m.legs {
		floats.Div(sent[n], busy)
		floats.AddScaled(sent[n], min(1, ratio(max(0, rates[t.leg]-output.Mean(sent[n])), output.Mean(room))), room)
	}
	return sent
}

// signals returns the rate of all that is sent and, if there are several, of each group.
func (m mix) signals(sent [][]float64) [][]float64 {
	signals := make([][]float64, m.kinds())
	for s := range signals {
		signals[s] = make([]float64, len(sent[0]))
	}
	for n, t := range m.legs {
		floats.Add(signals[0], sent[n])
		floats.Add(signals[1+t.kind], sent[n])
	}
	if len(signals) == 2 {
		return signals[:1]
	}
	return signals
}
