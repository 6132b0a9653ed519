package nodechain

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// threshold stands for the graph of a stage of single cells at a single queue, which refuses some
// of them from one level on and the rest from a higher one. A queue that is d cells below the first
// admits the first d cells, whatever they are, and then only the favoured ones. So one walk down the
// graph serves every level, where a traversal for each would cost as much again for each.
type threshold struct {
	level int
	next  []int32 // by state: the one after a favoured cell
	// passing[d].At(k, i) is the probability that k cells pass in slotted phase i, from d below the level.
	passing []markov.Matrix
}

// newThreshold returns nil if the stage is not of that kind, or has only one kind of cell.
func (c *chain) newThreshold(g *graph) *threshold {
	var rooms []int
	for _, o := range g.offers {
		if o.action == aFirstCell || o.action == anItem && o.kind.sizes != nil {
			return nil
		}
		rooms = append(rooms, int(c.room[o.kind.target(0)][0]))
	}
	if len(rooms) < 2 || c.roundRobin() || len(slices.Compact(slices.Sorted(slices.Values(rooms)))) > 2 {
		return nil
	}
	t := &threshold{level: slices.Min(rooms), next: c.offers[g.offers[slices.Index(rooms, slices.Max(rooms))].kind.target(0)].successors()}
	// favoured and cells count those to come at each vertex.
	favoured, cells := make([]int, len(g.vertices)), make([]int, len(g.vertices))
	weights := markov.New(len(g.vertices), c.slottedMoves.Rows)
	for n, v := range slices.Backward(g.vertices) {
		for _, e := range v.entries {
			weights.Row(n)[e.from] = e.weight
		}
		if len(v.edges) > 0 {
			e := v.edges[0]
			if favoured[n], cells[n] = favoured[e.to.number], cells[e.to.number]+1; rooms[e.offer] > t.level {
				favoured[n]++
			}
		}
	}
	ended, end := markov.New(cells[0]+1, weights.Cols), len(g.vertices)-1 // by the cells that the slot brought
	for d, first := 0, 0; d <= min(t.level, cells[0]) && c.ok(); d++ {
		for cells[first] > cells[0]-d {
			first++
		}
		copy(ended.Row(d), weights.Row(end))
		clear(weights.Row(end))
		passing := ended.Clone()
		for n := end - 1; n >= first; n-- {
			row := weights.Row(n)
			markov.AddScaled(passing.Row(d+favoured[n]), 1, row)
			for _, e := range g.vertices[n].edges {
				markov.AddScaled(weights.Row(e.to.number), e.weight, row)
			}
			clear(row)
		}
		t.passing = append(t.passing, passing)
		c.spend(float64(end-first) * 4 * (runWork + cachedWork*float64(weights.Cols)))
		c.hold(float64(8 * len(passing.Data)))
	}
	return t
}

// admit returns the law after the stage.
func (t *threshold) admit(l *levels, x law) (sum law) {
	if x.empty() {
		return x
	}
	timed, most := len(l.timed.Start), t.passing[0].Rows
	l.cover(&sum, x.first, min(len(t.next), x.end()+2*most), x.Cols) // a level has two states at most
	for n := x.first; n < x.end(); n++ {
		from, passing, state := x.rows(n, n+1), t.passing[min(max(0, t.level-l.levelOf[n]), len(t.passing)-1)], n
		if slices.Max(from) == 0 {
			continue
		}
		for k := 0; k < most; k, state = k+1, int(t.next[state]) {
			to, chances := sum.rows(state, state+1), passing.Row(k)
			for col := 0; col < len(from); {
				for _, chance := range chances {
					for range timed {
						to[col] += chance * from[col]
						col++
					}
				}
			}
		}
	}
	l.spend(float64(most * (runWork*x.Rows + entryWork*len(x.Data))))
	return sum
}
