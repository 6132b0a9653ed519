package carriedoutput

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// copies returns the sum of that many independent units, by doubling.
func copies(unit stream, units, most int) stream {
	if units == 1 {
		return unit
	}
	sum := copies(unit, units/2, most)
	if sum = addUnits(sum, sum, most); units%2 == 1 {
		sum = addUnits(sum, unit, most)
	}
	// Each reduction loses the variance of the rates within a class, which would add up over many
	// doublings. Where the phase changes slowly, it is put back.
	const slow, noticeable, mostGain = 4, 1.001, 2
	variance := float64(units) * unit.rateVariance()
	if unit.Memory() > slow*unit.rateVariance() && variance > noticeable*sum.rateVariance() {
		sum = sum.stretched(math.Sqrt(min(mostGain, variance/sum.rateVariance())))
		sum.SetMemory(float64(units) * unit.Memory())
	}
	return sum
}

func addUnits(a, b stream, most int) stream {
	chain, members := reduce.Join(a.Chain, b.Chain, most)
	return newStream(chain.Moves, chain.Steady, mixLaws(members, chain.Phases(), func(m reduce.Member) markov.Law {
		return markov.Convolve(a.cells[m.A], b.cells[m.B], math.MaxInt)
	}))
}

func (s stream) rateVariance() (variance float64) {
	load := s.load()
	for i, rate := range s.Rates[0] {
		variance += s.Steady[i] * (rate - load) * (rate - load)
	}
	return variance
}

// stretched moves the rates of the phases away from their mean by a factor, and keeps the load.
func (s stream) stretched(factor float64) stream {
	load := s.load()
	rates := make([]float64, s.Phases())
	for i, rate := range s.Rates[0] {
		rates[i] = max(0, load+factor*(rate-load))
	}
	cells, scale := make([]markov.Law, s.Phases()), load/s.Mean(rates)
	for i, rate := range s.Rates[0] {
		if want := scale * rates[i]; want < rate {
			cells[i] = s.cells[i].Thinned(want / rate)
		} else {
			cells[i] = markov.Convolve(s.cells[i], poisson(want-rate), math.MaxInt)
		}
	}
	return newStream(s.Moves, s.Steady, cells)
}
