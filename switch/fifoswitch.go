package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fifoSwitch is a shared-buffer switch of any rates and service.
type fifoSwitch struct {
	room    room
	scratch *cell.Scratch
	held    int64
	inAll   tally.Counter // the occupancy
	ports   []meteredPort
	from    int64 // the boundary at which measuring began
}

type meteredPort struct {
	fifoPort
	sentAt int64 // the last boundary at which a cell left
	meter  levelMeter
}

func newFIFOSwitch(node Node, wiring cell.Wiring) fifoOutputs {
	s, server := &fifoSwitch{room: newRoom(node, Queue{}), scratch: wiring.Scratch}, newServer(node, wiring)
	for _, starts := range startsOf(node) {
		s.ports = append(s.ports, meteredPort{fifoPort: fifoPort{starts: starts, server: server}})
	}
	return s
}

func (s *fifoSwitch) serve(a *arrivals) {
	// Entry i of leaving counts the departures at boundary from+i, and its last all beyond until.
	from, until := a.from, a.until
	leaving := cell.Sized(&s.scratch.Next, int(until-from)+2)
	clear(leaving)
	for i := range s.ports {
		s.ports[i].countBacklog(from, until, leaving)
	}
	beyond := int64(len(leaving) - 1)
	for now, i, run := from+1, 0, 0; now <= until; now++ {
		sent := int64(leaving[now-from])
		s.held -= sent
		for ; i < len(a.cells) && a.cells[i].Slot() == now; run++ {
			port, size := &s.ports[a.ports[i]], a.size(run)
			port.sendUntil(now)
			atPort := port.held()
			if port.sentAt == now {
				atPort += s.room.lingers
			}
			admitted := s.room.admits(atPort+size-1, s.held+sent*s.room.lingers+size-1)
			for end := i + int(size); i < end; i++ {
				if a.stays[i] = 0; admitted {
					port.meter.rise(port.held(), 1, now)
					a.stays[i] = port.admit(now) - now
					leaving[min(now+a.stays[i]-from, beyond)]++
					s.held++
				}
			}
		}
		s.inAll.Count(s.held)
	}
	for i := range s.ports {
		s.ports[i].sendUntil(until)
		s.ports[i].dropDeparted()
	}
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

func (s *fifoSwitch) backlog(int64) (cells, lastDeparture int64) {
	for i := range s.ports {
		lastDeparture = max(lastDeparture, s.ports[i].lastDeparture())
	}
	return s.held, lastDeparture
}

func (s *fifoSwitch) startMeasuring(now int64) {
	s.inAll, s.from = tally.Counter{}, now
	for i := range s.ports {
		s.ports[i].meter.restart(s.ports[i].held(), now)
	}
}

func (s *fifoSwitch) occupancy(now int64, _ []tally.Counter) (seen cell.Occupancy) {
	seen.Node.Merge(s.inAll)
	for _, port := range s.ports {
		seen.Ports = append(seen.Ports, port.meter.observed(port.held(), s.from, now))
	}
	return seen
}
