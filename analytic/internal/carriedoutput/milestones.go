package carriedoutput

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// The counter of a tape may run to millions. Only a few of its levels are kept, as milestones,
// and the state remembers the last one passed. The time spent after each milestone and the
// flows between them are exact, and take a number of matrix products that is logarithmic in the level.

// passage tells what becomes of a walk that leaves a level in one direction. A row is for the
// token that it starts with.
type passage struct {
	across, back markov.Matrix // by its last token: it reaches the far end of the gap first, or returns
	inside       markov.Matrix // how often it reads each token within the gap
}

// gap is a stretch of levels, entered from below and from above.
type gap struct{ up, down passage }

// stay tells what becomes of a walk that has come to a level between two passages, until it
// is across one. A row is for the token that brought it.
type stay struct{ reads, up, down markov.Matrix }

type walk struct {
	tape
	gaps map[int]gap // by length
}

func newWalk(t tape) *walk {
	none := markov.New(len(t.tokens), len(t.tokens))
	return &walk{t, map[int]gap{1: {passage{t.mask(false), none, none}, passage{t.mask(true), none, none}}}}
}

func plus(a, b markov.Matrix) markov.Matrix {
	sum := a.Clone()
	sum.AddScaled(1, b)
	return sum
}

// wall is the passage that is turned back where it would get across.
func (p passage) wall() passage {
	return passage{markov.New(p.across.Rows, p.across.Cols), plus(p.back, p.across), p.inside}
}

func (w *walk) stay(down, up passage) stay {
	leaving := plus(down.across, up.across).RowSums()
	floats.AddConst(1e-100, leaving)
	here := markov.Mul(w.moves, markov.Visits(markov.Mul(plus(down.back, up.back), w.moves), leaving))
	return stay{plus(here, markov.Mul(here, plus(down.inside, up.inside))), markov.Mul(here, up.across), markov.Mul(here, down.across)}
}

func (w *walk) gap(length int) gap {
	if g, ok := w.gaps[length]; ok {
		return g
	}
	first := 1 << (bits.Len(uint(length-1)) - 1)
	lower, upper := w.gap(first), w.gap(length-first)
	middle := w.stay(lower.down, upper.up)
	extend := func(p passage, on, back markov.Matrix) passage {
		return passage{markov.Mul(p.across, on), plus(p.back, markov.Mul(p.across, back)), plus(p.inside, markov.Mul(p.across, middle.reads))}
	}
	w.gaps[length] = gap{extend(lower.up, middle.up, middle.down), extend(upper.down, middle.down, middle.up)}
	return w.gaps[length]
}

// reach returns a level that the counter passes seldom, and one that it as good as never
// reaches; neither is above limit.
func (w *walk) reach(start []float64, limit int) (seldom, never int) {
	const unreached, mostTime = 1e-15, 0.97
	var times []float64
	for never = 1; never < limit; never *= 2 {
		up := w.gap(never).up
		times = append(times, markov.Sum(markov.VecMul(start, up.inside)))
		if markov.Sum(markov.VecMul(start, up.across)) < unreached {
			enough := slices.IndexFunc(times, func(time float64) bool { return time >= mostTime*times[len(times)-1] })
			return 1 << max(0, enough-1), never
		}
	}
	return limit, limit
}

// endless is the top of a counter that has none.
const endless = 1 << 30

// stays returns the stay after each of about that many milestones. The first is level 0, and the
// last is the top, unless that is out of reach.
func (w *walk) stays(start []float64, top, count int) (stays []stay, full bool) {
	seldom, never := w.reach(start, top)
	full = never == top
	var lengths []int
	span := seldom
	if full {
		span = top - 1
	}
	for level := 0; level < span; {
		// Each gap is the same multiple of the level below it.
		length := 1
		if left := count - 1 - len(lengths); level > 0 {
			length = max(1, int(math.Round(float64(level)*(math.Pow(float64(span)/float64(level), 1/float64(max(1, left)))-1))))
		}
		if level+length < span {
			length &^= 1<<max(0, bits.Len(uint(length))-2) - 1 // two binary digits take one product more at most
		}
		lengths, level = append(lengths, length), level+length
	}
	last := w.gap(never).up.wall()
	if full {
		lengths, last = append(lengths, 1), w.gap(1).up.wall()
	}
	down := w.gap(1).down.wall()
	for _, length := range lengths {
		stays, down = append(stays, w.stay(down, w.gap(length).up)), w.gap(length).down
	}
	return append(stays, w.stay(down, last)), full
}

// ladder is the tape with the last milestone as part of its state.
type ladder struct {
	tape
	// By milestone and token: how often the token is read, and the probability that reading it
	// brings the counter to the next milestone, up for a cell and down for the end of a slot.
	reads, passes markov.Matrix
	// empties is set where the first milestone is level 0, and fills where the last is the top.
	empties, fills bool
}

// newLadder takes the top of the counter, and the steady state of the phases.
func newLadder(ctx context.Context, t tape, steady []float64, top, milestones int) (ladder, error) {
	start := t.steady(steady)
	stays, full := newWalk(t).stays(start, top, milestones)
	none := markov.New(len(start), len(start))
	entries, err := markov.Levels{Top: len(stays) - 1, Rise: 1, Block: func(from, to int) markov.Matrix {
		switch {
		case to > from:
			return stays[from].up
		case to < from:
			return stays[from].down
		}
		return none
	}}.Limit(ctx, start)
	if err != nil {
		return ladder{}, err
	}
	l := ladder{t, markov.New(len(stays), len(start)), markov.New(len(stays), len(start)), true, full}
	for k, s := range stays {
		markov.AddVecMul(l.reads.Row(k), entries.Row(k), s.reads)
		for x, passed := range markov.VecMul(entries.Row(k), plus(s.up, s.down)) {
			l.passes.Set(k, x, min(1, ratio(passed, l.reads.At(k, x))))
		}
	}
	return l, nil
}

// saturatedLadder is for a queue that grows without bound: it has no idle slot and no loss.
func saturatedLadder(t tape, steady []float64) ladder {
	return ladder{tape: t, reads: markov.FromRows([][]float64{t.steady(steady)}), passes: markov.New(1, len(t.tokens))}
}

// steady returns how often each token is read, given the steady state of the phases.
func (t tape) steady(phases []float64) []float64 {
	start := make([]float64, len(t.tokens))
	for x, token := range t.tokens {
		if token.kind == endOfSlot {
			start[x] = phases[token.phase]
		}
	}
	return markov.Limit(t.moves, start)
}

// rung is a state of a ladder.
type rung struct{ milestone, token int }

// output returns the chain of the output slots, with the rung of each state. The states
// that take no slot are censored.
func (l ladder) output() (chain reduce.Chain, rungs []rung) {
	const rarest = 1e-40
	var timed, instant []rung
	total := markov.Sum(l.reads.Data)
	for k := range l.reads.Rows {
		for x, token := range l.tokens {
			idles := token.kind == endOfSlot && k == 0 && l.empties
			served := token.kind != endOfSlot && (k < l.reads.Rows-1 || !l.fills)
			switch reads := l.reads.At(k, x); {
			case reads < rarest*total:
			case idles || served:
				timed, chain.Steady = append(timed, rung{k, x}), append(chain.Steady, reads)
			default:
				instant = append(instant, rung{k, x})
			}
		}
	}
	floats.Scale(1/markov.Sum(chain.Steady), chain.Steady)
	chain.Moves = l.moves(timed, timed)
	if len(instant) > 0 {
		onward := l.moves(instant, timed)
		leaving := onward.RowSums()
		floats.AddConst(1e-100, leaving)
		chain.Moves.AddProduct(markov.Mul(l.moves(timed, instant), markov.Visits(l.moves(instant, instant), leaving)), onward)
	}
	return chain, timed
}

func (l ladder) moves(rows, columns []rung) markov.Matrix {
	moves := markov.New(len(rows), len(columns))
	for i, from := range rows {
		pass, next := l.passes.At(from.milestone, from.token), from.milestone+1
		if l.tokens[from.token].kind == endOfSlot {
			next = from.milestone - 1
		}
		for j, to := range columns {
			switch to.milestone {
			case from.milestone:
				moves.Set(i, j, (1-pass)*l.tape.moves.At(from.token, to.token))
			case next:
				moves.Set(i, j, pass*l.tape.moves.At(from.token, to.token))
			}
		}
	}
	return moves
}
