package markov

import (
	"math"
	"slices"
)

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

// roundedAway is the most by which rounding leaves the sum of a whole law short of 1.
const roundedAway = 1e-13

// Quantile returns the least count that is exceeded with probability tail at most. What the law
// lacks of a sum of 1 is taken to lie past its end; listed is false if that is more than tail.
func (l Law) Quantile(tail float64) (count int, listed bool) {
	const tie = 1 + 1e-10 // a tail that is met exactly is met, whatever the rounding
	atLeast := l.AtLeast()
	unlisted := 1 - atLeast.At(0)
	if unlisted < roundedAway {
		unlisted = 0
	}
	for count := range l {
		if atLeast.At(count+1)+unlisted <= tail*tie {
			return count, true
		}
	}
	return 0, false
}

// Normalised returns the law scaled to a sum of 1.
func (l Law) Normalised() (law Law) {
	if sum := l.AtLeast().At(0); sum > 0 {
		law.Add(1/sum, l)
	}
	return law
}

// Truncated returns the law without its last counts, whose weight, of tail at most, moves to
// the last one kept.
func (l Law) Truncated(tail float64) Law {
	last, beyond := len(l)-1, 0.0
	for ; last > 0 && beyond+l[last] <= tail; last-- {
		beyond += l[last]
	}
	if last == len(l)-1 {
		return l
	}
	l = slices.Clone(l[:last+1])
	l[last] += beyond
	return l
}

// Beyond returns the weight past the end of the law, if its tail goes on falling as it does
// between its last two stretches of span counts. It is +Inf if the tail does not fall.
func (l Law) Beyond(span int) float64 {
	nearer, further := Sum(l[len(l)-2*span:len(l)-span]), Sum(l[len(l)-span:])
	switch {
	case further == 0:
		return 0
	case further < nearer:
		return further * (further / (nearer - further))
	}
	return math.Inf(1)
}

// Depth returns a count, with some to spare, past which a law that has been truncated would leave
// tail. It takes the law to fall geometrically, and is +Inf if it does not fall.
func (l Law) Depth(tail float64) float64 {
	// Sums over stretches of counts allow for batches that skip some. The last feels the truncation.
	span, atLeast := max(1, len(l)/4), l.AtLeast()
	nearer, further := atLeast.At(span)-atLeast.At(2*span), atLeast.At(2*span)-atLeast.At(3*span)
	if !(further > 0 && further < nearer) {
		return math.Inf(1)
	}
	return 1.1 * float64(span) * (3 + math.Log(further/tail)/math.Log(nearer/further))
}

// NextCeiling returns the Depth within bounds, for a law that may be too short to be geometric yet.
func (l Law) NextCeiling(tail float64) int {
	return int(min(max(l.Depth(tail), 1.3*float64(len(l))), 8*float64(len(l))))
}

// AtLeast returns the tail sums: entry k is the weight of k or more.
func (l Law) AtLeast() Law {
	tail := slices.Clone(l)
	for k := len(tail) - 2; k >= 0; k-- {
		tail[k] += tail[k+1]
	}
	return tail
}

// Shifted returns the law of a count that is larger by about that much, and never below 0.
func (l Law) Shifted(by float64) Law {
	steps := int(math.Round(by))
	if steps >= 0 {
		return append(make(Law, steps), l...)
	}
	cut := min(len(l), 1-steps)
	return append(Law{Sum(l[:cut])}, l[cut:]...)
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
	AddScaled(*l, scale, other)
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
		AddScaled(sum[k:], weight, b[:min(len(b), len(sum)-k)])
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

// Mates returns the mean number of the counted cells, by how many others come with them.
func (l Law) Mates() (mates Law) {
	for others, p := range l[1:] {
		mates = append(mates, float64(others+1)*p)
	}
	return mates
}

// Between interpolates a probability or a rate in its logarithm.
func Between(low, high, beyond float64) float64 {
	if !(low > 0 && high > 0) {
		return low + beyond*(high-low)
	}
	return low * math.Pow(high/low, beyond)
}
