package rare

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/gcra"
)

// emit takes a flow's sources through the slot, and sends their events.
func (s *stepper) emit(x *state, f *flow, slot *schedule) {
	e := &s.emitters[f.index]
	if e.clockEvents = 0; e.interval > 0 {
		copyDue := x.beats[f.index].next
		for nth := range e.emitBeat(&x.beats[f.index]) {
			s.send(x, f, (copyDue+nth)%e.units, 0, e.nextOfClock())
		}
		return
	}
	events := e.emit(slot.kernel, slot.odds, own(f, x.counts))
	s.events[f.index] = events
	if f.byUnit {
		s.emitByUnit(x, f, e)
		return
	}
	for i, sent := 0, 0; i < len(e.taken); i++ {
		t := &e.taken[i]
		s.sendMove(x, f, t, sent)
		sent, events = sent+t.events, events-t.events
	}
	for range events {
		s.send(x, f, 0, 0, nil)
	}
}

// sendMove sends the events of an unusual move, which follow that many of the flow's in the slot.
func (s *stepper) sendMove(x *state, f *flow, t *transition, earlier int) {
	s.switched = s.switched || t.from != t.to
	for nth, first := 0, t; nth < t.events; nth, first = nth+1, nil {
		var key float64
		if f.needsTimes {
			key = s.emitters[f.index].eventTimes()[earlier+nth] - 1
		} else if f.Traits.Continuous {
			key = anyTime
		}
		s.send(x, f, t.unit*f.Count/f.drawn.units, key, first)
	}
}

// emitByUnit deals the slot's moves out to units that were in their phases, all of which are alike
// until then, and sends each one's events.
func (s *stepper) emitByUnit(x *state, f *flow, e *emitter) {
	phaseOf := x.phaseOf[f.firstUnit:][:e.units]
	for i := range e.taken {
		t := &e.taken[i]
		for t.unit = s.stream.IntN(e.units); int(phaseOf[t.unit]) != t.from; {
			t.unit = s.stream.IntN(e.units)
		}
		phaseOf[t.unit] = none
	}
	if f.spacing > 0 {
		s.runSteadyClocks(x, f, phaseOf)
	}
	usualEvents, sent := s.events[f.index], 0
	for _, t := range e.taken {
		usualEvents -= t.events
	}
	for unit := 0; usualEvents > 0; unit++ {
		if phase := phaseOf[unit]; phase != none {
			for range f.plain.kernel.usual[phase].least {
				s.send(x, f, unit*f.Count/e.units, 0, nil)
				usualEvents--
			}
		}
	}
	for i := range e.taken {
		t := &e.taken[i]
		if phaseOf[t.unit] = int32(t.to); f.spacing > 0 {
			s.switchClocks(x, f, t, e.eventTimes()[sent:][:t.events])
		} else {
			s.sendMove(x, f, t, sent)
		}
		sent += t.events
	}
}

// runSteadyClocks runs those of the units that are on throughout the slot.
func (s *stepper) runSteadyClocks(x *state, f *flow, phaseOf []int32) {
	clocks := x.clocks[f.firstClock:]
	for unit, phase := range phaseOf {
		if phase != on {
			continue
		}
		if f.clocksPerUnit == 1 && clocks[unit] > 1 {
			clocks[unit]--
		} else {
			s.runClocks(x, f, unit, 0, 1)
		}
	}
}

// switchClocks runs those of a unit that switches on or off at the given times.
func (s *stepper) switchClocks(x *state, f *flow, t *transition, switches []float64) {
	s.switched = true
	isOn, since := t.from == on, 0.0
	for _, time := range switches {
		if isOn {
			s.runClocks(x, f, t.unit, since, time)
		}
		isOn, since = !isOn, time
	}
	if isOn {
		s.runClocks(x, f, t.unit, since, 1)
	}
}

// runClocks sends the events of a unit that is on between two times of the slot.
func (s *stepper) runClocks(x *state, f *flow, unit int, from, until float64) {
	clocks := x.clocks[f.firstClock+unit*f.clocksPerUnit:][:f.clocksPerUnit]
	for i := range clocks {
		due := from + clocks[i]
		for ; due < until; due += f.spacing {
			s.send(x, f, unit, due-1, s.emitters[f.index].nextOfClock())
		}
		clocks[i] = due - until
	}
}

// send takes one event of a connection to its first node. key is its time from the boundary. The
// first event of an unusual move or of a slot's clocks comes with a transition, which may have its size and route already.
func (s *stepper) send(x *state, f *flow, connection int, key float64, of *transition) {
	size, route := 1, 0
	if of != nil && of.size > 0 {
		size, route = of.size, of.route
	} else {
		if f.inPackets {
			size = f.class.sizes.least + f.pickSize.Pick(s.stream.Uint64())
		}
		if f.PickRoute != nil {
			route = f.PickRoute.Pick(s.stream.Uint64())
		}
		if of != nil {
			of.size, of.route = size, route
		}
	}
	first, c, parts := f.firstLegs[route], cell.Cell{}, size
	if f.inPackets {
		if c.Born = s.addPacket(x, size); s.net.wholePackets {
			parts = 1
		}
	}
	for range parts {
		switch {
		case f.hasContract():
			s.enforce(x, f, &x.contracts[f.firstConnection+connection], first, c, key)
		case first != nil:
			s.arrive(x, first, c, key)
		default:
			s.settle(x, f, c, s.sizeOf(x, f, c))
		}
	}
}

func (s *stepper) addPacket(x *state, size int) cell.Tick {
	born := x.packets.Add(0, int32(size), s.stream.Uint64())
	if place, _ := born.Split(); int(place) == len(x.notes) {
		x.notes = append(x.notes, packetNote{})
	}
	*x.noteOf(cell.Cell{Born: born}) = packetNote{lostAt: math.MaxInt32, portAt: none}
	return born
}

// enforce takes a cell, or a whole packet, through its connection's shaper and policer. Its fate
// there depends only on those before it, so it is policed at once for the time when it will be let go.
func (s *stepper) enforce(x *state, f *flow, own *contract, first *leg, c cell.Cell, key float64) {
	const policerHop = -1
	size, entry, time := s.sizeOf(x, f, c), x.now, cell.At(x.now)+cell.Tick(key*cell.TicksPerSlot)
	s.offered += int(size)
	if f.shaper != nil {
		entry, key = f.shaper.Shape(&own.shaper, time, int(size)), 0
		// A backlog takes longer to build than to send, and as long again to forget.
		const memoryPerWait = 4
		time, x.memory = cell.At(entry), max(x.memory, memoryPerWait*(entry-x.now))
	}
	verdict := gcra.Pass
	if f.policer != nil {
		verdict = f.policer.Police(&own.policer, time, int(size))
		latest := &x.latest[f.index]
		latest.Peak, latest.Sustained = max(latest.Peak, own.policer.Peak), max(latest.Sustained, own.policer.Sustained)
		s.arrived = s.arrived || s.net.isPolicer()
	}
	switch c = c.WithMark(verdict == gcra.Tag); {
	case verdict == gcra.Drop:
		if s.net.isPolicer() {
			x.renew(0)
		}
		for range size {
			s.lose(x, f, c, policerHop, s.net.isPolicer(), loss{})
		}
	case first == nil:
		s.settle(x, f, c, size)
	case entry > x.now:
		counter := len(s.net.legs) + first.id
		x.upstream[counter] += size
		x.delay(delayedEntry{entry, c, int32(first.id), int32(counter)})
	default:
		s.arrive(x, first, c, key)
	}
}
