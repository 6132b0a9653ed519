package coupledports

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// queue is one of the queues of a class of ports. Its phase is made of that of the environment, that
// of its other inputs and that of its server, in this order of significance. Its rates are per start.
type queue struct {
	switching.Queue // with the node's alpha and clp_limit where it has none
	node            *problem.Node
	class           *portClass
	index           int
	rate, service   float64
	room            float64 // the most cells that it can ever hold
	common, own     traffic.Stream
	feeds           []*feed
	varies          variability

	server server
	// kept is, by phase of common, the share of its cells that a buffer filled by others does not refuse.
	kept []float64
	// usual is the median of its limit, and ceiling that of the limit which its port alone sets.
	usual, ceiling float64
	// typical is about how long the queue gets when it has all its room and is not empty.
	typical float64
	*stack
	*mixture
}

// feed is the cells of one part at a queue.
type feed struct {
	*part
	place   int       // among the parts of a port of the class
	rates   []float64 // by the phases of common and own
	atQueue kind      // among the queue's arrivals between two starts
	// lost is, by the queue's phase, what the queue refuses when it is at its limit. crowdedOut is
	// the share of the cells that is refused before that, by phase of common.
	lost, crowdedOut []float64

	// unreserved is the probability that a cell finds the queue's reserve used up.
	unreserved float64

	// These are its results: the cells per start that come and that are lost, and the starts that one waits.
	load, loss, wait float64
}

// newQueue returns a queue of a class of ports, or nil if nothing comes to it.
func newQueue(node *problem.Node, class *portClass, index int, env environment, fine resolution) *queue {
	port := class.ports[0]
	q := &queue{node: node, class: class, index: index, rate: node.OutputRate(port), room: node.QueueRoom(index)}
	if len(node.Queues) > 0 {
		q.Queue = node.Queues[index]
	}
	q.Priority, q.Weight = cmp.Or(q.Priority, 1), cmp.Or(q.Weight, 1)
	q.Alpha, q.CLPLimit = cmp.Or(q.Alpha, node.Alpha), cmp.Or(q.CLPLimit, node.CLPLimit)
	q.service, q.usual = node.Capacity(port)/q.rate, q.room
	keep := func(p *part) float64 {
		if p.queue != index {
			return 0
		}
		return p.leg.Ports[port]
	}
	cells := func(events traffic.Stream, parts []*part) traffic.Stream {
		return cellsOf(events, parts, keep).Resampled(1/q.rate, mostPhases)
	}
	var own []traffic.Stream
	q.common = sum(nil, 1/q.rate, 1)
	for place, p := range class.parts[0] {
		if keep(p) > 0 {
			q.feeds = append(q.feeds, &feed{part: p, place: place, atQueue: p.atSwitch})
		}
	}
	if len(q.feeds) == 0 {
		return nil
	}
	for i, f := range q.feeds {
		if q.rate < 1 {
			f.atQueue.rank = 0 // the cells of different slots come in the order of time
		}
		if i > 0 && f.input == q.feeds[i-1].input {
			f.atQueue.company = q.feeds[i-1].atQueue.company
			continue
		}
		s := cells(*f.input, f.siblings)
		if f.atQueue.company = company(s); !slices.Contains(env.parts, f.part) {
			own = append(own, s)
		} else if q.common.Parts == nil {
			q.common = cells(env.Stream, env.parts)
		}
	}
	q.own = sum(own, 1/q.rate, fine.own(index, q.common.Phases()))
	q.setRates()
	q.varies = newVariability(q)
	return q
}

func (q *queue) setRates() {
	rates := make(map[traffic.Strand][]float64)
	for _, p := range q.common.Parts {
		rates[p.Strand] = markov.KronVec(q.common.PartRates(p), ones(q.own.Phases()))
	}
	for _, p := range q.own.Parts {
		rates[p.Strand] = markov.KronVec(ones(q.common.Phases()), q.own.PartRates(p))
	}
	for _, f := range q.feeds {
		f.rates, f.crowdedOut = rates[f.key], make([]float64, q.common.Phases())
		for i, p := range markov.KronVec(q.common.Steady, q.own.Steady) {
			f.load += p * f.rates[i]
		}
	}
	q.kept = ones(q.common.Phases())
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

// load returns the cells that are offered to the queue.
func (q *queue) load() float64 { return q.common.Mean(q.common.Rates[0]) + q.own.Mean(q.own.Rates[0]) }

// span returns the queue's phases in a phase of the environment, and the factor that turns a sum
// over them into a mean given that phase.
func (q *queue) span(env int) (from, to int, scale float64) {
	size := len(q.steady) / q.common.Phases()
	env = min(env, q.common.Phases()-1)
	return env * size, (env + 1) * size, 1 / q.common.Steady[env]
}

// commonPhase returns the part of a phase that is common's.
func (q *queue) commonPhase(phase int) int { return phase / len(q.server.steady) / q.own.Phases() }

// offered returns the cells of a feed in a phase, and arriving those that come as far as the queue's own limits.
func (q *queue) offered(f *feed, phase int) float64 { return f.rates[phase/len(q.server.steady)] }

func (q *queue) arriving(f *feed, phase int) float64 {
	return q.offered(f, phase) * q.kept[q.commonPhase(phase)]
}

// sends returns the probability that the queue sends at a start in that phase, if it has a cell.
func (q *queue) sends(phase int) float64 {
	return q.service * q.server.shares[phase%len(q.server.steady)]
}

// stay returns the slots that a cell takes where it need not wait for others: those until a start,
// and from there to the next.
func (q *queue) stay() float64 { return (3/q.rate - 1) / 2 }

// solve builds the queue's stack, for its server and its kept cells as they stand.
func (q *queue) solve(ctx context.Context) (err error) {
	m := model{
		moves:  markov.Kron(markov.Kron(q.common.Moves, q.own.Moves), q.server.moves),
		steady: markov.KronVec(markov.KronVec(q.common.Steady, q.own.Steady), q.server.steady),
		limit:  q.room, markedLimit: math.Inf(1), unseen: unseen(q.room, q.capacity(), q.common, q.own),
	}
	if q.CLPLimit > 0 && float64(q.CLPLimit) < q.room && slices.ContainsFunc(q.feeds, func(f *feed) bool { return f.key.Marked }) {
		m.markedLimit = float64(q.CLPLimit)
	}
	for i, kept := range q.kept {
		common := q.common.Cells[i].Thinned(kept)
		for _, own := range q.own.Cells {
			cells := []markov.Law{common, own.Thinned(kept)}
			for _, share := range q.server.shares {
				if m.markedLimit < q.room {
					m.unmarked = append(m.unmarked, newGain([]markov.Law{q.unmarked(len(m.gains)).law()}, share, q.service))
				}
				m.gains = append(m.gains, newGain(cells, share, q.service))
			}
		}
	}
	// The cell that leaves at a start held its room until then, and with arrivals first a little longer.
	late := 1 - q.rate
	if q.node.Order == switching.ArrivalsFirst {
		late = 1
	}
	for i, share := range q.server.shares {
		m.slack += q.server.steady[i] * truth(share >= leastEvenShare) * q.service * (1 + late)
	}
	m.slack = max(m.slack, leastEvenShare)
	for _, f := range q.feeds {
		if f.atQueue.whole {
			m.slack += q.share(f) * f.atQueue.mates.Moments()[1] / 2
		}
	}
	if q.stack, err = newStack(ctx, m); err != nil {
		return err
	}
	var level, square float64
	for j, mass := range q.last().mass.RowSums() {
		middle := float64(q.edges[j]+q.edges[j+1]-1) / 2
		level, square = level+mass*middle, square+mass*middle*middle
	}
	q.typical = max(1, traffic.Ratio(square, level)) / 2
	return nil
}

// unseen returns the variance per step that the streams' phases leave out, over the time in which a queue
// of that room and capacity forgets its level.
func unseen(room, capacity float64, streams ...traffic.Stream) float64 {
	var described traffic.Curve
	step, spare := streams[0].Step, capacity
	for _, s := range streams {
		described, spare = described.Plus(1, s.Variance()), spare-s.Load()*step
	}
	missing, variance := traffic.TrueVariance(streams...).Plus(-1, described), step*described[len(described)-1]+leak
	return step * missing.At(step*min(variance/(spare*spare), room*room/variance, highestLevel))
}

// share returns a feed's share of the load.
func (q *queue) share(f *feed) float64 { return f.load / q.load() }

func (q *queue) unmarked(phase int) (cells count) {
	for _, f := range q.feeds {
		if rate := q.arriving(f, phase); !f.key.Marked {
			cells = cells.plus(count{rate, rate * f.atQueue.company})
		}
	}
	return cells
}

// lostAt returns the cells that the queue alone loses under a cut.
func (q *queue) lostAt(k, phase int) (lost float64) {
	if k > 0 {
		return q.cut(k).lost[phase]
	}
	for _, f := range q.feeds {
		lost += q.steady[phase] * q.arriving(f, phase)
	}
	return lost
}
