// Package interval turns a mean and its standard error into a confidence interval.
package interval

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// FewEpisodes is the number of loss episodes below which an interval cannot be trusted.
const FewEpisodes = 30

// StudentT returns the t that a mean of n ≥ 2 normal values misses its expectation by, in
// estimated standard errors and on either side, with probability miss. It works from the
// tail, so that a tiny miss keeps its digits.
func StudentT(n int, miss float64) float64 {
	freedom := float64(n - 1)
	if freedom >= 100 {
		// Fisher's expansion, good to five digits here, where gonum's inverse can be far off.
		z := -mathext.NormalQuantile(miss / 2)
		s := z * z
		first, second, third := (s+1)/4, ((5*s+16)*s+3)/96, (((3*s+19)*s+17)*s-15)/384
		fourth := ((((79*s+776)*s+1482)*s-1920)*s - 945) / 92160
		return z * (1 + (first+(second+(third+fourth/freedom)/freedom)/freedom)/freedom)
	}
	x := mathext.InvRegIncBeta(freedom/2, 0.5, miss)
	return math.Sqrt(freedom * (1 - x) / x)
}

// Within returns mean ± halfWidth, cut to the range from least to most.
func Within(mean, halfWidth, least, most float64) (lo, hi float64) {
	return min(mean, max(mean-halfWidth, least)), max(mean, min(mean+halfWidth, most))
}

// Proportion returns the interval about p that is symmetric in log(p/(1-p)) and, to first
// order, halfWidth wide on each side. It stays inside (0, 1), and leans upward for a small p,
// whose spread is underestimated just when p is.
func Proportion(p, halfWidth float64) (lo, hi float64) {
	if p <= 0 || p >= 1 {
		return p, p
	}
	shrink := math.Exp(-halfWidth / (p * (1 - p)))
	return min(p, p*shrink/(p*shrink+1-p)), max(p, p/(p+(1-p)*shrink))
}
