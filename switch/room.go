package switching

import (
	"cmp"
	"math"

	"github.com/atmsim/atmsim/internal/base/feature"
)

// room is the admission rule of one class of a node. Every condition only gets harder as a queue
// grows, so a whole packet fits if its last cell does.
type room struct {
	buffer, portLimit  int64
	limit, markedLimit int64
	reserved           int64
	alpha              float64
	// lingers is 1 when a departing cell holds its room during the same boundary's admissions.
	lingers int64
}

// roomFeatures are those of a room that only the stepped node has.
func roomFeatures() feature.Set {
	return feature.Set{"node.clp_limit", "node.queues.limit", "node.queues.reserved", "node.queues.alpha", "node.queues.clp_limit"}
}

const unlimited = math.MaxInt64 / 4

func newRoom(node Node, queue Queue) room {
	orUnlimited := func(cells int) int64 { return cmp.Or(int64(cells), unlimited) }
	r := room{
		buffer: orUnlimited(node.Buffer), portLimit: orUnlimited(node.PortLimit), limit: orUnlimited(queue.Limit),
		markedLimit: orUnlimited(cmp.Or(queue.CLPLimit, node.CLPLimit)), reserved: int64(queue.Reserved),
		// Shaded, so that rounding does not put 1.1 × 10 above 11.
		alpha: cmp.Or(queue.Alpha, node.Alpha) * (1 - 1e-12),
	}
	if node.Order == ArrivalsFirst {
		r.lingers = 1
	}
	return r
}

// within reports whether a cell that finds those lengths is within the limits.
func (r *room) within(inQueue, atPort int64, marked bool) bool {
	return inQueue < r.limit && atPort < r.portLimit && (inQueue < r.markedLimit || !marked)
}

// fits reports whether it has room, where claimed is Σ max(length, reserved) over all queues.
func (r *room) fits(inQueue, claimed int64) bool {
	free := r.buffer - claimed
	return inQueue < r.reserved || free > 0 && (r.alpha == 0 || float64(inQueue-r.reserved) < r.alpha*float64(free))
}

// claim returns how much more of the buffer a queue claims when it grows by that many cells.
func (r *room) claim(inQueue, cells int64) int64 {
	return max(inQueue+cells, r.reserved) - max(inQueue, r.reserved)
}

// admits is the whole rule where each port has one queue and no cell is marked.
func (r *room) admits(atPort, inAll int64) bool {
	return r.within(atPort, atPort, false) && r.fits(atPort, inAll)
}
