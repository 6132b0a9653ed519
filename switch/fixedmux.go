package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fixedMux is a multiplexer that sends a cell in every slot. It does no work for an empty slot.
type fixedMux struct {
	fifoNode
	port fixedPort
}

func newFixedMux(node Node, wiring cell.Wiring) cell.Node {
	return &fixedMux{fifoNode: newFIFONode(node, wiring), port: fixedPort{emptyAt: -1}}
}

func (m *fixedMux) Advance(until int64) cell.Step {
	_, step, sizes := m.begin(until)
	if m.room.lingers == 0 && sizes == nil {
		m.admitCells(step.Cells, step.Stays)
	} else {
		m.admit(step.Cells, sizes, step.Stays)
	}
	return step
}

// admitCells is admit for departures first and single cells, with no branch.
func (m *fixedMux) admitCells(cells []cell.Cell, stays []int64) {
	emptyAt, buffer := m.port.emptyAt, m.room.buffer
	stays = stays[:len(cells)]
	for i, c := range cells {
		now := c.Slot()
		leaves := max(emptyAt, now) + 1
		stay := leaves - now
		emptyAt = min(leaves, now+buffer)
		if stay > buffer {
			stay = 0
		}
		stays[i] = stay
	}
	m.port.emptyAt = emptyAt
}

func (m *fixedMux) admit(cells []cell.Cell, sizes []int32, stays []int64) {
	port, admitted := m.port, false
	for i, c := range cells {
		now := c.Slot()
		queue := port.queue(now)
		if size := sizeAt(sizes, i); size > 0 {
			admitted = queue+port.sentAt(now)*m.room.lingers+size <= m.room.buffer
		}
		if stays[i] = 0; admitted {
			stays[i], port.emptyAt = queue+1, now+queue+1
		}
	}
	m.port = port
}

func (m *fixedMux) Backlog() (cells, settled int64) {
	return m.port.queue(m.intake.now), max(m.port.emptyAt, m.intake.now+1)
}

func (m *fixedMux) StartMeasuring() { m.port.startMeasuring(m.intake.now) }

func (m *fixedMux) Occupancy(stays []tally.Counter) cell.Occupancy {
	return cell.Occupancy{Node: m.port.occupancy(m.intake.now, stays[0])}
}
