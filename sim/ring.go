package sim

import (
	"math/bits"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/engine/topology"
)

// subBlocks is the most parts that a block is cut into so that the nodes of a ring can take each in
// turn. With shorter links than that allows, they go in lockstep.
const subBlocks = 8

// lookahead returns how many boundaries the nodes of a stage can take before any needs another's cells.
func (l *layout) lookahead(stage topology.Stage) int64 {
	slots := l.timing.block
	if stage.Ring {
		for _, node := range stage.Nodes {
			slots = min(slots, int64(l.Nodes[node].LinkDelay)+1)
		}
	}
	return slots
}

func (l *layout) inLockstep(stage topology.Stage) bool {
	return stage.Ring && l.lookahead(stage) < l.timing.block/subBlocks
}

// ring takes nodes that feed each other through a block in lockstep. A calendar leads from one
// boundary at which anything happens to the next, so idle slots and idle nodes cost nothing.
type ring struct {
	members     []member
	from, until int64

	first  []int32  // by boundary of the block: its latest event, or 0
	booked []uint64 // a bit for each boundary that has any
	events []event
	active []int32 // scratch: the members to meet at this boundary
}

type member struct {
	node     int
	running  cell.LockstepNode
	inbox    []cell.Cell
	fates    cell.Step // of the whole block
	met, due int64     // the last boundary that it has been called to, and the next that it asks for
}

// event is a cell that reaches a member or, with no cell, a boundary that the member asked for.
type event struct {
	cell         cell.Cell
	member, next int32
}

func (w *wirer) newRing(stage topology.Stage) *ring {
	block := w.layout.timing.block
	g := &ring{first: make([]int32, block), booked: make([]uint64, (block+63)/64)}
	places := make(map[int]int32)
	for _, node := range stage.Nodes {
		g.members = append(g.members, member{node: node, due: cell.Never})
		places[node] = int32(len(g.members))
	}
	for _, node := range stage.Nodes {
		s := &w.stations[node]
		s.inLockstep = true
		for i, visit := range w.layout.Nodes[node].Legs {
			if visit.Next != nil {
				s.legs[i].member = places[visit.Next.Node]
			}
		}
	}
	return g
}

func (g *ring) book(slot int64, member int32, c cell.Cell) {
	at := slot - g.from - 1
	g.events = append(g.events, event{c, member, g.first[at]})
	g.first[at] = int32(len(g.events) - 1)
	g.booked[at>>6] |= 1 << (at & 63)
}

func (r *replication) advanceRing(g *ring, until int64) {
	g.from, g.until, g.events = r.now, until, append(g.events[:0], event{})
	for i := range g.members {
		m := &g.members[i]
		m.fates.Reset()
		for _, lane := range r.stations[m.node].inputs {
			// A boundary's events come out last first.
			for cells := lane.Take(until); len(cells) > 0; cells = cells[:len(cells)-1] {
				g.book(cells[len(cells)-1].Slot(), int32(i), cells[len(cells)-1])
			}
		}
		if m.due <= until {
			g.book(m.due, int32(i), cell.Cell{})
		}
	}
	for word := range g.booked {
		for g.booked[word] != 0 {
			at := word<<6 + bits.TrailingZeros64(g.booked[word])
			g.booked[word] &= g.booked[word] - 1
			r.meetRing(g, g.from+1+int64(at))
		}
	}
	for i := range g.members {
		m := &g.members[i]
		if m.met < until {
			m.running.Meet(until, nil, &m.fates)
		}
		r.settle(m.node, m.fates)
	}
}

// meetRing takes the members that have an event at boundary now through it.
func (r *replication) meetRing(g *ring, now int64) {
	active, first := g.active[:0], &g.first[now-g.from-1]
	for at := *first; at != 0; at = g.events[at].next {
		e := &g.events[at]
		m := &g.members[e.member]
		if m.met != now {
			m.met, m.inbox, active = now, m.inbox[:0], append(active, e.member)
		}
		if e.cell.Slot() != 0 {
			m.inbox = append(m.inbox, e.cell)
		}
	}
	*first, g.active = 0, active
	for _, i := range active {
		m := &g.members[i]
		s, known := &r.stations[m.node], len(m.fates.Cells)
		if due := m.running.Meet(now, m.inbox, &m.fates); due != m.due {
			if m.due = due; due <= g.until {
				g.book(due, i, cell.Cell{})
			}
		}
		for at := known; at < len(m.fates.Cells); at++ {
			c, stay := m.fates.Cells[at], m.fates.Stays[at]
			entry := &s.legs[c.Leg()]
			if entry.member == 0 || stay == 0 || entry.packets != nil && !r.goesOn(c, 1) {
				continue
			}
			if arrives := c.Slot() + stay + s.linkDelay; arrives <= g.until {
				g.book(arrives, entry.member-1, c.Onward(arrives, entry.nextLeg))
			} else {
				s.send(entry, &m.fates, at)
			}
		}
	}
}
