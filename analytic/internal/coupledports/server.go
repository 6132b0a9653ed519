package coupledports

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

const (
	// rivalPhases describes the traffic of a queue's rivals, and usagePhases how busy they keep the output.
	rivalPhases, usagePhases = 10, 3
	// longestRivals bounds the rivals' backlog where nothing else does, as their share may not cover their load.
	longestRivals = 1e6
)

// server is the output as one queue sees it: a chain, by whose phase a start sends for that queue.
type server struct {
	moves  markov.Matrix
	steady []float64
	// shares is the share of the starts at which it is the queue's turn.
	shares []float64
	// variance is the long-run one of the cells that it could send, per start.
	variance float64
}

// capacity returns the cells that the queue can send in a start, on average.
func (q *queue) capacity() float64 { return q.service * floats.Dot(q.server.steady, q.server.shares) }

// turnShare is the part of a round of the others' turns for which a cell waits. It was fitted on seed 1 of scripts/switchstudy.
const turnShare = 0.3

// turn returns the starts for which a cell at the head of the queue waits while others take their turns.
// The stack has no level for that cell.
func (q *queue) turn() (starts float64) {
	for i, share := range q.server.shares {
		if share >= leastEvenShare {
			starts += q.server.steady[i] * (1/share - 1) * turnShare
		}
	}
	return starts
}

// pooled solves the traffic of several queues as one queue, which gets that share of the starts and
// has the sum of their usual limits.
func pooled(ctx context.Context, queues []*queue, share float64) (traffic.Stream, *stack, error) {
	var streams []traffic.Stream
	limit, service := 0.0, queues[0].service
	for _, q := range queues {
		kept := q.common.Mean(q.kept)
		for _, s := range []traffic.Stream{q.common, q.own} {
			streams = append(streams, s.Thinned(func(traffic.Strand) float64 { return kept }))
		}
		limit += q.usual
	}
	all := sum(streams, streams[0].Step, rivalPhases)
	m := model{moves: all.Moves, steady: all.Steady, limit: min(limit, longestRivals), markedLimit: math.Inf(1), slack: service}
	for _, law := range all.Cells {
		m.gains = append(m.gains, newGain([]markov.Law{law}, share, service))
	}
	m.unseen = unseen(m.limit, share*service, all)
	s, err := newStack(ctx, m)
	return all, s, err
}

// rivals returns the queues of the port that go before q, and those that take turns with it.
func (q *queue) rivals() (higher, peers []*queue) {
	for _, other := range q.class.queues {
		if other.Priority < q.Priority {
			higher = append(higher, other)
		} else if other.Priority == q.Priority && other != q {
			peers = append(peers, other)
		}
	}
	return higher, peers
}

// carried returns the cells that the queue sends, by its last solution.
func (q *queue) carried() float64 {
	if q.mixture != nil {
		return q.capacity() - markov.Sum(q.idle)
	}
	return q.capacity() - markov.Sum(q.last().idle)
}

// setServer describes what the rivals leave to the queue while it has a backlog. They are one queue
// then, which takes a fixed share of the starts while it is busy. Those of higher priority must be solved.
func (q *queue) setServer(ctx context.Context) error {
	higher, peers := q.rivals()
	if q.server = (server{markov.Identity(1), []float64{1}, []float64{1}, q.service * (1 - q.service)}); len(higher)+len(peers) == 0 {
		return nil
	}
	var used float64
	for _, h := range higher {
		used += h.carried() / q.service
	}
	used = min(used, 1-leastShare)
	share := used + (1-used)*q.peersShare(peers, (1-used)*q.service)
	sends := share * q.service
	cells, solved, err := pooled(ctx, slices.Concat(higher, peers), share)
	if err != nil {
		return err
	}
	idle := traffic.Scaled(1/sends, solved.last().idle)
	if len(peers) == 0 {
		// The rivals' own solutions know better what they lose.
		floats.AddScaled(idle, leastShare, cells.Steady)
		floats.Scale((1-used)/markov.Sum(idle), idle)
	}
	within := cells.Mean(traffic.Variances(cells.Cells))
	usage := usageChain(cells, sends, idle, markov.Sum(solved.last().lost))
	q.server = switched(usage, (within/cells.Mean(cells.Rates[0])+1-q.service)/sends)
	for i, busy := range q.server.shares {
		q.server.shares[i] = 1 - share*busy
	}
	q.server.variance = cells.Step * traffic.TrueVariance(cells)[len(traffic.Curve{})-1]
	return nil
}

// leastShare is the share of the output that a starved queue keeps, so that its chain has a steady state.
const leastShare = 1e-12

// peersShare returns the share of that capacity that the peers take while they and q have backlogs.
func (q *queue) peersShare(peers []*queue, capacity float64) float64 {
	if len(peers) == 0 {
		return 1
	}
	// Generalised processor sharing of the mean loads, with q never empty.
	demand := func(p *queue) float64 { return p.load() * p.common.Mean(p.kept) / capacity }
	taken := func(perWeight float64) (sum float64) {
		for _, p := range peers {
			sum += min(demand(p), perWeight*float64(p.Weight))
		}
		return sum
	}
	low, high := 0.0, 1/float64(q.Weight)
	for high-low > 1e-12*high {
		if middle := (low + high) / 2; taken(middle)+middle*float64(q.Weight) > 1 {
			high = middle
		} else {
			low = middle
		}
	}
	weight, allEmpty := 0.0, 1.0
	for _, p := range peers {
		if demand(p) >= low*float64(p.Weight) {
			return taken(low)
		}
		busy := min(1, demand(p)*(1+float64(q.Weight)/float64(p.Weight)))
		weight, allEmpty = weight+busy*float64(p.Weight), allEmpty*(1-busy)
	}
	weight /= max(1-allEmpty, leastShare)
	return max(taken(low), weight/(weight+float64(q.Weight)))
}

// usageChain returns a chain whose signal is the probability that a queue is busy. idle gives that of
// each phase of its cells with an idle start. One more phase stands for the backlog that outlasts an overload.
func usageChain(cells traffic.Stream, sends float64, idle []float64, lost float64) reduce.Chain {
	n := cells.Phases()
	level := make([]float64, n) // the share of a phase in which the queue has caught up
	c := reduce.Chain{Moves: markov.New(n+1, n+1), Steady: make([]float64, n+1), Rates: [][]float64{ones(n + 1)}}
	for i, p := range cells.Steady {
		if level[i] = 1; cells.Rates[0][i] < sends {
			level[i] = min(1, max(leastShare, idle[i]/p/(1-cells.Rates[0][i]/sends)))
		}
		c.Steady[i], c.Rates[0][i] = p*level[i], max(0, 1-idle[i]/(p*level[i]))
		c.Steady[n] += p * (1 - level[i])
	}
	for i, p := range cells.Steady {
		for j, move := range cells.Moves.Row(i) {
			c.Moves.Set(i, j, move*min(1, level[j]/level[i]))
			c.Moves.Row(i)[n] += move * max(0, 1-level[j]/level[i])
			c.Moves.Row(n)[j] += traffic.Ratio(p*move*max(0, level[j]-level[i]), c.Steady[n])
		}
	}
	leaving := markov.Sum(c.Moves.Row(n))
	floats.Scale(1/max(1, leaving), c.Moves.Row(n))
	c.Moves.Set(n, n, max(0, 1-leaving))
	c, _ = reduce.Shrink(c, usagePhases)
	// Without loss the output varies in the long run as the input does. A loss of a tenth undoes that.
	lossless := max(0, 1-10*lost/cells.Mean(cells.Rates[0]))
	c.SetMemory(lossless*(cells.Memory()+unseen(longestRivals, sends, cells)/2)/(sends*sends) + (1-lossless)*c.Memory())
	return c
}

// switched splits each phase of a usage into an idle and a busy one, whose shares are 0 and 1. They
// alternate so that the busy starts have a long-run variance of dispersion × their mean.
func switched(usage reduce.Chain, dispersion float64) (s server) {
	type state struct {
		usage      int
		busy, odds float64
	}
	var states []state
	for i, u := range usage.Rates[0] {
		for busy, odds := range []float64{1 - u, u} {
			if odds > 0 {
				states = append(states, state{i, float64(busy), odds})
				s.steady, s.shares = append(s.steady, odds*usage.Steady[i]), append(s.shares, float64(busy))
			}
		}
	}
	s.moves = markov.New(len(states), len(states))
	for x, from := range states {
		idle := 1 - usage.Rates[0][from.usage]
		lasting := max(0, traffic.Ratio(dispersion-idle, dispersion+idle))
		for y, to := range states {
			chance := to.odds
			if to.usage == from.usage {
				if chance *= 1 - lasting; x == y {
					chance += lasting
				}
			}
			s.moves.Set(x, y, usage.Moves.At(from.usage, to.usage)*chance)
		}
	}
	return s
}
