package pace

import (
	"math"
	"slices"
)

const (
	// mostStates is the number of steps into which the range of a total rate is cut.
	mostStates = 48
	// leastChance is the probability below which a state could not move a mean, however long it lasted.
	leastChance = 1e-18
)

// state is a set of the phases of independent units in which their total rate is about the same.
// All but its chance are means over the set, of sums over the units.
type state struct {
	chance float64
	excess float64 // of the rate over its mean
	// squares sums the squares of the units' excesses, and fading each square over the time that it lasts.
	squares, fading float64
	noise           float64 // the variance of a slot's cells, given the phases
}

// rateLaw is the steady state of a total rate, once changes quicker than some time are averaged out.
type rateLaw struct {
	states []state
	// The quick changes had the variance quickSpread, and gave the long-run variance quickVariance.
	quickSpread, quickVariance float64
}

func steadyRate() rateLaw { return rateLaw{states: []state{{chance: 1}}} }

// lawAt returns that of the unit's rate, averaged over about that many slots ahead.
func (u *unit) lawAt(smoothing float64) (law rateLaw) {
	raw := u.excess()
	rawSurplus, excess := u.accumulate(raw, math.Inf(1)), u.accumulate(raw, smoothing)
	for i := range excess {
		excess[i] /= smoothing
	}
	for i, surplus := range u.accumulate(excess, math.Inf(1)) {
		x, p := excess[i], u.stationary[i]
		s := state{chance: p, excess: x, squares: x * x, noise: u.noise[i]}
		if x != 0 {
			s.fading = x * x / max(math.Abs(surplus/x), 1)
		}
		law.states = append(law.states, s)
		law.quickSpread += p * (raw[i]*raw[i] - x*x)
		law.quickVariance += 2 * p * (raw[i]*rawSurplus[i] - x*surplus)
	}
	law.quickSpread, law.quickVariance = max(law.quickSpread, 0), max(law.quickVariance, 0)
	return law
}

// longestPhase is about the longest that the unit stays above its mean.
func (u *unit) longestPhase() (slots float64) {
	excess := u.excess()
	for i, surplus := range u.accumulate(excess, math.Inf(1)) {
		if excess[i] > 1e-9*slices.Max(u.rates) && surplus > 0 {
			slots = max(slots, min(surplus/excess[i], mostSlots))
		}
	}
	return slots
}

// scaled multiplies the rate by a factor. Each state's noise becomes what noiseOf says.
func (l rateLaw) scaled(factor float64, noiseOf func(phase int) float64) rateLaw {
	square := factor * factor
	product := rateLaw{slices.Clone(l.states), square * l.quickSpread, square * l.quickVariance}
	for i, s := range l.states {
		product.states[i] = state{s.chance, factor * s.excess, square * s.squares, square * s.fading, noiseOf(i)}
	}
	return product
}

// plus is the convolution of two laws. Each step of the range keeps its means.
func (l rateLaw) plus(other rateLaw) rateLaw {
	least, most := math.Inf(1), math.Inf(-1)
	pairs := func(visit func(a, b *state, chance float64)) {
		for i := range l.states {
			for j := range other.states {
				if a, b := &l.states[i], &other.states[j]; a.chance*b.chance > leastChance {
					visit(a, b, a.chance*b.chance)
				}
			}
		}
	}
	pairs(func(a, b *state, _ float64) {
		least, most = min(least, a.excess+b.excess), max(most, a.excess+b.excess)
	})
	var steps [mostStates]state
	pairs(func(a, b *state, chance float64) {
		s := &steps[0]
		if most > least {
			s = &steps[min(int((a.excess+b.excess-least)/(most-least)*mostStates), mostStates-1)]
		}
		s.chance += chance
		s.excess += chance * (a.excess + b.excess)
		s.squares += chance * (a.squares + b.squares)
		s.fading += chance * (a.fading + b.fading)
		s.noise += chance * (a.noise + b.noise)
	})
	sum := rateLaw{nil, l.quickSpread + other.quickSpread, l.quickVariance + other.quickVariance}
	for _, s := range steps {
		if p := s.chance; p > 0 {
			sum.states = append(sum.states, state{p, s.excess / p, s.squares / p, s.fading / p, s.noise / p})
		}
	}
	return sum
}

// times returns the law of that many independent copies, by repeated doubling.
func (l rateLaw) times(copies int) rateLaw {
	if copies == 1 {
		return l
	}
	half := l.times(copies / 2)
	if copies%2 == 1 {
		return half.plus(half).plus(l)
	}
	return half.plus(half)
}

// sumOf adds in pairs: each addition loses a little variance, and no law goes through many.
func sumOf(laws []rateLaw) rateLaw {
	switch len(laws) {
	case 0:
		return steadyRate()
	case 1:
		return laws[0]
	}
	return sumOf(laws[:len(laws)/2]).plus(sumOf(laws[len(laws)/2:]))
}
