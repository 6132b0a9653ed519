package switching

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// fixedSwitch is a shared-buffer switch whose ports each send a cell in every slot.
// No port is polled per slot, so a cell costs the same however many there are.
type fixedSwitch struct {
	room  room
	ports []fixedPort
	held  int64
	// leaving counts the departures to come, by their boundary modulo its length: a power of two,
	// and more than any stay.
	leaving []int32
	inAll   tally.Counter // the occupancy
}

func newFixedSwitch(node Node, _ cell.Wiring) fifoOutputs {
	s := &fixedSwitch{room: newRoom(node, Queue{}), ports: make([]fixedPort, node.Ports), leaving: make([]int32, 2)}
	for i := range s.ports {
		s.ports[i].emptyAt = -1
	}
	return s
}

func (s *fixedSwitch) serve(a *arrivals) {
	s.lookAhead(a.from, min(s.held+int64(len(a.cells)), s.room.buffer, s.room.portLimit))
	if s.room.lingers == 0 && s.room.alpha == 0 && a.runs == nil {
		s.admitWithinLimits(a)
	} else {
		s.admit(a)
	}
}

// lookAhead makes leaving long enough for stays of that many slots, after boundary now.
func (s *fixedSwitch) lookAhead(now, stay int64) {
	for old := s.leaving; int64(len(old)) <= stay; old = s.leaving {
		s.leaving = make([]int32, 2*len(old))
		for t := now + 1; t <= now+int64(len(old)); t++ {
			s.leaving[t&int64(2*len(old)-1)] = old[t&int64(len(old)-1)]
		}
	}
}

// skipIdle observes an empty switch from the boundary after now, and returns the last such boundary:
// the one before the next cell, or until.
func (s *fixedSwitch) skipIdle(now int64, next []cell.Cell, until int64) int64 {
	if len(next) > 0 {
		until = next[0].Slot() - 1
	}
	s.inAll.CountTimes(0, until-now)
	return until
}

func (s *fixedSwitch) admit(a *arrivals) {
	leaving, mask, i, run := s.leaving, int64(len(s.leaving)-1), 0, 0
	for now := a.from; now < a.until; {
		if s.held == 0 {
			if now = s.skipIdle(now, a.cells[i:], a.until); now == a.until {
				return
			}
		}
		now++
		sent := int64(leaving[now&mask])
		s.held, leaving[now&mask] = s.held-sent, 0
		for ; i < len(a.cells) && a.cells[i].Slot() == now; run++ {
			port, size := &s.ports[a.ports[i]], a.size(run)
			queue, stays := port.queue(now), a.stays[i:][:size]
			if i += len(stays); !s.room.admits(queue+port.sentAt(now)*s.room.lingers+size-1, s.held+sent*s.room.lingers+size-1) {
				clear(stays)
				continue
			}
			for k := range stays {
				queue++
				stays[k] = queue
				leaving[(now+queue)&mask]++
			}
			s.held, port.emptyAt = s.held+size, now+queue
		}
		s.inAll.Count(s.held)
	}
}

// admitWithinLimits is admit for single cells, departures first and fixed limits, lean enough to
// stay in registers.
func (s *fixedSwitch) admitWithinLimits(a *arrivals) {
	cells, ports, stays := a.cells, a.ports[:len(a.cells)], a.stays[:len(a.cells)]
	leaving, held, i := s.leaving, s.held, 0
	for now := a.from; now < a.until; {
		if held == 0 {
			if now = s.skipIdle(now, cells[i:], a.until); now == a.until {
				break
			}
		}
		now++
		sent := &leaving[int(now)&(len(leaving)-1)]
		held, *sent = held-int64(*sent), 0
		for ; uint(i) < uint(len(cells)) && cells[i].Slot() == now; i++ {
			port := &s.ports[ports[i]]
			stay := port.queue(now) + 1
			if held >= s.room.buffer || stay > s.room.portLimit {
				stays[i] = 0
				continue
			}
			held++
			stays[i], port.emptyAt = stay, now+stay
			leaving[int(now+stay)&(len(leaving)-1)]++
		}
		s.inAll.Count(held)
	}
	s.held = held
}

func (s *fixedSwitch) backlog(now int64) (cells, lastDeparture int64) { return s.held, now + s.held }

func (s *fixedSwitch) startMeasuring(now int64) {
	s.inAll = tally.Counter{}
	for i := range s.ports {
		s.ports[i].startMeasuring(now)
	}
}

func (s *fixedSwitch) occupancy(now int64, stays []tally.Counter) (seen cell.Occupancy) {
	seen.Node.Merge(s.inAll)
	for i := range s.ports {
		seen.Ports = append(seen.Ports, s.ports[i].occupancy(now, stays[i]))
	}
	return seen
}
