package reduce

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/gonum"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// A chain that has just crossed from one class to another is near the border, and often crosses
// straight back. The lumped chain lands in the middle of the class instead, and so forgets too
// fast. Steering mends that: it finds the chain nearest to the lumped one, in relative entropy,
// that has the same steady state and in which each class has the outlook of its members.
//
// A view g of the excess rates r, at a horizon of τ slots, drifts by (g − r)/(τ − 1) in a slot.
// That is linear in the moves, so the nearest chain tilts the move from i to j by
//
//	exp(b[j] − b[i] + Σ over the aims of c[i] (g[j] − g[i])),
//
// where b and the c minimise a convex function. Aims may conflict, so a miss has a price
// in place of a ban.

const (
	mostNewtonSteps = 24
	// balanced is the largest relative gap between the flows into and out of a class that counts as none.
	balanced = 1e-10
)

// steering is that minimisation. Its unknowns are b and then the c of each aim, each by class.
type steering struct {
	Chain
	aims   []aim
	drifts []float64       // by unknown: the drift that is aimed at, times the class's probability
	prices []markov.Matrix // by aim: the quadratic form on its c that stands for the price of a miss
}

// steer changes the chain's moves. Where the aims conflict too much for Newton's method it
// gives them more slack, and in the end leaves the moves as lumped.
func (c Chain) steer(aims []aim) {
	for _, slack := range []float64{1e-3, 0.1, 10} {
		s := steering{Chain: c, aims: aims, drifts: make([]float64, c.Phases())}
		for _, a := range aims {
			for i, p := range c.Steady {
				s.drifts = append(s.drifts, p*(a.view[i]-a.excess[i])/(a.slots-1))
			}
			s.prices = append(s.prices, c.price(a, slack))
		}
		if len(aims) == 0 || s.solve() {
			return
		}
	}
}

// solve takes damped Newton steps, and stores the moves if they converge.
func (s steering) solve() bool {
	tilts := make([]float64, len(s.drifts))
	moves, value := s.tilt(tilts)
	for range mostNewtonSteps {
		step, gain, ok := s.newtonStep(moves, tilts)
		if !ok {
			return false
		}
		for size := 1.0; ; size /= 2 {
			if size < 1e-6 {
				return false
			}
			next := floats.AddScaledTo(make([]float64, len(tilts)), tilts, -size, step)
			tilted, lower := s.tilt(next)
			// Close to the minimum, the fall in value is lost in its rounding.
			near := gain < 1e-6*math.Abs(value) && lower <= value+1e-9*math.Abs(value)
			if near || lower <= value-size*gain/4 {
				tilts, moves, value = next, tilted, lower
				break
			}
		}
		if gain <= 1e-3*math.Abs(value) && s.isSteady(moves) {
			copy(s.Moves.Data, moves.Data)
			return true
		}
	}
	return false
}

// price returns L D⁻¹ Lᵀ, scaled, where D holds the steady state and L turns an error in the
// view into one in its drift. The scale makes a squared error of the view's blur, plus slack times
// its variance, cost as much as a change by a factor of e in all the moves that matter to it.
func (c Chain) price(a aim, slack float64) markov.Matrix {
	drift := markov.New(c.Phases(), c.Phases())
	var unrest float64
	for i, p := range c.Steady {
		row := drift.Row(i)
		floats.AddScaled(row, -p, c.Moves.Row(i))
		row[i] = 0
		row[i] = p/(a.slots-1) - markov.Sum(row)
		for j, move := range c.Moves.Row(i) {
			unrest += p * move * (a.view[j] - a.view[i]) * (a.view[j] - a.view[i])
		}
	}
	variance := c.product(a.view, a.view)
	for i := range c.Steady {
		for j, p := range c.Steady {
			drift.Row(i)[j] *= math.Sqrt(variance * (slack*variance + a.blur) / (unrest * p))
		}
	}
	return markov.Mul(drift, drift.Transposed())
}

// tilt returns the tilted moves, and the value of the function to minimise.
func (s steering) tilt(tilts []float64) (moves markov.Matrix, value float64) {
	n := s.Phases()
	moves = s.Moves.Clone()
	for i, p := range s.Steady {
		row := moves.Row(i)
		var growth float64
		for j, move := range row {
			if j == i || move == 0 {
				continue
			}
			exponent := tilts[j] - tilts[i]
			for f, a := range s.aims {
				exponent += tilts[(f+1)*n+i] * (a.view[j] - a.view[i])
			}
			row[j] = move * math.Exp(exponent)
			growth += row[j] - move
		}
		floats.Scale(1/markov.Sum(row), row)
		value += p * math.Log1p(growth)
	}
	for f, price := range s.prices {
		own := tilts[(f+1)*n:][:n]
		value += dot(own, markov.MulVec(price, own)) / 2
	}
	return moves, value - dot(tilts, s.drifts)
}

func dot(x, y []float64) (sum float64) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// newtonStep returns the step to subtract from the tilts, and twice the fall that it promises.
func (s steering) newtonStep(moves markov.Matrix, tilts []float64) (step []float64, gain float64, ok bool) {
	n := s.Phases()
	slope, curvature := floats.ScaleTo(make([]float64, len(tilts)), -1, s.drifts), markov.New(len(tilts), len(tilts))
	for i := range n {
		s.addClass(i, moves.Row(i), slope, curvature)
	}
	for f, price := range s.prices {
		first := (f + 1) * n
		floats.Add(slope[first:][:n], markov.MulVec(price, tilts[first:][:n]))
		for i := range n {
			floats.Add(curvature.Row(first + i)[first:][:n], price.Row(i))
		}
	}
	// A constant added to b changes nothing; the ridge makes the matrix definite all the same.
	for u := range tilts {
		curvature.Set(u, u, curvature.At(u, u)*(1+1e-11)+1e-200)
	}
	var lapack gonum.Implementation
	if !lapack.Dpotf2(blas.Lower, len(tilts), curvature.Data, len(tilts)) {
		return nil, 0, false
	}
	step = append(step, slope...)
	lapack.Dpotrs(blas.Lower, len(tilts), 1, curvature.Data, len(tilts), step, 1)
	gain = dot(step, slope)
	return step, gain, gain >= 0
}

// addClass adds the mean and the covariance, over the moves from class i, of what each unknown
// is multiplied by in the exponent. Only the lower triangle of the covariance is filled.
func (s steering) addClass(i int, moves, slope []float64, curvature markov.Matrix) {
	n, p := s.Phases(), s.Steady[i]
	means := append(make([]float64, 0, n+len(s.aims)), moves...)
	means[i] = 0
	means[i] = -markov.Sum(means)
	for j, mean := range means {
		slope[j] += p * mean
		floats.AddScaled(curvature.Row(j)[:j+1], -p*mean, means[:j+1])
		if j != i {
			curvature.Row(j)[j] += p * mean
			curvature.Row(i)[i] += p * mean
			curvature.Row(max(i, j))[min(i, j)] -= p * mean
		}
	}
	steps := make([][]float64, len(s.aims)) // by aim and class: the step of the view, less its mean
	for f, a := range s.aims {
		var mean float64
		for j, move := range moves {
			mean += move * (a.view[j] - a.view[i])
		}
		slope[(f+1)*n+i] += p * mean
		row := curvature.Row((f+1)*n + i)
		for j, move := range moves {
			steps[f] = append(steps[f], a.view[j]-a.view[i]-mean)
			row[j] += p * move * steps[f][j]
			for g := range f + 1 {
				row[(g+1)*n+i] += p * move * steps[f][j] * steps[g][j]
			}
		}
	}
}

// isSteady reports whether the chain's steady state is also that of the moves.
func (c Chain) isSteady(moves markov.Matrix) bool {
	for i, p := range c.Steady {
		var in, out float64
		for j, q := range c.Steady {
			if j != i {
				in, out = in+q*moves.At(j, i), out+p*moves.At(i, j)
			}
		}
		if !(math.Abs(in-out) <= balanced*out) {
			return false
		}
	}
	return true
}
