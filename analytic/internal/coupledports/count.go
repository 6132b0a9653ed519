package coupledports

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// count describes a number of cells A by two moments that add up over independent sources.
type count struct {
	mean     float64
	cumulant float64 // the second factorial cumulant, E[A(A−1)] − E[A]²: 0 for a Poisson count
}

func countOf(law markov.Law) count {
	m := law.Moments()
	return count{m[1], m[2] - m[1] - m[1]*m[1]}
}

// chance returns the count that is 1 with that probability, and else 0.
func chance(p float64) count { return count{p, -p * p} }

func (c count) plus(other count) count {
	return count{c.mean + other.mean, c.cumulant + other.cumulant}
}

func (c count) times(n float64) count { return count{n * c.mean, n * c.cumulant} }

// thinned returns the count of those that are kept, each with that probability.
func (c count) thinned(keep float64) count { return count{keep * c.mean, keep * keep * c.cumulant} }

// cumulantAt returns log E[exp(θ × the count)], which may be infinite, for the family of laws that law takes.
func (c count) cumulantAt(theta float64) float64 {
	excess := max(-1, c.cumulant/c.mean)
	if !(c.mean > 0) || math.Abs(excess) < 1e-9 {
		return c.mean * math.Expm1(theta)
	}
	if excess == -1 {
		return c.mean * theta
	}
	return -c.mean / excess * math.Log1p(max(-1, -excess*math.Expm1(theta)))
}

func (c count) variance() float64 { return max(0, c.mean+c.cumulant) }

// law returns the binomial, Poisson or negative binomial law with about those moments.
func (c count) law() markov.Law {
	const tail = 1e-13
	excess := c.cumulant / c.mean
	switch {
	case !(c.mean > 0):
		return markov.Certain(0)
	case math.Abs(excess) < 1e-4:
		return markov.Poisson(c.mean, tail)
	case excess < 0:
		trials := max(math.Round(-c.mean/excess), math.Ceil(c.mean-1e-9), 1)
		return markov.Binomial(int(trials), min(1, c.mean/trials), tail)
	}
	shape, ratio := c.mean/excess, excess/(1+excess)
	var law markov.Law
	for k, log := 0.0, -shape*math.Log1p(excess); k <= c.mean || log > math.Log(tail*min(1, c.mean)); k++ {
		law, log = append(law, math.Exp(log)), log+math.Log(ratio*(k+shape)/(k+1))
	}
	return law.Normalised()
}

// add returns the law of the sum of two independent counts.
func add(a, b markov.Law) markov.Law { return markov.Convolve(a, b, math.MaxInt) }
