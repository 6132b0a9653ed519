package random

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// Binomial draws the number of successes in n trials of probability p.
func Binomial(s *Stream, n int, p float64) int {
	switch {
	case n == 0 || p <= 0:
		return 0
	case p >= 1:
		return n
	}
	return int(distuv.Binomial{N: float64(n), P: p, Src: s}.Rand())
}

// Multinomial draws how many of n independent trials take each outcome, by weight.
func Multinomial(s *Stream, n int, weights []float64, counts []int) {
	var rest float64
	last := 0
	for i, w := range weights {
		if counts[i], rest = 0, rest+w; w > 0 {
			last = i
		}
	}
	for i, w := range weights[:last] {
		counts[i] = Binomial(s, n, w/max(rest, w))
		n, rest = n-counts[i], rest-w
	}
	counts[last] = n
}

// PoissonReach returns a count that a Poisson number of that mean exceeds with probability tail at most.
func PoissonReach(mean, tail float64) int {
	// Past the mean, the terms fall faster than a geometric series.
	k := int(mean) + 1
	for (distuv.Poisson{Lambda: mean}).Prob(float64(k+1))/(1-mean/float64(k+2)) > tail {
		k++
	}
	return k
}

// Erlangs replaces each number n ≥ 1 by the sum of n exponential numbers of mean 1, in constant time,
// by the method of Marsaglia and Tsang (2000).
func Erlangs(s *Stream, counts []float64) {
	normal := rand.New(s)
	for i, n := range counts {
		d := n - 1.0/3
		c := math.Sqrt(d) * (1.0 / 3 / d)
		for {
			x := normal.NormFloat64()
			v := 1 + c*x
			v *= v * v
			// The chance to accept is exp(x²/2 + d(1 − v + ln v)), and the first test is a lower bound
			// on it where |cx| ≤ 1/2.
			u, square := s.Float64(), x*x
			if square <= 2.25*d && 54*d*(1-u) > square*square || v > 0 && math.Log(u) < square/2+d*(1-v+math.Log(v)) {
				counts[i] = d * v
				break
			}
		}
	}
}
