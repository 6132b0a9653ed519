package switching

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// Start returns an empty, running node. It serves package sim, and its argument and result
// are internal to this module.
func Start(node Node, wiring cell.Wiring) cell.Node {
	switch {
	case node.Service > 0 && node.Service < 1:
		return newGeometricNode(node, wiring)
	case node.Ports > 0:
		return newFixedSwitch(node, wiring)
	}
	return newFixedMux(node, wiring)
}

// room is a node's rule for whether a cell fits.
type room struct {
	buffer, portLimit int64
	alpha             float64
	// lingers is 1 when a departing cell holds its room during the same boundary's admissions.
	lingers int64
}

func newRoom(node Node) room {
	const unlimited = math.MaxInt64 / 2
	r := room{buffer: unlimited, portLimit: unlimited}
	if node.Buffer > 0 {
		r.buffer = int64(node.Buffer)
	}
	if node.PortLimit > 0 {
		r.portLimit = int64(node.PortLimit)
	}
	if node.Order == ArrivalsFirst {
		r.lingers = 1
	}
	// Shaded, so that rounding does not put 1.1 × 10 above 11.
	r.alpha = node.Alpha * (1 - 1e-12)
	return r
}

func (r *room) admits(atPort, inAll int64) bool {
	return inAll < r.buffer && atPort < r.portLimit &&
		(r.alpha == 0 || float64(atPort) < r.alpha*float64(r.buffer-inAll))
}
