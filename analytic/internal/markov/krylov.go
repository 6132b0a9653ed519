package markov

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// KrylovVectors is how many vectors KrylovLimit builds up before it restarts.
	KrylovVectors = 30
	// KrylovResolved is the least sum of probabilities that KrylovLimit gives to several digits.
	KrylovResolved = 1e-16

	// The balance of every state must hold to krylovTolerance of its probability plus krylovFloor.
	krylovTolerance, krylovFloor = 1e-10, 1e-18
	mostRestarts                 = 300
)

// KrylovLimit returns the long-run law of a chain that begins with the law start, and is known only
// by its step, x ↦ x P. It solves x (I − P) = 0 by restarted GMRES. Each restart scales the states
// by their probabilities so far, so that the rare ones get their digits too. The corrections lie in
// the range of I − P, which keeps the weight of each closed class. An error of step ends it.
func KrylovLimit(start []float64, step func([]float64) ([]float64, error)) ([]float64, error) {
	x, floor := slices.Clone(start), 1.0
	scales, residual := make([]float64, len(x)), make([]float64, len(x))
	failure := &ConvergenceError{Method: "GMRES for the steady state"}
	for ; failure.Iterations < mostRestarts; failure.Iterations++ {
		next, err := step(x)
		if err != nil {
			return nil, err
		}
		// The floor comes down as fast as the states above it balance, which keeps the scaled system tame.
		for ; ; floor = max(floor/100, krylovFloor) {
			for i := range x {
				scales[i] = max(math.Abs(x[i]), math.Abs(next[i])) + floor
				residual[i] = (next[i] - x[i]) / scales[i]
			}
			if failure.Residual = floats.Norm(residual, math.Inf(1)); failure.Residual > 1e-4 || floor == krylovFloor {
				break
			}
		}
		if failure.Residual <= krylovTolerance {
			for i, p := range next {
				next[i] = max(0, p)
			}
			normalise(next)
			return next, nil
		}
		correction, err := gmres(residual, KrylovVectors, scaledBalance(step, scales, next))
		if err != nil {
			return nil, err
		}
		floats.Mul(correction, scales)
		floats.Add(x, correction)
	}
	return nil, failure
}

// KrylovCycle returns a law that is nearer to the steady state, by one cycle of that many vectors. It is for a
// chain that will change before it is solved. The states below floor count only by their absolute error.
func KrylovCycle(x []float64, floor float64, vectors int, step func([]float64) []float64) []float64 {
	// A state that the correction would empty keeps this share of its probability.
	const kept = 0.05
	next, scales, residual := step(x), make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		scales[i] = max(x[i], next[i]) + floor
		residual[i] = (next[i] - x[i]) / scales[i]
	}
	correction, _ := gmres(residual, vectors, scaledBalance(func(v []float64) ([]float64, error) { return step(v), nil }, scales, next))
	for i := range x {
		next[i] = max(kept*x[i], x[i]+correction[i]*scales[i])
	}
	return next
}

// scaledBalance returns v ↦ v (I − P), for states in units of their scales. It overwrites the scratch list.
func scaledBalance(step func([]float64) ([]float64, error), scales, scratch []float64) func([]float64) ([]float64, error) {
	return func(v []float64) ([]float64, error) {
		moved, err := step(floats.MulTo(scratch, v, scales))
		for i := range moved {
			moved[i] = v[i] - moved[i]/scales[i]
		}
		return moved, err
	}
}

// gmres returns the v, among that many directions, for which product(v) is nearest to b.
func gmres(b []float64, vectors int, product func([]float64) ([]float64, error)) ([]float64, error) {
	norm := math.Sqrt(floats.Dot(b, b))
	// Past a gain of 1e8, the rounding of the singular system would grow into the answer.
	enough := max(1e-8*norm, krylovTolerance/2)
	basis, rotated := [][]float64{floats.ScaleTo(make([]float64, len(b)), 1/norm, b)}, []float64{norm}
	var columns [][]float64 // of the triangle that the rotations leave of the Hessenberg matrix
	var rotations [][2]float64
	for k := 0; k < vectors && math.Abs(rotated[k]) > enough; k++ {
		w, err := product(basis[k])
		if err != nil {
			return nil, err
		}
		column := make([]float64, k+1)
		for j, v := range basis {
			column[j] = floats.Dot(w, v)
			AddScaled(w, -column[j], v)
		}
		for j, r := range rotations {
			column[j], column[j+1] = r[0]*column[j]+r[1]*column[j+1], r[0]*column[j+1]-r[1]*column[j]
		}
		rest := math.Sqrt(floats.Dot(w, w))
		length := math.Hypot(column[k], rest)
		if length == 0 {
			break
		}
		cos, sin := column[k]/length, rest/length
		column[k], rotated = length, append(rotated[:k], cos*rotated[k], -sin*rotated[k])
		floats.Scale(1/rest, w) // where rest is 0, so is the residual, and w is not used
		basis, columns, rotations = append(basis, w), append(columns, column), append(rotations, [2]float64{cos, sin})
	}
	v := make([]float64, len(b))
	for k, column := range slices.Backward(columns) {
		weight := rotated[k] / column[k]
		AddScaled(rotated, -weight, column)
		AddScaled(v, weight, basis[k])
	}
	return v, nil
}
