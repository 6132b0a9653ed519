package fifo

import (
	"errors"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// ErrLongBatches is the reason where even the fewest phases are beyond the budget.
var ErrLongBatches = errors.New("its batches are too long for the size budget, which is larger under atmsim solve than under run")

// sizes says how finely a queue's input is described.
type sizes struct {
	stream int // the most phases of a source, a link or a partial sum
	all    int // the most phases of all that arrives
}

// The largest sizes are those past which the error hardly falls.
const (
	fewestPhases = 4
	coarsePhases = 8
	streamPhases = 32
	allPhases    = 64
	// mostOutputPhases is for the input of an output's chain, each of whose phases has several tokens and levels.
	mostOutputPhases = 24
	// leastWork is granted to any queue, however many share the budget: a few milliseconds.
	leastWork = 2e7
	// mostOutputWork is all that an output can put to use.
	mostOutputWork = 2e9
)

// largest returns the largest size within bounds whose cost fits the work, or the least if none does.
func largest(least, most int, work float64, cost func(size float64) float64) int {
	size := most
	for size > least && !(cost(float64(size)) <= work) {
		size--
	}
	return size
}

// StreamPhases returns the most phases with which that many sums of two streams fit the work.
func StreamPhases(work float64, sums int) int {
	return largest(fewestPhases, streamPhases, work, func(n float64) float64 { return float64(sums) * reduce.Work(n*n, n) })
}

func (q Queue) sizes() sizes {
	stream := largest(fewestPhases, streamPhases, q.Work, q.joinWork)
	return sizes{stream, min(allPhases, stream*stream/2)}
}

// joinWork is about the work of summing the inputs, with that many phases at most in each partial sum.
func (q Queue) joinWork(most float64) (work float64) {
	phases, longest, parts := 1.0, 0.0, 0.0
	for _, s := range append(q.Streams(), q.Interruptions...) {
		pairs, length := phases*min(most, float64(s.Phases())), float64(s.Longest())+1
		if pairs > most {
			work += reduce.Work(pairs, most)
		}
		parts += float64(len(s.Parts))
		work += pairs * (1 + parts/4) * (longest*length + 100)
		phases, longest = min(most, pairs), max(longest, length)+1
	}
	return work
}

// phases returns the number of phases of the input, before any is reduced.
func (q Queue) phases() float64 {
	phases := 1.0
	for _, s := range append(q.Streams(), q.Interruptions...) {
		phases *= float64(s.Phases())
	}
	return phases
}

// bursty reports whether much of the input's variance comes from its phases.
func (q Queue) bursty() bool {
	variance := traffic.TrueVariance(q.Streams()...)
	return variance.LongRun() > 2*variance.At(q.Step)
}

// levelsWork is about the work of the chain of every level, and of following each part through it.
func levelsWork(top, rise, phases float64, a arrivals) float64 {
	if math.IsInf(top, 1) {
		return top
	}
	return markov.LevelsWork(top, rise, phases, true) + top*tallyWork(rise, phases, a)
}

// tallyWork is about the work of following each part through one level.
func tallyWork(rise, phases float64, a arrivals) float64 {
	return phases*(rise+4)*(2*float64(len(a.parts))+4) + 200*float64(len(a.parts))
}

// outputSizes returns the phases and the kept levels of an output's chain, where each phase has that many tokens.
func (q Queue) outputSizes(tokens float64, stream int) (phases, levels int) {
	count := func(size float64) float64 { return 3 + math.Round(max(size*0.35, min(size, 12)*0.75)) }
	size := largest(2, mostOutputPhases, min(q.Work, mostOutputWork), func(size float64) float64 {
		all := min(size, q.phases()) * tokens
		states := count(size) * (all - min(size, q.phases()))
		return 8*markov.ProductWork(states) + reduce.Work(states, float64(stream)) + 14*(20+2*count(size))*markov.ProductWork(all)
	})
	return size, int(count(float64(size)))
}
