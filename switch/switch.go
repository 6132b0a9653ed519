package switching

import (
	"github.com/atmsim/atmsim/internal/cell"
	"github.com/atmsim/atmsim/internal/tally"
)

// fixedSwitch is a shared-buffer switch whose ports each send a cell in every slot.
// No port is polled per slot, so a cell costs the same however many there are.
type fixedSwitch struct {
	sharedBuffer
	ports []fixedPort
}

func newFixedSwitch(node Node, wiring cell.Wiring) *fixedSwitch {
	s := &fixedSwitch{sharedBuffer: newSharedBuffer(node, wiring), ports: make([]fixedPort, node.Ports)}
	for i := range s.ports {
		s.ports[i].emptyAt = -1
	}
	return s
}

func (s *fixedSwitch) Advance(until int64) cell.Step {
	from, step, leaving := s.begin(until)
	s.countBacklog(from, leaving)
	beyond := int64(len(leaving) - 1)
	cells, ports, stays := step.Cells, step.Ports[:len(step.Cells)], step.Stays[:len(step.Cells)]
	held, i := s.held, 0
	for now := from + 1; now <= until; now++ {
		sent := int64(leaving[now-from])
		held -= sent
		for lingering := sent * s.room.lingers; i < len(cells) && cells[i].Slot() == now; i++ {
			port := &s.ports[ports[i]]
			queue := port.queue(now)
			atPort := queue
			if s.room.lingers != 0 {
				if port.emptyAt < now {
					port.busySince = now
				}
				atPort += sentAt(now, port.busySince)
			}
			if !s.room.admits(atPort, held+lingering) {
				stays[i] = 0
				continue
			}
			held++
			stays[i], port.emptyAt = queue+1, now+queue+1
			leaving[min(port.emptyAt-from, beyond)]++
			port.places.Count(queue + 1)
		}
		s.occupancy.Count(held)
	}
	s.held, s.emptyAt = held, until+held
	return step
}

// countBacklog enters the departures of the cells that were admitted in earlier steps.
func (s *fixedSwitch) countBacklog(from int64, leaving []int32) {
	beyond := int64(len(leaving) - 1)
	for i := range s.ports {
		leaving[min(s.ports[i].queue(from), beyond)]++
	}
	for i := beyond - 1; i > 0; i-- {
		leaving[i] += leaving[i+1]
	}
}

func (s *fixedSwitch) TakeOccupancy() (node tally.Counter, ports []tally.Counter) {
	for i := range s.ports {
		ports = append(ports, s.ports[i].takeOccupancy(s.intake.now))
	}
	return s.takeTotalOccupancy(), ports
}
