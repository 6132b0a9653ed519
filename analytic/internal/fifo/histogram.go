package fifo

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// Histogram is the distribution of a length or a delay, in bands of rising Mean. Unlike a
// markov.Law it can be stretched, and takes little room however far it reaches.
type Histogram struct {
	// Least is the mean where there is no queue, and Noise the variance of a service.
	Least, Noise float64
	Bands        []Band
}

// Band is the whole numbers within Mean ± Width/2, all equally likely, plus noise of mean 0.
type Band struct {
	Mass, Mean, Width float64
	// Noise is the variance that random service adds. It leaves the value at Floor or above.
	Noise, Floor float64
}

func (b Band) variance() float64 {
	_, part := math.Modf(b.Mean)
	return max(b.Noise+b.Width*(b.Width+2)/12, part*(1-part))
}

// Moments returns the mean and the mean square.
func (h Histogram) Moments() (mean, square float64) {
	for _, b := range h.Bands {
		mean, square = mean+b.Mass*b.Mean, square+b.Mass*(b.Mean*b.Mean+b.variance())
	}
	return mean, square
}

// Mean returns the mean.
func (h Histogram) Mean() (mean float64) {
	for _, b := range h.Bands {
		mean += b.Mass * b.Mean
	}
	return mean
}

// Stretched returns the histogram with what lies above Least times a factor.
func (h Histogram) Stretched(factor float64) Histogram {
	h.Bands = slices.Clone(h.Bands)
	for n, b := range h.Bands {
		b.Mean, b.Floor = h.Least+factor*(b.Mean-h.Least), min(b.Floor, h.Least)+factor*max(0, b.Floor-h.Least)
		b.Noise, b.Width = h.Noise+factor*factor*max(0, b.Noise-h.Noise), min(max(0, factor*(b.Width+1)-1), 2*(b.Mean-h.Least)+b.Width)
		h.Bands[n] = b
	}
	return h
}

// WithMean returns the histogram stretched to a mean. Where there is little to stretch, a geometric wait is added.
func (h Histogram) WithMean(mean float64) Histogram {
	const mostStretch = 3
	wait, wanted := h.Mean()-h.Least, max(0, mean-h.Least)
	if wanted <= mostStretch*wait {
		return h.Stretched(traffic.Ratio(wanted, wait))
	}
	h.Bands = slices.Clone(h.Bands)
	for n := range h.Bands {
		h.Bands[n].Mean += wanted - wait
		h.Bands[n].Noise += (wanted - wait) * (1 + wanted - wait)
	}
	return h
}

// Delayed returns the histogram with an independent wait added that lies evenly within wait ± spread/2.
func (h Histogram) Delayed(wait, spread float64) Histogram {
	h.Least, h.Bands = h.Least+wait, slices.Clone(h.Bands)
	for n, b := range h.Bands {
		b.Mean, b.Floor = b.Mean+wait, b.Floor+wait-spread/2
		b.Width = math.Sqrt((b.Width+1)*(b.Width+1)+spread*(spread+2)) - 1
		h.Bands[n] = b
	}
	return h
}

// inSlots turns steps into slots, and adds the wait for the first start.
func (h Histogram) inSlots(step, wait, spread float64) Histogram {
	h.Least, h.Noise = step*h.Least, step*step*h.Noise
	for n, b := range h.Bands {
		h.Bands[n] = Band{b.Mass, step * b.Mean, step * b.Width, step * step * b.Noise, step * b.Floor}
	}
	return h.Delayed(wait, spread)
}

const (
	// longestLaw is the last entry of a Law; what lies past it is left out.
	longestLaw = 1 << 20
	// faintEntry is the probability at which a Law ends: far below any quantile's.
	faintEntry = 1e-16
)

// Law returns the histogram as a probability mass function, with every value moved by shift.
func (h Histogram) Law(shift float64) (law markov.Law) {
	add := func(value, mass float64) {
		if value <= longestLaw {
			law = append(law, make(markov.Law, max(0, int(value)+1-len(law)))...)
			law[max(0, int(value))] += mass
		}
	}
	for n := 0; n < len(h.Bands); {
		b := h.Bands[n]
		// Bands that the noise blurs into each other are listed as one.
		for n++; n < len(h.Bands) && h.Bands[n].Mean-b.Mean < math.Sqrt(min(b.Noise, h.Bands[n].Noise))/8; n++ {
			next := h.Bands[n]
			share := next.Mass / (b.Mass + next.Mass)
			b.Mass, b.Mean, b.Noise = b.Mass+next.Mass, b.Mean+share*(next.Mean-b.Mean), b.Noise+share*(next.Noise-b.Noise)
		}
		b.Mean, b.Floor = b.Mean+shift, math.Floor(b.Floor+shift+1e-9)
		switch {
		case b.Mass < faintEntry || b.Mean-b.Width/2 > longestLaw:
		case b.Noise > 0 && b.Mean > b.Floor:
			b.listNoisy(add)
		default:
			// Each whole number takes the overlap of its unit interval with the band's.
			from, to := b.Mean-(b.Width+1)/2, b.Mean+(b.Width+1)/2
			for value := math.Floor(from + 0.5 + 1e-9); value-0.5 < min(to-1e-9, longestLaw+1); value++ {
				add(value, b.Mass*(min(to, value+0.5)-max(from, value-0.5))/(to-from))
			}
		}
	}
	if math.Abs(markov.Sum(law)-1) < 1e-8 {
		return law.Normalised()
	}
	return law
}

// listNoisy lists the band as Floor plus a negative binomial count, which is exact for geometric service.
func (b Band) listNoisy(add func(value, mass float64)) {
	mean := b.Mean - b.Floor
	success := min(mean/b.variance(), 1-1e-6)
	shape, start := mean*success/(1-success), math.Floor(mean)
	logGamma := func(x float64) float64 {
		value, _ := math.Lgamma(x)
		return value
	}
	middle := b.Mass * math.Exp(logGamma(start+shape)-logGamma(shape)-logGamma(start+1)+shape*math.Log(success)+start*math.Log1p(-success))
	for k, mass := start, middle; mass > faintEntry*success && k <= longestLaw; k++ {
		add(b.Floor+k, mass)
		mass *= (k + shape) / (k + 1) * (1 - success)
	}
	for k, mass := start-1, middle; k >= 0 && mass > faintEntry; k-- {
		mass *= (k + 1) / (k + shape) / (1 - success)
		add(b.Floor+k, mass)
	}
}

// Beyond returns the histogram of the excess over a threshold.
func (h Histogram) Beyond(threshold float64) (excess Histogram) {
	for _, b := range h.Bands {
		from, to := b.Mean-b.Width/2-threshold, b.Mean+b.Width/2-threshold
		above := max(0, min(1, (to+1e-9)/(to-from+1e-9)))
		from, to = max(0, from), max(0, to)
		excess.Bands = append(excess.Bands, Band{Mass: (1 - above) * b.Mass}, Band{Mass: above * b.Mass, Mean: (from + to) / 2, Width: to - from})
	}
	return excess
}

// Above returns the probability of a whole number above a threshold.
func (h Histogram) Above(threshold float64) float64 {
	return h.Beyond(threshold).Mean() - h.Beyond(threshold+1).Mean()
}
