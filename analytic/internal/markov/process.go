package markov

import (
	"context"
	"slices"
)

// Process is a discrete batch Markovian arrival process (D-BMAP). In a step from phase i it
// moves to phase j and sends k cells with probability Moves[k].At(i, j); and it sends a further
// number with the law Extra[i], whatever the move. Most sources need only Moves[0] and Extra,
// which is far cheaper to combine and to solve than the usual list of matrices.
type Process struct {
	Moves []Matrix
	Extra []Law
	Start []float64 // the law of the first phase
}

// NewProcess returns the process whose usual matrices are d.
func NewProcess(d []Matrix, start []float64) Process {
	if len(start) > 1 {
		return Process{d, slices.Repeat([]Law{Certain(0)}, len(start)), start}
	}
	law := make(Law, len(d))
	for k := range d {
		law[k] = d[k].Data[0]
	}
	return Steady(law)
}

// Steady returns the process of one phase that sends a number of cells with the given law.
func Steady(cells Law) Process { return Process{[]Matrix{Identity(1)}, []Law{cells}, []float64{1}} }

// Phases returns the number of phases.
func (p Process) Phases() int { return len(p.Start) }

// Most returns the largest number of cells in a step.
func (p Process) Most() int {
	longest := 1
	for _, law := range p.Extra {
		longest = max(longest, len(law))
	}
	return len(p.Moves) + longest - 2
}

// Cells returns the law of the number of cells in a step from each phase.
func (p Process) Cells(most int) []Law {
	laws := make([]Law, p.Phases())
	for i := range laws {
		moving := make(Law, len(p.Moves))
		for k, moves := range p.Moves {
			moving[k] = Sum(moves.Row(i))
		}
		laws[i] = Convolve(moving, p.Extra[i], most)
	}
	return laws
}

// Matrices returns the usual matrices D[0] to D[last], of which the last is for that many
// cells or more. Matrices(0)[0] is the transition matrix of the phase.
func (p Process) Matrices(last int) []Matrix {
	tails := make([]Law, p.Phases())
	for i, law := range p.Extra {
		tails[i] = law.AtLeast()
	}
	d := make([]Matrix, last+1)
	for k := range d {
		d[k] = New(p.Phases(), p.Phases())
		for moved, moves := range p.Moves {
			for i := range tails {
				extra := p.Extra[i].At(k - moved)
				if k == last {
					extra = tails[i].At(max(0, k-moved))
				}
				AddScaled(d[k].Row(i), extra, moves.Row(i))
			}
		}
	}
	return d
}

// Superpose returns the sum of two independent processes, with phases numbered as by Kron.
func Superpose(ctx context.Context, a, b Process, most int) (Process, error) {
	sum := Process{Start: KronVec(a.Start, b.Start)}
	sum.Moves = newMatrices(min(len(a.Moves)+len(b.Moves)-2, most)+1, sum.Phases())
	for k, moves := range sum.Moves {
		if err := ctx.Err(); err != nil {
			return Process{}, err
		}
		for l := max(0, k+1-len(b.Moves)); l <= min(k, len(a.Moves)-1); l++ {
			moves.addKron(a.Moves[l], b.Moves[k-l])
		}
	}
	for _, first := range a.Extra {
		if err := ctx.Err(); err != nil {
			return Process{}, err
		}
		for _, second := range b.Extra {
			sum.Extra = append(sum.Extra, Convolve(first, second, most))
		}
	}
	return sum, nil
}

// Copies returns the sum of that many independent copies of p. Its phases are those of
// NewMultisets: units + 1 of them where p has two.
func (p Process) Copies(ctx context.Context, units, most int) (Process, error) {
	if units == 1 {
		return p, nil
	}
	if p.Phases() == 1 {
		return Steady(p.Cells(most)[0].Power(units, most)), nil
	}
	states, moves := NewMultisets(0, p.Phases()), []Matrix{Identity(1)}
	for n := 1; n <= units; n++ {
		if err := ctx.Err(); err != nil {
			return Process{}, err
		}
		more := NewMultisets(n, p.Phases())
		states, moves = more, p.addCopy(moves, states, more, most)
	}
	return Process{moves, states.Sums(p.Extra, most), states.Multinomial(p.Start)}, nil
}

// addCopy turns the moves among the states fewer into those among more, which has one more unit.
func (p Process) addCopy(moves []Matrix, fewer, more Multisets, most int) []Matrix {
	joined := make([][]int, p.Phases()) // joined[j][s] is state s with one more unit in phase j
	rest, phase := make([]int, len(more.States)), make([]int, len(more.States))
	for j := range joined {
		for s, state := range fewer.States {
			state[j]++
			t := more.Index(state)
			state[j]--
			joined[j], rest[t], phase[t] = append(joined[j], t), s, j
		}
	}
	sum := newMatrices(min(len(moves)+len(p.Moves)-2, most)+1, len(more.States))
	for t := range more.States {
		for l, unit := range p.Moves[:min(len(p.Moves), len(sum))] {
			for j, move := range unit.Row(phase[t]) {
				for k := 0; move > 0 && k < min(len(moves), len(sum)-l); k++ {
					row := sum[k+l].Row(t)
					for s, others := range moves[k].Row(rest[t]) {
						row[joined[j][s]] += move * others
					}
				}
			}
		}
	}
	return sum
}

func newMatrices(count, size int) []Matrix {
	matrices := make([]Matrix, count)
	for k := range matrices {
		matrices[k] = New(size, size)
	}
	return matrices
}
