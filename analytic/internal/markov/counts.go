package markov

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// PoissonReach returns a count that a Poisson count of the given mean exceeds with probability
// tail at most. It takes no memory, so it serves to count a cost.
func PoissonReach(mean, tail float64) float64 {
	if !(mean > 0) {
		return 0
	}
	// Chernoff's bound is exp(−f(k)), for the convex f(k) = k log(k/mean) − k + mean. Newton's
	// method falls to its root from Bernstein's bound.
	depth := -math.Log(tail)
	k := mean + 2*depth/3 + math.Sqrt(2*depth*mean)
	for step := k; step > 0.01; k -= step {
		slope := math.Log(k) - math.Log(mean)
		step = (k*slope - k + mean - depth) / slope
	}
	return math.Ceil(k)
}

// Poisson returns the Poisson law up to its PoissonReach, scaled to a sum of 1.
func Poisson(mean, tail float64) Law {
	if !(mean > 0) {
		return Certain(0)
	}
	law := make(Law, int(PoissonReach(mean, tail))+1)
	for k := range law {
		law[k] = distuv.Poisson{Lambda: mean}.Prob(float64(k))
	}
	return law.Normalised()
}

// BinomialAt returns the probability of that many hits in trials that each hit with probability p.
func BinomialAt(trials int, p float64, hits int) float64 {
	switch {
	case hits < 0 || hits > trials:
		return 0
	case p <= 0:
		return Certain(0).At(hits)
	case p >= 1:
		return Certain(0).At(trials - hits)
	}
	return distuv.Binomial{N: float64(trials), P: p}.Prob(float64(hits))
}

// Binomial returns the law of the hits, up to where tail is left at most. A tail of 0 lists all.
func Binomial(trials int, p, tail float64) Law {
	most := float64(trials)
	if tail > 0 {
		// Chernoff's bound for a Poisson count holds for a binomial one of the same mean.
		most = min(most, PoissonReach(most*p, tail))
	}
	// The ratios of neighbours lead from the mode to both ends.
	law, odds := make(Law, int(most)+1), p/(1-p)
	mode := min(int(float64(trials+1)*max(p, 0)), len(law)-1)
	law[mode] = 1
	for k := mode; k+1 < len(law) && law[k] > tiniest; k++ {
		law[k+1] = law[k] * odds * float64(trials-k) / float64(k+1)
	}
	for k := mode; k > 0 && p < 1 && law[k] > tiniest; k-- {
		law[k-1] = law[k] / odds * float64(k) / float64(trials-k+1)
	}
	return law.Normalised().Trimmed()
}

// tiniest keeps clear of the subnormal numbers, whose arithmetic is slow.
const tiniest = 1e-300
