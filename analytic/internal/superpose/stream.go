// Package superpose turns many independent sources into few streams: exactly where the sources
// are alike, and by lumping their phases where they are not.
package superpose

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/sources"
)

// Negligible is the probability that a law of cells may leave out at its far end.
const Negligible = 1e-60

// Stream is traffic whose cells depend on its phase alone, and not on the phase that follows.
type Stream struct {
	// Moves is the transition matrix of the phase, or its generator in continuous time.
	Moves  markov.Matrix
	Steady []float64
	// Cells is the law of a slot's cells in each phase. It is nil in continuous time.
	Cells []markov.Law
	// Rates.At(i, f) is the mean number of cells of flow f per slot in phase i.
	Rates markov.Matrix
}

// Phases returns the number of phases.
func (s Stream) Phases() int { return len(s.Steady) }

// Continuous tells a Markov-modulated Poisson process from a slotted stream.
func (s Stream) Continuous() bool { return s.Cells == nil }

// Shares returns each flow's share of the cells that a phase sends.
func (s Stream) Shares(phase int) []float64 {
	shares := slices.Clone(s.Rates.Row(phase))
	if total := markov.Sum(shares); total > 0 {
		floats.Scale(1/total, shares)
	}
	return shares
}

// Thinned returns the stream of the cells left when each is kept with probability keep.
func (s Stream) Thinned(keep float64) Stream {
	s.Rates, s.Cells = s.Rates.Clone(), slices.Clone(s.Cells)
	floats.Scale(keep, s.Rates.Data)
	for i, law := range s.Cells {
		s.Cells[i] = law.Thinned(keep)
	}
	return s
}

// Input returns the stream as package queue takes it.
func (s Stream) Input() queue.Input {
	var input queue.Input
	var moves [][]float64
	for i := range s.Phases() {
		input.Shares, moves = append(input.Shares, s.Shares(i)), append(moves, s.Moves.Row(i))
	}
	if s.Continuous() {
		input.Continuous = &sources.Modulated{Generator: moves, Rates: s.Rates.RowSums(), Stationary: s.Steady}
		return input
	}
	process := markov.Process{Moves: []markov.Matrix{s.Moves}, Extra: s.Cells, Start: s.Steady}
	input.Slotted = queue.Stream(process.Matrices(process.Most()), s.Steady)
	return input
}

// Sum returns the law of the sum of two independent counts, but for its negligible tail.
func Sum(a, b markov.Law) markov.Law {
	return markov.Convolve(a, b, len(a)+len(b)).Truncated(Negligible)
}

// join superposes two streams, both slotted or both continuous, and lumps the pair of phases
// (i, j) into the phase lumps[i × b.Phases() + j], or drops it where that is negative. The
// lumped phase keeps the steady state, and the joint law of one slot and the next.
func join(a, b Stream, lumps []int) Stream {
	count := slices.Max(lumps) + 1
	s := Stream{Moves: markov.New(count, count), Steady: make([]float64, count), Rates: markov.New(count, a.Rates.Cols)}
	if !a.Continuous() {
		s.Cells = make([]markov.Law, count)
	}
	for pair, lump := range lumps {
		i, j := pair/b.Phases(), pair%b.Phases()
		weight := a.Steady[i] * b.Steady[j]
		if lump < 0 {
			continue
		}
		s.Steady[lump] += weight
		floats.AddScaled(s.Rates.Row(lump), weight, a.Rates.Row(i))
		floats.AddScaled(s.Rates.Row(lump), weight, b.Rates.Row(j))
		if s.Continuous() {
			addJumps(s.Moves.Row(lump), weight, a.Moves.Row(i), lumps[j:], b.Phases())
			addJumps(s.Moves.Row(lump), weight, b.Moves.Row(j), lumps[i*b.Phases():], 1)
			continue
		}
		s.Cells[lump].Add(weight, Sum(a.Cells[i], b.Cells[j]))
		for next, move := range b.Moves.Row(j) {
			addJumps(s.Moves.Row(lump), weight*move, a.Moves.Row(i), lumps[next:], b.Phases())
		}
	}
	for i, weight := range s.Steady {
		floats.Scale(1/weight, s.Moves.Row(i))
		floats.Scale(1/weight, s.Rates.Row(i))
		if s.Continuous() {
			s.Moves.Set(i, i, 0)
			s.Moves.Set(i, i, -markov.Sum(s.Moves.Row(i)))
		} else {
			floats.Scale(1/weight, s.Cells[i])
			s.Cells[i] = s.Cells[i].Truncated(Negligible)
		}
	}
	return s
}

// addJumps adds weight × moves[k] to row[lumps[k × stride]].
func addJumps(row []float64, weight float64, moves []float64, lumps []int, stride int) {
	if weight == 0 {
		return
	}
	for k, move := range moves {
		if lump := lumps[k*stride]; lump >= 0 {
			row[lump] += weight * move
		}
	}
}

// nothing returns the stream without cells that can be joined to like.
func nothing(like Stream) Stream {
	s := Stream{Moves: markov.New(1, 1), Steady: []float64{1}, Rates: markov.New(1, like.Rates.Cols)}
	if !like.Continuous() {
		s.Moves, s.Cells = markov.Identity(1), []markov.Law{{1}}
	}
	return s
}
