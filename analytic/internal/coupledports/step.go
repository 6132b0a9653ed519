package coupledports

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// gain is what a queue gains in one phase from one turn to the next: the sum of independent counts
// for each start, less the cell that it sends with some probability.
type gain struct {
	cells []markov.Law
	// share is the share of the starts, evenly spaced, that are its turns.
	share, sends float64
	// count is that of the gain plus 1, and longest about the most that it can be.
	count
	longest float64
}

// leastEvenShare is the share of the starts below which a queue's turns are too far apart for one step.
const leastEvenShare = 0.05

func newGain(cells []markov.Law, share, sends float64) gain {
	g := gain{cells: cells, share: share, sends: sends, longest: 2}
	for _, law := range cells {
		g.count, g.longest = g.plus(countOf(law)), max(g.longest, float64(len(law)))
	}
	if !(g.mean < 2*share*sends) || share < leastEvenShare {
		// Here the gain varies less if the turns come at random than if the steps do.
		g.share, g.sends = 1, share*sends
	}
	g.count = g.times(1 / g.share).plus(chance(1 - g.sends))
	return g
}

// cumulantAt returns log E[exp(θ × the gain)].
func (g gain) cumulantAt(theta float64) float64 {
	var sum float64
	for _, law := range g.cells {
		var excess float64
		for k, p := range law {
			excess += p * math.Expm1(theta*float64(k))
		}
		sum += math.Log1p(excess)
	}
	return sum/g.share + math.Log1p(g.sends*math.Expm1(-theta))
}

// steepest returns a rate of decay at which cumulantAt cannot overflow.
func (g gain) steepest() float64 { return 200 * g.share / g.longest }

// step is how a queue moves in one phase, per start: at the rate down it loses a cell, and at the
// rate up it gains 1 + G, where G is geometric with the mean more.
type step struct{ up, down, more float64 }

func (s step) drift() float64 { return s.up*(1+s.more) - s.down }

// growth returns the rate at which E[exp(θ × the level)] grows, which may be infinite.
func (s step) growth(theta float64) float64 {
	e := math.Expm1(theta)
	if s.up == 0 {
		return s.down * math.Expm1(-theta)
	}
	return s.up*(1+s.more)*e/max(0, 1-s.more*e) + s.down*math.Expm1(-theta)
}

// mostSteps is the largest up + down at which a phase keeps its fitted jump. Long packets need 1.5.
// A phase that overloads its queue would need far more, and each further step adds to the variance.
const mostSteps = 1.6

// step returns the one that stands for the gain A − 1, by the Padé form
//
//	E[(1+e)ᴬ] = 1 + E[A] e + E[A(A−1)/2] e² / (1 − more × e),
//
// which is made exact where E[(1+e)ᴬ] = 1 + e. So a queue of one phase has the true mean and the
// true rate of decay. A decay that is steeper than the one given cannot matter, and is not sought.
func (g gain) step(steepest float64) step {
	drift := g.mean - 1
	pairs := max(0, drift, (g.cumulant+g.mean*g.mean)/2)
	if pairs < 1e-14*g.mean*g.mean+leak {
		return step{down: g.share * max(0, -drift)}
	}
	// Below this decay the third moment is lost in rounding.
	theta := 0.01 / g.longest
	if drift < 0 {
		theta = lastWhere(theta, min(steepest, g.steepest()), 0.05, func(theta float64) bool { return g.cumulantAt(theta) < 0 })
	}
	e, jump := math.Expm1(theta), 1.0
	if more := (1 - pairs*e*e/(math.Expm1(g.cumulantAt(theta)+theta)-g.mean*e)) / e; more > 0 && more < g.longest {
		jump += more
	}
	most := mostSteps + drift
	jump = max(jump, (pairs+math.Sqrt(pairs*pairs+4*pairs*most))/(2*most))
	if drift > 0 {
		jump = min(jump, pairs/drift)
	}
	rise := pairs / jump
	return step{up: g.share * rise / jump, down: g.share * max(0, rise-drift), more: jump - 1}
}

// lastWhere returns, to that relative accuracy, where a condition that holds from low on stops holding, or high.
func lastWhere(low, high, accuracy float64, holds func(float64) bool) float64 {
	if high > low && holds(high) {
		return high
	}
	for high > (1+accuracy)*low {
		if middle := math.Sqrt(low * high); holds(middle) {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
