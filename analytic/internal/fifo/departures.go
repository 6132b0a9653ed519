package fifo

import (
	"context"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// departures is a sequence with the last kept level that its walk was at as part of its state.
type departures struct {
	sequence
	// By kept level and token: how often the token is read, and the probability that reading it
	// brings the walk to the next kept level.
	reads, leaves markov.Matrix
	// empties is set where the first kept level is 0, and fills where the last is the top.
	empties, fills bool
}

// departures keeps about that many levels, in geometric steps over those that are in use.
func (q Queue) departures(ctx context.Context, s sequence, count int) (departures, error) {
	room := q.rooms()[0]
	if q.Saturated() {
		return departures{sequence: s, reads: markov.FromRows([][]float64{s.steady}), leaves: markov.New(1, len(s.tokens))}, nil
	}
	top := int(min(endless, max(1, math.Round(room/q.Service-q.Late))))
	w := newWalk(s, func(int) bool { return false })
	span, never := w.reach(top)
	d := departures{sequence: s, empties: true, fills: never == top}
	if d.fills {
		span = top - 1
	}
	var intervals []interval
	for level := 0; level < span; {
		// Each interval is the same multiple of the level below it.
		length := 1
		if left := count - 1 - len(intervals); level > 0 {
			length = max(1, int(math.Round(float64(level)*(math.Pow(float64(span)/float64(level), 1/float64(max(1, left)))-1))))
		}
		if level+length < span {
			length &^= 1<<max(0, bits.Len(uint(length))-2) - 1 // two binary digits take one product more at most
		}
		intervals, level = append(intervals, w.interval(length)), level+length
	}
	if d.fills {
		intervals, never = append(intervals, w.interval(1)), 1
	}
	a, err := s.aggregate(ctx, intervals, w.interval(never).up.reflected())
	if err != nil {
		return departures{}, err
	}
	d.reads, d.leaves = plus(a.at, plus(a.above, a.below)), a.leaves
	for n, reads := range d.reads.Data {
		d.leaves.Data[n] = min(1, traffic.Ratio(d.leaves.Data[n], reads))
	}
	return d, nil
}

// state is a kept level and a token, by their numbers.
type state struct{ level, token int }

// chain returns the chain of the output's steps, with its states. Those that take no step are censored.
func (d departures) chain() (chain reduce.Chain, states []state) {
	const rarest = 1e-40
	var instant []state
	total := markov.Sum(d.reads.Data)
	for k := range d.reads.Rows {
		for x, t := range d.tokens {
			idles := t.kind == endOfStep && k == 0 && d.empties
			served := t.kind != endOfStep && (k < d.reads.Rows-1 || !d.fills)
			switch reads := d.reads.At(k, x); {
			case reads < rarest*total:
			case idles || served:
				states, chain.Steady = append(states, state{k, x}), append(chain.Steady, reads)
			default:
				instant = append(instant, state{k, x})
			}
		}
	}
	floats.Scale(1/markov.Sum(chain.Steady), chain.Steady)
	chain.Moves = d.between(states, states)
	if len(instant) > 0 {
		onward := d.between(instant, states)
		leaving := onward.RowSums()
		floats.AddConst(1e-100, leaving)
		chain.Moves.AddProduct(markov.Mul(d.between(states, instant), markov.Visits(d.between(instant, instant), leaving)), onward)
	}
	return chain, states
}

func (d departures) between(rows, columns []state) markov.Matrix {
	moves := markov.New(len(rows), len(columns))
	for i, from := range rows {
		leave, next := d.leaves.At(from.level, from.token), from.level+1
		if d.tokens[from.token].kind == endOfStep {
			next = from.level - 1
		}
		for j, to := range columns {
			switch to.level {
			case from.level:
				moves.Set(i, j, (1-leave)*d.moves.At(from.token, to.token))
			case next:
				moves.Set(i, j, leave*d.moves.At(from.token, to.token))
			}
		}
	}
	return moves
}
