package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fixedMux is a multiplexer that sends a cell in every slot. It does no work for an empty slot.
type fixedMux struct {
	intake intake
	room   room
	port   fixedPort
}

func newFixedMux(node Node, wiring cell.Wiring) *fixedMux {
	return &fixedMux{intake: newIntake(node, wiring), room: newRoom(node), port: fixedPort{emptyAt: -1}}
}

func (m *fixedMux) Advance(until int64) cell.Step {
	_, cells := m.intake.take(until)
	stays := cell.Sized(&m.intake.scratch.Stays, len(cells))
	if m.room.lingers == 0 {
		m.admit(cells, stays)
	} else {
		m.admitBeforeDeparture(cells, stays)
	}
	return cell.Step{Cells: cells, Stays: stays}
}

func (m *fixedMux) admit(cells []cell.Cell, stays []int64) {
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

func (m *fixedMux) admitBeforeDeparture(cells []cell.Cell, stays []int64) {
	port := m.port
	for i, c := range cells {
		now := c.Slot()
		queue := port.queue(now)
		if stays[i] = 0; queue+port.sentAt(now) < m.room.buffer {
			stays[i], port.emptyAt = queue+1, now+queue+1
		}
	}
	m.port = port
}

func (m *fixedMux) Backlog() (cells, emptyAt int64) {
	return m.port.queue(m.intake.now), m.port.emptyAt
}

func (m *fixedMux) StartMeasuring() { m.port.startMeasuring(m.intake.now) }

func (m *fixedMux) Occupancy(stays []tally.Counter) (node tally.Counter, ports []tally.Counter) {
	return m.port.occupancy(m.intake.now, stays[0]), nil
}
