package coupledports

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// factor is traffic that several queues draw on. If two get the shares a and b of it, their arrivals
// in t slots have the covariance a × b × t × at(t).
type factor struct {
	shares map[*queue]float64
	at     func(env int, slots float64) float64
}

// factors returns one for the environment, and one for each other flow that an input spreads over several ports.
func factors(parts []*part, env environment, queues []*queue) (all []factor) {
	shares := func(parts []*part, load func(*part) float64) map[*queue]float64 {
		var whole float64
		for _, p := range parts {
			whole += load(p)
		}
		byQueue := make(map[*queue]float64)
		for _, q := range queues {
			for _, p := range parts {
				if share := p.leg.Ports[q.class.ports[0]]; p.queue == q.index && share > 0 {
					byQueue[q] += share * p.size.Moments()[1] * load(p) / whole
				}
			}
		}
		return byQueue
	}
	load := func(p *part) float64 { return p.input.PartLoad(traffic.Part{Shares: p.shares}) }
	if env.parts != nil {
		events := newGiven(env.Stream)
		all = append(all, factor{shares(env.parts, load), func(phase int, slots float64) float64 { return events.over(phase, slots).cumulant }})
	}
	for _, own := range byInput(parts) {
		for left := slices.Clone(own); len(left) > 0 && !slices.Contains(env.parts, own[0]); {
			flow := left[0].leg.Flow
			same := slices.DeleteFunc(slices.Clone(left), func(p *part) bool { return p.leg.Flow != flow })
			left = slices.DeleteFunc(left, func(p *part) bool { return p.leg.Flow == flow })
			if !slices.ContainsFunc(same, func(p *part) bool { return p.draws() || !slices.Equal(p.leg.Ports, same[0].leg.Ports) }) {
				continue
			}
			events := own[0].input.Thinned(func(s traffic.Strand) float64 { return truth(s.Flow == flow) })
			curve, mean := events.Variance(), events.Load()
			all = append(all, factor{shares(same, load), func(_ int, slots float64) float64 { return curve.At(slots) - mean }})
		}
	}
	return all
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

// given is a stream whose last phase is known.
type given struct {
	// cells is by phase, per slot, and usual their mean.
	cells []count
	usual count
	// longRun is the variance per slot that the changing rate adds, and time how long the rate lasts.
	longRun, time float64
}

func newGiven(s traffic.Stream) (g given) {
	for i, law := range s.Cells {
		g.cells = append(g.cells, countOf(law).times(1/s.Step))
		g.usual = g.usual.plus(g.cells[i].times(s.Steady[i]))
	}
	variance := rateVariance(s)
	memory := max(0, s.Memory()+variance/2)
	g.longRun, g.time = 2*memory/s.Step, s.Step*traffic.Ratio(memory, variance)
	return g
}

// over returns the count per slot of the cells in the last slots, for a rate with an exponential autocovariance.
func (g given) over(phase int, slots float64) count {
	now := g.cells[min(phase, len(g.cells)-1)]
	if g.time == 0 {
		return now
	}
	past := slots - 0.5 // the phase is that of the middle of the last slot
	x := past / g.time
	unexplained := x * x / 3
	if x > 1e-3 {
		unexplained = 1 - (3-4*math.Exp(-x)+math.Exp(-2*x))/(2*x)
	}
	known := (1 - (slots-1)*math.Expm1(-x)/x) / slots // the share of the time that is in that phase
	return now.times(known).plus(g.usual.times(1 - known)).plus(count{cumulant: g.longRun * unexplained * past / slots})
}

func rateVariance(s traffic.Stream) (variance float64) {
	mean := s.Mean(s.Rates[0])
	for i, rate := range s.Rates[0] {
		variance += s.Steady[i] * (rate - mean) * (rate - mean)
	}
	return variance
}

// variability is how a queue's input varies.
type variability struct {
	own    traffic.Curve
	common given
	// burst is by how many cells a typical swing of the rate of own moves the queue.
	burst float64
}

func newVariability(q *queue) variability {
	return variability{q.own.Variance(), newGiven(q.common), traffic.Ratio(max(0, q.own.Memory()), math.Sqrt(rateVariance(q.own)))}
}

// slotVariance returns that of the queue's gain in one slot, and variance that per slot over a longer time.
func (q *queue) slotVariance(env int) float64 { return q.variance(env, 1) - q.rate*q.server.variance }

func (q *queue) variance(env int, slots float64) float64 {
	return q.varies.own.At(slots) + q.varies.common.over(env, slots).variance() + q.rate*q.server.variance + leak
}

// timeScale returns the slots in which the queue's gain gets that variance.
func (q *queue) timeScale(env int, variance float64) float64 {
	slots, reached := 1.0, q.variance(env, 1)
	for reached < variance && slots < 1e12 {
		next := 2 * slots * q.variance(env, 2*slots)
		if next > variance {
			return slots * math.Exp2(math.Log(variance/reached)/math.Log(next/reached))
		}
		slots, reached = 2*slots, next
	}
	return slots
}

// climbing returns the slots that the queue takes to a level. With the drift −μ, and so a typical length
// of V / 2μ, that is level / μ.
func (q *queue) climbing(env int, level float64) float64 { return q.timeScale(env, 2*level*q.typical) }

// correlation is how the members of a pool move together, in one phase of the environment. The
// correlation of two queues is taken from that of their arrivals, over the time that each takes to build up.
type correlation struct {
	*pool
	uses []use
	// These are by member: the variance of its gain per slot, in one slot and over its time scale,
	// and how far its bursts carry it.
	slot, rate, burst []float64
	// cross is the covariance of a member with all the others, and pairs that of all members with
	// each other, were queues as correlated as their arrivals.
	cross []float64
	pairs float64
}

func newCorrelation(p *pool, factors []factor, env int, uses []use) *correlation {
	n := len(uses)
	c := &correlation{p, uses, make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), 0}
	times := make([]float64, n)
	for i, q := range p.members {
		times[i] = q.timeScale(env, uses[i].variance+uses[i].mean*uses[i].mean)
		c.slot[i], c.rate[i], c.burst[i] = q.slotVariance(env), q.variance(env, times[i]), min(q.varies.burst, math.Sqrt(uses[i].variance))
	}
	loadings := make([]float64, n)
	for _, f := range factors {
		var sum, signed float64
		for i, q := range p.members {
			if loadings[i] = 0; f.shares[q] > 0 {
				covariance := f.at(env, times[i])
				loadings[i] = math.Sqrt(min(1, f.shares[q]*f.shares[q]*math.Abs(covariance)/c.rate[i]) * uses[i].variance)
				sum, signed = sum+float64(p.copies[i])*loadings[i], signed+math.Copysign(float64(p.copies[i])*loadings[i], covariance)
			}
		}
		for i, loading := range loadings {
			c.cross[i] += traffic.Ratio(signed, sum) * loading * (sum - loading)
		}
	}
	for i, cross := range c.cross {
		c.pairs += float64(p.copies[i]) * cross
	}
	return c
}

// sum adds up a value over all but one of the member i.
func (c *correlation) sum(i int, value func(j int) float64) (sum float64) {
	for j, copies := range c.copies {
		sum += (float64(copies) - truth(i == j)) * value(j)
	}
	return sum
}

// weakCorrelation is the correlation of two reflected Brownian motions over that of their noise, where
// both are small: the integral of the square of P(a busy period is older than t), over the variance.
const weakCorrelation = 0.61

// mean returns the mean correlation of the member's arrivals with the others', and of its queue with theirs.
func (c *correlation) mean(i int) (arrivals, queues float64) {
	deviations := c.sum(i, func(j int) float64 { return math.Sqrt(c.uses[j].variance) })
	arrivals = min(1, traffic.Ratio(c.cross[i], math.Sqrt(c.uses[i].variance)*deviations))
	// The cells of the latest slot are as correlated in the queues as they came.
	latest := traffic.Ratio(c.sum(i, func(j int) float64 { return min(c.slot[j], c.uses[j].variance) }), c.sum(i, func(j int) float64 { return c.uses[j].variance }))
	return arrivals, arrivals * (1 - (1-weakCorrelation)*(1-latest)*(1-arrivals*arrivals))
}

// totalRatio returns the variance of all the members together, over that of independent ones.
func (c *correlation) totalRatio() float64 {
	var variance, pairs float64
	for i, copies := range c.copies {
		arrivals, queues := c.mean(i)
		variance, pairs = variance+float64(copies)*c.uses[i].variance, pairs+float64(copies)*c.cross[i]*traffic.Ratio(queues, arrivals)
	}
	return max(leastRatio, 1+traffic.Ratio(pairs, variance))
}

// leastRatio bounds by how much correlation narrows a sum: inputs at full load never leave it no variance.
const leastRatio = 0.05

// others returns, by score, the room that the others take while the member is at a level. law is
// that of their sum, were they independent.
func (c *correlation) others(i int, law grid, level float64) []float64 {
	own, variance := c.uses[i], c.sum(i, func(j int) float64 { return c.uses[j].variance })
	arrivals, queues := c.mean(i)
	scale, alike := traffic.Ratio(queues, arrivals), max(0, queues)
	slope := traffic.Ratio(scale*c.cross[i], own.variance)
	// The others follow the member for a deviation or two, unless they all but move as one.
	reach := 2*math.Sqrt(own.variance) + leak
	linear := alike * alike
	shift := slope * (linear*(level-own.mean) + (1-linear)*reach*math.Tanh((level-own.mean)/reach))
	// A variance that is a times as large divides the rate function of the sum by a, and so its score by √a.
	// What is left of the ratio stretches the sum about its mean.
	const mostScaling = 4 // the grids reach no further
	ratio := max(leastRatio*(1-alike), 1+traffic.Ratio(scale*(c.pairs-2*c.cross[i])-slope*slope*own.variance, variance))
	scaling := min(mostScaling, max(leastRatio, ratio/(1-alike+leak)))
	tails := make([]float64, scores)
	for z := range tails {
		tails[z] = normalTail(score(z) * math.Sqrt(scaling))
	}
	taken, mean := law.quantiles(tails), c.sum(i, func(j int) float64 { return c.uses[j].mean })
	for z, cells := range taken {
		taken[z] = max(0, mean+(cells-mean)*math.Sqrt(ratio/scaling)+shift)
	}
	return taken
}
