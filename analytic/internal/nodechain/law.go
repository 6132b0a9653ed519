package nodechain

import (
	"math"
	"sort"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// law holds weights by state of the node (rows) and phase of the sources (columns). It stores only
// a window of the rows, from first on; the others are 0. Its zero value is empty.
type law struct {
	first int
	markov.Matrix
}

func (l law) end() int { return l.first + l.Rows }

func (l law) empty() bool { return l.Rows == 0 }

func (l law) rows(first, end int) []float64 {
	return l.Data[(first-l.first)*l.Cols : (end-l.first)*l.Cols]
}

// cover widens the window to hold those rows.
func (l *law) cover(first, end, cols int) {
	if l.empty() {
		*l = law{first, markov.New(end-first, cols)}
	} else if first < l.first || end > l.end() {
		first, end = min(first, l.first), max(end, l.end())
		wider := law{first, markov.New(end-first, cols)}
		copy(wider.rows(l.first, l.end()), l.Data)
		*l = wider
	}
}

func (l *law) add(weight float64, other law) {
	if weight != 0 && !other.empty() {
		l.cover(other.first, other.end(), other.Cols)
		markov.AddScaled(l.rows(other.first, other.end()), weight, other.Data)
	}
}

// addProduct adds other × m, where m acts on each run of m.Rows columns.
func (l *law) addProduct(other law, m markov.Matrix) {
	if len(m.Data) == 1 || other.empty() {
		l.add(m.Data[0], other)
		return
	}
	l.cover(other.first, other.end(), other.Cols/m.Rows*m.Cols)
	runs := len(other.Data) / m.Rows
	sum := markov.Matrix{Rows: runs, Cols: m.Cols, Data: l.rows(other.first, other.end())}
	sum.AddProduct(markov.Matrix{Rows: runs, Cols: m.Rows, Data: other.Data}, m)
}

// marginal sums over the phases.
func (l law) marginal() law {
	return law{l.first, markov.Matrix{Rows: l.Rows, Cols: 1, Data: l.RowSums()}}
}

// trimmed returns the law without its first rows that are 0, and its last that weigh tail at most.
func (l law) trimmed(tail float64) law {
	first, end := l.first, l.end()
	for ; end > first+1; end-- {
		if tail -= markov.Sum(l.rows(end-1, end)); tail < 0 {
			break
		}
	}
	for first+1 < end && markov.Sum(l.rows(first, first+1)) == 0 {
		first++
	}
	return law{first, markov.Matrix{Rows: end - first, Cols: l.Cols, Data: l.rows(first, end)}}
}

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
	sum.cover(low, high, x.Cols)
	work := callWork
	for _, runs := range t.layers {
		start := sort.Search(len(runs), func(k int) bool { return int(runs[k].from+runs[k].length) > x.first })
		for _, r := range runs[start:] {
			first, end := max(int(r.from), x.first), min(int(r.from+r.length), x.end())
			if first >= end {
				break
			}
			markov.AddScaled(sum.Data[(first+int(r.to-r.from)-sum.first)*x.Cols:], weight*r.weight, x.rows(first, end))
			work += runWork + entryWork*(end-first)*x.Cols
		}
	}
	t.spend(float64(work))
}

func (t *table) product(x law) (product law) {
	t.addProduct(&product, 1, x)
	return product
}
