package sim

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// forward sends cells on to their next node, and closes the journeys of those born in the window.
func (s *station) forward(step cell.Step, born window, picked *[]int32) {
	legs, stays := s.legs, step.Stays
	travelling, n := cell.Sized(picked, len(stays)), int32(0)
	for i, c := range step.Cells {
		travelling[n] = int32(i)
		n += legs[c.Leg()].travels
	}
	for _, i := range travelling[:n] {
		c := step.Cells[i]
		if entry := &legs[c.Leg()]; stays[i] == 0 || entry.onward == nil {
			if born.holds(c.Born) {
				entry.journeys.endJourney(c.Born, c.Slot(), stays[i])
			}
		} else if entry.member == 0 {
			s.send(entry, &step, int(i))
		}
	}
}

// send puts cell i of the step in the lane to its next node.
func (s *station) send(entry *legEntry, step *cell.Step, i int) {
	lane, c := entry.onward[0], step.Cells[i]
	if s.isSwitch {
		lane = entry.onward[step.Ports[i]]
	}
	lane.Cells = append(lane.Cells, c.Onward(c.Slot()+step.Stays[i]+s.linkDelay, entry.nextLeg))
}

// endJourney counts a cell that met its last node at boundary met, and was lost if its stay is 0.
func (a *account) endJourney(born cell.Tick, met, stay int64) {
	if stay == 0 {
		a.lost++
		return
	}
	stay, lead := (cell.At(met+stay) - born).Split()
	a.addLead(stay, lead)
	a.staysWith(lead).Count(stay)
}

// packetAccount counts the packets of a flow that were born in the window.
type packetAccount struct {
	delays      account // its losses are the packets that lost any cell
	intactCells int64
}

// forwardPackets is forward for the cells of packets.
func (r *replication) forwardPackets(s *station, step cell.Step) {
	for i, run := 0, 0; i < len(step.Cells); run++ {
		c, size := step.Cells[i], int32(1)
		if len(step.Runs) > 0 {
			size = step.Runs[run]
		}
		entry, stays := &s.legs[c.Leg()], step.Stays[i:][:size]
		i += len(stays)
		switch {
		case entry.packets == nil:
		case stays[0] == 0 || entry.onward == nil:
			r.endCellsOfPacket(entry, c, stays)
		case entry.member == 0 && r.goesOn(c, size):
			s.send(entry, &step, i-1)
		}
	}
}

// goesOn is told of the cells of a packet that a node sends on, and reports whether the last takes
// the link. A packet that is stored and forwarded goes as one, when its last cell does.
func (r *replication) goesOn(c cell.Cell, cells int32) bool {
	if !r.layout.wholePackets {
		return true
	}
	packet := r.packets.Of(c)
	if packet.Sent += cells; packet.Sent == packet.Size {
		packet.Sent = 0
	}
	return packet.Sent == 0
}

// endCellsOfPacket ends the journeys of cells like c, which are all lost or all delivered.
func (r *replication) endCellsOfPacket(entry *legEntry, c cell.Cell, stays []int64) {
	packet, last := r.packets.Of(c), stays[len(stays)-1]
	switch {
	case entry.journeys == nil || !r.window.holds(packet.Born):
	case last == 0:
		entry.journeys.lost += int64(len(stays))
	default:
		before, lead := (cell.At(c.Slot()) - packet.Born).Split()
		entry.journeys.addRun(stays, before, lead)
	}
	packet.Lost, packet.Left = packet.Lost || last == 0, max(packet.Left, c.Slot()+last)
	if packet.Unsettled -= int32(len(stays)); packet.Unsettled == 0 {
		r.endPacket(entry.packets, c)
	}
}

// endPacket counts the packet of a cell, once none of its cells is unsettled, and forgets it.
func (r *replication) endPacket(a *packetAccount, c cell.Cell) {
	switch packet := r.packets.Of(c); {
	case !r.window.holds(packet.Born):
	case packet.Lost:
		a.delays.lost++
	default:
		a.delays.endJourney(packet.Born, packet.Left-1, 1)
		a.intactCells += int64(packet.Size)
	}
	r.packets.Remove(c)
}

func (a *packetAccount) counts() *tally.Packets {
	c := a.delays.counts()
	return &tally.Packets{
		Lost: c.Lost, Complete: c.Delivered, Cells: a.intactCells, Delay: c.Delay, DelaySum: c.DelaySum, DelaySumSq: c.DelaySumSq,
	}
}
