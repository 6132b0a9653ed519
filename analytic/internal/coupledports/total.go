package coupledports

import (
	"context"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// totalLaw returns the law of the cells in the switch, which has that mean, or nil. It is that of the sum of the
// queues at their usual limits, with their correlation, cut at the buffer and tilted to the mean.
func (s *solver) totalLaw(mean float64) markov.Law {
	all := &pool{members: s.queues}
	for _, q := range s.queues {
		all.copies = append(all.copies, len(q.class.ports))
	}
	top := float64(longestLaw)
	if s.node.Buffer > 0 {
		top = float64(s.node.Buffer)
	}
	var law markov.Law
	for e, probability := range s.env.Steady {
		uses, laws := make([]use, len(s.queues)), make([]grid, len(s.queues))
		for i, q := range s.queues {
			level := q.usual
			if s.node.Buffer > 0 && q.Alpha == 0 {
				level = q.ceiling
			}
			uses[i] = q.use(e, level, 0, s.points, false)
			laws[i] = uses[i].grid
		}
		sums := adder{s.points, top}
		sum := sums.add(laws[0], sums.allButOne(laws, all.copies, []int{0})[0])
		sum.mass = rescored(sum.mass, newCorrelation(all, s.factors, e, uses).totalRatio()).Truncated(unlisted)
		if sum.step*float64(len(sum.mass)) > longestLaw {
			return nil
		}
		law.Add(probability, cutAt(stretched(sum.mass, 0, sum.step), top))
	}
	law = traffic.Scaled(1-s.followed, tilted(law.Truncated(unlisted), mean))
	if s.followed == 0 {
		return law
	}
	law.Add(s.followed, s.followedTotal)
	return tilted(law.Trimmed(), mean)
}

// rescored returns the law whose normal scores are those of a law over the root of a ratio of variances.
func rescored(law markov.Law, ratio float64) markov.Law {
	tails, scaled := law.AtLeast(), make(markov.Law, len(law))
	for k, tail := range tails {
		// math.Erfcinv loses a small tail, so Newton's method refines a start from the asymptote.
		z := math.Sqrt2 * math.Erfcinv(2*min(1, tail))
		if tail < 1e-10 {
			z = math.Sqrt(-2 * math.Log(tail+leak))
			for range 4 {
				z += math.Log(normalTail(z)/(tail+leak)) * normalTail(z) / normalDensity(z)
			}
		}
		tails[k] = normalTail(z / math.Sqrt(ratio))
	}
	tails[0] = 1
	for k := range scaled {
		scaled[k] = max(0, tails[k]-tails.At(k+1))
	}
	return scaled
}

// tilted returns the law times the geometric sequence that gives it that mean.
func tilted(law markov.Law, mean float64) markov.Law {
	const steps, accuracy = 50, 1e-9
	for range steps {
		moments := law.Moments()
		deviation := math.Sqrt(markov.Variance(moments[1], moments[2]))
		if deviation == 0 || math.Abs(mean-moments[1]) <= accuracy*mean {
			break
		}
		// Newton's step, held to what changes no entry by a factor of more than e^30.
		most := min(1/deviation, 30/float64(len(law)))
		slope := max(-most, min(most, (mean-moments[1])/(deviation*deviation)))
		for k, factor, ratio := 0, 1.0, math.Exp(slope); k < len(law); k, factor = k+1, factor*ratio {
			law[k] *= factor
		}
		law = traffic.Scaled(1/markov.Sum(law), law)
	}
	return law
}

// occupancyLaw returns the law of the cells at a port of the class, which has that mean, or nil. Several
// queues hold what they would as one.
func (c *portClass) occupancyLaw(ctx context.Context, mean float64) markov.Law {
	q := c.queues[0]
	if len(c.queues) == 1 {
		return q.occupancyLaw()
	}
	_, together, err := pooled(ctx, c.queues, 1)
	if err != nil {
		return nil
	}
	var l levels
	var sent, room float64
	l.add(together.last(), 0, ones(len(together.steady)))
	for _, q := range c.queues {
		sent, room = sent+q.sent(), room+q.room
	}
	for _, limit := range []int{q.node.Buffer, q.node.PortLimit} {
		if limit > 0 {
			room = min(room, float64(limit))
		}
	}
	return q.observed(l.listed(together.edges), together.edges, sent, mean, room)
}
