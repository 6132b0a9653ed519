package switching

import "github.com/atmsim/atmsim/internal/tally"

// fixedPort is an output that sends a cell in every slot. It stores no cells: its queue at
// boundary t is the number of slots until it is empty.
type fixedPort struct {
	emptyAt   int64
	busySince int64         // the boundary at which a cell last found it idle
	places    tally.Counter // the place in the queue that each admitted cell took
	// The boundary and the queue at the last takeOccupancy.
	takenAt, takenQueue int64
}

func (p *fixedPort) queue(now int64) int64 { return max(p.emptyAt-now, 0) }

// takeOccupancy needs no count per slot. A queue observed at n > 0 steps down to n-1 at the
// next boundary, and steps down from n match steps up to n, but for the two ends of the period.
func (p *fixedPort) takeOccupancy(now int64) tally.Counter {
	seen, before, after := p.places, p.takenQueue, p.queue(now)
	for n := max(after, 1); n < before; n++ {
		seen.Add(n, 1)
	}
	for n := max(before, 1); n < after; n++ {
		seen.Add(n, -1)
	}
	_, busy, _, _ := seen.Totals()
	seen.Add(0, now-p.takenAt-busy)
	p.places, p.takenAt, p.takenQueue = tally.Counter{}, now, after
	return seen
}

// sentAt returns 1 if a port that has been busy since busySince sent a cell at boundary now.
func sentAt(now, busySince int64) int64 { return int64(uint64(busySince-now) >> 63) }
