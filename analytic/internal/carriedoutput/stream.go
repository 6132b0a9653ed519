package carriedoutput

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// faint is the probability at which the law of the cells in a slot ends.
const faint = 1e-13

// stream is what one source or one link brings to a node. The phase decides the law of the
// number of cells in a slot, and each cell draws its leg by the phase's shares.
type stream struct {
	reduce.Chain // its one signal is the mean of cells
	cells        []markov.Law
	legs         []*problem.Leg
	shares       [][]float64 // by leg and phase
	continuous   bool
}

func newStream(moves markov.Matrix, steady []float64, cells []markov.Law) stream {
	means := make([]float64, len(cells))
	for i, law := range cells {
		cells[i] = shorten(law)
		means[i] = cells[i].Moments()[1]
	}
	return stream{Chain: reduce.Chain{Moves: moves, Steady: steady, Rates: [][]float64{means}}, cells: cells}
}

// shorten drops the end of a law that adds nothing to its mean.
func shorten(law markov.Law) markov.Law {
	for left := faint * law.Moments()[1]; len(law) > 2; law = law[:len(law)-1] {
		if left -= float64(len(law)-1) * law[len(law)-1]; left < 0 {
			break
		}
	}
	return law
}

// rates returns the mean number of cells of the stream's leg l, by phase.
func (s stream) rates(l int) []float64 {
	rates := slices.Clone(s.Rates[0])
	for i, share := range s.shares[l] {
		rates[i] *= share
	}
	return rates
}

func (s stream) load() float64 { return s.Mean(s.Rates[0]) }

// longest returns the most cells in a slot.
func (s stream) longest() int {
	return len(slices.MaxFunc(s.cells, func(a, b markov.Law) int { return len(a) - len(b) })) - 1
}

// thinned returns the cells that are left when each is kept with its leg's probability.
// The result has no legs where there are none.
func (s stream) thinned(keep func(*problem.Leg) float64) stream {
	var legs []*problem.Leg
	var shares [][]float64
	kept, whole := make([]float64, s.Phases()), true
	for l, leg := range s.legs {
		share := keep(leg)
		if whole = whole && share == 1; share == 0 {
			continue
		}
		legs, shares = append(legs, leg), append(shares, slices.Clone(s.shares[l]))
		for i := range kept {
			shares[len(shares)-1][i] *= share
			kept[i] += shares[len(shares)-1][i]
		}
	}
	switch {
	case whole:
		return s
	case len(legs) == 0:
		return stream{}
	}
	cells := make([]markov.Law, s.Phases())
	for i, law := range s.cells {
		cells[i] = law.Thinned(min(1, kept[i]))
		for _, share := range shares {
			share[i] = ratio(share[i], kept[i])
		}
	}
	thin := newStream(s.Moves, s.Steady, cells)
	thin.legs, thin.shares, thin.continuous = legs, shares, s.continuous
	return thin
}

// onward returns the same cells as they come to their next node.
func (s stream) onward() stream {
	s.legs, s.continuous = slices.Clone(s.legs), false
	for l, leg := range s.legs {
		s.legs[l] = leg.Next
	}
	return s
}

// shrunk returns the stream in at most that many phases.
func (s stream) shrunk(most int) stream {
	if s.Phases() <= most {
		return s
	}
	chain, members := reduce.Shrink(s.Chain, most)
	small := newStream(chain.Moves, chain.Steady, mixLaws(members, chain.Phases(), func(m reduce.Member) markov.Law { return s.cells[m.A] }))
	small.legs, small.continuous = s.legs, s.continuous
	for l := range s.legs {
		rates := s.rates(l)
		shares := reduce.Average(members, chain.Phases(), func(m reduce.Member) float64 { return rates[m.A] })
		for i := range shares {
			shares[i] = ratio(shares[i], chain.Rates[0][i])
		}
		small.shares = append(small.shares, shares)
	}
	return small
}

// mixLaws returns, for each class, the mixture of a law over its members.
func mixLaws(members []reduce.Member, classes int, law func(reduce.Member) markov.Law) []markov.Law {
	mixed := make([]markov.Law, classes)
	for _, m := range members {
		mixed[m.Class].Add(m.Weight, law(m))
	}
	return mixed
}

// ratio is 0 where the whole is.
func ratio(part, whole float64) float64 {
	if whole == 0 {
		return 0
	}
	return part / whole
}

// joinAll joins items in pairs, so that each passes through few reductions.
func joinAll[T any](items []T, join func(a, b T) T) T {
	if len(items) == 1 {
		return items[0]
	}
	return join(joinAll(items[:len(items)/2], join), joinAll(items[len(items)/2:], join))
}
