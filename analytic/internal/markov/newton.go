package markov

import (
	"context"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

const (
	maxNewtonSteps = 100
	// Newton's corrections shrink until they are negligible, or until rounding stops them.
	// That happens near 1e-16 × the slowest time scale, and is accepted up to worstCorrection.
	leastCorrection = 1e-13
	worstCorrection = 1e-7
)

// Descent returns the matrix G of a positive recurrent chain of M/G/1 type, whose level rises
// by k−1 with the block a[k]: the phase in which the chain first falls by one level. G is the
// least solution of G = Σ a[k] Gᵏ. Newton's method rises to it from zero, in the end
// quadratically. The error is a *ConvergenceError if it does not get there.
func Descent(ctx context.Context, a []Matrix) (Matrix, error) {
	g := New(a[0].Rows, a[0].Rows)
	failure := &ConvergenceError{Method: "Newton's method for the matrix G", Residual: math.Inf(1)}
	for failure.Iterations < maxNewtonSteps {
		correction, ok := newtonCorrection(ctx, a, g)
		if err := ctx.Err(); err != nil {
			return Matrix{}, err
		}
		size := floats.Norm(correction.Data, math.Inf(1))
		if !ok || !(size < 2) {
			break
		}
		g.AddScaled(1, correction)
		settled := size <= leastCorrection || size <= worstCorrection && size >= failure.Residual
		failure.Iterations, failure.Residual = failure.Iterations+1, size
		if !settled {
			continue
		}
		if failure.Residual = makeStochastic(g); failure.Residual <= worstCorrection {
			return g, nil
		}
		break
	}
	return Matrix{}, failure
}

// DescentWork is about the work of Descent, in the unit of LevelsWork.
func DescentWork(blocks, phases float64) float64 {
	const usualSteps = 16
	return usualSteps * (5*blocks + phases/2 + 20) * ProductWork(phases)
}

// makeStochastic takes the rounding out of g, and returns how far a row was from a law.
func makeStochastic(g Matrix) (worst float64) {
	for i := range g.Rows {
		row := g.Row(i)
		for j := range row {
			row[j] = max(0, row[j])
		}
		worst = max(worst, math.Abs(Sum(row)-1))
		normalise(row)
	}
	return worst
}

// hornerSums returns h[k] = Σ a[l] g^(l−k), over l ≥ k.
func hornerSums(a []Matrix, g Matrix) []Matrix {
	h := make([]Matrix, len(a))
	for k := len(a) - 1; k >= 0; k-- {
		if h[k] = a[k].Clone(); k+1 < len(a) {
			h[k].AddProduct(h[k+1], g)
		}
	}
	return h
}

// newtonCorrection solves X − Σ h[j+1] X gʲ = h[0] − g. With the Schur form g = Q T Qᵀ the
// powers are triangular, so that the columns of X Q follow one from another, in pairs where
// the eigenvalues are complex.
func newtonCorrection(ctx context.Context, a []Matrix, g Matrix) (x Matrix, ok bool) {
	n, h := g.Rows, hornerSums(a, g)
	h[0].AddScaled(-1, g)
	q, t, ok := schur(g)
	if !ok {
		return Matrix{}, false
	}
	t = t.Transposed()
	powers := []Matrix{Identity(n)} // transposed, like columns, so that a column is a Row
	for len(powers) < len(h)-1 {
		powers = append(powers, Mul(powers[len(powers)-1], t))
	}
	columns := Mul(h[0], q).Transposed()
	for first := 0; first < n; {
		end := first + 1
		if end < n && t.At(first, end) != 0 {
			end++
		}
		if ctx.Err() != nil || !solveColumns(columns, first, end, h[1:], powers) {
			return Matrix{}, false
		}
		first = end
	}
	return Mul(q, columns).Transposed(), true
}

// solveColumns replaces the right-hand sides in the rows first to end−1 of columns with the
// solution, which the earlier rows already hold.
func solveColumns(columns Matrix, first, end int, h, powers []Matrix) bool {
	n := columns.Cols
	system, known := Identity((end-first)*n), make([]float64, n)
	for c := first; c < end; c++ {
		for j := range h {
			clear(known)
			AddVecMul(known, powers[j].Row(c)[:first], columns)
			addMulVec(columns.Row(c), h[j], known)
			for d, weight := range powers[j].Row(c)[first:end] {
				for i := range n {
					addScaled(system.Row((c-first)*n + i)[d*n:], -weight, h[j].Row(i))
				}
			}
		}
	}
	var impl gonum.Implementation
	size, pivots := system.Rows, make([]int, system.Rows)
	if !impl.Dgetrf(size, size, system.Data, size, pivots) {
		return false
	}
	impl.Dgetrs(blas.NoTrans, size, 1, system.Data, size, pivots, columns.Data[first*n:end*n], 1)
	return true
}

// schur returns the real Schur form m = q t qᵀ.
func schur(m Matrix) (q, t Matrix, ok bool) {
	var impl gonum.Implementation
	n := m.Rows
	t = m.Clone()
	tau, work := make([]float64, n-1), make([]float64, 64*n)
	impl.Dgehrd(n, 0, n-1, t.Data, n, tau, work, len(work))
	q = t.Clone()
	impl.Dorghr(n, 0, n-1, q.Data, n, tau, work, len(work))
	for i := 2; i < n; i++ {
		clear(t.Row(i)[:i-1])
	}
	re, im := make([]float64, n), make([]float64, n)
	unconverged := impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1, t.Data, n, re, im, q.Data, n, work, len(work))
	return q, t, unconverged == 0
}
