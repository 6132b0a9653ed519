package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fifoSwitch is a shared-buffer switch of any rates and service.
type fifoSwitch struct {
	sharedBuffer
	ports []meteredPort
	from  int64 // the boundary at which measuring began
}

type meteredPort struct {
	fifoPort
	sentAt int64 // the last boundary at which a cell left
	meter  levelMeter
}

func newFIFOSwitch(node Node, wiring cell.Wiring) cell.Node {
	s, server := &fifoSwitch{sharedBuffer: sharedBuffer{fifoNode: newFIFONode(node, wiring)}}, newServer(node, wiring)
	for _, starts := range startsOf(node) {
		s.ports = append(s.ports, meteredPort{fifoPort: fifoPort{starts: starts, server: server}})
	}
	return s
}

func (s *fifoSwitch) Advance(until int64) cell.Step {
	from, step, sizes, leaving := s.begin(until)
	for i := range s.ports {
		s.ports[i].countBacklog(from, until, leaving)
	}
	beyond, admitted := int64(len(leaving)-1), false
	for now, i := from+1, 0; now <= until; now++ {
		sent := int64(leaving[now-from])
		s.held -= sent
		for ; i < len(step.Cells) && step.Cells[i].Slot() == now; i++ {
			port := &s.ports[step.Ports[i]]
			if size := sizeAt(sizes, i); size > 0 {
				port.sendUntil(now)
				atPort := port.held()
				if port.sentAt == now {
					atPort += s.room.lingers
				}
				admitted = s.room.admits(atPort+size-1, s.held+sent*s.room.lingers+size-1)
			}
			if step.Stays[i] = 0; admitted {
				port.meter.rise(port.held(), 1, now)
				step.Stays[i] = port.admit(now) - now
				leaving[min(now+step.Stays[i]-from, beyond)]++
				s.held++
			}
		}
		s.occupancy.Count(s.held)
	}
	for i := range s.ports {
		s.ports[i].sendUntil(until)
		s.ports[i].dropDeparted()
	}
	return step
}

// countBacklog enters the departures of the cells that were admitted in earlier steps.
func (p *meteredPort) countBacklog(from, until int64, leaving []int32) {
	for _, departure := range p.departures[p.head:] {
		if departure > until {
			return
		}
		leaving[departure-from]++
	}
}

func (p *meteredPort) sendUntil(now int64) {
	for p.head < len(p.departures) && p.departures[p.head] <= now {
		p.sentAt = p.departures[p.head]
		p.head++
		p.meter[p.held()] += p.sentAt
	}
}

func (s *fifoSwitch) StartMeasuring() {
	s.occupancy, s.from = tally.Counter{}, s.intake.now
	for i := range s.ports {
		s.ports[i].meter.restart(s.ports[i].held(), s.from)
	}
}

func (s *fifoSwitch) Occupancy([]tally.Counter) cell.Occupancy {
	var seen cell.Occupancy
	seen.Node.Merge(s.occupancy)
	for _, port := range s.ports {
		seen.Ports = append(seen.Ports, port.meter.observed(port.held(), s.from, s.intake.now))
	}
	return seen
}
