package rare

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// lawWeights returns E exp(tilt × events) for each law, divided by exp(scale).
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

// cumulant returns log E exp(tilt × A), for the events A that all units send in that many
// slots from the steady state. moments[i] is in proportion to the same mean for one unit that
// starts in phase i: it is D(z)^slots × 1, where D(z) = Σ D[k] z^k and z = exp(tilt).
func (c *class) cumulant(tilt float64, slots int) (cumulant float64, moments []float64) {
	if c.interval > 0 {
		return float64(c.units) * periodicCumulant(c.interval, tilt*float64(c.inStep), slots), nil
	}
	weights, scale := c.lawWeights(tilt)
	phases := len(c.moves)
	step := mat.NewDense(phases, phases, nil)
	for from, moves := range c.moves {
		for _, m := range moves {
			step.RawRowView(from)[m.to] += m.prob * weights[m.law]
		}
	}
	moments, growth := powerOnOnes(step, slots)
	return float64(c.units) * (float64(slots)*scale + growth + math.Log(floats.Dot(c.stationary, moments))), moments
}

// periodicCumulant is the cumulant of one clock with a random phase.
func periodicCumulant(interval, tilt float64, slots int) float64 {
	whole, part := math.Modf(float64(slots) / interval)
	return tilt*whole + thinned(part, tilt)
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

// mixingTime returns, to a factor of two and rather too low, the slots after which a unit has forgotten
// any phase. It squares the lazy chain, which is half as fast and has no period.
func (c *class) mixingTime() float64 {
	const forgotten, longest = 2 / math.E, 1e15 // as a distance in the 1-norm; and in slots
	phases := len(c.moves)
	lazy, spare := mat.NewDense(phases, phases, nil), mat.NewDense(phases, phases, nil)
	for from, moves := range c.moves {
		lazy.Set(from, from, 1)
		for _, m := range moves {
			lazy.RawRowView(from)[m.to] += m.prob
		}
	}
	for slots := 1.0; ; slots *= 2 {
		var distance float64
		for from, p := range c.stationary {
			row := lazy.RawRowView(from)
			if floats.Scale(1/floats.SumCompensated(row), row); p > 0 {
				distance = max(distance, floats.Distance(row, c.stationary, 1))
			}
		}
		if distance < forgotten || slots > longest {
			return slots / 4
		}
		spare.Mul(lazy, lazy)
		lazy, spare = spare, lazy
	}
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
func thinned(share, theta float64) float64 {
	const overflows = 700
	if share == 0 {
		return 0
	} else if theta > overflows {
		return theta + math.Log(share)
	}
	return math.Log1p(share * math.Expm1(theta))
}

// tiltedShare is the probability that such a cell counts, under the tilt.
func tiltedShare(share, theta float64) float64 {
	return min(1, share*math.Exp(theta-thinned(share, theta)))
}

// tiltLadder returns the tilts, up to most, at which a rising Kullback-Leibler divergence takes
// each of the given values. Where it levels off before one, a tilt a little short of there ends the list.
func tiltLadder(divergence func(tilt float64) float64, most float64, values []float64) (tilts []float64) {
	const span, halvings = 40, 24 // of the logarithm of the tilt
	limit := divergence(most)
	last := max(limit-1, limit/2)
	for _, value := range values {
		if !(last > values[0]/2) {
			break
		}
		lo, hi := math.Log(most)-span, math.Log(most)
		for range halvings {
			if mid := (lo + hi) / 2; divergence(math.Exp(mid)) < min(value, last) {
				lo = mid
			} else {
				hi = mid
			}
		}
		if tilts = append(tilts, math.Exp(lo)); value >= last {
			break
		}
	}
	return tilts
}

// divergenceOf returns the Kullback-Leibler divergence of a tilt, θΛ′(θ) − Λ(θ), from its cumulant.
func divergenceOf(cumulant func(theta float64) float64) func(float64) float64 {
	const step = 1e-4
	return func(theta float64) float64 {
		here := cumulant(theta)
		return (here-cumulant(theta*(1-step)))/step - here
	}
}
