package traffic

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// Resampled returns the stream in steps of another length, in at most that many phases.
func (s Stream) Resampled(step float64, most int) Stream {
	if markov.Nearly(step, s.Step) {
		s.Step = step
		return s
	}
	variance := s.Variance()
	if step < s.Step {
		// The cells of a step come at once, and the steps are evenly spaced.
		batch := s.Load() * s.Step
		even := NewCurve(func(slots float64) float64 { return batch * batch * sawtooth(slots/s.Step) / slots })
		return s.refined(step, most).StandingFor(variance.Plus(1, even))
	}
	coarse := s.coarsened(step)
	// One phase cannot tell all that a step's cells have in common with the next's, so it is slowed.
	if memory := (variance.LongRun() - coarse.Variance()[0]) * step / 2; memory > coarse.Memory() {
		coarse.SetMemory(memory)
	}
	described := coarse.Variance()
	for k := 0; math.Ldexp(2, k) <= step && k < len(variance); k++ {
		variance[k] = described[k]
	}
	return coarse.StandingFor(variance)
}

// mostPauses is the most phases that stand for the pause between two of a slower stream's steps.
const mostPauses = 3

// refined spreads each step over several shorter ones: one that brings its cells, and then a pause
// of a few geometric stages.
func (s Stream) refined(step float64, most int) Stream {
	pause := s.Step/step - 1
	stages := int(min(max(1, pause+1e-9), mostPauses, float64(most/min(s.Phases(), max(1, most/4))-1)))
	s = s.Shrunk(max(1, most/(stages+1)))
	enter, leave, n := min(1, pause), min(1, float64(stages)/pause), s.Phases()
	moves, steady := markov.New(n*(stages+1), n*(stages+1)), Scaled(1/(1+pause), s.Steady)
	cells := slices.Clone(s.Cells)
	for stage := 1; stage <= stages; stage++ {
		steady = append(steady, Scaled(pause/float64(stages)/(1+pause), s.Steady)...)
		cells = append(cells, slices.Repeat([]markov.Law{markov.Certain(0)}, n)...)
	}
	for i := range n {
		copy(moves.Row(i), Scaled(1-enter, s.Moves.Row(i)))
		moves.Set(i, n+i, enter)
		for x := n + i; x < moves.Rows; x += n {
			if moves.Set(x, x, 1-leave); x+n < moves.Rows {
				moves.Set(x, x+n, leave)
			} else {
				copy(moves.Row(x), Scaled(leave, s.Moves.Row(i)))
			}
		}
	}
	fine := New(moves, steady, cells, step)
	for _, p := range s.Parts {
		fine.AddPart(p.Strand, s.PartRates(p), p.Residuals)
	}
	return fine
}

// mostMerged is the most steps that are merged at once.
const mostMerged = 64

// coarsened merges steps. The phase of a merged step is that in its middle, which tells most of its cells.
func (s Stream) coarsened(step float64) Stream {
	if step == s.Step {
		return s
	}
	if step > 2*mostMerged*s.Step {
		return s.coarsened(mostMerged * s.Step).coarsened(step)
	}
	whole, part := math.Modf(step / s.Step)
	reversed := s.Moves.Transposed()
	for i, p := range s.Steady {
		for j, q := range s.Steady {
			reversed.Row(i)[j] *= Ratio(q, p)
		}
	}
	// Each part's mean is carried as a law of one entry, which adds where the cells' law convolves.
	window := func(own []markov.Law, add func(a, b markov.Law) markov.Law, none markov.Law) []markov.Law {
		walk := func(moves markov.Matrix, steps float64) []markov.Law {
			sum := slices.Repeat([]markov.Law{none}, s.Phases())
			for first := true; steps > 0; first = false {
				taken := 1.0
				if _, over := math.Modf(steps); first && over > 0 {
					taken = over
				}
				next := make([]markov.Law, s.Phases())
				for j := range sum {
					var with markov.Law
					with.Add(taken, add(own[j], sum[j]))
					with.Add(1-taken, sum[j])
					for i := range next {
						next[i].Add(moves.At(i, j), with)
					}
				}
				sum, steps = next, math.Round(steps-taken)
			}
			return sum
		}
		before := math.Floor(whole / 2)
		sum, after := walk(reversed, before), walk(s.Moves, whole-1-before+part)
		for i := range sum {
			sum[i] = add(add(sum[i], own[i]), after[i])
		}
		return sum
	}
	moves := markov.Slowed(s.Moves, part)
	for range int(whole) {
		moves = markov.Mul(moves, s.Moves)
	}
	coarse := New(moves, s.Steady, window(s.Cells, Add, markov.Certain(0)), step)
	for _, p := range s.Parts {
		var means []markov.Law
		for _, rate := range s.PartRates(p) {
			means = append(means, markov.Law{rate})
		}
		means = window(means, func(a, b markov.Law) markov.Law { return markov.Law{a[0] + b[0]} }, markov.Law{0})
		coarse.AddPart(p.Strand, slices.Concat(means...), p.Residuals)
	}
	return coarse
}
