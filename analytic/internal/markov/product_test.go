package markov

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// patterned returns a matrix of unlike entries, a third of them zero, between two guards.
func patterned(rows, cols int) (m Matrix, guarded []float64) {
	guarded = make([]float64, rows*cols+2)
	for i := range guarded {
		guarded[i] = float64((i+1)%3) * math.Sqrt(float64(i+cols))
	}
	return Matrix{rows, cols, guarded[1 : len(guarded)-1]}, guarded
}

// The processor's vector unit must not show in a result, at any width or alignment.
func TestProductsMatchThePlainLoopsToTheLastBit(t *testing.T) {
	for cols := 1; cols <= 100; cols++ {
		for _, inner := range []int{1, 2, 7, 70} {
			a, _ := patterned(3, inner)
			b, _ := patterned(inner, cols)
			got, gotGuarded := patterned(3, cols)
			want, wantGuarded := patterned(3, cols)
			got.AddProduct(a, b)
			AddVecMul(got.Row(1), a.Row(1), b)
			AddScaled(got.Row(2), a.At(0, 0), b.Row(0))
			plain := func(row int, weights []float64) {
				for k, weight := range weights {
					for j, value := range b.Row(k) {
						want.Row(row)[j] += float64(weight * value)
					}
				}
			}
			for _, row := range []int{0, 1, 2, 1} {
				plain(row, a.Row(row))
			}
			plain(2, a.Row(0)[:1])
			// Without the kernel, a compiler may fuse a product with its sum.
			wide := addScaledWide([]float64{0}, 1, []float64{1})
			if wide && !slices.Equal(gotGuarded, wantGuarded) || !floats.EqualApprox(gotGuarded, wantGuarded, 1e-13) {
				t.Fatalf("3 × %d times %[1]d × %d: got %v, want %v", inner, cols, gotGuarded, wantGuarded)
			}
		}
	}
}
