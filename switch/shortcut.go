package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fifoOutputs is the loop of a shortcut whose outputs are first in, first out, so that it can settle
// a cell's departure as it admits it.
type fifoOutputs interface {
	// serve fills in the stays of the arrivals.
	serve(a *arrivals)
	backlog(now int64) (cells, lastDeparture int64)
	startMeasuring(now int64)
	occupancy(now int64, stays []tally.Counter) cell.Occupancy
}

// arrivals are the cells of the boundaries after from, up to until, in the order of their admission.
type arrivals struct {
	from, until int64
	cells       []cell.Cell
	ports       []int32 // nil at a multiplexer
	// runs holds the sizes of the whole packets and single cells that the cells make up. It is nil
	// at a node that meets no whole packets.
	runs  []int32
	stays []int64
}

// size returns the number of cells in a run.
func (a *arrivals) size(run int) int64 {
	if a.runs == nil {
		return 1
	}
	return int64(a.runs[run])
}

// fifoNode runs such a loop in the block engine.
type fifoNode struct {
	intake   intake
	outputs  fifoOutputs
	isSwitch bool
	arrivals arrivals
}

func asNode(start func(Node, cell.Wiring) fifoOutputs) func(Node, cell.Wiring) cell.Node {
	return func(node Node, wiring cell.Wiring) cell.Node {
		return &fifoNode{intake: newIntake(node, wiring), outputs: start(node, wiring), isSwitch: node.Ports > 0}
	}
}

func (n *fifoNode) Advance(until int64) cell.Step {
	a, scratch := &n.arrivals, n.intake.scratch
	a.from, a.cells = n.intake.take(until)
	if a.until = until; n.intake.wholePackets {
		fates := scratch.Report()
		n.serveInto(fates)
		return *fates
	}
	if a.stays = cell.Sized(&scratch.Stays, len(a.cells)); n.isSwitch {
		a.ports = n.intake.choosePorts(a.cells, cell.Sized(&scratch.Ports, len(a.cells)))
	}
	n.intake.show(a.cells, a.ports)
	n.outputs.serve(a)
	return cell.Step{Cells: a.cells, Stays: a.stays, Ports: a.ports, Arrived: int64(len(a.cells))}
}

func (n *fifoNode) Meet(now int64, cells []cell.Cell, fates *cell.Step) (due int64) {
	a := &n.arrivals
	a.from, a.until, a.cells = n.intake.now, now, cells
	n.intake.lineUp(now, cells)
	n.serveInto(fates)
	return cell.Never
}

// serveInto appends the arrivals to fates, with the cells of each whole packet in its place, and serves them there.
func (n *fifoNode) serveInto(fates *cell.Step) {
	a, in := &n.arrivals, &n.intake
	ports := in.choosePorts(a.cells, cell.Sized(&in.scratch.Ports, len(a.cells)))
	in.show(a.cells, ports)
	known, knownRuns := len(fates.Cells), len(fates.Runs)
	for i, c := range a.cells {
		switch {
		case !in.wholePackets:
			fates.Add(c, 0, ports[i])
		case in.legs[c.Leg()].Packets:
			fates.AddRun(c, ports[i], in.packets.Of(c).Size)
		default:
			fates.AddRun(c, ports[i], 1)
		}
	}
	if a.cells, a.ports, a.stays = fates.Cells[known:], fates.Ports[known:], fates.Stays[known:]; in.wholePackets {
		a.runs = fates.Runs[knownRuns:]
	}
	n.outputs.serve(a)
	fates.Arrived += int64(len(a.cells))
}

func (n *fifoNode) Backlog() (cells, lastDeparture int64) { return n.outputs.backlog(n.intake.now) }

// Strand has nothing to report, since it leaves no fate open.
func (n *fifoNode) Strand() cell.Step { return cell.Step{} }

func (n *fifoNode) StartMeasuring() { n.outputs.startMeasuring(n.intake.now) }

func (n *fifoNode) Occupancy(stays []tally.Counter) cell.Occupancy {
	return n.outputs.occupancy(n.intake.now, stays)
}
