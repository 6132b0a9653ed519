package fit

import (
	"math"

	"gonum.org/v1/gonum/optimize"
)

// process is traffic whose rate varies about a mean and forgets its past exponentially, which
// all four models have in common. Its events are cells, or batches of them.
type process struct {
	mean, variance float64 // of the rate, per slot
	// decay is the rate of forgetting per slot. For a slotted process the rate's autocorrelation
	// is (1 - decay)^lag, and for a continuous one exp(-decay × lag).
	decay   float64
	slotted bool
	// minisources above 0 makes it the sum of so many on-off sources.
	minisources float64
}

// forgotten returns 1 less the autocorrelation at lag t.
func (p process) forgotten(t float64) float64 {
	switch {
	case !p.slotted:
		return -math.Expm1(-p.decay * t)
	case p.decay < 1:
		return -math.Expm1(t * math.Log1p(-p.decay))
	}
	return 1 - math.Pow(1-p.decay, math.Round(t))
}

// pairs sums the autocorrelation over all pairs of moments in a window of width t.
func (p process) pairs(t float64) float64 {
	sum := (p.decay*t - p.forgotten(t)) / (p.decay * p.decay)
	if p.slotted {
		return sum * (1 - p.decay)
	}
	return sum
}

// triples sums, over all triples of moments, the autocorrelation between the outer two.
func (p process) triples(t float64) float64 {
	r := p.decay
	if p.slotted {
		return (1 - r) * (1 - r) * (t*(2-p.forgotten(t-1))/(r*r) - 2*p.forgotten(t)/(r*r*r))
	}
	return t*(2-p.forgotten(t))/(r*r) - 2*p.forgotten(t)/(r*r*r)
}

// saturation is the chance of an event in a slot, where a slot can hold only one for each source.
func (p process) saturation() float64 {
	if !p.slotted {
		return 0
	}
	return p.mean / max(p.minisources, 1)
}

// countVariance returns the variance of the number of events in a window of width t.
func (p process) countVariance(t float64) float64 {
	return p.mean*(1-p.saturation())*t + 2*p.variance*p.pairs(t)
}

// mostVariance is that of a rate that is either 0 or as high as it can be.
func (p process) mostVariance() float64 {
	switch most := p.mean * (1 - p.saturation()); {
	case !p.slotted:
		return math.Inf(1)
	case p.minisources > 0:
		return 0.999 * most // so that the printed figures, once rounded, are still possible
	default:
		return most
	}
}

// misfit is the weighted sum of squared errors in the logarithms of the Allan variances.
func (p process) misfit(scales []scale) (sum float64) {
	for _, s := range scales {
		sum += s.miss(s.allan, 2*p.countVariance(s.width)-p.countVariance(2*s.width)/2, 0.02)
	}
	return sum
}

// frameMisfit compares plain variances, and weighs the scales more evenly: the Allan variances
// of coded video mostly show its pattern of I, P and B frames, which no queue feels for long.
func (p process) frameMisfit(scales []scale) (sum float64) {
	for _, s := range scales {
		sum += s.miss(s.variance, p.countVariance(s.width), 0.2)
	}
	return sum
}

// miss returns a squared relative error over its sampling variance. No scale counts as known to
// better than leastError, or the finest would outvote all the rest.
func (s scale) miss(measured, modelled, leastError float64) float64 {
	floor := 1e-6 * (s.mean + 1) // for traffic that does not vary at all
	miss := math.Log((measured + floor) / (max(modelled, 0) + floor))
	return miss * miss / (4/s.windows + leastError*leastError)
}

// fitted returns p with the variance and decay that follow the scales best. For frames, the
// variance of one frame is matched exactly.
func (p process) fitted(scales []scale, frames bool) process {
	finest, coarsest := scales[0], scales[len(scales)-1]
	slowest, fastest := 0.25/coarsest.width, 8/finest.width
	if p.slotted && (finest.width > 1 || p.minisources > 0) {
		fastest = min(fastest, 0.999)
	} else if p.slotted {
		fastest = 1.999 // above 1, the phases tend to alternate
	}
	at := func(x []float64) process {
		q := p
		q.decay = min(max(math.Exp(x[0]), slowest), fastest)
		if q.variance = math.Exp(x[1]) * p.mean * q.decay; frames {
			q.variance = max(0, finest.variance-finest.mean*(1-p.saturation())) / (2 * q.pairs(finest.width))
		}
		q.variance = min(max(q.variance, 1e-12*p.mean*q.decay), p.mostVariance())
		return q
	}
	misfit := process.misfit
	if frames {
		misfit = process.frameMisfit
	}
	cost := func(x []float64) float64 { return misfit(at(x), scales) }
	// A grid first, since traffic with several time scales has a local minimum near each.
	best, least := []float64{0, 0}, math.Inf(1)
	for logDecay := math.Log(slowest); logDecay < math.Log(fastest); logDecay += 0.25 {
		for logExcess := -8.0; logExcess < 24; logExcess += 0.5 {
			if x := []float64{logDecay, logExcess}; cost(x) < least {
				best, least = x, cost(x)
			}
		}
	}
	// Whatever stops the search, its result is used only if it beats the grid's.
	result, _ := optimize.Minimize(optimize.Problem{Func: cost}, best, &optimize.Settings{FuncEvaluations: 2000}, &optimize.NelderMead{SimplexSize: 0.2})
	if result != nil && result.F < least {
		best = result.X
	}
	return at(best)
}

// phases is a rate with two values, the higher first, and the rate at which each ends.
type phases struct{ rates, leave [2]float64 }

// skew estimates the rate's third central moment over its variance, from the third moments of
// the counts in windows about as long as a phase.
func (p process) skew(scales []scale) float64 {
	var sum, weights float64
	for _, s := range scales {
		triples := p.triples(s.width)
		if p.slotted && s.width < 3 || triples <= 0 {
			continue
		}
		full := p.saturation()
		noise := s.mean * (1 - full)
		moment := (s.third - noise*(1-2*full) - 3*(1-2*full)*(s.variance-noise)) / (6 * triples)
		// The inverse of the estimate's sampling variance, roughly.
		weight := min(s.windows, s.windows*s.width*p.decay) * triples * triples / math.Pow(s.variance+1, 3)
		sum, weights = sum+weight*moment, weights+weight
	}
	if weights == 0 {
		return 0
	}
	// Past this, the rarer phase would not come even once in the trace.
	most := math.Sqrt(p.variance * p.decay * scales[0].windows * scales[0].width)
	return min(max(sum/weights/p.variance, -most), most)
}

// onOffSkew is the least skew, at which the lower rate is 0.
func (p process) onOffSkew() float64 { return p.variance/p.mean - p.mean }

// twoPhases returns the one two-phase rate with p's mean, variance and decay and this skew, or
// the nearest skew that leaves the rates possible.
func (p process) twoPhases(skew float64) phases {
	if p.slotted {
		skew = min(skew, 1-p.mean-p.variance/(1-p.mean))
	}
	skew = max(skew, p.onOffSkew())
	// The two rates' distances from the mean have the sum skew and the product -variance.
	far := (math.Abs(skew) + math.Sqrt(skew*skew+4*p.variance)) / 2
	above, below := far, p.variance/far
	if skew < 0 {
		above, below = below, above
	}
	high, decay := below/(above+below), p.decay
	if p.slotted {
		decay = min(decay, 1/max(high, 1-high))
	}
	two := phases{[2]float64{p.mean + above, p.mean - below}, [2]float64{decay * (1 - high), decay * high}}
	if two.rates[1] < 1e-9*p.mean {
		two.rates[1] = 0
	}
	return two
}
