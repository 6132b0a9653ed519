// Package periodic solves a multiplexer of CBR sources with random offsets, by the N·D/D/1 family of
// results. It is exact for sources of one interval, with any buffer. With several intervals, or
// beside Poisson and Bernoulli traffic, it is the approximation benes.
package periodic

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// Method labels the approximate values.
const Method = "benes"

// group is the units of all flows that send single cells alike: every interval slots or, where that
// is 0, at random.
type group struct {
	interval   float64
	rate       float64 // of a unit
	continuous bool
	units      int
}

// Queue is a multiplexer that the package solves. It sends one cell per slot, and favours no flow.
type Queue struct {
	groups        []group
	groupOf       []int     // by flow
	loads         []float64 // by flow
	buffer        int       // 0 is unlimited
	arrivalsFirst bool
	tail          float64 // that the laws of an unlimited buffer may leave out
}

// NewQueue returns nil unless the node is such a queue, has a CBR source, and is not overloaded.
func NewQueue(p *problem.Problem, node *problem.Node) *Queue {
	if node.IsSwitch() || node.Capacity(0) < 1 || len(node.Flows) > 1 && node.Admission != switching.Random {
		return nil
	}
	q := &Queue{buffer: node.Buffer, arrivalsFirst: node.Order == switching.ArrivalsFirst, tail: p.Tail()}
	for _, flow := range node.Flows {
		g, ok := groupOf(flow, node.Share(flow))
		if !ok {
			return nil
		}
		k := slices.IndexFunc(q.groups, func(other group) bool { other.units = 0; return other == g })
		if k < 0 {
			k, q.groups = len(q.groups), append(q.groups, g)
		}
		q.groups[k].units += flow.Count
		q.groupOf, q.loads = append(q.groupOf, k), append(q.loads, g.rate*float64(flow.Count))
	}
	first := q.groups[0]
	fits := markov.Sum(q.loads) < 1 || len(q.groups) == 1 && float64(first.units) <= first.interval
	if !fits || !slices.ContainsFunc(q.groups, func(g group) bool { return g.interval > 0 }) {
		return nil
	}
	return q
}

func groupOf(flow *problem.Flow, share float64) (g group, ok bool) {
	g = group{rate: share * flow.Traits.Load, continuous: flow.Traits.Continuous}
	switch source := flow.Source.(type) {
	case sources.CBR:
		g.interval = source.Interval
		return g, share == 1
	case sources.Bernoulli:
		return g, source.Batch.Mean() == 1
	case sources.Poisson:
		return g, true
	}
	return g, false
}

// Exact reports whether the solution is. Where arrivals come first, the queue must empty in every period.
func (q *Queue) Exact() bool {
	g := q.groups[0]
	return len(q.groups) == 1 && (!q.arrivalsFirst || q.buffer == 0 || q.buffer > g.units || float64(g.units+1) <= g.interval)
}

// fate is the law of what becomes of a cell.
type fate struct {
	lost   float64
	before markov.Law // by the cells that it is admitted behind
}

// Solve returns nil if the budget does not cover it, or the context ends.
func (q *Queue) Solve(ctx context.Context, budget problem.Budget) *queue.Solution {
	fates := make([]fate, len(q.groups))
	for k := range fates {
		var ok bool
		if fates[k], ok = q.fateOf(ctx, k, &budget); !ok {
			return nil
		}
	}
	s := &queue.Solution{Occupancy: markov.Law{0}}
	var lost, square float64
	for f, load := range q.loads {
		g, fate := q.groups[q.groupOf[f]], fates[q.groupOf[f]]
		m := fate.measures(load, g.continuous)
		// The queue falls from a length as often as a cell raises it to that length.
		s.Occupancy.Add(load, append(markov.Law{0}, fate.before...))
		s.Flows, lost, square = append(s.Flows, m), lost+load*m.Loss, square+m.Throughput*(m.Delay*m.Delay+m.DelayStdDev*m.DelayStdDev)
		s.Total.Load, s.Total.Throughput, s.Total.Occupancy = s.Total.Load+load, s.Total.Throughput+m.Throughput, s.Total.Occupancy+m.Occupancy
		s.Total.Delay += m.Throughput * m.Delay
		s.Total.Delays.Add(m.Throughput, m.Delays)
	}
	total := &s.Total
	total.Loss, total.Delay, total.Delays = lost/total.Load, total.Delay/total.Throughput, total.Delays.Normalised()
	total.DelayStdDev = math.Sqrt(markov.Variance(total.Delay, square/total.Throughput))
	s.Occupancy[0] = max(0, 1-total.Load) + lost
	return s
}

func (q *Queue) fateOf(ctx context.Context, group int, budget *problem.Budget) (fate, bool) {
	if !q.Exact() {
		return q.sumBusyPeriods(ctx, group, approximateAccuracy, budget)
	}
	g, room := q.groups[0], q.buffer
	if q.arrivalsFirst {
		room--
	}
	before := unlimitedBefore(ctx, g.units, g.interval, budget)
	if before == nil || q.buffer == 0 || len(before) <= room {
		return fate{before: before}, before != nil
	}
	// The loss is no more than a few orders below the tail of the unlimited queue.
	return q.sumBusyPeriods(ctx, group, accuracy{1e-14, max(1e-18*before.AtLeast()[room], 1e-300)}, budget)
}

func (f fate) measures(load float64, continuous bool) queue.Measures {
	admitted := markov.Sum(f.before)
	m := queue.Measures{Load: load, Throughput: load * admitted, Loss: f.lost, Delays: append(markov.Law{0}, f.before.Normalised()...)}
	stay := m.Delays.Moments()
	variance := markov.Variance(stay[1], stay[2])
	if m.Delay, m.Occupancy = stay[1], m.Throughput*stay[1]; continuous {
		m.Delay, variance, m.Delays = m.Delay+0.5, variance+1.0/12, append(markov.Law{0}, m.Delays...)
	}
	m.DelayStdDev = math.Sqrt(variance)
	return m
}
