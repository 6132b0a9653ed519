package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// steppedNode runs the stepper in the block engine, over the boundaries at which anything happens.
type steppedNode struct {
	intake intake
	rules  *stepper
	state  cell.State
}

func newSteppedNode(node Node, wiring cell.Wiring) *steppedNode {
	rules := newStepper(node, wiring)
	if node.Ports > 0 {
		rules.meters.ports = make([]levelMeter, node.Ports)
	}
	if len(node.Queues) > 0 {
		rules.meters.queues = make([]levelMeter, node.Outputs()*len(node.Queues))
	}
	return &steppedNode{intake: newIntake(node, wiring), rules: rules, state: rules.Empty()}
}

func (n *steppedNode) Advance(until int64) cell.Step {
	_, cells := n.intake.take(until)
	ports, fates := n.intake.choosePorts(cells, cell.Sized(&n.intake.scratch.Ports, len(cells))), n.intake.scratch.Report()
	n.intake.show(cells, ports)
	n.rules.stepUntil(&n.state, n.intake.packets, until, cells, ports, fates)
	return *fates
}

func (n *steppedNode) Meet(now int64, cells []cell.Cell, fates *cell.Step) (due int64) {
	n.intake.lineUp(now, cells)
	ports := n.intake.choosePorts(cells, cell.Sized(&n.intake.scratch.Ports, len(cells)))
	n.intake.show(cells, ports)
	n.rules.stepUntil(&n.state, n.intake.packets, now, cells, ports, fates)
	return n.state.Due
}

func (n *steppedNode) Backlog() (cells, lastDeparture int64) {
	for _, output := range n.state.Busy {
		lastDeparture = max(lastDeparture, n.state.Outputs[output].Due)
	}
	return n.state.Held, lastDeparture
}

func (n *steppedNode) Strand() cell.Step {
	fates, x, now := n.intake.scratch.Report(), &n.state, n.intake.now
	for i := range x.Queues {
		for x.Queues[i].Oldest != 0 {
			e := n.rules.withdraw(x, x.Queues[i].Oldest, now)
			for range e.Size {
				fates.Add(e.Cell, now+1-e.Cell.Slot(), e.Output)
			}
		}
	}
	return *fates
}

func (n *steppedNode) StartMeasuring() { n.rules.meters.restart(&n.state, n.intake.now) }

func (n *steppedNode) Occupancy([]tally.Counter) cell.Occupancy {
	return n.rules.meters.observed(&n.state, n.intake.now)
}
