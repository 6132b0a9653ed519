package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fixedSwitch is a shared-buffer switch whose ports each send a cell in every slot.
// No port is polled per slot, so a cell costs the same however many there are.
type fixedSwitch struct {
	sharedBuffer
	ports []fixedPort
}

func newFixedSwitch(node Node, wiring cell.Wiring) cell.Node {
	s := &fixedSwitch{sharedBuffer: sharedBuffer{fifoNode: newFIFONode(node, wiring)}, ports: make([]fixedPort, node.Ports)}
	for i := range s.ports {
		s.ports[i].emptyAt = -1
	}
	return s
}

func (s *fixedSwitch) Advance(until int64) cell.Step {
	from, step, sizes, leaving := s.begin(until)
	s.countBacklog(from, leaving)
	if s.room.lingers == 0 && s.room.alpha == 0 && sizes == nil {
		s.admitWithinLimits(from, step, leaving)
	} else {
		s.admit(from, step, sizes, leaving)
	}
	return step
}

func (s *fixedSwitch) admit(from int64, step cell.Step, sizes, leaving []int32) {
	beyond, i, admitted := int64(len(leaving)-1), 0, false
	for now := from + 1; now < from+beyond; now++ {
		sent := int64(leaving[now-from])
		s.held -= sent
		for ; i < len(step.Cells) && step.Cells[i].Slot() == now; i++ {
			port := &s.ports[step.Ports[i]]
			queue := port.queue(now)
			if size := sizeAt(sizes, i); size > 0 {
				admitted = s.room.admits(queue+port.sentAt(now)*s.room.lingers+size-1, s.held+sent*s.room.lingers+size-1)
			}
			if step.Stays[i] = 0; admitted {
				s.held++
				step.Stays[i], port.emptyAt = queue+1, now+queue+1
				leaving[min(port.emptyAt-from, beyond)]++
			}
		}
		s.occupancy.Count(s.held)
	}
}

// admitWithinLimits is admit for departures first and fixed limits, lean enough to stay in registers.
func (s *fixedSwitch) admitWithinLimits(from int64, step cell.Step, leaving []int32) {
	cells, ports, stays := step.Cells, step.Ports[:len(step.Cells)], step.Stays[:len(step.Cells)]
	held, i := s.held, 0
	for leaving = leaving[1:]; len(leaving) > 1; leaving = leaving[1:] {
		from++
		held -= int64(leaving[0])
		for ; uint(i) < uint(len(cells)) && cells[i].Slot() == from; i++ {
			port := &s.ports[ports[i]]
			stay := port.queue(from) + 1
			if held >= s.room.buffer || stay > s.room.portLimit {
				stays[i] = 0
				continue
			}
			held++
			stays[i], port.emptyAt = stay, from+stay
			if uint64(stay) < uint64(len(leaving)) {
				leaving[stay]++
			}
		}
		s.occupancy.Count(held)
	}
	s.held = held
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

func (s *fixedSwitch) StartMeasuring() {
	s.occupancy = tally.Counter{}
	for i := range s.ports {
		s.ports[i].startMeasuring(s.intake.now)
	}
}

func (s *fixedSwitch) Occupancy(stays []tally.Counter) cell.Occupancy {
	var seen cell.Occupancy
	seen.Node.Merge(s.occupancy)
	for i := range s.ports {
		seen.Ports = append(seen.Ports, s.ports[i].occupancy(s.intake.now, stays[i]))
	}
	return seen
}
