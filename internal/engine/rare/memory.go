package rare

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// watchMemory allows for what a short root misses by starting empty. A loss that took m slots to
// build can show in only horizon − m of the span. A queue that has neither emptied nor lost in a
// whole span may be on its way to losses that none of it shows.
func (f *forest) watchMemory(x *state, weight float64, lost bool) {
	const mostMissed, slightOverload = 3, 0.01
	for _, at := range f.net.nodes {
		for port := range at.Outputs() {
			if x.nodes[at.index].Outputs[port].Held == 0 {
				x.renewed[at.firstPort+port] = x.now
			}
		}
	}
	if f.net.isPolicer() && max(x.latest[0].Peak, x.latest[0].Sustained) <= cell.At(x.now+1) {
		x.renewed[0] = x.now
	}
	if !lost && x.now < f.horizon {
		return
	}
	memory, missed := x.memory, 0.0
	for port, renewed := range x.renewed {
		memory = max(memory, x.now-renewed)
		if x.now == f.horizon && renewed <= int64(f.leadIn) && port < f.net.target.Outputs() {
			missed = slightOverload * float64(f.span)
		}
	}
	if excess := memory - int64(f.leadIn); lost && excess > 0 {
		missed += float64(len(f.walk.lost)) * min(float64(excess)/float64(max(f.horizon-memory, 1)), mostMissed)
	}
	f.book.rows[nodeRow].unsettled += f.weight * weight * missed
}

// bucketMemory returns about how long the policers take to forget that their buckets started empty,
// which lets a whole burst through.
func (n *network) bucketMemory() (slots float64) {
	const drainTimes = 6
	for _, f := range n.flows {
		if f.policer != nil && f.Police.Sustained > 0 {
			slots = max(slots, math.Floor(drainTimes*f.burstTolerance()/f.Police.Sustained))
		}
	}
	return slots
}
