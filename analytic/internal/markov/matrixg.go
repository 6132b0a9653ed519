package markov

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// MatrixG returns the matrix G of a positive recurrent chain of M/G/1 type, whose level rises by
// k−1 with the block a[k]: the phase in which the chain first falls by one level. It takes the
// cheaper of logarithmic reduction and Newton's method. Where rounding defeats Newton's, it falls
// back on a method that never subtracts, and so converges for every such chain. The error is a
// *ConvergenceError if that takes too long.
func MatrixG(ctx context.Context, a []Matrix) (Matrix, error) {
	blocks, phases := float64(len(a)), float64(a[0].Rows)
	if reductionWork(blocks, phases) <= newtonWork(blocks, phases) {
		return logarithmicReduction(ctx, a)
	}
	g, err := newton(ctx, a)
	if _, failed := errors.AsType[*ConvergenceError](err); !failed {
		return g, err
	}
	if reductionWork(blocks, phases) <= fallbackWork {
		return logarithmicReduction(ctx, a)
	}
	return fixedPoint(ctx, a, int(fallbackWork/((blocks+2)*ProductWork(phases))))
}

// fallbackWork is what MatrixG may spend once Newton's method has failed: some seconds.
const fallbackWork = 1e11

// MatrixGWork is about the work of MatrixG, in the unit of LevelsWork.
func MatrixGWork(blocks, phases float64) float64 {
	return min(newtonWork(blocks, phases), reductionWork(blocks, phases))
}

func reductionWork(blocks, phases float64) float64 {
	const usualSteps, products = 12, 9
	return usualSteps * products * ProductWork(max(1, blocks-2)*phases)
}

// logarithmicReduction is the algorithm of Latouche and Ramaswami, with GTH pivots. Step n covers
// the paths that rise by less than 2ⁿ levels, and what they lack of a sum of 1 is the error.
func logarithmicReduction(ctx context.Context, a []Matrix) (Matrix, error) {
	const mostSteps, negligible = 64, 1e-17
	down, up := censored(regrouped(a))
	g, risen := down.Clone(), up
	failure := &ConvergenceError{Method: "logarithmic reduction for the matrix G"}
	for ; failure.Iterations < mostSteps; failure.Iterations++ {
		if err := ctx.Err(); err != nil {
			return Matrix{}, err
		}
		if failure.Residual = slices.Max(risen.RowSums()); failure.Residual <= negligible {
			// The fall is from the lowest level of one group to the highest of the group below.
			first := New(a[0].Rows, a[0].Rows)
			for i := range first.Rows {
				copy(first.Row(i), g.Row(i)[g.Cols-first.Cols:])
			}
			return first, nil
		}
		back := Mul(down, up)
		back.AddProduct(up, down)
		down, up = censored(Mul(down, down), back, Mul(up, up))
		g.AddProduct(risen, down)
		risen = Mul(risen, up)
	}
	return Matrix{}, failure
}

// regrouped makes the chain a quasi-birth-death process, each of whose levels is a group of as
// many levels as the chain can rise.
func regrouped(a []Matrix) (down, level, up Matrix) {
	group, phases := max(1, len(a)-2), a[0].Rows
	qbd := newMatrices(3, group*phases)
	for from := range group {
		for k, block := range a {
			to := group + from - 1 + k
			qbd[to/group].AddBlock(from*phases, to%group*phases, block)
		}
	}
	return qbd[0], qbd[1], qbd[2]
}

// censored returns the blocks of a quasi-birth-death process that is seen only when its level changes.
func censored(down, level, up Matrix) (Matrix, Matrix) {
	exit := down.RowSums()
	floats.Add(exit, up.RowSums())
	visits := Visits(level, exit)
	return Mul(visits, down), Mul(visits, up)
}

// fixedPoint iterates G ← (I − Σ a[k+1] Gᵏ)⁻¹ a[0] from the identity. It converges linearly, and
// the rate of that bounds what is left.
func fixedPoint(ctx context.Context, a []Matrix, mostSteps int) (Matrix, error) {
	const negligible, rounding = 1e-12, 1e-15
	g, last := Identity(a[0].Rows), 0.0
	failure := &ConvergenceError{Method: "the fixed-point iteration for the matrix G", Residual: 1}
	for ; failure.Iterations < mostSteps; failure.Iterations++ {
		returns := hornerSums(ctx, a[1:], g)[0]
		if err := ctx.Err(); err != nil {
			return Matrix{}, err
		}
		exit := a[0].RowSums()
		floats.AddConst(leak, exit) // the first iterates may have phases that never lead down
		next := Mul(Visits(returns, exit), a[0])
		change := floats.Distance(next.Data, g.Data, math.Inf(1))
		if short := 1 - slices.Min(next.RowSums()); change <= rounding {
			failure.Residual = short
		} else if change < last {
			failure.Residual = max(change*last/(last-change), short)
		}
		if g, last = next, change; failure.Residual <= negligible {
			return g, nil
		}
	}
	return Matrix{}, failure
}
