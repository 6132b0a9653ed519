package rare

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// leastWeight is a probability too small to matter, yet safe to multiply by another.
const leastWeight = 1e-150

// lawWeights returns E exp(tilt × cells) for each law, divided by exp(scale).
func (c *class) lawWeights(tilt float64) (weights []float64, scale float64) {
	weights = make([]float64, len(c.laws))
	for i, l := range c.laws {
		weights[i] = l.tilted(tilt, nil)
	}
	scale = slices.Max(weights)
	for i, w := range weights {
		weights[i] = max(math.Exp(w-scale), leastWeight)
	}
	return weights, scale
}

// cumulant returns log E exp(tilt × A), for the cells A that all units send in that many
// slots from the steady state. outlook[i] is in proportion to the same mean for one unit that
// starts in phase i: it is D(z)^slots × 1, where D(z) = Σ D[k] z^k and z = exp(tilt).
func (c *class) cumulant(tilt float64, slots int) (cumulant float64, outlook []float64) {
	if c.interval > 0 {
		whole, part := math.Modf(float64(slots) / c.interval)
		return float64(c.units) * (tilt*whole + thinned(part, tilt)), nil
	}
	weights, scale := c.lawWeights(tilt)
	phases := len(c.moves)
	step := mat.NewDense(phases, phases, nil)
	for from, moves := range c.moves {
		for _, m := range moves {
			step.RawRowView(from)[m.to] += m.prob * weights[m.law]
		}
	}
	outlook, growth := powerOnOnes(step, slots)
	return float64(c.units) * (float64(slots)*scale + growth + math.Log(floats.Dot(c.stationary, outlook))), outlook
}

// powerOnOnes returns m^n × 1 as exp(scale) × v. It squares m while that saves work.
func powerOnOnes(m *mat.Dense, n int) (v []float64, scale float64) {
	size, _ := m.Dims()
	v, next := slices.Repeat([]float64{1}, size), make([]float64, size)
	spare := mat.NewDense(size, size, nil)
	for mScale := 0.0; n > 0; {
		if n%2 == 0 && n > size*bits.Len(uint(n))/4 {
			spare.Mul(m, m)
			m, spare, n = spare, m, n/2
			mScale = 2*mScale + rescale(m.RawMatrix().Data)
			continue
		}
		for i := range next {
			next[i] = floats.Dot(m.RawRowView(i), v)
		}
		v, next, n = next, v, n-1
		scale += mScale + rescale(v)
	}
	return v, scale
}

// rescale divides by the largest entry, and returns its logarithm.
func rescale(v []float64) float64 {
	top := max(slices.Max(v), math.SmallestNonzeroFloat64)
	for i := range v {
		v[i] /= top
	}
	return math.Log(top)
}

// thinned is the tilt of a cell that counts for theta with that probability, and else for nothing.
func thinned(share, theta float64) float64 { return math.Log1p(share * math.Expm1(theta)) }

// favoured is the probability that such a cell counts, under the tilt.
func favoured(share, theta float64) float64 {
	return min(1, share*math.Exp(theta-thinned(share, theta)))
}
