package sim

import (
	"github.com/atmsim/atmsim/internal/cell"
	"github.com/atmsim/atmsim/internal/tally"
)

// station is a node in one replication, with its accounts and its outgoing links.
// Each job is a pass of its own over a step, so a node pays only for those that it needs.
type station struct {
	node cell.Node
	now  int64 // the last boundary taken
	legs []legEntry

	whole        account // its losses and gaps; the delays are those of the flows
	flows, ports []account
	occupancy    tally.Counter
	portQueues   []tally.Counter

	linkDelay, episodeGap int64
	timed                 bool // some cells arrive between boundaries
	forwards              bool // some cells are on a longer journey
}

type legEntry struct {
	account   *account
	earlyMask cell.Tick    // all ones where a cell's delay runs from its birth, not from the boundary
	journeys  *account     // the flow end to end; nil for a flow of one hop
	onward    []*cell.Lane // by port; nil at the end of the route
	nextLeg   int
}

// window is the measured period: the times after from, up to until.
type window struct{ from, until cell.Tick }

func (w window) holds(t cell.Tick) bool { return t > w.from && t <= w.until }

func (s *station) count(step cell.Step) {
	stays := step.Stays[:len(step.Cells)]
	for i, c := range step.Cells {
		entry := &s.legs[c.Leg()]
		switch {
		case stays[i] == 0:
			entry.account.lose(c.Slot(), s.episodeGap)
			s.whole.lose(c.Slot(), s.episodeGap)
		case s.timed:
			entry.account.deliver(entry.delay(c, stays[i]))
		default:
			entry.account.delays.Count(stays[i])
		}
	}
	for i, port := range step.Ports {
		switch c, account := step.Cells[i], &s.ports[port]; {
		case stays[i] == 0:
			account.lose(c.Slot(), s.episodeGap)
		case s.timed:
			account.deliver(s.legs[c.Leg()].delay(c, stays[i]))
		default:
			account.delays.Count(stays[i])
		}
	}
}

func (e *legEntry) delay(c cell.Cell, stay int64) cell.Tick {
	return cell.At(stay) + (cell.At(c.Slot())-c.Born)&e.earlyMask
}

// forward sends cells on to their next node, and closes the journeys of those born in the window.
func (s *station) forward(step cell.Step, born window) {
	stays := step.Stays[:len(step.Cells)]
	for i, c := range step.Cells {
		entry := &s.legs[c.Leg()]
		switch {
		case entry.journeys == nil:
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
			entry.journeys.deliver(cell.At(c.Slot()+stays[i]) - c.Born)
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
	all := []tally.Counts{s.whole.counts()}
	for i := range s.ports {
		port := s.ports[i].counts()
		port.Occupancy, _, port.CellSlots, _ = s.portQueues[i].Totals()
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
	all[0].Occupancy, _, all[0].CellSlots, _ = s.occupancy.Totals()
	return all
}
