package coupledports

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// A limit that is drawn and then held gives the right occupancy, and the right loss in an overload. A small
// loss is the flow of the whole pool through its boundary, in which the others' movement has a part. The
// constants here were fitted to the switches of seed 1 in scripts/switchstudy, where no source is named.
const (
	// stepOvershoot is Siegmund's constant: a Gaussian random walk loses as a diffusion would whose
	// boundary is so many deviations of a step further out.
	stepOvershoot = 0.583
	// passingShare is the share of the cells that are refused at idle ports by which that boundary moves too.
	passingShare = 0.5
	// The extrapolation length of the others' bursts, in those bursts: where the pool fills, and at a
	// threshold, which holds back only the queues that have reached it.
	fullBursts, thresholdBursts = 0.2, 1
	// pressingRelief is the power of the number of queues at a threshold by which they restore it sooner than one.
	pressingRelief = 1.5
	// swing is how far the others get from their mean, in deviations, while a queue stays at its limit.
	swing = 2
)

// surroundings is how the other members stand and move beside one that is at its limit.
type surroundings struct {
	// held is what the others hold and ownHeld what the member does, and alike counts all by the squares of those means.
	held, ownHeld, alike float64
	// own and others are variances per slot, of the member and of those others that move as slowly.
	own, others float64
	// together is the variance of the total's movement over what independent queues would give it.
	together float64
	// step and burst are by how much the total's move in a slot, and in a burst, exceeds the member's.
	step, burst float64
	passing     float64 // the others' cells per slot that find no queue
}

func (c *correlation) surroundings(i, env int, level float64) surroundings {
	q, own := c.members[i], c.uses[i]
	length := min(q.typical, level) // a queue that seldom grows has a small variance, and yet is long when it matters
	sum := func(value func(use) float64) float64 {
		return c.sum(i, func(j int) float64 { return value(c.uses[j]) })
	}
	variance := own.variance + sum(func(u use) float64 { return u.variance })
	busy := 1 - traffic.Ratio(sum(func(u use) float64 { return u.variance * u.mass[0] }), variance)
	s := surroundings{
		held: sum(func(u use) float64 { return u.mean }), ownHeld: own.mean,
		alike: 1 + sum(func(u use) float64 { return traffic.Ratio(u.mean*u.mean, own.mean*own.mean) }),
		own:   q.variance(env, q.climbing(env, level)),
		others: c.sum(i, func(j int) float64 {
			return c.rate[j] * min(1, traffic.Ratio(c.uses[j].variance, max(own.variance, length*length)))
		}),
		together: max(0, 1+busy*traffic.Ratio(c.pairs, variance)),
		passing:  sum(func(u use) float64 { return u.passing }),
	}
	s.step = max(0, math.Sqrt(s.together*(c.slot[i]+c.sum(i, func(j int) float64 { return c.slot[j] })))-math.Sqrt(c.slot[i]))
	s.burst = math.Sqrt(c.burst[i]*c.burst[i]+c.sum(i, func(j int) float64 { return c.burst[j] * c.burst[j] })) - c.burst[i]
	if arrivals, queues := c.mean(i); arrivals > 0 {
		// Queues that move as one are each counted as the longest already.
		s.together /= 1 + queues*queues*sum(func(use) float64 { return 1 })
	}
	return s
}

// give returns by how many cells the pool seems larger than it is to a queue at a limit, since the
// others' cells are refused too while it is stopped.
func (s surroundings) give(q *queue, limit float64) float64 {
	climb := q.decay(limit) * s.own / 2
	return stepOvershoot*s.step + passingShare*s.passing*climb/(climb+q.rate*q.load())
}

// cross returns a member's bound at a score, which lies between two caps.
func (p *pool) cross(q *queue, z int, below, above crossing) bound {
	if !(above.cap > below.cap) {
		// The queue gets to its highest cap. That still fills the pool if no more than its give is left.
		b := bound{limit: p.reserved(q) + below.cap, boost: 1}
		if below.cap == 0 || p.fills(q) && below.cap+below.taken[z] >= p.size {
			b.pool = p
		}
		return b
	}
	span, alpha := above.cap-below.cap, p.alpha(q)
	share := min(1, max(0, -below.excess[z]/(above.excess[z]-below.excess[z])))
	at := func(low, high float64) float64 { return low + share*(high-low) }
	b := bound{limit: p.reserved(q) + at(below.cap, above.cap), pool: p}
	// So many members press against their limits at once.
	pressing := max(1, (above.excess[z]-below.excess[z])/span/(1+1/alpha))
	// The rate at which the loss decays with the size of the pool is the others', or the queue's if that is less.
	low, high := max(z-1, 0), min(z+1, scores-1)
	deviation := at(below.taken[high]-below.taken[low], above.taken[high]-above.taken[low]) / (score(high) - score(low))
	decay := min(q.decay(b.limit)/(1+1/alpha), normalDensity(score(z))/normalTail(score(z))/max(leak, deviation))
	together, burst := at(below.together, above.together), at(below.burst, above.burst)
	if p.fills(q) {
		// While few others are at the cap, the loss is the flow of the total through the top. Once many are,
		// it is the thinning that would shorten the queues as much as the cap does.
		length := max(1, traffic.Ratio(at(below.cap, above.cap), at(below.ownHeld, above.ownHeld)))
		few := math.Exp(-max(0, above.held-below.held) / span / length)
		b.boost = min(1, few*together*damping(decay*fullBursts*burst)/pressing+(1-few)*length/at(below.alike, above.alike))
		return b
	}
	others, lag := at(below.others, above.others), thresholdBursts*burst
	if !math.IsInf(alpha, 1) {
		// A threshold refuses only the queue's own arrivals, which take a while to make up for the others' movement.
		lag += others / (2 * q.rate * q.load()) * math.Pow(pressing, -pressingRelief)
	}
	b.boost = (1 + min(1, together)*others/at(below.own, above.own)*math.Pow(1+1/alpha, -2)*damping(decay*lag)) / pressing
	// At worst the others hold the limit down by their whole swing, which adds little to the loss in an overload.
	b.boost = min(b.boost, math.Exp(q.decay(b.limit)*swing*deviation/(1+1/alpha)))
	return b
}

// damping returns the share of a diffusion's flow through a boundary that a process with finite steps
// has. x is its rate of decay times its extrapolation length.
func damping(x float64) float64 { return 1 / (1 + x + x*x/4) }

// decay returns the rate at which the logarithm of the queue's loss falls with its limit.
func (q *queue) decay(limit float64) float64 {
	k, _ := q.locate(limit)
	var low, high float64
	for phase := range q.steady {
		low, high = low+q.lostAt(k, phase), high+q.lostAt(k+1, phase)
	}
	return max(0, math.Log((low+leak)/(high+leak))/(q.limit(k+1)-q.limit(k)))
}
