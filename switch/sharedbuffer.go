package switching

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// sharedBuffer is the part of a node with several outputs that does not depend on their service.
type sharedBuffer struct {
	intake    intake
	room      room
	legs      []cell.Leg
	portDraws *random.Stream // nil where every hop names its port
	held      int64
	emptyAt   int64
	occupancy tally.Counter
}

func newSharedBuffer(node Node, wiring cell.Wiring) sharedBuffer {
	b := sharedBuffer{intake: newIntake(node, wiring), room: newRoom(node), legs: wiring.Legs}
	if slices.ContainsFunc(b.legs, func(leg cell.Leg) bool { return leg.Draw != nil }) {
		b.portDraws = wiring.Stream("ports")
	}
	return b
}

// begin returns the step's cells with their ports, and a zeroed count of departures whose
// entry i is for boundary from+i. Its last entry collects all that lie beyond until.
func (b *sharedBuffer) begin(until int64) (from int64, step cell.Step, leaving []int32) {
	from, step.Cells = b.intake.take(until)
	scratch := b.intake.scratch
	step.Stays = cell.Sized(&scratch.Stays, len(step.Cells))
	step.Ports = cell.Sized(&scratch.Ports, len(step.Cells))
	b.choosePorts(step.Cells, step.Ports)
	leaving = cell.Sized(&scratch.Next, int(until-from)+2)
	clear(leaving)
	return from, step, leaving
}

func (b *sharedBuffer) choosePorts(cells []cell.Cell, ports []int32) {
	legs, draws := b.legs, cell.Sized(&b.intake.scratch.Draws, len(cells))[:len(cells)]
	if b.portDraws != nil {
		random.Fill32(b.portDraws, draws)
	}
	ports = ports[:len(cells)]
	for i, c := range cells {
		if leg := &legs[c.Leg()]; leg.Draw != nil {
			ports[i] = int32(leg.Draw.Pick(uint64(draws[i]) << 32))
		} else {
			ports[i] = int32(leg.Port)
		}
	}
}

func (b *sharedBuffer) Backlog() (cells, emptyAt int64) { return b.held, b.emptyAt }
