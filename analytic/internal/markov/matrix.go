// Package markov holds the Markov-chain kernels that the solvers share. They add, multiply and
// divide probabilities but do not subtract them, so that a tiny result keeps its digits; the
// one exception is Newton's method for the matrix G.
package markov

import (
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
)

// Matrix is a dense matrix, stored by rows. Copies of the value share their Data.
type Matrix struct {
	Rows, Cols int
	Data       []float64
}

// New returns a matrix of zeros.
func New(rows, cols int) Matrix { return Matrix{rows, cols, make([]float64, rows*cols)} }

// FromRows copies rows, which must be of one length, into a matrix.
func FromRows(rows [][]float64) Matrix {
	return Matrix{len(rows), len(rows[0]), slices.Concat(rows...)}
}

// Identity returns the n × n identity.
func Identity(n int) Matrix {
	m := New(n, n)
	for i := range n {
		m.Set(i, i, 1)
	}
	return m
}

// At returns the entry in row i and column j.
func (m Matrix) At(i, j int) float64 { return m.Data[i*m.Cols+j] }

// Set stores the entry in row i and column j.
func (m Matrix) Set(i, j int, value float64) { m.Data[i*m.Cols+j] = value }

// Row returns row i, not a copy of it.
func (m Matrix) Row(i int) []float64 { return m.Data[i*m.Cols : (i+1)*m.Cols] }

// Clone returns a copy with its own Data.
func (m Matrix) Clone() Matrix { return Matrix{m.Rows, m.Cols, slices.Clone(m.Data)} }

// AddScaled adds scale × other to m.
func (m Matrix) AddScaled(scale float64, other Matrix) { floats.AddScaled(m.Data, scale, other.Data) }

// AddRowScaled adds diag(scales) × other to m.
func (m Matrix) AddRowScaled(scales []float64, other Matrix) {
	for i, scale := range scales {
		AddScaled(m.Row(i), scale, other.Row(i))
	}
}

// AddBlock adds block to the part of m that begins in the given row and column.
func (m Matrix) AddBlock(row, col int, block Matrix) {
	for i := range block.Rows {
		AddScaled(m.Row(row + i)[col:], 1, block.Row(i))
	}
}

// Transposed returns the transpose of m.
func (m Matrix) Transposed() Matrix {
	t := New(m.Cols, m.Rows)
	for i := range m.Rows {
		for j, value := range m.Row(i) {
			t.Set(j, i, value)
		}
	}
	return t
}

// RowSums returns m × 1.
func (m Matrix) RowSums() []float64 {
	sums := make([]float64, m.Rows)
	for i := range sums {
		sums[i] = Sum(m.Row(i))
	}
	return sums
}

// Sum adds the values in order. floats.Sum groups them by their address, so its last bit
// can differ from run to run.
func Sum(values []float64) float64 {
	var sum float64
	for _, value := range values {
		sum += value
	}
	return sum
}

// Mul returns a × b.
func Mul(a, b Matrix) Matrix {
	product := New(a.Rows, b.Cols)
	product.AddProduct(a, b)
	return product
}

// The widths from which a call of BLAS, and one of the AVX kernel for a single row, repay their overhead.
const (
	blasColumns = 16
	wideColumns = 8
)

// AddProduct adds a × b to m, which must be neither of them. Zeros in a cost next to nothing.
func (m Matrix) AddProduct(a, b Matrix) {
	if addProductWide(m, a, b) {
		return
	}
	if m.Cols >= blasColumns && a.Cols > 0 {
		blas64.Gemm(blas.NoTrans, blas.NoTrans, 1, a.general(), b.general(), 1, m.general())
		return
	}
	for i := range a.Rows {
		AddVecMul(m.Row(i), a.Row(i), b)
	}
}

func (m Matrix) general() blas64.General {
	return blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: m.Cols, Data: m.Data}
}

// VecMul returns the row vector v × m.
func VecMul(v []float64, m Matrix) []float64 {
	product := make([]float64, m.Cols)
	AddVecMul(product, v, m)
	return product
}

// AddVecMul adds the row vector v × m to sum.
func AddVecMul(sum, v []float64, m Matrix) {
	if addProductWide(Matrix{1, m.Cols, sum}, Matrix{1, len(v), v}, m) {
		return
	}
	for i, weight := range v {
		AddScaled(sum, weight, m.Row(i))
	}
}

// MulVec returns the column vector m × v.
func MulVec(m Matrix, v []float64) []float64 {
	product := make([]float64, m.Rows)
	addMulVec(product, m, v)
	return product
}

func addMulVec(sum []float64, m Matrix, v []float64) {
	for i := range sum {
		sum[i] += floats.Dot(m.Row(i), v)
	}
}

// AddScaled adds scale × values to the start of sum.
func AddScaled(sum []float64, scale float64, values []float64) {
	switch sum = sum[:len(values)]; {
	case scale == 0:
	case len(values) >= wideColumns && addScaledWide(sum, scale, values):
	case len(values) >= blasColumns:
		floats.AddScaled(sum, scale, values)
	default:
		for j, value := range values {
			sum[j] += scale * value
		}
	}
}

// Kron returns the Kronecker product: state (i, k) of the pair is number i × b.Rows + k.
func Kron(a, b Matrix) Matrix {
	product := New(a.Rows*b.Rows, a.Cols*b.Cols)
	product.addKron(a, b)
	return product
}

// KronSum returns the generator of two independent continuous-time chains.
func KronSum(a, b Matrix) Matrix {
	sum := Kron(a, Identity(b.Rows))
	sum.addKron(Identity(a.Rows), b)
	return sum
}

// KronVec returns the Kronecker product of two vectors.
func KronVec(a, b []float64) []float64 {
	return Kron(Matrix{1, len(a), a}, Matrix{1, len(b), b}).Data
}

func (m Matrix) addKron(a, b Matrix) {
	if len(b.Data) == 1 {
		AddScaled(m.Data, b.Data[0], a.Data)
		return
	}
	for i := range a.Rows {
		for k := range b.Rows {
			row := m.Row(i*b.Rows + k)
			for j, scale := range a.Row(i) {
				AddScaled(row[j*b.Cols:], scale, b.Row(k))
			}
		}
	}
}
