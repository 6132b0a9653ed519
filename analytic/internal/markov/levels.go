package markov

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Levels is a chain on the levels 0 to Top, each with the same phases, that falls by at most
// one level in a step and rises by at most Rise.
type Levels struct {
	Top, Rise int
	// Block returns the probabilities of a step between two levels, by phase. It is called for
	// to = from−1 to from+Rise within the levels, and its result is not changed.
	Block func(from, to int) Matrix
	// Shared, unless it is the zero Matrix, is a factor of every block. Block then returns a
	// single row v, which stands for diag(v) × Shared.
	Shared Matrix
}

// Limit returns the long-run law, with a row for each level and a column for each phase, of the
// chain that begins at level 0 with the law start. It censors the levels from the top down, in
// time proportional to their number, and allows transient states and several closed classes.
func (c Levels) Limit(ctx context.Context, start []float64) (Matrix, error) {
	e := newElimination(c, len(start), ctx.Done())
	for n := c.Top; n >= 0; n-- {
		if err := ctx.Err(); err != nil {
			return Matrix{}, err
		}
		e.censor(n)
	}
	law, inflow := New(c.Top+1, len(start)), New(c.Top+1, len(start))
	copy(inflow.Row(0), start)
	for n := range law.Rows {
		if err := ctx.Err(); err != nil {
			return Matrix{}, err
		}
		AddVecMul(law.Row(n), e.entries(inflow, n), e.visits[n])
		for to := n + 1; to <= c.highest(n); to++ {
			e.addFlow(inflow.Row(to), law.Row(n), c.Block(n, to))
		}
	}
	normalise(law.Data)
	return law, nil
}

// Dense returns the matrix that a block stands for.
func (c Levels) Dense(block Matrix) Matrix {
	if c.Shared.Data == nil {
		return block
	}
	dense := New(c.Shared.Rows, c.Shared.Cols)
	dense.AddRowScaled(block.Data, c.Shared)
	return dense
}

func (c Levels) highest(from int) int { return min(from+c.Rise, c.Top) }

// LevelsWork returns about how many floating-point operations Limit takes, counting the
// overhead of small blocks as operations too.
func LevelsWork(top, rise, phases float64, shared bool) float64 {
	span := min(rise, top)
	span -= span * span / (2 * max(top, 1))
	products := span
	if panel := float64(panelSize(span, phases, shared)); panel > 0 {
		products = panel/2 + span/panel + 2
	}
	return (top + 1) * ((products+2)*ProductWork(phases) + (span+1)*(12*phases*phases+60*phases+300) + 2500)
}

// ProductWork is the work of one product of square matrices, in the unit of LevelsWork.
func ProductWork(size float64) float64 { return 2*size*size*size + 20*size*size + 50 }

// panelSize is the number of levels between two moves of the anchor; 0 does without one.
func panelSize(span, phases float64, shared bool) int {
	if !shared || span < 12 || phases < 4 {
		return 0
	}
	return int(math.Sqrt(2 * span))
}

// elimination holds what is known of the levels censored so far. A return to level n from
// level j passes through descents[j] × … × descents[n+1], which Horner's rule sums at one
// product for each j. With a Shared factor, the products down to an anchor level are kept and
// only scaled, so that a level takes about the square root of that number.
type elimination struct {
	Levels
	phases   int
	visits   []Matrix // by level: the visits to it before the chain falls below it
	descents []Matrix // by level: the phase in which the chain first falls below it
	leaks    Matrix   // by level: the probability of being stopped before that

	panel, anchor int
	toAnchor      []Matrix // toAnchor[k] is Shared × the descent from level anchor+1+k to anchor

	done    <-chan struct{} // once it closes, products are skipped
	spare   Matrix
	vectors [3][]float64
}

func newElimination(c Levels, phases int, done <-chan struct{}) *elimination {
	span := float64(min(c.Rise, c.Top))
	return &elimination{
		Levels: c, phases: phases, done: done, anchor: c.Top,
		visits: make([]Matrix, c.Top+1), descents: make([]Matrix, c.Top+1), leaks: New(c.Top+1, phases),
		panel:   panelSize(span-span*span/(2*float64(max(c.Top, 1))), float64(phases), c.Shared.Data != nil),
		spare:   New(phases, phases),
		vectors: [3][]float64{make([]float64, phases), make([]float64, phases), make([]float64, phases)},
	}
}

func (e *elimination) censor(n int) {
	if e.panel > 0 && e.anchor-n >= e.panel {
		e.moveAnchor(n)
	}
	stopped := e.stopped(n)
	if n == 0 {
		e.visits[0] = Visits(e.returns(0), stopped)
		return
	}
	down := e.Dense(e.Block(n, n-1))
	exit := down.RowSums()
	floats.Add(exit, stopped)
	e.visits[n] = Visits(e.returns(n), exit)
	e.descents[n] = Mul(e.visits[n], down)
	addMulVec(e.leaks.Row(n), e.visits[n], stopped)
}

// returns gives the phase in which the chain is next at level n, if it does not step down.
func (e *elimination) returns(n int) Matrix {
	sum, top := New(e.phases, e.phases), e.highest(n)
	if e.panel > 0 {
		for ; top > e.anchor; top-- {
			sum.AddRowScaled(e.Block(n, top).Data, e.toAnchor[top-e.anchor-1])
		}
	}
	for to := top; ; to-- {
		if block := e.Block(n, to); e.Shared.Data != nil {
			sum.AddRowScaled(block.Data, e.Shared)
		} else {
			AddScaled(sum.Data, 1, block.Data)
		}
		if to == n {
			return sum
		}
		sum = e.times(sum, e.descents[to])
	}
}

// times returns a × b, and takes a as the spare matrix.
func (e *elimination) times(a, b Matrix) Matrix {
	select {
	case <-e.done:
		return a
	default:
	}
	product := e.spare
	clear(product.Data)
	product.AddProduct(a, b)
	e.spare = a
	return product
}

func (e *elimination) moveAnchor(n int) {
	var moved []Matrix
	descent := Identity(e.phases)
	for from := n + 1; from <= e.highest(n); from++ {
		if from <= e.anchor {
			descent = Mul(e.descents[from], descent)
			moved = append(moved, Mul(e.Shared, descent))
		} else {
			moved = append(moved, e.times(e.toAnchor[from-e.anchor-1], descent))
		}
	}
	e.anchor, e.toAnchor = n, moved
}

// stopped gives the probability that the chain is stopped before it is next at level n or below.
func (e *elimination) stopped(n int) []float64 {
	sum := slices.Repeat([]float64{leak}, e.phases)
	below, above, moved := e.vectors[0], e.vectors[1], e.vectors[2]
	clear(below)
	for to := n + 1; to <= e.highest(n); to++ {
		copy(above, e.leaks.Row(to))
		addMulVec(above, e.descents[to], below)
		if block := e.Block(n, to); e.Shared.Data != nil {
			clear(moved)
			addMulVec(moved, e.Shared, above)
			for i, weight := range block.Data {
				sum[i] += weight * moved[i]
			}
		} else {
			addMulVec(sum, block, above)
		}
		below, above = above, below
	}
	return sum
}

// entries gives how often the chain first enters level n, by phase, after a step from below it.
// inflow counts those steps by the level they end in.
func (e *elimination) entries(inflow Matrix, n int) []float64 {
	above, below := e.vectors[0], e.vectors[1]
	top := e.highest(n)
	copy(above, inflow.Row(top))
	for ; top > n; top-- {
		copy(below, inflow.Row(top-1))
		AddVecMul(below, above, e.descents[top])
		above, below = below, above
	}
	return above
}

// addFlow adds v × block to sum.
func (e *elimination) addFlow(sum, v []float64, block Matrix) {
	if e.Shared.Data != nil {
		v, block = floats.MulTo(e.vectors[2], v, block.Data), e.Shared
	}
	AddVecMul(sum, v, block)
}
