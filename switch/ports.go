package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// choosePorts fills ports with the output of each cell, and returns it.
func (in *intake) choosePorts(cells []cell.Cell, ports []int32) []int32 {
	legs, ports := in.legs, ports[:len(cells)]
	if in.onePort {
		clear(ports)
		return ports
	}
	if in.portDraws == nil {
		for i, c := range cells {
			ports[i] = int32(legs[c.Leg()].Port)
		}
		return ports
	}
	draws := cell.Sized(&in.scratch.Draws, len(cells))[:len(cells)]
	random.Fill32(in.portDraws, draws)
	if in.sameDraw {
		legs[0].Draw.PickAll(ports, draws)
		return ports
	}
	for i, c := range cells {
		switch leg := &legs[c.Leg()]; {
		case leg.Draw == nil:
			ports[i] = int32(leg.Port)
		case !leg.Packets:
			ports[i] = int32(leg.Draw.Pick(uint64(draws[i]) << 32))
		default:
			ports[i] = int32(leg.Draw.Pick(in.packets.Of(c).PortDraw(leg.Hop)))
		}
	}
	return ports
}

func (in *intake) show(cells []cell.Cell, ports []int32) {
	if in.observe != nil {
		in.observe(cells, ports)
	}
}
