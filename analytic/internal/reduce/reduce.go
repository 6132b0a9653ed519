// Package reduce shrinks the phase chain of a traffic stream to a bounded number of classes.
//
// Phases with a like outlook, the rates expected over the next 1, 8, 64, … slots, form a class.
// The reduced chain spends exactly as long in each class as the full one, so it keeps the load
// and the law of the cells in a slot. Its moves are corrected so that it also keeps the time
// scales, which plain lumping makes too short.
package reduce

import "github.com/atmsim/atmsim/analytic/internal/markov"

// Chain is a phase process with the mean rates that it drives.
type Chain struct {
	Moves  markov.Matrix
	Steady []float64
	// Rates[s][i] is the mean of signal s in phase i. The first signal matters most.
	Rates [][]float64
}

// Constant returns the chain of one phase in which that many signals are 0.
func Constant(signals int) Chain {
	c := Chain{Moves: markov.Identity(1), Steady: []float64{1}}
	for range signals {
		c.Rates = append(c.Rates, []float64{0})
	}
	return c
}

// Phases returns the number of phases.
func (c Chain) Phases() int { return len(c.Steady) }

// Mean returns the long-run mean of a value that depends on the phase.
func (c Chain) Mean(values []float64) float64 {
	var sum float64
	for i, p := range c.Steady {
		sum += p * values[i]
	}
	return sum
}

// Member places the pair of phases (A, B) in a class, of whose time it takes the share Weight.
type Member struct {
	A, B, Class int
	Weight      float64
}

// rarest is the probability below which a pair of phases is left out.
const rarest = 1e-60

// Shrink returns a chain in at most that many classes. The B of its members is 0.
func Shrink(c Chain, most int) (Chain, []Member) { return Join(c, Constant(len(c.Rates)), most) }

// Work is about the work of Join for that many pairs of phases, in the unit of markov.LevelsWork.
func Work(pairs, classes float64) float64 {
	return 6*pairs*pairs + 2e4*pairs + 200*markov.ProductWork(classes)
}

// Average returns, for each class, the mean of a value over its members.
func Average(members []Member, classes int, value func(Member) float64) []float64 {
	means := make([]float64, classes)
	for _, m := range members {
		means[m.Class] += m.Weight * value(m)
	}
	return means
}

// Join returns the sum of two independent chains in at most that many classes.
func Join(a, b Chain, most int) (Chain, []Member) {
	var members []Member
	var steady []float64
	for i, first := range a.Steady {
		for k, second := range b.Steady {
			if p := first * second; p > rarest {
				members, steady = append(members, Member{A: i, B: k}), append(steady, p)
			}
		}
	}
	views := sumOutlooks(a.outlook(), b.outlook(), members)
	classes := classify(views, steady, most)
	sum := Chain{Steady: make([]float64, classes.count)}
	for x, class := range classes.of {
		members[x].Class = class
		sum.Steady[class] += steady[x]
	}
	for x, class := range classes.of {
		members[x].Weight = steady[x] / sum.Steady[class]
	}
	for s := range a.Rates {
		sum.Rates = append(sum.Rates, Average(members, classes.count, func(m Member) float64 { return a.Rates[s][m.A] + b.Rates[s][m.B] }))
	}
	sum.Moves = lumpMoves(a, b, members, classes.count)
	if classes.count < len(members) {
		sum.steer(views.aims(members, sum))
	}
	return sum, members
}

// lumpMoves returns the mean probability that a member of one class moves into another.
func lumpMoves(a, b Chain, members []Member, classes int) markov.Matrix {
	moves := markov.New(classes, classes)
	for _, from := range members {
		first, second, row := a.Moves.Row(from.A), b.Moves.Row(from.B), moves.Row(from.Class)
		for _, to := range members {
			row[to.Class] += from.Weight * first[to.A] * second[to.B]
		}
	}
	return moves
}
