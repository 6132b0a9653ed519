package fifo

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// Exit asks for the departures of some strands.
type Exit struct {
	Strands []traffic.Strand
	// Kept is the share of a strand's cells that are not lost.
	Kept func(traffic.Strand) float64
	// Group is the same for the strands that stay together further on, since the clumps of each such group matter there.
	Group func(traffic.Strand) int
	// Phases is the most that the stream may have.
	Phases int
}

// mostGroups is the most groups of strands that an output tells apart.
const mostGroups = 3

// Output returns the stream in which some strands leave.
func (q Queue) Output(ctx context.Context, exit Exit) (traffic.Stream, error) {
	if q.Passes() {
		return q.Inputs[0].Only(func(s traffic.Strand) bool { return slices.Contains(exit.Strands, s) }).Thinned(exit.Kept), nil
	}
	k, sizes := q.sortIntoKinds(exit.Strands, mostGroups, exit.Group), q.sizes()
	streams := q.Streams()
	for _, s := range q.blocking(0, sizes.stream) {
		// Random service draws out the interruptions too.
		streams = append(streams, s.Thinned(func(traffic.Strand) float64 { return q.Service }))
	}
	stages := k.stages(streams)
	phases, levels := q.outputSizes(countTokens(stages, q.Service), exit.Phases)
	m := newMix(streams, k, sizes.stream, phases)
	d, err := q.departures(ctx, newSequence(m, stages, q.Service), levels)
	if err != nil {
		return traffic.Stream{}, err
	}
	chain, states := d.chain()
	sent := m.sent(d, chain, states, exit.Kept)
	chain.Rates = m.signals(sent)
	small, members := reduce.Shrink(chain, exit.Phases)
	// Lumping loses a little of the long-run variance, which would add up along a path. A queue
	// that loses no cell only shifts them in time, and so keeps the variance of its input.
	const noLoss = 1e-5
	load, before := small.Mean(small.Rates[0]), m.variance(q.Step)
	if load > (1-noLoss)*m.Mean(m.Rates[0]) {
		small.SetMemory((before.LongRun()*q.Step - load*(1-load)) / 2)
	} else {
		small.SetMemory(chain.Memory())
	}
	cells := make([]markov.Law, small.Phases())
	for i, rate := range small.Rates[0] {
		cells[i] = markov.Law{max(0, 1-rate), min(1, rate)}
	}
	out := traffic.New(small.Moves, small.Steady, cells, q.Step)
	for n, f := range m.followed {
		if rates := reduce.Average(members, small.Phases(), func(x reduce.Member) float64 { return sent[n][x.A] }); out.Mean(rates) > 0 {
			out.AddPart(f.Strand, rates, f.Residuals)
		}
	}
	return q.withResiduals(out, exit.Strands, before), nil
}

// withResiduals adds to an output the variance that its strands lost when the inputs were reduced
// to a sum with that curve. The queue smooths all that is not described as much as what is.
func (q Queue) withResiduals(out traffic.Stream, strands []traffic.Strand, reduced traffic.Curve) traffic.Stream {
	// Smaller differences are the errors of earlier outputs, and would add up along a path.
	const noise = 0.05
	var whole traffic.Curve
	for _, in := range q.Inputs {
		whole = whole.Plus(1, in.Only(func(s traffic.Strand) bool { return slices.Contains(strands, s) }).Variance())
	}
	described := out.Variance()
	return out.StandingFor(traffic.NewCurve(func(slots float64) float64 {
		lost := whole.At(slots) - reduced.At(slots)
		return described.At(slots) + math.Copysign(max(0, math.Abs(lost)-noise*whole.At(slots)), lost)
	})).Filtered(func(slots float64) float64 { return min(1, traffic.Ratio(described.At(slots), reduced.At(slots))) })
}

// sortIntoKinds gives each group of the strands a kind. Past the most, the lightest share one;
// kinds to spare go to the strands with the largest batches.
func (q Queue) sortIntoKinds(strands []traffic.Strand, most int, groupOf func(traffic.Strand) int) kinds {
	loads, batches := make(map[int]float64), make(map[traffic.Strand]float64)
	var groups []int
	for _, in := range q.Inputs {
		for _, p := range in.Parts {
			if group := groupOf(p.Strand); slices.Contains(strands, p.Strand) {
				if loads[group] += in.PartLoad(p); !slices.Contains(groups, group) {
					groups = append(groups, group)
				}
				batches[p.Strand] = max(1, p.Flow.Traits.Peak)
			}
		}
	}
	slices.SortStableFunc(groups, func(a, b int) int { return cmp.Compare(loads[b], loads[a]) })
	k := kinds{make(map[traffic.Strand]int), min(len(groups), most)}
	for strand := range batches {
		k.of[strand] = min(slices.Index(groups, groupOf(strand)), most-1)
	}
	// batchRatio is how many times larger than its neighbours' a strand's batches must be to need a kind of its own.
	const batchRatio = 2.5
	strands = slices.SortedStableFunc(slices.Values(strands), func(a, b traffic.Strand) int { return cmp.Compare(batches[b], batches[a]) })
	for _, strand := range strands {
		smoother := func(other traffic.Strand) bool {
			return batches[other] > 0 && k.of[other] == k.of[strand] && batchRatio*batches[other] < batches[strand]
		}
		if k.groups < most && slices.ContainsFunc(strands, smoother) {
			k.of[strand], k.groups = k.groups, k.groups+1
		}
	}
	return k
}

// sent returns, for each part that is followed, the probability of its cell in each state of the
// output. The sequence only roughly knows whose cells are lost, so each part is scaled to the share
// that is kept: as far as may be where the buffer is nearly full, and the rest everywhere.
func (m mix) sent(d departures, output reduce.Chain, states []state, kept func(traffic.Strand) float64) [][]float64 {
	sent, busy, rates := make([][]float64, len(m.followed)), make([]float64, len(states)), make([]float64, len(m.followed))
	for n, f := range m.followed {
		sent[n], rates[n] = make([]float64, len(states)), kept(f.Strand)*m.Mean(f.rates)
		crowded := make([]float64, len(states))
		for x, at := range states {
			if t := d.tokens[at.token]; !t.failed && t.kind == f.kind {
				sent[n][x] = f.rates[t.phase] / m.rate(f.kind, t.phase)
				if others := m.rate(m.kinds()-1, t.phase); d.fills && at.level == d.reads.Rows-2 {
					crowded[x] = sent[n][x] * others / (m.Rates[0][t.phase] + others)
				}
			}
		}
		surplus := max(0, output.Mean(sent[n])-rates[n])
		floats.AddScaled(sent[n], -min(1, traffic.Ratio(surplus, output.Mean(crowded))), crowded)
		floats.Scale(traffic.Ratio(rates[n], output.Mean(sent[n])), sent[n])
		floats.Add(busy, sent[n])
	}
	// What no longer fits in its step goes to the steps that have room.
	room := make([]float64, len(states))
	for x := range busy {
		room[x], busy[x] = max(0, 1-busy[x]), max(1, busy[x])
	}
	for n := range sent {
		floats.Div(sent[n], busy)
		floats.AddScaled(sent[n], min(1, traffic.Ratio(max(0, rates[n]-output.Mean(sent[n])), output.Mean(room))), room)
	}
	return sent
}

// signals returns the rate of all that is sent and, if there are several, of each group.
func (m mix) signals(sent [][]float64) [][]float64 {
	signals := make([][]float64, m.kinds())
	for s := range signals {
		signals[s] = make([]float64, len(sent[0]))
	}
	for n, f := range m.followed {
		floats.Add(signals[0], sent[n])
		floats.Add(signals[1+f.kind], sent[n])
	}
	if len(signals) == 2 {
		return signals[:1]
	}
	return signals
}
