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
	if m.room.lingers == 0 && a.runs == nil {
		m.admitCells(a.cells, a.stays)
	} else {
		m.admit(a)
	}
}

// admitCells is admit for departures first and single cells, with no branch.
func (m *fixedMux) admitCells(cells []cell.Cell, stays []int64) {
	// level is emptyAt less the cells met so far, which leaves each step one clamp to wait for.
	level, buffer := m.port.emptyAt, m.room.buffer
	stays = stays[:len(cells)]
	for i, c := range cells {
		idle := c.Slot() - int64(i)
		full := idle + buffer - 1
		next := max(level, idle)
		stay := next - idle + 1
		if level > full {
			next, stay = full, 0
		}
		stays[i], level = stay, next
	}
	m.port.emptyAt = level + int64(len(cells))
}

func (m *fixedMux) admit(a *arrivals) {
	port := m.port
	for i, run := 0, 0; i < len(a.cells); run++ {
		now, size := a.cells[i].Slot(), a.size(run)
		queue, stays := port.queue(now), a.stays[i:][:size]
		if i += len(stays); queue+port.sentAt(now)*m.room.lingers+size > m.room.buffer {
			clear(stays)
			continue
		}
		for k := range stays {
			stays[k] = queue + int64(k) + 1
		}
		port.emptyAt = now + queue + size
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
