package switchchain

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

const (
	// rounding is the relative residual that rounding alone may cause. If that is reached first,
	// the error may be up to leastAccuracy.
	rounding, leastAccuracy = 1e-13, 1e-5
	// restart is the number of vectors between two restarts.
	restart = 24
)

// stepper is a chain that is known by its effect on a law.
type stepper interface {
	// step moves a law, or any other vector, on by one slot.
	step(law []float64)
	// rebalance gives each phase its known probability. So no error is left in how the sources
	// switch, however slowly they do, and an iteration need only wait for the queues.
	rebalance(law []float64)
}

// rebalance scales the equal parts of a law to the probabilities of the phases.
func rebalance(law, steady []float64) {
	for phase, p := range steady {
		row := law[phase*(len(law)/len(steady)):][:len(law)/len(steady)]
		if sum := markov.Sum(row); sum > markov.Floor {
			floats.Scale(p/sum, row)
		}
	}
}

// gmres finds the steady state of a chain by restarted GMRES on I − P^stride. Each state is
// weighed by its own probability, so that the rare ones, where cells are lost, keep their digits.
// The stride doubles whenever a round gains little: that damps the fast modes, and leaves the
// Krylov vectors to the slow ones.
type gmres struct {
	stepper
	// accuracy is the relative error that may be left in the probability of each state.
	accuracy float64
	// floor is the probability below which a state needs only an absolute accuracy.
	floor float64
	// memory is the most slots that an error is known to last. An error is at most about the
	// residual times this.
	memory           float64
	stride           int
	steps, mostSteps int

	scale, spare []float64
	basis        [][]float64
}

func newGMRES(c stepper, size int, accuracy, memory, mostSteps float64) *gmres {
	return &gmres{
		stepper: c, accuracy: accuracy, floor: 1e-30, memory: memory, stride: 2, mostSteps: int(min(mostSteps, 1e8)),
		scale: make([]float64, size), spare: make([]float64, size), basis: [][]float64{make([]float64, size)},
	}
}

func (s *gmres) advance(ctx context.Context, law []float64, steps int) error {
	for range steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.step(law)
		s.steps++
	}
	return nil
}

// solve moves law to the steady state.
func (s *gmres) solve(ctx context.Context, law []float64) error {
	for last := math.Inf(1); ; {
		if err := s.advance(ctx, law, s.stride); err != nil {
			return err
		}
		s.rebalance(law)
		residual := s.basis[0]
		copy(residual, law)
		if err := s.advance(ctx, residual, s.stride); err != nil {
			return err
		}
		var worst float64
		for i, p := range law {
			s.scale[i] = max(p, residual[i]) + s.floor
			residual[i] = (residual[i] - p) / s.scale[i]
			worst = max(worst, math.Abs(residual[i]))
		}
		lasting := max(1, s.memory/float64(s.stride))
		enough := max(s.accuracy/lasting, min(rounding, leastAccuracy/lasting))
		if worst <= enough {
			return nil
		}
		if s.steps > s.mostSteps || math.IsNaN(worst) {
			return &markov.ConvergenceError{Method: "the iteration for the switch's chain", Iterations: s.steps, Residual: worst * lasting}
		}
		norm := math.Sqrt(floats.Dot(residual, residual))
		if norm > last/4 && s.stride < s.mostSteps/(4*restart) {
			s.stride, last = 2*s.stride, math.Inf(1)
			continue
		}
		last = norm
		if err := s.correct(ctx, law, norm, max(enough/worst/4, 1e-7*min(1, worst))); err != nil {
			return err
		}
	}
}

// correct does one round of GMRES, which ends early once the residual has shrunk by the factor gain.
// basis[0] holds that residual, whose length is norm.
func (s *gmres) correct(ctx context.Context, law []float64, norm, gain float64) error {
	floats.Scale(1/norm, s.basis[0])
	var columns [][]float64 // of the Hessenberg matrix, rotated to a triangle
	var cosines, sines []float64
	right := []float64{norm}
	for j := 0; j < restart && math.Abs(right[j]) > gain*norm; j++ {
		column, err := s.extend(ctx, j)
		if err != nil {
			return err
		}
		for i := range j {
			column[i], column[i+1] = cosines[i]*column[i]+sines[i]*column[i+1], cosines[i]*column[i+1]-sines[i]*column[i]
		}
		length := math.Hypot(column[j], column[j+1])
		if !(length > 0) {
			break
		}
		cosines, sines = append(cosines, column[j]/length), append(sines, column[j+1]/length)
		column[j] = length
		columns, right = append(columns, column), append(right, -sines[j]*right[j])
		right[j] *= cosines[j]
	}
	clear(s.spare)
	for j, column := range slices.Backward(columns) {
		weight := right[j] / column[j]
		floats.AddScaled(right[:j], -weight, column[:j])
		floats.AddScaled(s.spare, weight, s.basis[j])
	}
	if norm < 1e-3 {
		s.memory = max(s.memory, float64(s.stride)*math.Sqrt(floats.Dot(s.spare, s.spare))/norm)
	}
	for i, p := range law {
		law[i] = max(p+s.spare[i]*s.scale[i], p/100)
	}
	return nil
}

// extend adds the vector after basis[j], and returns their column of the Hessenberg matrix.
func (s *gmres) extend(ctx context.Context, j int) ([]float64, error) {
	if len(s.basis) == j+1 {
		s.basis = append(s.basis, make([]float64, len(s.scale)))
	}
	next, column := s.basis[j+1], make([]float64, j+2)
	floats.MulTo(next, s.basis[j], s.scale)
	if err := s.advance(ctx, next, s.stride); err != nil {
		return nil, err
	}
	for i, v := range s.basis[j] {
		next[i] = v - next[i]/s.scale[i]
	}
	for i, v := range s.basis[:j+1] {
		column[i] = floats.Dot(next, v)
		floats.AddScaled(next, -column[i], v)
	}
	if column[j+1] = math.Sqrt(floats.Dot(next, next)); column[j+1] > 0 {
		floats.Scale(1/column[j+1], next)
	}
	return column, nil
}

// eliminate returns the steady state by GTH elimination, which no slowness troubles. The states are
// put in the order of the queues, so that the matrix is nearly a band.
func (c *chain) eliminate(ctx context.Context) ([]float64, error) {
	size := len(c.moved)
	place := func(i int) int { return i%len(c.embedded)*len(c.steady) + i/len(c.embedded) }
	moves, start, law := markov.New(size, size), make([]float64, size), make([]float64, size)
	for i, p := range c.empty() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		clear(law)
		start[place(i)], law[i] = p, 1
		c.step(law)
		for j, move := range law {
			moves.Set(place(i), place(j), move)
		}
	}
	limit := markov.Limit(moves, start)
	for i := range law {
		law[i] = limit[place(i)]
	}
	return law, nil
}
