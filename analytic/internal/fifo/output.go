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
const mostGroups = 4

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
	sent := m.sent(d, chain, states, q.Service, exit.Kept)
	chain.Rates = m.signals(sent)
	small, members := reduce.Shrink(chain, exit.Phases)
	var followed []traffic.Stream
	for _, in := range q.Inputs {
		followed = append(followed, in.Only(func(s traffic.Strand) bool { return slices.Contains(exit.Strands, s) }))
	}
	before := m.variance(q.Step)
	keepVariance(small, chain, m.Mean(m.Rates[0]), before.LongRun()*q.Step, between(followed, before))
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
	return withResiduals(out, followed, before), nil
}

// keepVariance mends the long-run variance of an output that has been reduced, since what lumping loses would add up
// along a path. Its input had that load and variance in its phases, and that share more between its links.
func keepVariance(small, full reduce.Chain, load, variance, between float64) {
	const noLoss = 1e-5
	// A queue that loses no cell only shifts them in time, and so keeps the variance of its input.
	sent, kept := small.Mean(small.Rates[0]), variance
	if sent <= (1-noLoss)*load {
		kept = sent*(1-sent) + 2*full.Memory()
	}
	// Cells that came at once leave one by one, so they make the busy and idle periods longer.
	kept *= 1 + between*min(1, traffic.Ratio(kept, variance))
	small.SetMemory((kept - sent*(1-sent)) / 2)
}

// between returns the share by which the variance of some streams exceeds that curve, as their cells came by several
// links. It is taken over a short time, since slower swings do not lengthen every busy period.
func between(streams []traffic.Stream, described traffic.Curve) (share float64) {
	const steps = 32
	slots := steps * streams[0].Step
	for _, r := range traffic.ResidualsOf(streams) {
		if r.Between {
			share += r.Stake * r.Stake * traffic.Ratio(max(0, r.Curve.At(slots)), described.At(slots))
		}
	}
	return share
}

// withResiduals adds to an output the variance that the inputs of its strands lost when they were reduced
// to a sum with that curve. The queue smooths all that is not described as much as what is.
func withResiduals(out traffic.Stream, inputs []traffic.Stream, reduced traffic.Curve) traffic.Stream {
	// Smaller differences are the errors of earlier outputs, and would add up along a path.
	const noise = 0.05
	var whole traffic.Curve
	for _, in := range inputs {
		whole = whole.Plus(1, in.Variance())
	}
	described := out.Variance()
	return out.StandingFor(traffic.NewCurve(func(slots float64) float64 {
		lost := whole.At(slots) - reduced.At(slots)
		return described.At(slots) + math.Copysign(max(0, math.Abs(lost)-noise*whole.At(slots)), lost)
	})).Filtered(func(r traffic.Residual, slots float64) float64 {
		if r.Between && r.Curve.At(slots) > 0 {
			return 0
		}
		return r.Curve.At(slots) * min(1, traffic.Ratio(described.At(slots), reduced.At(slots)))
	})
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
