package periodic

import (
	"cmp"
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// What a tagged cell finds is a sum over the age t of the busy period of the unlimited queue, at
// whose start the finite one is empty too. Given that n other cells came in those t slots, they are
// spread as if the slots were independent. So the paths of both queues are followed under
// independent slots, and weighted by
//
//	P(n cells in the window, and an empty queue before it) / P(n cells in t independent slots).
//
// Within one interval the cells are spread uniformly, and the ballot theorem gives the empty queue,
// so that this is exact.

// accuracy says which paths are dropped: those less likely than share × the loss so far, or than least.
type accuracy struct{ share, least float64 }

// approximateAccuracy is well within the error of the approximation itself.
var approximateAccuracy = accuracy{1e-5, 1e-32}

// paths holds those of a busy period so far. Entry [g][n] is for n cells in the finite queue, and g
// more in the unlimited one.
type paths []markov.Law

// sumBusyPeriods returns the fate of a cell of the group.
func (q *Queue) sumBusyPeriods(ctx context.Context, tagged int, a accuracy, budget *problem.Budget) (fate, bool) {
	if q.buffer == 0 {
		a.least = 100 * q.tail
	}
	w := q.newWindow(tagged, a.least/1000)
	// A queue with a random part forgets in about 2 × its variance / (1 − load)² slots.
	if spare := 1 - markov.Sum(q.loads); 1e5*w.randomLoad > budget.Work*spare*spare {
		return fate{}, false
	}
	var seen []markov.Law // by the cells held before the slot, and the others that the slot brings
	var lost float64
	// These are the probability that the others would fill the buffer, if it lost none: by Beneš's
	// formula, which needs no paths, and by the paths.
	var full, fullByPaths float64
	for x := (paths{{1}}); len(x) > 0; {
		highest := 0
		for gap, row := range x {
			highest = max(highest, gap+len(row))
		}
		// Entry k of both is for paths that end with k cells in the unlimited queue.
		likely, weights, idle, work := w.widen(highest + len(w.slot))
		full += idle.At(q.buffer)
		for gap, row := range x {
			seen = append(seen, make([]markov.Law, max(0, len(row)-len(seen)))...)
			for held, p := range row {
				waiting := max(0, gap+held-1)
				seen[held].Add(p, weights[waiting:][:len(w.last)])
				if filling := max(0, q.buffer-waiting); filling < len(w.last) {
					fullByPaths += p * floats.Dot(w.last[filling:], weights[waiting:][filling:len(w.last)])
				}
			}
			work += float64(200 + len(row)*(40+2*len(w.slot)))
		}
		if budget.Work -= work; budget.Work < 0 || ctx.Err() != nil {
			return fate{}, false
		}
		x = q.advance(x, w.slot, func(cells int, level int, p float64) { lost += float64(cells) * p * weights.At(level) })
		x = x.pruned(likely, max(a.share*lost, a.least))
	}
	f := q.admit(seen, w)
	// Over several intervals the true paths are smoother than these, and so more of them stay busy.
	if !w.exact && q.buffer > 0 && fullByPaths > 0 && full > 0 {
		f.lost *= full / fullByPaths * (f.lost + markov.Sum(f.before))
	}
	total := f.lost + markov.Sum(f.before)
	floats.Scale(1/total, f.before)
	return fate{f.lost / total, f.before.Trimmed()}, true
}

// room returns the most cells after a slot that began with that many.
func (q *Queue) room(held int) int {
	if q.arrivalsFirst && held > 0 && q.buffer > 0 {
		return q.buffer - 1
	}
	return cmp.Or(q.buffer, math.MaxInt32)
}

// advance takes the paths through a slot, without those that end the busy period. It tells lose of
// the cells that overflow, with the level of the unlimited queue.
func (q *Queue) advance(x paths, slot markov.Law, lose func(cells, level int, p float64)) (next paths) {
	add := func(gap int, after markov.Law, room int) {
		next = append(next, make(paths, max(0, gap+1+max(0, len(after)-1-room)-len(next)))...)
		next[gap].Add(1, after[:min(len(after), room+1)])
		for over := 1; room+over < len(after); over++ {
			row := &next[gap+over]
			*row = append(*row, make(markov.Law, max(0, room+1-len(*row)))...)
			(*row)[room] += after[room+over]
			lose(over, gap+room+over, after[room+over])
		}
	}
	for gap, row := range x {
		if len(row) > 0 {
			add(max(0, gap-1), markov.Convolve(row[:1], slot, math.MaxInt32), q.room(0))
			add(gap, markov.Convolve(row[1:], slot, math.MaxInt32), q.room(1))
		}
	}
	if len(next) > 0 && len(next[0]) > 0 {
		next[0][0] = 0
	}
	return next
}

// pruned drops the ends whose true probability, which likely gives by the unlimited level, is least at most.
func (x paths) pruned(likely markov.Law, least float64) paths {
	for gap, row := range x {
		for len(row) > 0 && row[len(row)-1]*likely.At(gap+len(row)-1) <= least {
			row = row[:len(row)-1]
		}
		x[gap] = row
	}
	for len(x) > 0 && len(x[len(x)-1]) == 0 {
		x = x[:len(x)-1]
	}
	return x
}

// admit places the tagged cell among the others of its slot.
func (q *Queue) admit(seen []markov.Law, w *window) (f fate) {
	ahead := w.positions()
	for held, weights := range seen {
		var positions markov.Law
		for others, weight := range weights {
			positions.Add(weight, ahead[others])
		}
		waiting := max(0, held-1)
		fitting := min(len(positions), max(0, q.room(held)-waiting))
		f.lost += markov.Sum(positions[fitting:])
		f.before = append(f.before, make(markov.Law, max(0, waiting+fitting-len(f.before)))...)
		markov.AddScaled(f.before[min(waiting, len(f.before)):], 1, positions[:fitting])
	}
	return f
}
