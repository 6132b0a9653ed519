package mmbpmoments

import (
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/sources"
)

// mmbp is a Markov-modulated Bernoulli process of two phases.
type mmbp struct{ emit, leave [2]float64 }

func (m mmbp) stationary() []float64 {
	return []float64{m.leave[1] / (m.leave[0] + m.leave[1]), m.leave[0] / (m.leave[0] + m.leave[1])}
}

func (m mmbp) matrices() (silent, sending markov.Matrix) {
	moves := markov.FromRows([][]float64{{1 - m.leave[0], m.leave[0]}, {m.leave[1], 1 - m.leave[1]}})
	silent, sending = markov.New(2, 2), markov.New(2, 2)
	silent.AddRowScaled([]float64{1 - m.emit[0], 1 - m.emit[1]}, moves)
	sending.AddRowScaled(m.emit[:], moves)
	return silent, sending
}

func (m mmbp) gaps() queue.Gaps {
	silent, sending := m.matrices()
	return queue.StreamGaps(silent, sending, m.stationary())
}

func (m mmbp) chain() *sources.Chain {
	silent, sending := m.matrices()
	return queue.Stream([]markov.Matrix{silent, sending}, m.stationary())
}

// mmbpAt maps every point x to a process of the given load: the chance of a cell is above the
// load in one phase and below it in the other, and the phases turn over at any possible rate.
func mmbpAt(load float64, x []float64) mmbp {
	const least = 1e-9 // keeps both phases in use
	unit := func(x float64) float64 { return max(least, math.Sin(x)*math.Sin(x)) }
	// The busy phase may lie anywhere from a tiny load up to 1, hence the logarithmic scale.
	above, below := load*math.Expm1(-math.Log(load)*unit(x[0])), load*unit(x[1])
	turnover := max(math.Exp(-x[2]*x[2]), 1e-15) / max(above, below)
	return mmbp{emit: [2]float64{min(1, load+above), load - below}, leave: [2]float64{min(1, turnover*above), min(1, turnover*below)}}
}

// fitMMBP returns the process whose gaps have the target's mean, and the least squared
// logarithmic errors in the next three moments. A gap's law uses up only three of the four
// parameters, so the lag-1 correlation decides the last.
func fitMMBP(target queue.Gaps) mmbp {
	// In the end the correlation weighs so little that it only settles what the moments leave
	// open. A search would crawl along so flat a valley, so it first weighs more.
	const firstWeight, lastWeight = 0.3, 0.01
	load := min(1, 1/target.Moments[0])
	best := mmbp{emit: [2]float64{load, load}, leave: [2]float64{0.5, 0.5}}
	least := misfit(best.gaps(), target, lastWeight)
	for _, x := range [][]float64{{0.7, 0.7, 1.5}, {0.4, 1.2, 2.5}, {1.2, 1.2, 0.4}, {1.2, 0.4, 2}, {0.5, 0.7, 3.5}} {
		if least < 1e-20 || load == 1 {
			break
		}
		for _, weight := range []float64{firstWeight, lastWeight} {
			x = descend(func(x []float64) float64 { return misfit(mmbpAt(load, x).gaps(), target, weight) }, x)
		}
		if found := misfit(mmbpAt(load, x).gaps(), target, lastWeight); found < least {
			best, least = mmbpAt(load, x), found
		}
	}
	return best
}

func misfit(fitted, target queue.Gaps, correlationWeight float64) float64 {
	sum := math.Pow(correlationWeight*(correlation(fitted)-correlation(target)), 2)
	for k, moment := range fitted.Moments {
		sum += math.Pow(math.Log(moment/target.Moments[k]), 2)
	}
	return sum
}

// descend returns a point no worse than start. A search that stops early still gives a process,
// whose error the user is told of.
func descend(objective func([]float64) float64, start []float64) []float64 {
	settings := &optimize.Settings{FuncEvaluations: 600, Converger: &optimize.FunctionConverge{Absolute: 1e-22, Relative: 1e-6, Iterations: 60}}
	found, _ := optimize.Minimize(optimize.Problem{Func: objective}, start, settings, &optimize.NelderMead{SimplexSize: 0.2})
	if found == nil {
		return start
	}
	return found.X
}

func correlation(g queue.Gaps) float64 {
	if g.SCV() == 0 {
		return 0
	}
	return g.Cov1 / (g.SCV() * g.Moments[0] * g.Moments[0])
}

// worstError returns the largest relative error in the four moments.
func worstError(fitted, target queue.Gaps) (worst float64) {
	for k, moment := range fitted.Moments {
		worst = max(worst, math.Abs(moment/target.Moments[k]-1))
	}
	return worst
}
