package fifo

import (
	"context"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// Level aggregation: of the levels of a sequence, which may run to millions, only a few are kept.
// The chain is censored to those, by first-passage matrices that doubling finds in a number of
// products that is logarithmic in the distance. The time spent at and between them is exact.

// firstPassage tells what becomes of a walk that leaves a level in one direction. A row is for the
// token that it starts with.
type firstPassage struct {
	across, back markov.Matrix // by its last token: it reaches the far end of the interval first, or returns
	inside       markov.Matrix // how often it reads each token within the interval
}

// reflected is the passage that is turned back where it would get across.
func (p firstPassage) reflected() firstPassage {
	return firstPassage{markov.New(p.across.Rows, p.across.Cols), plus(p.back, p.across), p.inside}
}

// interval is a stretch of levels, entered from below and from above.
type interval struct{ up, down firstPassage }

// walk is the level of a sequence in which some kinds of cell are refused.
type walk struct {
	sequence
	intervals map[int]interval // by length
}

func newWalk(s sequence, refused func(kind int) bool) *walk {
	none := markov.New(len(s.tokens), len(s.tokens))
	cells := func(lost bool) markov.Matrix {
		return s.mask(func(t token) bool { return t.kind != endOfStep && refused(t.kind) == lost })
	}
	ends := s.mask(func(t token) bool { return t.kind == endOfStep })
	return &walk{s, map[int]interval{1: {firstPassage{cells(false), cells(true), none}, firstPassage{ends, none, none}}}}
}

func plus(a, b markov.Matrix) markov.Matrix {
	sum := a.Clone()
	sum.AddScaled(1, b)
	return sum
}

// visits returns how often a walk that has come to a level between two passages reads each token
// there, until it is across one. A row is for the token that brought it.
func (s sequence) visits(down, up firstPassage) markov.Matrix {
	leaving := plus(down.across, up.across).RowSums()
	floats.AddConst(1e-100, leaving)
	return markov.Mul(s.moves, markov.Visits(markov.Mul(plus(down.back, up.back), s.moves), leaving))
}

func (w *walk) interval(length int) interval {
	if known, ok := w.intervals[length]; ok {
		return known
	}
	first := 1 << (bits.Len(uint(length-1)) - 1)
	lower, upper := w.interval(first), w.interval(length-first)
	middle := w.visits(lower.down, upper.up)
	reads := plus(middle, markov.Mul(middle, plus(lower.down.inside, upper.up.inside)))
	up, down := markov.Mul(middle, upper.up.across), markov.Mul(middle, lower.down.across)
	extend := func(p firstPassage, on, back markov.Matrix) firstPassage {
		return firstPassage{markov.Mul(p.across, on), plus(p.back, markov.Mul(p.across, back)), plus(p.inside, markov.Mul(p.across, reads))}
	}
	w.intervals[length] = interval{extend(lower.up, up, down), extend(upper.down, down, up)}
	return w.intervals[length]
}

// endless is the top of a queue that has none.
const endless = 1 << 30

// reach returns a level that the walk passes seldom, and one that it as good as never reaches;
// neither is above limit.
func (w *walk) reach(limit int) (seldom, never int) {
	const unreached, mostTime = 1e-16, 0.97
	var times []float64
	for never = 1; never < limit; never *= 2 {
		up := w.interval(never).up
		times = append(times, markov.Sum(markov.VecMul(w.steady, up.inside)))
		if markov.Sum(markov.VecMul(w.steady, up.across)) < unreached {
			enough := slices.IndexFunc(times, func(time float64) bool { return time >= mostTime*times[len(times)-1] })
			return 1 << max(0, enough-1), never
		}
	}
	return limit, limit
}

// aggregated is the steady state of a sequence's level. Each matrix has a row for each kept level
// and a column for each token.
type aggregated struct {
	// at, above and below count the reads at the level, and in the intervals next to it since the
	// walk was last there.
	at, above, below markov.Matrix
	// leaves counts the reads that bring the walk from there to the next kept level: up for a cell,
	// and down for the end of a step.
	leaves markov.Matrix
}

// aggregate takes the intervals between the kept levels, from level 0 up, and the passage above the last.
func (s sequence) aggregate(ctx context.Context, intervals []interval, last firstPassage) (aggregated, error) {
	none := markov.New(len(s.tokens), len(s.tokens))
	ups, downs := []firstPassage{}, []firstPassage{{none, s.mask(func(t token) bool { return t.kind == endOfStep }), none}}
	for _, between := range intervals {
		ups, downs = append(ups, between.up), append(downs, between.down)
	}
	ups = append(ups, last)
	var visits, rises, falls []markov.Matrix
	for k := range ups {
		visits = append(visits, s.visits(downs[k], ups[k]))
		rises, falls = append(rises, markov.Mul(visits[k], ups[k].across)), append(falls, markov.Mul(visits[k], downs[k].across))
	}
	entries, err := markov.Levels{Top: len(intervals), Rise: 1, Block: func(from, to int) markov.Matrix {
		return []markov.Matrix{falls[from], none, rises[from]}[to-from+1]
	}}.Limit(ctx, s.steady)
	if err != nil {
		return aggregated{}, err
	}
	a := aggregated{markov.New(len(ups), none.Cols), markov.New(len(ups), none.Cols), markov.New(len(ups), none.Cols), markov.New(len(ups), none.Cols)}
	for k := range ups {
		markov.AddVecMul(a.at.Row(k), entries.Row(k), visits[k])
		markov.AddVecMul(a.above.Row(k), a.at.Row(k), ups[k].inside)
		markov.AddVecMul(a.below.Row(k), a.at.Row(k), downs[k].inside)
		markov.AddVecMul(a.leaves.Row(k), entries.Row(k), plus(rises[k], falls[k]))
	}
	return a, nil
}
