package rare

import "github.com/atmsim/atmsim/internal/base/cell"

func (s *stepper) loseAt(x *state, l *leg, c cell.Cell, port int32) {
	x.countUpstream(l, -1)
	s.countMarked(x, l, c, port, -1)
	x.renew(l.node.firstPort + int(port))
	counts := l.node == s.net.target && s.objective.covers(l, c)
	s.lose(x, l.flow, c, int32(l.Hop), counts, loss{port: int(port), class: l.Class})
}

// renew notes that a port, or a policer that is the target, has lost a cell.
func (x *state) renew(port int) {
	if x.renewed != nil {
		x.memory, x.renewed[port] = max(x.memory, x.now-x.renewed[port]), x.now
	}
}

// lose ends a cell at a hop of its route, and reports it if it counts for the objective.
//
// A packet's loss belongs to the first hop that loses any of it, so that the hops' figures add up.
// That hop may be the later to do so, and then takes back what was booked.
func (s *stepper) lose(x *state, f *flow, c cell.Cell, hop int32, counts bool, lost loss) {
	if lost.flow = f.index; counts {
		lost.cells = 1
	}
	if f.inPackets {
		if note := x.noteOf(c); hop < note.lostAt {
			if lost.packets = lost.cells; note.booked {
				lost.packets--
			}
			note.lostAt, note.booked = hop, counts
		}
	}
	if lost.cells != 0 || lost.packets != 0 {
		s.lost = append(s.lost, lost)
	}
	s.settle(x, f, c, 1)
}

// settle forgets a packet once its last cell is lost or has left the network.
func (s *stepper) settle(x *state, f *flow, c cell.Cell, cells int32) {
	if f.inPackets {
		packet := x.packets.Of(c)
		if packet.Unsettled -= cells; packet.Unsettled == 0 {
			x.packets.Remove(c)
		}
	}
}
