package sim

import (
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/engine/topology"
	switching "github.com/atmsim/atmsim/switch"
)

// laneKey identifies a lane: its cells share a sender, a node and a rank there.
type laneKey struct {
	flow            int // the sender, where it is a source; else -1
	fromNode, queue int // a switch's port, or a multiplexer's class
	toNode, rank    int
	packets         bool // which are forwarded in a pass of their own
}

// wirer builds the parts of one replication and joins them.
type wirer struct {
	*replication
	index   int
	lanes   map[laneKey]*cell.Lane
	scratch cell.Scratch
}

func newReplication(l *layout, index int) *replication {
	r := &replication{layout: l, feeds: make([]feed, len(l.Flows)), stations: make([]station, len(l.Nodes)), rings: make([]*ring, len(l.Stages))}
	w := &wirer{replication: r, index: index, lanes: make(map[laneKey]*cell.Lane)}
	for i := range l.Flows {
		w.wireFeed(i)
	}
	for i := range l.Nodes {
		w.wireStation(i)
	}
	for i, stage := range l.Stages {
		if l.inLockstep(stage) {
			r.rings[i] = w.newRing(stage)
		}
	}
	for i, node := range l.Nodes {
		wiring := cell.Wiring{
			Lanes: r.stations[i].inputs, Legs: node.CellLegs(), Scratch: &w.scratch,
			WholePackets: l.wholePackets, Packets: &r.packets, Stream: func(purpose string) *random.Stream {
				return w.stream(purpose, node.Name)
			},
		}
		if wiring.Lockstep = r.stations[i].inLockstep; l.observeArrivals != nil {
			wiring.Observe = func(cells []cell.Cell, ports []int32) { l.observeArrivals(i, cells, ports) }
		}
		r.stations[i].node = switching.Start(node.Node, wiring)
	}
	for _, g := range r.rings {
		for i := 0; g != nil && i < len(g.members); i++ {
			g.members[i].running = r.stations[g.members[i].node].node.(cell.LockstepNode)
		}
	}
	return r
}

// stream is named after its owner, so a flow sees the same numbers at every point of a sweep.
func (w *wirer) stream(purpose, owner string) *random.Stream {
	return random.New(w.layout.run.Seed, w.index, purpose+"/"+owner)
}

// laneInto returns the lane that brings a leg its cells from a port of the leg before, or from its source.
func (w *wirer) laneInto(visit *topology.Leg, port int) *cell.Lane {
	key := laneKey{flow: visit.Flow, toNode: visit.Node, rank: visit.Rank, packets: visit.Packets}
	if visit.Prev != nil {
		key.flow, key.fromNode, key.queue = -1, visit.Prev.Node, port
		if w.layout.Nodes[key.fromNode].Ports == 0 {
			key.queue = visit.Prev.Class
		}
	}
	lane := w.lanes[key]
	if lane == nil {
		lane = &cell.Lane{Timed: visit.Timed, Mixed: visit.Prev == nil && entersMixed(&w.layout.Flows[visit.Flow]), Rank: key.rank}
		w.lanes[key], w.stations[visit.Node].inputs = lane, append(w.stations[visit.Node].inputs, lane)
		if visit.Prev != nil {
			w.stations[key.fromNode].outputs = append(w.stations[key.fromNode].outputs, lane)
		}
	}
	return lane
}

func (w *wirer) wireStation(i int) {
	node, s := &w.layout.Nodes[i], &w.stations[i]
	s.linkDelay, s.episodeGap = int64(node.LinkDelay), w.layout.timing.episodeGaps[i]
	s.lossy = node.CanLose()
	s.isSwitch, s.classes, s.flows = node.Ports > 0, 1, make([]account, len(node.Flows))
	if s.queues = make([]account, node.Ports); len(node.Queues) > 0 {
		s.ports, s.classes, s.queues = s.queues, int32(len(node.Queues)), make([]account, node.Outputs()*len(node.Queues))
	}
	if w.layout.run.Departures {
		s.whole.gaps = w.newGapMeter()
		for _, accounts := range [][]account{s.flows, s.queues, s.ports} {
			for a := range accounts {
				accounts[a].gaps = w.newGapMeter()
			}
		}
	}
	var flowOf []int32
	at := 0
	for _, visit := range node.Legs {
		for node.Flows[at] != visit.Flow {
			at++
		}
		flow := &w.layout.Flows[visit.Flow]
		entry := legEntry{account: &s.flows[at], class: int32(visit.Class), packets: w.feeds[visit.Flow].packets}
		if visit.Timed {
			entry.leadMask, s.timed = cell.TicksPerSlot-1, true
		}
		if !oneHop(flow) {
			entry.journeys = &w.feeds[visit.Flow].journeys
		}
		if entry.packets != nil {
			s.carriesPackets = true
		} else if entry.journeys != nil {
			entry.travels, s.forwards = 1, true
		}
		if visit.Next != nil {
			entry.nextLeg, entry.onward = visit.Next.Index, make([]*cell.Lane, max(node.Ports, 1))
			visit.EachPort(func(port int, _ float64) { entry.onward[port] = w.laneInto(visit.Next, port) })
		}
		s.legs, flowOf = append(s.legs, entry), append(flowOf, int32(at))
	}
	s.chooseTables(flowOf)
}

func (w *wirer) newGapMeter() *gapMeter {
	meter := &gapMeter{}
	w.gapMeters = append(w.gapMeters, meter)
	return meter
}
