package quantity

import "math"

// Fraction returns the simplest p/q that is the rate, from 0 to 1, to twelve digits, so that the
// float64 nearest 1/3 stands for 1/3 itself. p stays below 2²³, so that p × any slot fits in
// an int64; a rate that would need more is within 1.2e-7 of p/q.
func Fraction(rate float64) (p, q int64) {
	const mostP = 1 << 23
	// The convergents of the continued fraction.
	p, q = 0, 1
	for pBefore, qBefore, rest := int64(1), int64(0), rate; math.Abs(float64(p)-rate*float64(q)) > 1e-12*float64(p); {
		term := math.Floor(1/rest + 1e-9)
		if term*float64(p)+float64(pBefore) >= mostP {
			break
		}
		p, q, pBefore, qBefore = int64(term)*p+pBefore, int64(term)*q+qBefore, p, q
		if rest = 1/rest - term; rest <= 0 {
			break
		}
	}
	return p, q
}

// CommonMultiple returns the least common multiple of two positive numbers.
func CommonMultiple(a, b int) int {
	divisor := a
	for rest := b; rest != 0; {
		divisor, rest = rest, divisor%rest
	}
	return a / divisor * b
}
