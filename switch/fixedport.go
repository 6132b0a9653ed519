package switching

import "github.com/atmsim/atmsim/internal/base/tally"

// fixedPort is an output that sends a cell in every slot. It stores no cells: its queue at
// boundary t is the number of slots until it is empty.
type fixedPort struct {
	emptyAt   int64
	busySince int64 // the boundary at which a cell last found it idle
	// The boundary at which measuring began, and the queue then.
	measuredFrom, firstQueue int64
}

func (p *fixedPort) queue(now int64) int64 {
	ahead := p.emptyAt - now
	return ahead &^ (ahead >> 63) // max(ahead, 0), which as an index would compile to a branch
}

func (p *fixedPort) startMeasuring(now int64) { p.measuredFrom, p.firstQueue = now, p.queue(now) }

// occupancy needs no count per slot. A queue observed at n > 0 steps down to n-1 at the next
// boundary, and a cell that stays n slots stepped it up to n. The steps down match the steps
// up, but for the two ends of the period.
func (p *fixedPort) occupancy(now int64, stays tally.Counter) (seen tally.Counter) {
	seen.Merge(stays)
	first, last := p.firstQueue, p.queue(now)
	for n := max(last, 1); n < first; n++ {
		seen.Add(n, 1)
	}
	for n := max(first, 1); n < last; n++ {
		seen.Add(n, -1)
	}
	_, busy, _, _ := seen.Totals()
	seen.Add(0, now-p.measuredFrom-busy)
	return seen
}

// sentAt returns 1 if the port sent a cell at boundary now, which is not before its last arrival.
func (p *fixedPort) sentAt(now int64) int64 {
	if p.emptyAt < now {
		p.busySince = now
	}
	return int64(uint64(p.busySince-now) >> 63)
}
