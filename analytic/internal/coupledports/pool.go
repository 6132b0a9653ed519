package coupledports

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// The room that the others take is integrated over its normal score, in steps of scoreStep from
// lowestScore on. The last of the scores has a tail of 1e-19.
const (
	lowestScore, scoreStep = -4.5, 0.125
	scores                 = 109
)

func score(i int) float64 { return lowestScore + scoreStep*float64(i) }

func scoreWeight(i int) float64 {
	if i == 0 {
		return scoreStep*normalDensity(lowestScore) + normalTail(scoreStep/2-lowestScore)
	}
	return scoreStep * normalDensity(score(i))
}

func normalDensity(z float64) float64 { return math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) }

func normalTail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }

// pool is room that queues compete for: the shared part of the buffer, or the limit of one port.
type pool struct {
	size    float64
	members []*queue
	copies  []int
	// buffer is set for the former, where alone thresholds, reserves and push-out apply.
	buffer  bool
	factors []factor
}

func (p *pool) reserved(q *queue) float64 {
	if p.buffer {
		return float64(q.Reserved)
	}
	return 0
}

// alpha is infinite for a queue that may take all the free room.
func (p *pool) alpha(q *queue) float64 {
	if p.buffer && q.Alpha > 0 {
		return q.Alpha
	}
	return math.Inf(1)
}

// fills reports whether the pool is full while the queue is at its limit, so that all arrivals may be refused.
func (p *pool) fills(q *queue) bool {
	return math.IsInf(p.alpha(q), 1) && !(p.buffer && q.node.PushOut == switching.PushOutLongest)
}

// bound is a queue's limit at one score of the room that the others take.
type bound struct {
	limit float64
	pool  *pool // that sets it; nil where the queue's own limit does
	// boost corrects the loss for the movement of the others. Where the pool fills, it is the share of
	// this loss that counts towards everyone's, and else a factor on the queue's own.
	boost float64
}

// use is what one member takes of the pool under a cap, in one phase of the environment.
type use struct {
	grid
	mean, variance float64
	passing        float64 // its cells per slot that find no queue
}

// crossing is what decides a member's limit, at one cap on all the members.
type crossing struct {
	cap    float64   // on the member's cells in the pool
	excess []float64 // by score: the room that is needed beyond the pool's, if the member is at its cap
	taken  []float64 // by score: the room that the others take
	surroundings
}

// lower lowers the members' bounds, which are by score, in a phase of the environment. A member's limit is the
// level at which the pool is used up when no other member is above its own share of that level.
func (p *pool) lower(ctx context.Context, env, points int, bounds func(*queue) []bound) {
	for _, group := range p.groups() {
		first := p.members[group[0]]
		alpha := p.alpha(first)
		// open has, for a member, the lowest score whose limit is still to be found.
		open, above := make([]int, len(group)), make([]crossing, len(group))
		for _, level := range p.caps(group) {
			if slices.Min(open) == scores || ctx.Err() != nil {
				break
			}
			uses, laws := make([]use, len(p.members)), make([]grid, len(p.members))
			for i, q := range p.members {
				uses[i] = q.use(env, min(p.reserved(q)+p.beside(first, level, q, env), q.ceiling), p.reserved(q), points, true)
				laws[i] = uses[i].grid
			}
			others, joint := adder{points, 2 * p.size}.allButOne(laws, p.copies, group), newCorrelation(p, p.factors, env, uses)
			for n, i := range group {
				below := crossing{cap: level, surroundings: joint.surroundings(i, env, level), taken: joint.others(i, others[n], level)}
				q := p.members[i]
				give := below.give(q, p.reserved(q)+level) / (1 + 1/alpha)
				for _, taken := range below.taken {
					below.excess = append(below.excess, (level-rounding(alpha))*(1+1/alpha)+taken-p.size-give)
				}
				for z := &open[n]; *z < scores && (below.excess[*z] < 0 || level == 0); *z++ {
					if above[n].excess == nil {
						above[n] = below
					}
					if b := p.cross(q, *z, below, above[n]); b.limit <= bounds(q)[*z].limit && b.pool != nil {
						bounds(q)[*z] = b
					}
				}
				above[n] = below
			}
		}
	}
}

// groups returns the members that are taken to find the others at the same caps, the first's.
func (p *pool) groups() (groups [][]int) {
	// With few members each is a group. Else their time scales may differ by this factor.
	const few, alike = 6, 4
	thresholds := slices.ContainsFunc(p.members, func(q *queue) bool { return !math.IsInf(p.alpha(q), 1) })
	for i, q := range p.members {
		g := slices.IndexFunc(groups, func(group []int) bool {
			first := p.members[group[0]]
			return p.alpha(first) == p.alpha(q) && (!thresholds ||
				len(p.members) > few && max(first.typical/q.typical, q.typical/first.typical) < alike)
		})
		if g < 0 {
			g, groups = len(groups), append(groups, nil)
		}
		groups[g] = append(groups[g], i)
	}
	return groups
}

// beside returns the cap of another member while q is at a level. Under thresholds the other had a higher
// one before q took its room, and it gets below the new one only as fast as it sends.
func (p *pool) beside(q *queue, level float64, other *queue, env int) float64 {
	alpha := p.alpha(q)
	now, before := level*relative(p.alpha(other), alpha), level*p.alpha(other)*(1+1/alpha)
	if math.IsInf(p.alpha(other), 1) {
		return now
	}
	if math.IsInf(alpha, 1) {
		before = other.usual - p.reserved(other)
	}
	return max(now, before-other.rate*other.capacity()*q.climbing(env, level))
}

// relative returns the share that a member with one alpha gets for each cell of a member with another.
func relative(alpha, other float64) float64 {
	if alpha == other {
		return 1
	}
	return min(alpha/other, highestLevel)
}

// rounding returns how far a queue gets past its threshold on average, since it admits a cell while it is below.
func rounding(alpha float64) float64 { return min(1.0/3, 1/(1+alpha)) }

// caps returns the levels at which a group of members are tried, from the highest down to 0.
// They are limits of cuts, so that little is interpolated.
func (p *pool) caps(group []int) []float64 {
	var highest *queue
	reach := func(q *queue) float64 { return min(q.ceiling, q.limit(len(q.layers))) - p.reserved(q) }
	for _, i := range group {
		if q := p.members[i]; highest == nil || reach(q) > reach(highest) {
			highest = q
		}
	}
	caps := []float64{max(0, reach(highest))}
	for k := len(highest.layers); k > 0; k-- {
		if level := highest.limit(k) - p.reserved(highest); level > 0 && level < caps[0] && (k%2 == 0 || k <= layersPerOctave) {
			caps = append(caps, level)
		}
	}
	return append(caps, 0)
}

// use returns what the queue holds beyond reserved under a limit. With room set, a departed cell counts while it keeps its room.
func (q *queue) use(env int, limit, reserved float64, points int, room bool) (u use) {
	from, to, scale := q.span(env)
	k, beyond := q.locate(limit)
	var l levels
	var carried, gained float64
	for next, weight := range []float64{1 - beyond, beyond} {
		if weight == 0 {
			continue
		}
		c := q.cut(k + next)
		l.add(c, from, slices.Repeat([]float64{weight * scale}, to-from))
		for phase := from; phase < to && k+next > 0; phase++ {
			carried += weight * scale * max(0, q.steady[phase]*q.sends(phase)-c.idle[phase])
			gained += weight * scale * (q.steady[phase]*q.open[phase].drift() + c.idle[phase] - c.lost[phase] - c.barred[phase])
		}
	}
	held := q.rate*q.stay() + q.turn()
	if room && q.node.Order == switching.ArrivalsFirst {
		held += q.rate
	}
	l.mass = l.mass.Truncated(negligible)
	step := math.Exp2(max(0, math.Ceil(math.Log2(float64(q.edges[len(l.mass)])/float64(points)))))
	u.grid = l.occupancy(q.edges, step, carried, q.service, held, reserved-gained)
	moments := u.mass.Moments()
	u.passing = carried * q.rate * l.mass[0]
	u.mean, u.variance = step*moments[1], step*step*markov.Variance(moments[1], moments[2])
	return u
}
