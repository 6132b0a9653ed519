package nodechain

import "github.com/atmsim/atmsim/analytic/internal/markov"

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

// cover widens the window of a law to hold those rows.
func (m *meter) cover(l *law, first, end, cols int) {
	if !l.empty() && first >= l.first && end <= l.end() {
		return
	}
	old := *l
	if !old.empty() {
		first, end = min(first, l.first), max(end, l.end())
	}
	size := (end - first) * cols
	*l = law{first, markov.Matrix{Rows: end - first, Cols: cols}}
	if last := len(m.spare) - 1; last >= 0 {
		l.Data, m.spare = m.spare[last][:0], m.spare[:last]
	}
	if l.Data = append(l.Data, make([]float64, size)...); !old.empty() {
		copy(l.rows(old.first, old.end()), old.Data)
	}
}

// release hands on the memory of a law that nothing refers to.
func (m *meter) release(l law) {
	const mostSpare = 8
	if !l.empty() && len(m.spare) < mostSpare {
		m.spare = append(m.spare, l.Data)
	}
}

// add adds weight × x to sum.
func (m *meter) add(sum *law, weight float64, x law) {
	if weight != 0 && !x.empty() {
		m.spend(callWork + entriesWork(len(x.Data)))
		m.cover(sum, x.first, x.end(), x.Cols)
		markov.AddScaled(sum.rows(x.first, x.end()), weight, x.Data)
	}
}

// addProduct adds x × moves to sum, where moves acts on each run of moves.Rows columns.
func (m *meter) addProduct(sum *law, x law, moves markov.Matrix) {
	if len(moves.Data) == 1 || x.empty() {
		m.add(sum, moves.Data[0], x)
		return
	}
	runs := len(x.Data) / moves.Rows
	m.spend(float64(callWork + len(x.Data)*(entryWork+moves.Cols/2) + runs*runWork))
	m.cover(sum, x.first, x.end(), x.Cols/moves.Rows*moves.Cols)
	product := markov.Matrix{Rows: runs, Cols: moves.Cols, Data: sum.rows(x.first, x.end())}
	product.AddProduct(markov.Matrix{Rows: runs, Cols: moves.Rows, Data: x.Data}, moves)
}

// marginal sums over the phases.
func (l law) marginal() law {
	if l.Cols == 1 {
		return l
	}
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
