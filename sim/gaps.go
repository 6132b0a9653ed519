package sim

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// gapMeter measures the times between departures. Those of several outputs are settled out
// of order, so each waits here until its boundary has passed.
type gapMeter struct {
	pending   []int64
	kept      int // how many were still pending after the last pass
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

// pass takes the departures up to boundary now, and counts the gaps of those in the window.
// Until its end it waits for them to double, which keeps the work linear behind a long queue.
func (m *gapMeter) pass(now int64, measured window) {
	if len(m.pending) < 2*m.kept && cell.At(now) != measured.until {
		return
	}
	if m.unordered {
		slices.Sort(m.pending)
		m.unordered = false
	}
	due, _ := slices.BinarySearch(m.pending, now+1)
	for _, departure := range m.pending[:due] {
		gap := departure - m.last
		// The third departure is the first with a gap before its own.
		if m.seen++; measured.holds(cell.At(departure)) && m.seen >= 3 {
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
	m.kept = copy(m.pending, m.pending[due:])
	m.pending = m.pending[:m.kept]
}

func (m *gapMeter) totals() *tally.Gaps {
	if m == nil {
		return nil
	}
	sums := m.sums
	return &sums
}
