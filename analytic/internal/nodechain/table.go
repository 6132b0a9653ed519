package nodechain

import (
	"math"
	"sort"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// table is a sparse matrix from states to states. It is stored as runs of consecutive states that
// move alike, so that a single queue takes a few runs however long it is.
type table struct {
	*meter
	// layers[j] holds the outcome number j of each state, in the order of the states.
	layers      [][]run
	states      int // that it leads to
	least, most int // of the steps in a state's number
}

type run struct {
	from, to, length int32
	weight           float64
}

func newTable(m *meter, states int) *table {
	return &table{meter: m, states: states, least: math.MaxInt32, most: math.MinInt32}
}

// put adds an outcome of a state, which must be the highest so far.
func (t *table) put(outcome, from, to int, weight float64) {
	if outcome == len(t.layers) {
		t.layers = append(t.layers, nil)
	}
	t.least, t.most = min(t.least, to-from), max(t.most, to-from)
	if runs := t.layers[outcome]; len(runs) > 0 {
		if r := &runs[len(runs)-1]; int(r.from+r.length) == from && int(r.to+r.length) == to && r.weight == weight {
			r.length++
			return
		}
	}
	t.hold(runBytes)
	t.layers[outcome] = append(t.layers[outcome], run{int32(from), int32(to), 1, weight})
}

// addProduct adds weight × x × t to sum.
func (t *table) addProduct(sum *law, weight float64, x law) {
	low, high := max(0, x.first+t.least), min(t.states, x.end()+t.most)
	if x.empty() || weight == 0 || low >= high {
		return
	}
	t.cover(sum, low, high, x.Cols)
	work, entries := callWork, 0
	for _, runs := range t.layers {
		start := sort.Search(len(runs), func(k int) bool { return int(runs[k].from+runs[k].length) > x.first })
		for _, r := range runs[start:] {
			first, end := max(int(r.from), x.first), min(int(r.from+r.length), x.end())
			if first >= end {
				break
			}
			markov.AddScaled(sum.Data[(first+int(r.to-r.from)-sum.first)*x.Cols:], weight*r.weight, x.rows(first, end))
			work, entries = work+runWork, entries+(end-first)*x.Cols
		}
	}
	t.spend(float64(work) + entriesWork(entries))
}

// successors returns the first outcome of each state.
func (t *table) successors() []int32 {
	next := make([]int32, t.states)
	for _, r := range t.layers[0] {
		for k := range r.length {
			next[r.from+k] = r.to + k
		}
	}
	return next
}

func (t *table) product(x law) (product law) {
	t.addProduct(&product, 1, x)
	return product
}
