package switching

import (
	"cmp"

	"github.com/atmsim/atmsim/internal/base/cell"
)

// packetDiscard is partial packet discard and, with a limit, early packet discard (Romanow and
// Floyd, 1995). The stepper notes in the packet each cell that it loses.
type packetDiscard struct{ earlyLimit int64 }

func installPacketDiscard(s *stepper, node Node, _ cell.Wiring) {
	s.discard = &packetDiscard{cmp.Or(int64(node.EPDLimit), unlimited)}
}

// passes reports whether a cell of the packet may ask for room in a queue of that length.
func (d *packetDiscard) passes(packet *cell.Packet, leg *cell.Leg, inQueue int64) bool {
	first := packet.Met&leg.DiscardBit == 0
	packet.Met |= leg.DiscardBit
	return packet.Damaged&leg.DiscardBit == 0 && !(first && inQueue >= d.earlyLimit)
}
