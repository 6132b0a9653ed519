package sim

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// station is a node in one replication, with its accounts and its outgoing links.
// Each job is a pass of its own over a step, so a node pays only for those that it needs.
type station struct {
	node cell.Node
	now  int64 // the last boundary taken
	legs []legEntry

	whole        account // its losses and gaps; the delays are those of the flows
	flows, ports []account

	linkDelay, episodeGap int64
	timed                 bool // some cells arrive between boundaries
	lossy                 bool
	forwards              bool // some cells are on a longer journey
}

type legEntry struct {
	account  *account
	leadMask cell.Tick    // a slot's ticks where a delay runs from the cell's birth; else 0
	journeys *account     // the flow end to end; nil for a flow of one hop
	onward   []*cell.Lane // by port; nil at the end of the route
	travels  int          // 1 where there are journeys, else 0
	nextLeg  int
}

// window is the measured period: the times after from, up to until.
type window struct{ from, until cell.Tick }

func (w window) holds(t cell.Tick) bool { return t > w.from && t <= w.until }

// count enters a step in the accounts. Which cells were lost is hard to predict, so they are
// listed without a branch, and meanwhile counted like the rest, as stays of 0.
func (s *station) count(step cell.Step, picked *[]int32) {
	if s.timed {
		s.countTimed(step)
	} else {
		s.countSlotted(step)
	}
	if !s.lossy {
		return
	}
	lost, n := cell.Sized(picked, len(step.Stays)), 0
	for i, stay := range step.Stays {
		lost[n] = int32(i)
		n += int(uint64(stay-1) >> 63)
	}
	for _, i := range lost[:n] {
		c := step.Cells[i]
		s.whole.lose(c.Slot(), s.episodeGap)
		s.legs[c.Leg()].account.lose(c.Slot(), s.episodeGap)
		if step.Ports != nil {
			s.ports[step.Ports[i]].lose(c.Slot(), s.episodeGap)
		}
	}
}

func (s *station) countSlotted(step cell.Step) {
	legs, ports, stays := s.legs, s.ports, step.Stays[:len(step.Cells)]
	for i, c := range step.Cells {
		legs[c.Leg()].account.stays[0].Count(stays[i])
	}
	stays = stays[:len(step.Ports)]
	for i, port := range step.Ports {
		ports[port].stays[0].Count(stays[i])
	}
}

func (s *station) countTimed(step cell.Step) {
	legs, stays := s.legs, step.Stays[:len(step.Cells)]
	for i, c := range step.Cells {
		entry, stay := &legs[c.Leg()], stays[i]
		lead := entry.lead(c, stay)
		entry.account.addLead(stay, lead)
		entry.account.staysWith(lead).Count(stay)
	}
	for i, port := range step.Ports {
		c, stay := step.Cells[i], stays[i]
		lead := legs[c.Leg()].lead(c, stay)
		s.ports[port].addLead(stay, lead)
		s.ports[port].staysWith(lead).Count(stay)
	}
}

// lead is how long before its boundary a cell arrived, or 0 if it was lost.
func (e *legEntry) lead(c cell.Cell, stay int64) cell.Tick {
	return -c.Born & e.leadMask & cell.Tick(-stay>>63)
}

// forward sends cells on to their next node, and closes the journeys of those born in the window.
func (s *station) forward(step cell.Step, born window, picked *[]int32) {
	legs, stays := s.legs, step.Stays
	travelling, n := cell.Sized(picked, len(stays)), 0
	for i, c := range step.Cells {
		travelling[n] = int32(i)
		n += legs[c.Leg()].travels
	}
	for _, i := range travelling[:n] {
		c := step.Cells[i]
		switch entry := &legs[c.Leg()]; {
		case stays[i] > 0 && entry.onward != nil:
			lane := entry.onward[0]
			if step.Ports != nil {
				lane = entry.onward[step.Ports[i]]
			}
			lane.Cells = append(lane.Cells, cell.New(c.Slot()+stays[i]+s.linkDelay, entry.nextLeg, c.Born))
		case !born.holds(c.Born):
		case stays[i] == 0:
			entry.journeys.lost++
		default:
			stay, lead := (cell.At(c.Slot()+stays[i]) - c.Born).Split()
			entry.journeys.addLead(stay, lead)
			entry.journeys.staysWith(lead).Count(stay)
		}
	}
}

func (s *station) meterDepartures(step cell.Step) {
	for i, c := range step.Cells {
		if step.Stays[i] == 0 {
			continue
		}
		entry, departure := &s.legs[c.Leg()], c.Slot()+step.Stays[i]
		s.whole.gaps.add(departure)
		entry.account.gaps.add(departure)
		if step.Ports != nil {
			s.ports[step.Ports[i]].gaps.add(departure)
		}
		if entry.journeys != nil && entry.onward == nil {
			entry.journeys.gaps.add(departure)
		}
	}
}

// counts returns those of the whole node, of its ports and of its flows, in that order.
func (s *station) counts() []tally.Counts {
	occupancy, portQueues := s.node.Occupancy(s.staysByOutput())
	all := []tally.Counts{s.whole.counts()}
	for i := range s.ports {
		port := s.ports[i].counts()
		port.Occupancy, _, port.CellSlots, _ = portQueues[i].Totals()
		all = append(all, port)
	}
	for i := range s.flows {
		flow := s.flows[i].counts()
		all[0].Delivered += flow.Delivered
		all[0].DelaySum += flow.DelaySum
		all[0].DelaySumSq += flow.DelaySumSq
		all[0].Delay.Merge(flow.Delay)
		all = append(all, flow)
	}
	all[0].Occupancy, _, all[0].CellSlots, _ = occupancy.Totals()
	return all
}

func (s *station) staysByOutput() []tally.Counter {
	stays := make([]tally.Counter, max(len(s.ports), 1))
	for i := range s.ports {
		stays[i] = s.ports[i].allStays()
	}
	if len(s.ports) == 0 {
		for i := range s.flows {
			stays[0].Merge(s.flows[i].allStays())
		}
	}
	return stays
}
