// Package traffic describes what a source or a link sends as a Markov-modulated stream of a
// bounded number of phases, and keeps account of the variance that this description gets wrong.
package traffic

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// Stream is a Markov-modulated batch process. The phase decides the law of the number of cells
// in a step, and each cell draws its part by the phase's shares. One with no Parts sends nothing.
type Stream struct {
	reduce.Chain         // its one signal is the mean of Cells
	Step         float64 // the slots in a step
	Cells        []markov.Law
	Parts        []Part
}

// Strand is the cells of one leg that are marked, or those that are not.
type Strand struct {
	*problem.Leg
	Marked bool
}

// Part is a strand's cells in a stream.
type Part struct {
	Strand
	Shares    []float64 // by phase
	Residuals []Residual
}

// faint is the share of its mean that a law of the cells in a step leaves out at its end.
const faint = 1e-13

// New returns a stream whose parts are still to be given.
func New(moves markov.Matrix, steady []float64, cells []markov.Law, step float64) Stream {
	means := make([]float64, len(cells))
	for i, law := range cells {
		cells[i] = Shortened(law)
		means[i] = cells[i].Moments()[1]
	}
	return Stream{Chain: reduce.Chain{Moves: moves, Steady: steady, Rates: [][]float64{means}}, Step: step, Cells: cells}
}

// Steady returns a stream of one phase whose parts are still to be given.
func Steady(cells markov.Law, step float64) Stream {
	return New(markov.Identity(1), []float64{1}, []markov.Law{cells}, step)
}

// Shortened returns a law without the end that adds nothing to its mean.
func Shortened(law markov.Law) markov.Law {
	return law.Truncated(faint * min(1, law.Moments()[1]) / float64(len(law)))
}

// Add returns the law of the sum of two independent counts.
func Add(a, b markov.Law) markov.Law { return Shortened(markov.Convolve(a, b, math.MaxInt)) }

// Ratio is 0 where the whole is.
func Ratio(part, whole float64) float64 {
	if whole == 0 {
		return 0
	}
	return part / whole
}

// Load returns the cells per slot.
func (s Stream) Load() float64 { return s.Mean(s.Rates[0]) / s.Step }

// PartRates returns the mean number of a part's cells in a step, by phase.
func (s Stream) PartRates(p Part) []float64 {
	rates := slices.Clone(s.Rates[0])
	for i, share := range p.Shares {
		rates[i] *= share
	}
	return rates
}

// PartLoad returns a part's cells per slot.
func (s Stream) PartLoad(p Part) float64 { return s.Mean(s.PartRates(p)) / s.Step }

// AddPart adds to a strand the cells that have those rates by phase.
func (s *Stream) AddPart(strand Strand, rates []float64, residuals []Residual) {
	n := slices.IndexFunc(s.Parts, func(p Part) bool { return p.Strand == strand })
	if n < 0 {
		n, s.Parts = len(s.Parts), append(s.Parts, Part{Strand: strand, Shares: make([]float64, s.Phases())})
	}
	for i, rate := range rates {
		s.Parts[n].Shares[i] += Ratio(rate, s.Rates[0][i])
	}
	s.Parts[n].Residuals = merged(s.Parts[n].Residuals, residuals)
}

// Longest returns the most cells in a step.
func (s Stream) Longest() int {
	return len(slices.MaxFunc(s.Cells, func(a, b markov.Law) int { return len(a) - len(b) })) - 1
}

// Split returns the stream in which each cell goes on, independently, in one of the strands that
// into lists for its own with that probability, or else is dropped.
func (s Stream) Split(into func(from Strand, add func(to Strand, chance float64))) Stream {
	kept := make([]float64, s.Phases())
	for _, p := range s.Parts {
		into(p.Strand, func(_ Strand, chance float64) {
			for i, share := range p.Shares {
				kept[i] += share * chance
			}
		})
	}
	cells := slices.Clone(s.Cells)
	for i, share := range kept {
		if share < 1-1e-12 {
			cells[i] = cells[i].Thinned(share)
		}
	}
	split := New(s.Moves, s.Steady, cells, s.Step)
	for _, p := range s.Parts {
		into(p.Strand, func(to Strand, chance float64) {
			if rates := s.PartRates(p); chance*s.Mean(rates) > 0 {
				split.AddPart(to, Scaled(chance, rates), Reweighted(p.Residuals, chance))
			}
		})
	}
	return split
}

// Thinned returns the cells that are left when each is kept with its strand's probability.
func (s Stream) Thinned(keep func(Strand) float64) Stream {
	return s.Split(func(from Strand, add func(Strand, float64)) { add(from, keep(from)) })
}

// Only returns the cells of the strands for which a test holds.
func (s Stream) Only(holds func(Strand) bool) Stream {
	return s.Split(func(from Strand, add func(Strand, float64)) {
		if holds(from) {
			add(from, 1)
		}
	})
}

// Gated returns the stream in which the cells of some strands pass only while a gate is open. The
// gate is drawn anew, open with that probability, after a geometric number of steps of that mean.
func (s Stream) Gated(strands []Strand, open, steps float64) Stream {
	shut := s.Only(func(strand Strand) bool { return !slices.Contains(strands, strand) })
	gate := []float64{open, 1 - open}
	moves := markov.Slowed(markov.FromRows([][]float64{gate, gate}), 1/steps)
	gated := New(markov.Kron(moves, s.Moves), markov.KronVec(gate, s.Steady), slices.Concat(s.Cells, shut.Cells), s.Step)
	for _, p := range s.Parts {
		if rates := s.PartRates(p); slices.Contains(strands, p.Strand) {
			gated.AddPart(p.Strand, rates, Reweighted(p.Residuals, open))
		} else {
			gated.AddPart(p.Strand, slices.Concat(rates, rates), p.Residuals)
		}
	}
	return gated
}

// Scaled returns the values times a factor.
func Scaled(factor float64, values []float64) []float64 {
	scaled := make([]float64, len(values))
	for i, value := range values {
		scaled[i] = factor * value
	}
	return scaled
}

// Compounded returns the stream in which each cell has become a batch of that size.
func (s Stream) Compounded(size markov.Law) Stream {
	cells := make([]markov.Law, s.Phases())
	for i, events := range s.Cells {
		batches := markov.Certain(0)
		for _, p := range events {
			cells[i].Add(p, batches)
			batches = Add(batches, size)
		}
	}
	compound := New(s.Moves, s.Steady, cells, s.Step)
	for _, p := range s.Parts {
		p.Residuals = Reweighted(p.Residuals, size.Moments()[1])
		compound.Parts = append(compound.Parts, p)
	}
	return compound
}

// Shrunk returns the stream in at most that many phases.
func (s Stream) Shrunk(most int) Stream {
	if s.Phases() <= most {
		return s
	}
	return Sum(s, Steady(markov.Certain(0), s.Step), most)
}

// Sum returns the sum of two independent streams of one Step, in at most that many phases.
func Sum(a, b Stream, most int) Stream {
	chain, members := reduce.Join(a.Chain, b.Chain, most)
	return summed(a, b, chain, members)
}

// summed returns the sum of two streams whose pairs of phases are the members of a chain.
func summed(a, b Stream, chain reduce.Chain, members []reduce.Member) Stream {
	sum := New(chain.Moves, chain.Steady, MixLaws(members, chain.Phases(), func(m reduce.Member) markov.Law {
		return markov.Convolve(a.Cells[m.A], b.Cells[m.B], math.MaxInt)
	}), a.Step)
	for _, p := range a.Parts {
		rates := a.PartRates(p)
		sum.AddPart(p.Strand, reduce.Average(members, chain.Phases(), func(m reduce.Member) float64 { return rates[m.A] }), p.Residuals)
	}
	for _, p := range b.Parts {
		rates := b.PartRates(p)
		sum.AddPart(p.Strand, reduce.Average(members, chain.Phases(), func(m reduce.Member) float64 { return rates[m.B] }), p.Residuals)
	}
	return sum
}

// MixLaws returns, for each class, the mixture of a law over its members.
func MixLaws(members []reduce.Member, classes int, law func(reduce.Member) markov.Law) []markov.Law {
	mixed := make([]markov.Law, classes)
	for _, m := range members {
		mixed[m.Class].Add(m.Weight, law(m))
	}
	return mixed
}

// JoinAll joins items in pairs, so that each passes through few reductions.
func JoinAll[T any](items []T, join func(a, b T) T) T {
	if len(items) == 1 {
		return items[0]
	}
	return join(JoinAll(items[:len(items)/2], join), JoinAll(items[len(items)/2:], join))
}
