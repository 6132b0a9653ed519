package markov

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
)

func match(t rapid.TB, what string, got, want []float64, relative float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(g, w float64) bool { return math.Abs(g-w) <= relative*w }) {
		t.Fatalf("%s is\n%v, want\n%v", what, got, want)
	}
}

// drawBlocks returns matrices with many zeros, whose sum is stochastic.
func drawBlocks(t *rapid.T, count, size int) []Matrix {
	blocks := newMatrices(count, size)
	for i := range size {
		for range rapid.IntRange(1, 4).Draw(t, "moves") {
			blocks[rapid.IntRange(0, count-1).Draw(t, "block")].Row(i)[rapid.IntRange(0, size-1).Draw(t, "to")]++
		}
		var sum float64
		for _, block := range blocks {
			sum += Sum(block.Row(i))
		}
		for _, block := range blocks {
			floats.Scale(1/sum, block.Row(i))
		}
	}
	return blocks
}

// longRun raises the lazy chain to a high power.
func longRun(moves Matrix, start []float64) []float64 {
	lazy := moves.Clone()
	lazy.AddScaled(1, Identity(moves.Rows))
	power := mat.NewDense(lazy.Rows, lazy.Cols, lazy.Data)
	for range 60 {
		power.Mul(power, power)
		for i := range lazy.Rows {
			floats.Scale(1/Sum(lazy.Row(i)), lazy.Row(i))
		}
	}
	return VecMul(start, lazy)
}

func TestLimitOfAnyChain(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(1, 20).Draw(t, "size")
		moves, start := drawBlocks(t, 1, size)[0], drawBlocks(t, 1, size)[0].Row(0)
		want := longRun(moves, start)
		match(t, "the limit", Limit(moves, start), want, 1e-12)
		rows := make([][]Move, size)
		for k, chance := range moves.Data {
			if chance > 0 {
				rows[k/size] = append(rows[k/size], Move{int32(k % size), chance / 2}, Move{int32(k % size), chance / 2})
			}
		}
		sparse, _ := SparseLimit(t.Context(), rows, start, 1e9, 1e9)
		match(t, "the sparse limit", sparse, want, 1e-12)
		iterated, err := KrylovLimit(start, func(x []float64) ([]float64, error) { return VecMul(x, moves), nil })
		if err != nil || !floats.EqualApprox(iterated, want, 1e-9) {
			t.Fatalf("GMRES gives %v, %v, want %v", iterated, err, want)
		}
		if classes := ClosedClasses(moves); len(classes) == 1 {
			match(t, "the steady state", Limit(moves, Identity(size).Row(classes[0][0])), want, 1e-12)
		}
	})
}

// A walk that falls twice as often as it rises is geometric.
func TestKrylovLimitKeepsTheDigitsOfRareStates(t *testing.T) {
	const size = 52
	moves, want := New(size, size), make(Law, size)
	for i := range size {
		moves.Row(i)[max(i-1, 0)] += 2.0 / 3
		moves.Row(i)[min(i+1, size-1)] += 1.0 / 3
		want[i] = math.Pow(0.5, float64(i))
	}
	got, err := KrylovLimit(Identity(size).Row(0), func(x []float64) ([]float64, error) { return VecMul(x, moves), nil })
	if err != nil {
		t.Fatal(err)
	}
	match(t, "the law", got, want.Normalised(), 1e-8)
}

func TestClosedClassesLeaveOutTransientStates(t *testing.T) {
	moves := FromRows([][]float64{{0.5, 0.25, 0.25, 0}, {0, 0, 0, 1}, {0, 0, 1, 0}, {0, 1, 0, 0}})
	if got := ClosedClasses(moves); !slices.EqualFunc(got, [][]int{{1, 3}, {2}}, slices.Equal) {
		t.Errorf("got %v", got)
	}
}

func TestVisitsKeepTheirDigitsWhenExitsAreRare(t *testing.T) {
	got := Visits(FromRows([][]float64{{0.5, 0.5}, {0.25, 0.75}}), []float64{0, 1e-30})
	match(t, "the visits", got.Data, []float64{0.5e30, 1e30, 0.5e30, 1e30}, 1e-14)
}

func TestLevelsMatchTheWholeChain(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		phases, c := rapid.IntRange(1, 5).Draw(t, "phases"), Levels{Top: rapid.IntRange(0, 8).Draw(t, "top"), Rise: rapid.IntRange(0, 4).Draw(t, "rise")}
		if rapid.Bool().Draw(t, "shared") {
			c.Shared, c.Top, c.Rise = drawBlocks(t, 1, phases)[0], 5*c.Top, 10*c.Rise
		}
		blocks, whole := make([][]Matrix, c.Top+1), New((c.Top+1)*phases, (c.Top+1)*phases)
		c.Block = func(from, to int) Matrix { return blocks[from][to-max(0, from-1)] }
		for from := range blocks {
			blocks[from] = drawBlocks(t, c.highest(from)-max(0, from-1)+1, phases)
			for k, block := range blocks[from] {
				if c.Shared.Data != nil {
					blocks[from][k] = Matrix{1, phases, block.RowSums()}
				}
				whole.AddBlock(from*phases, (max(0, from-1)+k)*phases, c.Dense(blocks[from][k]))
			}
		}
		start := drawBlocks(t, 1, phases)[0].Row(0)
		got, err := c.Limit(context.Background(), start)
		if err != nil {
			t.Fatal(err)
		}
		match(t, "the law", got.Data, Limit(whole, append(start, make([]float64, c.Top*phases)...)), 1e-11)
	})
}

func TestCopiesLumpTheKroneckerProduct(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		const most = 20
		phases, units := rapid.IntRange(1, 3).Draw(t, "phases"), rapid.IntRange(1, 3).Draw(t, "units")
		unit := Process{Moves: drawBlocks(t, rapid.IntRange(1, 3).Draw(t, "counts"), phases), Start: drawBlocks(t, 1, phases)[0].Row(0)}
		for range phases {
			unit.Extra = append(unit.Extra, drawBlocks(t, 1, 3)[0].Row(0))
		}
		lumped, _ := unit.Copies(context.Background(), units, most)
		full := Steady(Certain(0))
		for range units {
			full, _ = Superpose(context.Background(), full, unit, most)
		}
		states := NewMultisets(units, phases)
		if count := CountMultisets(units, phases); float64(len(states.States)) != count {
			t.Fatalf("%d states, but counted %g", len(states.States), count)
		}
		lump := New(full.Phases(), lumped.Phases())
		for i := range lump.Rows {
			state := make([]int, phases)
			for k, rest := 0, i; k < units; k, rest = k+1, rest/phases {
				state[rest%phases]++
			}
			lump.Set(i, states.Index(state), 1)
		}
		match(t, "the start", lumped.Start, VecMul(full.Start, lump), 1e-13)
		small := lumped.Matrices(5)
		for k, large := range full.Matrices(5) {
			match(t, "a matrix", Mul(lump, small[k]).Data, Mul(large, lump).Data, 1e-13)
		}
	})
}

func TestThinningAPowerIsBinomial(t *testing.T) {
	match(t, "the law", Certain(1).Power(3, 3).Thinned(0.25), []float64{27.0 / 64, 27.0 / 64, 9.0 / 64, 1.0 / 64}, 1e-15)
}

func TestMatrixGSolvesItsEquation(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		phases := rapid.IntRange(1, 8).Draw(t, "phases")
		a := drawBlocks(t, 4, phases)
		for _, block := range a {
			floats.Scale(0.33, block.Data)
		}
		a[0].AddScaled(0.67, drawBlocks(t, 1, phases)[0])
		want := New(phases, phases)
		for range 5000 {
			next := hornerSums(context.Background(), a, want)[0]
			if want, next = next, want; slices.Equal(want.Data, next.Data) {
				break
			}
		}
		iterate := func(ctx context.Context, a []Matrix) (Matrix, error) { return fixedPoint(ctx, a, 5000) }
		for k, method := range []func(context.Context, []Matrix) (Matrix, error){newton, logarithmicReduction, iterate} {
			if g, err := method(context.Background(), a); err != nil || !floats.EqualApprox(g.Data, want.Data, 1e-10) {
				t.Fatalf("method %d gives %v, %v, but plain iteration gives %v", k, g, err, want)
			}
		}
	})
}

func scalars(values ...float64) (blocks []Matrix) {
	for _, value := range values {
		blocks = append(blocks, Matrix{1, 1, []float64{value}})
	}
	return blocks
}

func TestMatrixGOfARisingChainIsAnError(t *testing.T) {
	_, err := MatrixG(context.Background(), scalars(0.3, 0, 0.7))
	if failure, ok := errors.AsType[*ConvergenceError](err); !ok || failure.Residual < 0.5 {
		t.Errorf("got %v", err)
	}
}

func TestUnlimitedRandomWalkIsGeometric(t *testing.T) {
	const up, down = 0.4, 0.5
	const r = up / down
	law, err := Unlimited{Bottom: scalars(1-up, up), Above: scalars(down, 1-up-down, up)}.Limit(context.Background(), []float64{1}, 4)
	if err != nil || !law.Cut {
		t.Fatalf("got %+v, %v", law, err)
	}
	match(t, "the levels", law.Levels.Data, []float64{1 - r, (1 - r) * r, (1 - r) * r * r, (1 - r) * r * r * r}, 1e-13)
	match(t, "the moments", slices.Concat(law.Moments[:]...), []float64{r, r / (1 - r), r * (1 + r) / (1 - r) / (1 - r)}, 1e-13)
}

func TestCountsLeaveOutNoMoreThanTheirTail(t *testing.T) {
	for _, mean := range []float64{1e-9, 0.3, 7, 900} {
		for _, tail := range []float64{1e-6, 1e-40} {
			law, long := Poisson(mean, tail), Poisson(mean, 1e-200).AtLeast()
			if !(long[len(law)] <= tail && long[max(0, len(law)*9/10-3)] > tail) {
				t.Errorf("a Poisson law of mean %g has %d entries for a tail of %g", mean, len(law), tail)
			}
			match(t, "the first entry", law[:1], []float64{math.Exp(-mean)}, 2e-6)
		}
	}
	match(t, "the binomial law", Binomial(40, 0.1, 0), Law{0.9, 0.1}.Power(40, 40), 1e-12)
	match(t, "sure hits", Binomial(2, 1, 1e-9), []float64{0, 0, 1}, 0)
	match(t, "the truncated law", Law{0.5, 0.25, 0.125, 0.125}.Truncated(0.2), []float64{0.5, 0.25, 0.25}, 0)
}

func TestQuantileOfAGeometricLaw(t *testing.T) {
	law := make(Law, 30_000)
	for k := range law {
		law[k] = 0.002 * math.Pow(0.998, float64(k))
	}
	for _, tail := range []float64{0.01, 1e-12} {
		want := int(math.Ceil(math.Log(tail)/math.Log(0.998))) - 1
		if got, listed := law.Quantile(tail); got != want || !listed {
			t.Errorf("the quantile for %g is %d, want %d", tail, got, want)
		}
		if _, listed := law[:want-10].Quantile(tail); listed {
			t.Errorf("a law that ends before its quantile for %g has one", tail)
		}
	}
}
