package markov

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Unlimited is a chain of M/G/1 type: its levels have no top, and it falls by at most one.
type Unlimited struct {
	Bottom []Matrix // Bottom[k] leads from level 0 to level k
	Above  []Matrix // Above[k] leads from any other level n to n−1+k; there are two or more
	// Tail is the probability of the levels that need not be listed; 0 means Unlisted.
	Tail float64
}

// UnlimitedLaw is the long-run law of an Unlimited chain.
type UnlimitedLaw struct {
	// Levels has a row for each of the first levels, three at least, and a column for each phase.
	Levels Matrix
	// Cut is set where the levels left out have more than the probability Tail.
	Cut bool
	// Moments[p][i] is the sum of nᵖ P(level n, phase i) over all levels above 0, listed or not.
	Moments [3][]float64
}

// Unlisted is the usual probability of the levels that a law without end leaves out.
const Unlisted = 1e-10

// leastDrift keeps the rounding of the mean rise, about 1e-16, out of the seventh digit.
const leastDrift = 1e-9

// RarestPhase is the probability of the phases that Unlimited drops, as it does transient ones.
// Even one that lasts 1e12 slots adds less than rounding to the second moment of the level.
const RarestPhase = 1e-40

// Limit returns the law of the chain whose phase begins with the law start, listing at most
// that many levels. The errors are *UnstableError, *ConvergenceError and the context's.
func (c Unlimited) Limit(ctx context.Context, start []float64, levels int) (UnlimitedLaw, error) {
	steps := powerSums(c.Above)
	steady, rises := Limit(steps[0], start), steps[1].RowSums()
	law := UnlimitedLaw{Levels: New(0, len(start))}
	for p := range law.Moments {
		law.Moments[p] = make([]float64, len(start))
	}
	// Each closed class is solved alone: in one G, rounding would join them at arbitrary weights.
	for _, class := range ClosedClasses(steps[0]) {
		class = slices.DeleteFunc(class, func(i int) bool { return steady[i] <= RarestPhase })
		if len(class) == 0 {
			continue
		}
		within, rise := make([]float64, len(class)), 0.0
		for k, i := range class {
			within[k], rise = steady[i], rise+steady[i]*rises[i]
		}
		weight := Sum(within)
		floats.Scale(1/weight, within)
		fall := 1 - rise/weight
		if !(fall >= leastDrift) {
			return UnlimitedLaw{}, &UnstableError{-fall}
		}
		part, err := Unlimited{restricted(c.Bottom, class), restricted(c.Above, class), cmp.Or(c.Tail, Unlisted)}.solve(ctx, within, fall, levels)
		if err != nil {
			return UnlimitedLaw{}, err
		}
		law.add(weight, part, class)
	}
	return law, nil
}

// add mixes in the law of a class of phases.
func (l *UnlimitedLaw) add(weight float64, part UnlimitedLaw, class []int) {
	if short := part.Levels.Rows - l.Levels.Rows; short > 0 {
		l.Levels.Rows, l.Levels.Data = part.Levels.Rows, append(l.Levels.Data, make([]float64, short*l.Levels.Cols)...)
	}
	for k, i := range class {
		for n := range part.Levels.Rows {
			l.Levels.Set(n, i, weight*part.Levels.At(n, k))
		}
		for p, moment := range part.Moments {
			l.Moments[p][i] = weight * moment[k]
		}
	}
	l.Cut = l.Cut || part.Cut
}

// restricted returns the blocks among some phases. A move to any other becomes a stay, so that the
// chain remains stochastic: a G whose rows fall short of 1 would never be accepted.
func restricted(blocks []Matrix, phases []int) []Matrix {
	kept := make([]bool, blocks[0].Rows)
	for _, i := range phases {
		kept[i] = true
	}
	parts := newMatrices(len(blocks), len(phases))
	for k, block := range blocks {
		for row, i := range phases {
			col := 0
			for j, move := range block.Row(i) {
				if kept[j] {
					parts[k].Row(row)[col] += move
					col++
				} else {
					parts[k].Row(row)[row] += move
				}
			}
		}
	}
	for len(parts) > 2 && Sum(parts[len(parts)-1].Data) == 0 {
		parts = parts[:len(parts)-1]
	}
	return parts
}

// powerSums returns Σ kᵖ blocks[k] for p = 0, 1, 2.
func powerSums(blocks []Matrix) []Matrix {
	sums := newMatrices(3, blocks[0].Rows)
	for k, block := range blocks {
		sums[0].AddScaled(1, block)
		sums[1].AddScaled(float64(k), block)
		sums[2].AddScaled(float64(k)*float64(k), block)
	}
	return sums
}

// solve uses Ramaswami's formula: for n ≥ 1, π[n] = π[0] bottom[n] + Σ π[n−k] rises[k].
func (c Unlimited) solve(ctx context.Context, steady []float64, fall float64, levels int) (UnlimitedLaw, error) {
	g, err := MatrixG(ctx, c.Above)
	if err != nil {
		return UnlimitedLaw{}, err
	}
	bottom, rises := hornerSums(ctx, c.Bottom, g), hornerSums(ctx, c.Above[1:], g)
	empty := Limit(bottom[0], steady)
	inflow := New(len(bottom), len(empty))
	for n := 1; n < len(bottom); n++ {
		AddVecMul(inflow.Row(n), empty, bottom[n])
	}
	law := UnlimitedLaw{Moments: levelMoments(inflow, rises, g, steady, fall)}
	scale := 1 / (1 + Sum(law.Moments[0]))
	for _, v := range [][]float64{empty, inflow.Data, law.Moments[0], law.Moments[1], law.Moments[2]} {
		floats.Scale(scale, v)
	}
	visits := Visits(rises[0], c.Above[0].RowSums())
	law.Levels = Matrix{1, len(empty), empty}
	return law, law.list(ctx, inflow, rises, visits, levels, c.Tail)
}

// levelMoments sums Ramaswami's formula over all levels. That takes (I − R)⁻¹ for R = Σ rises,
// whose pivots come without subtraction from steady (I − R) = fall × the steady state of g.
func levelMoments(inflow Matrix, rises []Matrix, g Matrix, steady []float64, fall float64) (moments [3][]float64) {
	r := powerSums(rises)
	reversed, exit := r[0].Transposed(), Limit(g, steady)
	for j, p := range steady {
		floats.Mul(reversed.Row(j), steady)
		floats.Scale(1/p, reversed.Row(j))
		exit[j] *= fall / p
	}
	visits, byPhase := Visits(reversed, exit), inflow.Transposed()
	for p := range moments {
		known := make([]float64, len(steady))
		for i := range known {
			known[i] = Law(byPhase.Row(i)).Moments()[p]
		}
		for lower := range p {
			// The binomial coefficients of (level + rise)ᵖ are 1; and 1, 2.
			AddScaled(known, float64(1+lower), VecMul(moments[lower], r[p-lower]))
		}
		floats.Div(known, steady)
		moments[p] = MulVec(visits, known)
		floats.Mul(moments[p], steady)
	}
	return moments
}

// list adds levels until the rest has the probability tail.
func (l *UnlimitedLaw) list(ctx context.Context, inflow Matrix, rises []Matrix, visits Matrix, most int, tail float64) error {
	levels := &l.Levels
	entries, held := make([]float64, levels.Cols), Law{Sum(levels.Row(0))}
	// Row j of into holds column j of the rises, longest first, to match the levels below as they lie.
	into := New(levels.Cols, (len(rises)-1)*levels.Cols)
	for k, rise := range rises[1:] {
		into.AddBlock(0, into.Cols-(k+1)*levels.Cols, rise.Transposed())
	}
	// Subtraction finds the rest only down to Unlisted, and rounding may leave more than that for good.
	left, span := Sum(l.Moments[0]), max(len(rises), inflow.Rows)
	for n := 1; ; n++ {
		if n >= 3 && left <= tail && tail >= Unlisted {
			return nil
		}
		if n > 2*span && n%span == 0 && left <= 1e3*Unlisted && held.Beyond(span) <= min(tail, Unlisted*Unlisted) {
			return nil
		}
		if l.Cut = n >= max(most, 3); l.Cut || ctx.Err() != nil {
			return ctx.Err()
		}
		clear(entries)
		if n < inflow.Rows {
			copy(entries, inflow.Row(n))
		}
		below := levels.Data[max(levels.Cols, len(levels.Data)-into.Cols):]
		for j := range entries {
			entries[j] += floats.Dot(below, into.Row(j)[into.Cols-len(below):])
		}
		levels.Rows, levels.Data = n+1, append(levels.Data, make([]float64, levels.Cols)...)
		AddVecMul(levels.Row(n), entries, visits)
		held = append(held, Sum(levels.Row(n)))
		left -= held[n]
	}
}
