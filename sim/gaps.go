package sim

import (
	"slices"

	"github.com/atmsim/atmsim/internal/tally"
)

// gapMeter measures the times between departures. Those of several outputs are settled out
// of order, so each waits here until its boundary has passed.
type gapMeter struct {
	pending   []int64
	passed    int // the entries of pending that are spent
	unordered bool
	seen      int64
	last, gap int64
	sums      tally.Gaps
}

func (m *gapMeter) add(departure int64) {
	if n := len(m.pending); n > 0 && departure < m.pending[n-1] {
		m.unordered = true
	}
	m.pending = append(m.pending, departure)
}

// pass takes the departures up to boundary now, and counts their gaps if measured.
func (m *gapMeter) pass(now int64, measured bool) {
	waiting := m.pending[m.passed:]
	if m.unordered {
		slices.Sort(waiting)
		m.unordered = false
	}
	due, _ := slices.BinarySearch(waiting, now+1)
	for _, departure := range waiting[:due] {
		gap := departure - m.last
		// The third departure is the first with a gap before its own.
		if m.seen++; measured && m.seen >= 3 {
			g := float64(gap)
			m.sums.Count++
			m.sums.Powers[0] += g
			m.sums.Powers[1] += g * g
			m.sums.Powers[2] += g * g * g
			m.sums.Powers[3] += g * g * g * g
			m.sums.Lag1 += g * float64(m.gap)
		}
		m.last, m.gap = departure, gap
	}
	// Waiting until half is spent keeps the copying linear behind a long queue.
	if m.passed += due; 2*m.passed >= len(m.pending) {
		m.pending, m.passed = m.pending[:copy(m.pending, m.pending[m.passed:])], 0
	}
}

func (m *gapMeter) totals() *tally.Gaps {
	if m == nil {
		return nil
	}
	sums := m.sums
	return &sums
}
