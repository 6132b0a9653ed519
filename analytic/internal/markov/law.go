package markov

import "slices"

// Law is a probability mass function on 0, 1, 2, …, or any other list of weights by count.
// The operations take most, the largest count that they keep, and never change their operands.
type Law []float64

// Certain returns the law that is always count.
func Certain(count int) Law {
	law := make(Law, count+1)
	law[count] = 1
	return law
}

// At returns the weight of count, which may be out of range.
func (l Law) At(count int) float64 {
	if count < 0 || count >= len(l) {
		return 0
	}
	return l[count]
}

// Moments returns Σ l[k], Σ k l[k] and Σ k² l[k].
func (l Law) Moments() (moments [3]float64) {
	for k, weight := range l {
		moments[0] += weight
		moments[1] += float64(k) * weight
		moments[2] += float64(k) * float64(k) * weight
	}
	return moments
}

// Variance returns that of a mean and a mean square. It is 0 where they differ by no more than
// their rounding, whose root would be far more than rounding.
func Variance(mean, square float64) float64 {
	if square <= mean*mean*(1+1e-14) {
		return 0
	}
	return square - mean*mean
}

// Percentile99 returns the least count up to which the law holds 99%, or 0 if it is cut short before.
func (l Law) Percentile99() int {
	var sum float64
	for count, p := range l {
		if sum += p; sum >= 0.99-1e-12 {
			return count
		}
	}
	return 0
}

// AtLeast returns the tail sums: entry k is the weight of k or more.
func (l Law) AtLeast() Law {
	tail := slices.Clone(l)
	for k := len(tail) - 2; k >= 0; k-- {
		tail[k] += tail[k+1]
	}
	return tail
}

// Trimmed returns l without its last zeros.
func (l Law) Trimmed() Law {
	for len(l) > 0 && l[len(l)-1] == 0 {
		l = l[:len(l)-1]
	}
	return l
}

// Add adds scale × other to l, which grows as needed.
func (l *Law) Add(scale float64, other Law) {
	if short := len(other) - len(*l); short > 0 {
		*l = append(*l, make(Law, short)...)
	}
	addScaled(*l, scale, other)
}

// Convolve returns the law of the sum of two independent counts.
func Convolve(a, b Law, most int) Law {
	if len(a) > len(b) {
		a, b = b, a
	}
	if len(a) == 0 {
		return nil
	}
	sum := make(Law, min(len(a)+len(b)-2, most)+1)
	for k, weight := range a[:min(len(a), len(sum))] {
		addScaled(sum[k:], weight, b[:min(len(b), len(sum)-k)])
	}
	return sum.Trimmed()
}

// Power returns the law of the sum of n independent counts.
func (l Law) Power(n, most int) Law {
	if n == 0 {
		return Certain(0)
	}
	sum := l.Power(n/2, most)
	if sum = Convolve(sum, sum, most); n%2 == 1 {
		sum = Convolve(sum, l, most)
	}
	return sum
}

// Thinned returns the law of those left when each one counted is kept with probability keep.
func (l Law) Thinned(keep float64) Law {
	if keep == 1 {
		return l
	}
	// Horner's rule for the generating function at 1 − keep + keep z.
	thin := make(Law, len(l))
	for k, weight := range slices.Backward(l) {
		for j := len(l) - 1 - k; j > 0; j-- {
			thin[j] = (1-keep)*thin[j] + keep*thin[j-1]
		}
		thin[0] = (1-keep)*thin[0] + weight
	}
	return thin.Trimmed()
}
