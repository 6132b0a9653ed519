package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fifoNode is what all shortcuts have.
type fifoNode struct {
	intake intake
	room   room
}

func newFIFONode(node Node, wiring cell.Wiring) fifoNode {
	return fifoNode{newIntake(node, wiring), newRoom(node, Queue{})}
}

// begin returns the cells of the boundaries after from, up to until, with room for their stays.
// Where there are whole packets, sizes holds a packet's size at its first cell and 0 at the others.
func (n *fifoNode) begin(until int64) (from int64, step cell.Step, sizes []int32) {
	from, step.Cells = n.intake.take(until)
	step.Cells, sizes = n.intake.unpack(step.Cells)
	step.Stays, step.Arrived = cell.Sized(&n.intake.scratch.Stays, len(step.Cells)), int64(len(step.Cells))
	return from, step, sizes
}

// Strand has nothing to report, since a shortcut leaves no fate open.
func (n *fifoNode) Strand() cell.Step { return cell.Step{} }

// sizeAt returns the cells that ask for room with cell i: 0 if it shares the fate of the one before.
func sizeAt(sizes []int32, i int) int64 {
	if sizes == nil {
		return 1
	}
	return int64(sizes[i])
}

// sharedBuffer is the part of a switch's shortcut that does not depend on its service.
type sharedBuffer struct {
	fifoNode
	held      int64
	occupancy tally.Counter
}

// begin also draws the cells' ports, and returns a zeroed count of departures whose entry i is
// for boundary from+i. Its last entry collects all that lie beyond until.
func (b *sharedBuffer) begin(until int64) (from int64, step cell.Step, sizes, leaving []int32) {
	from, step, sizes = b.fifoNode.begin(until)
	step.Ports = b.intake.choosePorts(step.Cells)
	leaving = cell.Sized(&b.intake.scratch.Next, int(until-from)+2)
	clear(leaving)
	return from, step, sizes, leaving
}

func (b *sharedBuffer) Backlog() (cells, settled int64) { return b.held, b.intake.now + 1 }
