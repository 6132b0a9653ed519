package schedule

import (
	"context"
	"sync"

	"github.com/atmsim/atmsim/internal/base/tally"
)

// Meter adds up the progress of replications, each weighed by its work.
type Meter struct {
	report func(share float64)

	mu          sync.Mutex
	done, total float64
}

// NewMeter returns a meter that calls report, unless that is nil, one call at a time.
func NewMeter(report func(share float64)) *Meter { return &Meter{report: report} }

// Expect adds that many replications of the plan to the work ahead.
func (m *Meter) Expect(plan *tally.Plan, replications int) {
	m.add(0, plan.Work*float64(replications))
}

// Replicate runs one replication. The share of it that reports no progress, as a stored one
// does, took no time: it comes off the total, so that the time left stays true.
func (m *Meter) Replicate(ctx context.Context, plan *tally.Plan, index int) (*tally.Replication, error) {
	left := 1.0
	r, err := plan.Replicate(ctx, index, func(share float64) {
		left -= share
		m.add(share*plan.Work, 0)
	})
	if err == nil {
		m.add(0, -left*plan.Work)
	}
	return r, err
}

func (m *Meter) add(done, total float64) {
	if m.report == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.done, m.total = m.done+done, m.total+total; done > 0 {
		m.report(min(m.done/m.total, 1))
	}
}
