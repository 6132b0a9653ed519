package traffic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// Coupled is Sum for two streams with that covariance, which they owe to their strands by those weights. Each keeps its own law,
// and their phases move together so as to meet the covariance over that many slots, or come as near as they can.
func Coupled(a, b Stream, weight func(Strand) float64, covariance Curve, slots float64, most int) Stream {
	onset := 1.0
	for covariance.At(onset)/covariance.At(slots) < 0.5 {
		onset *= math.Sqrt2
	}
	each := max(2, most/2)
	var heaviest float64
	for _, p := range slices.Concat(a.Parts, b.Parts) {
		heaviest = max(heaviest, weight(p.Strand))
	}
	// The rate of the cells that have the covariance is a second signal, so that they are not merged with the rest.
	telling := func(s Stream) reduce.Chain {
		c := s.Chain
		c.Rates = [][]float64{c.Rates[0], make([]float64, s.Phases())}
		for _, p := range s.Parts {
			floats.AddScaled(c.Rates[1], weight(p.Strand)/heaviest, s.PartRates(p))
		}
		return c
	}
	mover := func(s Stream) mover {
		chain, members := reduce.Shrink(telling(s), each)
		return newMover(summed(s, Steady(markov.Certain(0), s.Step), chain, members), chain.Rates[1], slots, onset/2)
	}
	x, y, pairs := mover(a), mover(b), reduce.Chain{}
	for signal, rates := range telling(x.Stream).Rates {
		pairs.Rates = append(pairs.Rates, nil)
		others := telling(y.Stream).Rates[signal]
		for _, first := range rates {
			for _, second := range others {
				pairs.Rates[signal] = append(pairs.Rates[signal], first+second)
			}
		}
	}
	// The covariance grows with the pull, ever more slowly.
	const mostPulls = 7
	wanted, low, high, reached := covariance.At(slots)*a.Step, 0.0, math.Inf(1), 0.0
	for pull, tries := 1.0, 0; tries < mostPulls && !(math.Abs(reached/wanted-1) < 0.03); tries++ {
		pairs.Moves = x.with(y, math.Copysign(pull, wanted))
		pairs.Steady = markov.Limit(pairs.Moves, markov.KronVec(x.Steady, y.Steady))
		reached = floats.Dot(pairs.Steady, markov.KronVec(x.excess, y.ahead)) + floats.Dot(pairs.Steady, markov.KronVec(x.ahead, y.excess)) -
			floats.Dot(pairs.Steady, markov.KronVec(x.excess, y.excess))
		if reached/wanted < 1 {
			low = pull
		} else {
			high = pull
		}
		if pull *= max(0.2, min(3, wanted/reached)); !(pull > low && pull < high) {
			pull = min(3*low, (low+high)/2)
		}
	}
	chain, members := reduce.Shrink(pairs, most)
	for n, m := range members {
		members[n].A, members[n].B = m.A/y.Phases(), m.A%y.Phases()
	}
	return summed(x.Stream, y.Stream, chain, members)
}

// mover is a stream with what its phase says of the cells to come.
type mover struct {
	Stream
	// excess is its rate less the mean, and ahead the discounted sum of that from the phase on.
	excess, ahead []float64
	// news is by how much each move changes that sum for the shared cells, in units of a typical change.
	news markov.Matrix
}

// newMover leaves the cells of the first few slots out of the news. Else a slow covariance would be met by
// making single cells coincide.
func newMover(s Stream, shared []float64, slots, skipped float64) mover {
	m := mover{Stream: s, excess: s.Centred(s.Rates[0]), news: markov.New(s.Phases(), s.Phases())}
	// This discount weighs the lags as much in all as a window of that many slots does.
	visits := s.VisitsUntil(2 / (max(1, slots/s.Step) + 1))
	told := markov.MulVec(visits, s.Centred(shared))
	for power, steps := s.Moves, int(skipped/s.Step); steps > 0; power, steps = markov.Mul(power, power), steps/2 {
		if steps%2 == 1 {
			told = markov.MulVec(power, told)
		}
	}
	m.ahead = markov.MulVec(visits, m.excess)
	var second, fourth float64
	for i, expected := range markov.MulVec(s.Moves, told) {
		for j, chance := range s.Moves.Row(i) {
			change := told[j] - expected
			m.news.Set(i, j, change)
			second, fourth = second+s.Steady[i]*chance*change*change, fourth+s.Steady[i]*chance*change*change*change*change
		}
	}
	floats.Scale(math.Sqrt(Ratio(second, fourth)), m.news.Data)
	return m
}

// with returns the moves of the pairs of phases. From each pair, they are the independent ones tilted by
// exp(pull × the product of the news), and fitted to each stream's own by Sinkhorn's iteration.
func (x mover) with(y mover, pull float64) markov.Matrix {
	const rounds, steepest = 30, 25
	moves := markov.New(x.Phases()*y.Phases(), x.Phases()*y.Phases())
	for from := range moves.Rows {
		i, k := from/y.Phases(), from%y.Phases()
		joint, first, second := markov.Matrix{Rows: x.Phases(), Cols: y.Phases(), Data: moves.Row(from)}, x.Moves.Row(i), y.Moves.Row(k)
		for j, p := range first {
			for l, q := range second {
				if p*q > 0 {
					joint.Set(j, l, p*q*math.Exp(max(-steepest, min(steepest, pull*x.news.At(i, j)*y.news.At(k, l)))))
				}
			}
		}
		rows, columns := make([]float64, len(first)), slices.Repeat([]float64{1}, len(second))
		for round := range rounds + 1 {
			// The last round only takes away, so that what is left of both margins can be paired at random.
			for j, sum := range markov.MulVec(joint, columns) {
				if scale := Ratio(first[j], sum); round < rounds || scale < rows[j] {
					rows[j] = scale
				}
			}
			for l, sum := range markov.VecMul(rows, joint) {
				if scale := Ratio(second[l], sum); round < rounds || scale < columns[l] {
					columns[l] = scale
				}
			}
		}
		firstLeft, secondLeft := slices.Clone(first), slices.Clone(second)
		for j := range first {
			for l := range second {
				joint.Row(j)[l] *= rows[j] * columns[l]
				firstLeft[j], secondLeft[l] = max(0, firstLeft[j]-joint.At(j, l)), max(0, secondLeft[l]-joint.At(j, l))
			}
		}
		for j, left := range firstLeft {
			markov.AddScaled(joint.Row(j), Ratio(left, markov.Sum(firstLeft)), secondLeft)
		}
	}
	return moves
}
