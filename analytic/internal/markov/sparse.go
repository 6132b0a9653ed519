package markov

import (
	"cmp"
	"container/heap"
	"context"
	"slices"
)

// Move is an entry in a row of a sparse transition matrix.
type Move struct {
	To     int32
	Chance float64
}

const (
	// SparseResolved is the least probability that SparseLimit gives to several digits.
	SparseResolved = 1e-35
	// faintMove is the probability of the moves that the elimination drops, which keeps it sparse.
	faintMove = 1e-50
	// moveWork is the cost of merging one move into a row, in the unit of LevelsWork.
	moveWork = 12
)

// SparseLimit is Limit for a sparse chain, whose rows it uses up. A row may name a state several
// times. The states are eliminated in the order of Markowitz, least fill first, so the cost shows only
// on the way: it returns nil once that passes work or bytes, or the context ends. The rest of work is left.
func SparseLimit(ctx context.Context, rows [][]Move, start []float64, work, bytes float64) (law []float64, left float64) {
	e := newSparseElimination(rows, start)
	for len(e.order) < len(rows) {
		if next := heap.Pop(&e.queue).(candidate); e.pivots[next.state] == 0 && next.fill == e.fill(next.state) {
			e.eliminate(next.state)
		}
		if e.work > work || 40*float64(e.moves) > bytes || len(e.order)%256 == 0 && ctx.Err() != nil {
			return nil, 0
		}
	}
	for _, k := range slices.Backward(e.order) {
		for _, from := range e.rows[k] {
			e.visits[k] += e.visits[from.To] * from.Chance
		}
		e.visits[k] /= e.pivots[k]
	}
	normalise(e.visits)
	return e.visits, work - e.work
}

type sparseElimination struct {
	// rows holds the moves out of a state, in order and without its stay. Once the state has been
	// eliminated it holds those into it.
	rows    [][]Move
	sources [][]int32 // the states that have, or had, a move to it
	entries []int     // how many have
	visits  []float64
	exits   []float64
	pivots  []float64 // 0 until it is eliminated
	order   []int32
	queue   candidates
	merged  []Move
	work    float64
	moves   int
}

func newSparseElimination(rows [][]Move, start []float64) *sparseElimination {
	n := len(rows)
	e := &sparseElimination{
		rows: rows, sources: make([][]int32, n), entries: make([]int, n), pivots: make([]float64, n),
		visits: append(slices.Clone(start), make([]float64, n-len(start))...), exits: slices.Repeat([]float64{leak}, n),
	}
	for i, row := range rows {
		slices.SortStableFunc(row, func(a, b Move) int { return cmp.Compare(a.To, b.To) })
		rows[i] = row[:0]
		for _, move := range row {
			if last := len(rows[i]) - 1; last >= 0 && rows[i][last].To == move.To {
				rows[i][last].Chance += move.Chance
			} else if int(move.To) != i {
				rows[i] = append(rows[i], move)
				e.link(int32(i), move.To)
			}
		}
	}
	for k := range int32(n) {
		e.queue = append(e.queue, candidate{e.fill(k), k})
	}
	heap.Init(&e.queue)
	return e
}

func (e *sparseElimination) link(from, to int32) {
	e.sources[to] = append(e.sources[to], from)
	e.entries[to]++
	e.moves++
}

func (e *sparseElimination) fill(k int32) int { return e.entries[k] * len(e.rows[k]) }

func (e *sparseElimination) eliminate(k int32) {
	onward, pivot := e.rows[k], e.exits[k]
	for _, move := range onward {
		pivot += move.Chance
	}
	for j, move := range onward {
		onward[j].Chance /= pivot
		e.visits[move.To] += e.visits[k] * onward[j].Chance
		e.entries[move.To]--
	}
	var inward []Move
	for _, i := range e.sources[k] {
		if e.pivots[i] == 0 {
			enter := e.bypass(i, k, onward)
			inward, e.exits[i] = append(inward, Move{i, enter}), e.exits[i]+enter*(e.exits[k]/pivot)
		}
	}
	e.rows[k], e.sources[k], e.pivots[k], e.order = inward, nil, pivot, append(e.order, k)
	e.moves -= len(onward)
	for _, neighbours := range [][]Move{inward, onward} {
		for _, other := range neighbours {
			heap.Push(&e.queue, candidate{e.fill(other.To), other.To})
			e.work += 50 * moveWork
		}
	}
}

// bypass replaces the move from i to k by the moves onward, and returns its probability.
func (e *sparseElimination) bypass(i, k int32, onward []Move) (enter float64) {
	row := e.rows[i]
	at, _ := slices.BinarySearchFunc(row, k, func(move Move, to int32) int { return cmp.Compare(move.To, to) })
	enter = row[at].Chance
	row = slices.Delete(row, at, at+1)
	e.work += float64(moveWork * (len(row) + len(onward)))
	merged, rest := e.merged[:0], row
	for _, move := range onward {
		for len(rest) > 0 && rest[0].To < move.To {
			merged, rest = append(merged, rest[0]), rest[1:]
		}
		if move.Chance *= enter; len(rest) > 0 && rest[0].To == move.To {
			rest[0].Chance += move.Chance
		} else if move.To != i && move.Chance > faintMove {
			merged = append(merged, move)
			e.link(i, move.To)
		}
	}
	e.merged = append(merged, rest...)
	e.rows[i] = append(row[:0], e.merged...)
	return enter
}

// candidate is a state with the fill that its elimination would have caused when it was queued.
type candidate struct {
	fill  int
	state int32
}

type candidates []candidate

func (c candidates) Len() int      { return len(c) }
func (c candidates) Swap(i, j int) { c[i], c[j] = c[j], c[i] }
func (c *candidates) Push(x any)   { *c = append(*c, x.(candidate)) }

func (c candidates) Less(i, j int) bool {
	return c[i].fill < c[j].fill || c[i].fill == c[j].fill && c[i].state < c[j].state
}

func (c *candidates) Pop() any {
	last := (*c)[len(*c)-1]
	*c = (*c)[:len(*c)-1]
	return last
}
