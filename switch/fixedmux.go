package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fixedMux is a multiplexer that sends a cell in every slot. It does no work for an empty slot.
type fixedMux struct {
	room room
	port fixedPort
}

func newFixedMux(node Node, _ cell.Wiring) fifoOutputs {
	return &fixedMux{room: newRoom(node, Queue{}), port: fixedPort{emptyAt: -1}}
}

func (m *fixedMux) serve(a *arrivals) {
	if m.room.lingers == 0 && a.sizes == nil {
		m.admitCells(a.cells, a.stays)
	} else {
		m.admit(a.cells, a.sizes, a.stays)
	}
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

func (m *fixedMux) backlog(now int64) (cells, lastDeparture int64) {
	return m.port.queue(now), m.port.emptyAt
}

func (m *fixedMux) startMeasuring(now int64) { m.port.startMeasuring(now) }

func (m *fixedMux) occupancy(now int64, stays []tally.Counter) cell.Occupancy {
	return cell.Occupancy{Node: m.port.occupancy(now, stays[0])}
}
