package switching

import (
	"github.com/atmsim/atmsim/internal/cell"
	"github.com/atmsim/atmsim/internal/tally"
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
	for _, stay := range stays {
		if stay > 0 {
			m.port.places.Count(stay)
		}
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
	emptyAt, busySince := m.port.emptyAt, m.port.busySince
	for i, c := range cells {
		now := c.Slot()
		if emptyAt < now {
			busySince = now
		}
		emptyAt, stays[i] = max(emptyAt, now), 0
		if emptyAt-now+sentAt(now, busySince) < m.room.buffer {
			emptyAt++
			stays[i] = emptyAt - now
		}
	}
	m.port.emptyAt, m.port.busySince = emptyAt, busySince
}

func (m *fixedMux) Backlog() (cells, emptyAt int64) {
	return m.port.queue(m.intake.now), m.port.emptyAt
}

func (m *fixedMux) TakeOccupancy() (node tally.Counter, ports []tally.Counter) {
	return m.port.takeOccupancy(m.intake.now), nil
}
