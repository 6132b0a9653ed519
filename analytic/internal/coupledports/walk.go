package coupledports

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// model is a queue alone, with its time counted in starts.
type model struct {
	moves  markov.Matrix
	steady []float64
	// gains is by phase. From markedLimit on, unmarked takes its place.
	gains, unmarked []gain
	// limit is the most room that the queue may take, and slack is as in a stack.
	limit, markedLimit, slack float64
	// unseen is the long-run variance of the gain that the phases leave out, or below 0 what they add.
	unseen float64
}

// walk is the chain that stands for a model where its level is not bounded.
type walk struct {
	moves        markov.Matrix // of the phase, in one step
	time         []float64     // by phase: how long a step takes
	open, barred []step        // by phase: with the marked cells, and without them
	// steeper is by how much the model's tail decays faster than the walk's.
	steeper float64
}

// relevantDecays is the logarithm of the least loss whose rate of decay is worth fitting.
const relevantDecays = 40

// newWalk lets a phase whose rates add up to more than 1 take shorter steps. Their random number adds
// to the long-run variance of the gain, and the pace of the phases makes up for that and for what is unseen.
func newWalk(m model) walk {
	var w walk
	steepest := relevantDecays / min(m.limit, m.markedLimit, highestLevel)
	for i, g := range m.gains {
		open := g.step(steepest)
		barred := open
		if m.markedLimit < m.limit {
			barred = m.unmarked[i].step(relevantDecays / (m.limit - m.markedLimit))
		}
		w.open, w.barred = append(w.open, open), append(w.barred, barred)
		w.time = append(w.time, 1/max(1, open.up+open.down, barred.up+max(open.down, barred.down)))
	}
	chain := reduce.Chain{Moves: m.moves, Steady: m.steady, Rates: [][]float64{drifts(w.open)}}
	mean, memory, added := chain.Mean(chain.Rates[0]), chain.Memory(), 0.0
	for i, drift := range chain.Rates[0] {
		swing := m.steady[i] * (drift - mean) * (drift - mean)
		memory, added = memory+swing, added+(1-w.time[i])*swing
	}
	// pace returns the factor on the moves that adds so much to the long-run variance.
	pace := func(variance float64) float64 {
		const mostChange = 2
		if !(memory > leak) {
			return 1
		}
		return memory / min(memory*mostChange, max(memory+variance/2, memory/mostChange))
	}
	truePace, ownPace := pace(m.unseen), pace(m.unseen-2*added)
	w.moves = m.moves.Clone()
	for i := range w.time {
		row := w.moves.Row(i)
		row[i] = 0
		w.time[i] = min(w.time[i], 1/(ownPace*markov.Sum(row)))
		floats.Scale(ownPace*w.time[i], row)
		row[i] = max(0, 1-markov.Sum(row))
	}
	if mean < 0 && len(m.gains) > 1 {
		for _, g := range m.gains {
			steepest = min(steepest, g.steepest())
		}
		exact := decayRate(m.moves, 2*steepest, func(i int, theta float64) float64 {
			return math.Expm1(-m.gains[i].cumulantAt(theta)*m.gains[i].share) / truePace
		})
		own := decayRate(w.moves, 2*steepest, func(i int, theta float64) float64 { return 1/(1+w.time[i]*w.open[i].growth(theta)) - 1 })
		w.steeper = min(exact, mostSteepening*own) - own
	}
	return w
}

// mostSteepening bounds the correction of the decay: a queue that has a longest length has no true rate.
const mostSteepening = 1.5

func drifts(steps []step) []float64 {
	values := make([]float64, len(steps))
	for i, s := range steps {
		values[i] = s.drift()
	}
	return values
}

// decayRate returns the θ, of steepest at most, at which diag(M(θ)) × moves has the spectral radius 1, where
// exit gives 1/M(θ) − 1 by phase. Below it I − moves + diag(exit) is an M-matrix, so all its pivots are positive.
func decayRate(moves markov.Matrix, steepest float64, exit func(phase int, theta float64) float64) float64 {
	return lastWhere(steepest*1e-4, steepest, 1e-4, func(theta float64) bool {
		a, exits := moves.Clone(), make([]float64, moves.Rows)
		for i := range exits {
			exits[i] = exit(i, theta)
		}
		for k := range slices.Backward(exits) {
			pivot := exits[k] + markov.Sum(a.Row(k)[:k])
			if !(pivot > 0) {
				return false
			}
			for i := range k {
				floats.AddScaled(a.Row(i)[:k], a.At(i, k)/pivot, a.Row(k)[:k])
				exits[i] += a.At(i, k) / pivot * exits[k]
			}
		}
		return true
	})
}
