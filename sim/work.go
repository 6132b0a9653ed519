package sim

import (
	"github.com/atmsim/atmsim/internal/engine/pace"
	"github.com/atmsim/atmsim/internal/engine/topology"
	switching "github.com/atmsim/atmsim/switch"
)

// The engine's work, in hops through a plain multiplexer. The figures were measured, to within a
// factor of two. They set the length of an automatic run, so changing one changes its results.
const (
	switchHop    = 1.25
	randomHop    = 2.5 // where service takes a random time
	steppedHop   = 4   // at a node that goes slot by slot, or in a ring in lockstep
	departureHop = 3   // more, for the gaps of a cell's node, port and flow

	spacedCell   = 1 // more, for a cell of a connection that is followed on its own
	contractCell = 2 // more, for a cell at a shaper or a policer, dropped or not
	phaseChange  = 1 // of an onoff source; the others skip the changes that bring no cell
	copyStart    = 3 // to draw a copy's first state

	idleSlot    = 0.02 // for the whole network
	blockPart   = 2    // in each block, for a node, a port, or a route's visit to a node
	blockFlow   = 10   // in each block, for a flow
	blockCopies = 25   // more, for a flow of several copies: its tables have left the cache
)

// workPerSlot needs the length of a block.
func (l *layout) workPerSlot(paces *pace.Network) float64 {
	work, perBlock := idleSlot, 0.0
	for _, stage := range l.Stages {
		for _, index := range stage.Nodes {
			node := &l.Nodes[index]
			hop, turns := l.hopWork(node.Node), float64(l.timing.block)/float64(l.lookahead(stage))
			if l.inLockstep(stage) {
				hop, turns = steppedHop, 1
			}
			if l.run.Departures {
				hop += departureHop
			}
			work += hop * paces.NodePaces[index].Load
			perBlock += turns * blockPart * float64(1+node.Ports+len(node.Legs))
		}
	}
	for i := range l.Flows {
		work += sourceWork(&l.Flows[i])
		if perBlock += blockFlow; l.Flows[i].Count > 1 {
			perBlock += blockCopies
		}
	}
	return work + perBlock/float64(l.timing.block)
}

func (l *layout) hopWork(node switching.Node) float64 {
	switch {
	case len(node.Queues) > 0 || node.CLPLimit > 0 || node.PushOut != switching.NoPushOut || node.Discard != switching.EachCell || l.wholePackets:
		return steppedHop
	case node.Service < 1:
		return randomHop
	case node.Ports > 0:
		return switchHop
	}
	return 1
}

// sourceWork is what a flow costs in a slot, beyond the hops of its cells.
func sourceWork(flow *topology.Flow) (work float64) {
	events, copies := flow.Traits, float64(flow.Count)
	if events.Packets != nil {
		events = events.Packets.Events
	}
	if s := events.OnOff; s != nil {
		work += copies * (spacedCell*events.Load + phaseChange*2/(s.On.Mean+s.Off.Mean))
	}
	if hasContract(flow) {
		work += copies * contractCell * flow.Traits.Load
	}
	return work
}

// startWork is what a replication costs before its first slot.
func (l *layout) startWork() (work float64) {
	for _, flow := range l.Flows {
		work += copyStart * float64(flow.Count)
	}
	return work
}
