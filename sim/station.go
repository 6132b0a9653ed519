package sim

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// station is a node in one replication, with its accounts and its outgoing links.
// Each job is a pass of its own over a step, so a node pays only for those that it needs.
type station struct {
	node            cell.Node
	legs            []legEntry
	inputs, outputs []*cell.Lane

	// Every cell's delay is counted for its flow, and in one of the queues: by port and class, of
	// which a plain switch has one and a plain multiplexer none. The whole node and the ports of
	// a switch with classes count only their losses and gaps.
	whole                account
	flows, queues, ports []account
	classes              int32
	tables               []delayTable
	occupancy            cell.Occupancy
	// The cells whose fate is still open: those that arrived before the window, and in it.
	early, unsettled int64

	linkDelay, episodeGap int64
	isSwitch              bool
	timed                 bool // some cells arrive between boundaries
	lossy                 bool
	forwards              bool // some single cells are on a longer journey
	carriesPackets        bool
	inLockstep            bool
}

type legEntry struct {
	account  *account
	leadMask cell.Tick      // a slot's ticks where a delay runs from the cell's birth; else 0
	journeys *account       // the flow end to end; nil where that is simply the flow at this node
	packets  *packetAccount // nil for a flow of single cells
	onward   []*cell.Lane   // by port; nil at the end of the route
	travels  int32          // 1 where single cells have journeys, else 0
	class    int32
	nextLeg  int
	// member is the next node's place in the ring, counted from 1, where the two go in lockstep; else 0.
	member int32
}

// window is the measured period: the times after from, up to until.
type window struct{ from, until cell.Tick }

func (w window) holds(t cell.Tick) bool { return t > w.from && t <= w.until }

// arrivedIn returns the part of a step that reached the node in the window.
func (w window) arrivedIn(step cell.Step, part *cell.Step) cell.Step {
	part.Reset()
	for i, c := range step.Cells {
		if w.holds(cell.At(c.Slot())) {
			part.Add(c, step.Stays[i], step.Ports[i])
		}
	}
	for _, e := range step.Evicted {
		if w.holds(cell.At(e.Cell.Slot())) {
			part.Evicted = append(part.Evicted, e)
		}
	}
	return *part
}

// count enters a step in the accounts. The lost cells are first counted like the rest, as stays of 0.
func (s *station) count(step cell.Step, picked *[]int32) {
	s.unsettled -= int64(len(step.Cells))
	for i := range s.tables {
		if len(step.Runs) > 0 {
			s.tables[i].countRuns(&step, s.legs)
		} else if s.timed {
			s.tables[i].countTimed(&step, s.legs)
		} else {
			s.tables[i].countSlotted(&step)
		}
	}
	if !s.lossy {
		return
	}
	lose := func(i, cells int32) {
		s.eachAccount(&step, int(i), func(a *account) { a.lose(int64(cells), step.Cells[i].Slot(), s.episodeGap) })
	}
	if len(step.Runs) == 0 {
		for _, i := range listLost(step.Stays, picked) {
			lose(i, 1)
		}
	}
	for i, run := int32(0), 0; run < len(step.Runs); i, run = i+step.Runs[run], run+1 {
		if step.Stays[i] == 0 {
			lose(i, step.Runs[run])
		}
	}
	for _, e := range step.Evicted {
		s.legs[e.Cell.Leg()].account.evictedSlots += e.Stay
	}
}

// listLost returns the places of the stays of 0. Losses come in clumps, within which they are hard
// to predict: it skips eight cells with none at once, and lists the others without a branch.
func listLost(stays []int64, picked *[]int32) []int32 {
	lost, n := cell.Sized(picked, len(stays)), 0
	for at := 0; at < len(stays); at += 8 {
		run := stays[at:min(at+8, len(stays))]
		if len(run) == 8 && (run[0]-1)|(run[1]-1)|(run[2]-1)|(run[3]-1)|(run[4]-1)|(run[5]-1)|(run[6]-1)|(run[7]-1) >= 0 {
			continue
		}
		for i, stay := range run {
			lost[n] = int32(at + i)
			n += int(uint64(stay-1) >> 63)
		}
	}
	return lost[:n]
}

// eachAccount visits those of the node that cell i of the step belongs to.
func (s *station) eachAccount(step *cell.Step, i int, visit func(*account)) {
	entry := &s.legs[step.Cells[i].Leg()]
	visit(&s.whole)
	visit(entry.account)
	if len(s.queues) > 0 {
		visit(&s.queues[step.Ports[i]*s.classes+entry.class])
	}
	if len(s.ports) > 0 {
		visit(&s.ports[step.Ports[i]])
	}
}

func (s *station) meterDepartures(step cell.Step) {
	for i, c := range step.Cells {
		if step.Stays[i] == 0 {
			continue
		}
		departure := c.Slot() + step.Stays[i]
		s.eachAccount(&step, i, func(a *account) { a.gaps.add(departure) })
		if entry := &s.legs[c.Leg()]; entry.journeys != nil && entry.onward == nil {
			entry.journeys.gaps.add(departure)
		}
	}
}

// endMeasuring notes the occupancies of the window, at its last boundary.
func (s *station) endMeasuring() {
	s.foldPairs()
	stays := make([]tally.Counter, max(len(s.queues), 1))
	for i := range s.queues {
		stays[i] = s.queues[i].allStays()
	}
	if len(s.queues) == 0 {
		for i := range s.flows {
			stays[0].Merge(s.flows[i].allStays())
		}
	}
	s.occupancy = s.node.Occupancy(stays)
}

// counts returns those of the whole node, of its ports and queues, and of its flows.
func (s *station) counts() (whole tally.Counts, outputs, flows []tally.Counts) {
	s.foldPairs()
	observed := func(a *account, occupancy tally.Counter) tally.Counts {
		counts := a.counts()
		counts.Occupancy, _, counts.CellSlots, _ = occupancy.Totals()
		return counts
	}
	whole = observed(&s.whole, s.occupancy.Node)
	for i := range s.flows {
		flows = append(flows, s.flows[i].counts())
		addDeliveries(&whole, flows[i])
	}
	port := 0 // its place in outputs
	for i := range s.queues {
		if s.occupancy.Queues == nil {
			outputs = append(outputs, observed(&s.queues[i], s.occupancy.Ports[i]))
			continue
		}
		if classes := int(s.classes); s.isSwitch && i%classes == 0 {
			port, outputs = len(outputs), append(outputs, observed(&s.ports[i/classes], s.occupancy.Ports[i/classes]))
		}
		if outputs = append(outputs, observed(&s.queues[i], s.occupancy.Queues[i])); s.isSwitch {
			addDeliveries(&outputs[port], outputs[len(outputs)-1])
		}
	}
	return whole, outputs, flows
}

func addDeliveries(sum *tally.Counts, part tally.Counts) {
	sum.Delivered += part.Delivered
	sum.DelaySum += part.DelaySum
	sum.DelaySumSq += part.DelaySumSq
	sum.Delay.Merge(part.Delay)
}
