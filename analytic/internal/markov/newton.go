package markov

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

const (
	maxNewtonSteps = 64
	// Newton's corrections shrink until they are negligible, or until rounding stops them.
	// That happens near 1e-16 × the slowest time scale, and is accepted up to worstCorrection.
	leastCorrection = 1e-13
	worstCorrection = 1e-7
	// nearlyStochastic is the shortfall of the rows from which they are held to a sum of 1.
	nearlyStochastic = 1e-3
)

// newton rises from zero to the least solution of G = Σ a[k] Gᵏ by Newton's method, in the end
// quadratically. It subtracts, so rounding can stop it short.
func newton(ctx context.Context, a []Matrix) (Matrix, error) {
	g, ones := New(a[0].Rows, a[0].Rows), slices.Repeat([]float64{1}, a[0].Rows)
	failure := &ConvergenceError{Method: "Newton's method for the matrix G", Residual: 1}
	for stochastic := false; failure.Iterations < maxNewtonSteps; failure.Iterations++ {
		correction, ok := newtonCorrection(ctx, a, g, stochastic)
		if err := ctx.Err(); err != nil {
			return Matrix{}, err
		}
		size := floats.Norm(correction.Data, math.Inf(1))
		if !ok || !(size < 2) {
			break
		}
		g.AddScaled(1, correction)
		short := floats.Distance(g.RowSums(), ones, math.Inf(1))
		size = max(size, short)
		settled := stochastic && (size <= leastCorrection || size <= worstCorrection && size >= failure.Residual)
		// Near a load of 1 the row sums are the worst conditioned part of G, and they are known.
		if stochastic = stochastic || short <= nearlyStochastic; stochastic {
			for i := range g.Rows {
				normalise(g.Row(i))
			}
		}
		if failure.Residual = size; settled {
			return g, nil
		}
	}
	return Matrix{}, failure
}

func newtonWork(blocks, phases float64) float64 {
	const usualSteps = 16
	return usualSteps * (5*blocks + phases/2 + 20) * ProductWork(phases)
}

// hornerSums returns h[k] = Σ a[l] g^(l−k), over l ≥ k; or, once the context has ended, rubbish.
func hornerSums(ctx context.Context, a []Matrix, g Matrix) []Matrix {
	h := make([]Matrix, len(a))
	for k := len(a) - 1; k >= 0; k-- {
		if h[k] = a[k].Clone(); k+1 < len(a) && ctx.Err() == nil {
			h[k].AddProduct(h[k+1], g)
		}
	}
	return h
}

// newtonCorrection solves X − Σ h[j+1] X gʲ = h[0] − g. With the Schur form g = Q T Qᵀ the
// powers are triangular, so that the columns of X Q follow one from another, in pairs where
// the eigenvalues are complex.
func newtonCorrection(ctx context.Context, a []Matrix, g Matrix, stochastic bool) (x Matrix, ok bool) {
	n, h := g.Rows, hornerSums(ctx, a, g)
	if h[0].AddScaled(-1, g); stochastic {
		rounding := h[0].RowSums()
		floats.Scale(-1, rounding)
		h[0].AddRowScaled(rounding, g)
	}
	q, t, ok := schur(g)
	if !ok {
		return Matrix{}, false
	}
	t = t.Transposed()
	powers := []Matrix{Identity(n)} // transposed, like columns, so that a column is a Row
	for len(powers) < len(h)-1 && ctx.Err() == nil {
		powers = append(powers, Mul(powers[len(powers)-1], t))
	}
	columns, spare := Mul(h[0], q).Transposed(), make([]float64, 4*n*n)
	for first := 0; first < n; {
		end := first + 1
		if end < n && t.At(first, end) != 0 {
			end++
		}
		if ctx.Err() != nil || !solveColumns(columns, first, end, h[1:], powers, spare) {
			return Matrix{}, false
		}
		first = end
	}
	return Mul(q, columns).Transposed(), true
}

// solveColumns replaces the right-hand sides in the rows first to end−1 of columns with the
// solution, which the earlier rows already hold. spare has room for the system of two columns.
func solveColumns(columns Matrix, first, end int, h, powers []Matrix, spare []float64) bool {
	n, size := columns.Cols, (end-first)*columns.Cols
	system, known := Matrix{size, size, spare[:size*size]}, make([]float64, n)
	clear(system.Data)
	for i := range size {
		system.Set(i, i, 1)
	}
	for c := first; c < end; c++ {
		for j := range h {
			clear(known)
			AddVecMul(known, powers[j].Row(c)[:first], columns)
			addMulVec(columns.Row(c), h[j], known)
			if size == n {
				AddScaled(system.Data, -powers[j].At(c, c), h[j].Data)
				continue
			}
			for d, weight := range powers[j].Row(c)[first:end] {
				for i := range n {
					AddScaled(system.Row((c-first)*n + i)[d*n:], -weight, h[j].Row(i))
				}
			}
		}
	}
	var impl gonum.Implementation
	pivots := make([]int, size)
	if !impl.Dgetrf(size, size, system.Data, size, pivots) {
		return false
	}
	// Dgetrs would take the one right-hand side an entry at a time.
	x := blas64.Vector{N: size, Inc: 1, Data: columns.Data[first*n : end*n]}
	impl.Dlaswp(1, x.Data, 1, 0, size-1, pivots, 1)
	blas64.Trsv(blas.NoTrans, blas64.Triangular{Uplo: blas.Lower, Diag: blas.Unit, N: size, Stride: size, Data: system.Data}, x)
	blas64.Trsv(blas.NoTrans, blas64.Triangular{Uplo: blas.Upper, Diag: blas.NonUnit, N: size, Stride: size, Data: system.Data}, x)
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
