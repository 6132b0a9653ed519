package sim

import (
	"math"

	"github.com/atmsim/atmsim/internal/engine/topology"
)

// nodePace is a rough picture of a node's traffic. It sets the lengths of runs and blocks,
// and no result is computed from it.
type nodePace struct {
	load       float64 // offered, in cells per slot
	sourceTime float64 // the time scale of its slowest source
	queueTime  float64 // about how long its queue takes to forget its state
	fillTime   float64 // the same from empty, which is longer where it is overloaded
	pathTime   float64 // fillTime, with that of the slowest way here
	// saturated is set when an unlimited queue is offered all that it can send, or more.
	saturated bool
}

// estimatePaces gives each node's times, and adds them up along the slowest way to it.
func (l *layout) estimatePaces() []nodePace {
	paces, loads := make([]nodePace, len(l.Nodes)), l.Loads()
	for _, s := range l.Stages {
		var upstream, own float64
		for _, node := range s.Nodes {
			paces[node] = l.paceOf(&l.Nodes[node], loads.Outputs[node])
			own += paces[node].fillTime
			for _, feeder := range l.Nodes[node].Feeders {
				upstream = max(upstream, paces[feeder].pathTime)
			}
			own += float64(l.Nodes[node].LinkDelay)
		}
		for _, node := range s.Nodes {
			paces[node].pathTime = upstream + own
		}
	}
	return paces
}

func (l *layout) paceOf(node *topology.Node, outputs []topology.Traffic) (pace nodePace) {
	for _, flow := range node.Flows {
		pace.sourceTime = max(pace.sourceTime, l.Flows[flow].Traits.TimeScale)
	}
	room := math.Inf(1)
	for _, limit := range []int{node.Buffer, node.PortLimit} {
		if limit > 0 {
			room = min(room, float64(limit))
		}
	}
	for port, offered := range outputs {
		pace.load += offered.Load
		if memory, filling := relaxation(offered, node.Capacity(port), node.Service, room); math.IsInf(filling, 1) {
			pace.saturated = true
		} else {
			pace.queueTime, pace.fillTime = max(pace.queueTime, memory), max(pace.fillTime, filling)
		}
	}
	return pace
}

// relaxation returns the times in which a queue forgets a typical state, and an empty one,
// from its diffusion limit.
func relaxation(in topology.Traffic, capacity, service, room float64) (memory, filling float64) {
	variance, spare := in.Variance+capacity*(1-service), capacity-in.Load
	if variance == 0 && spare >= -1e-12 {
		return 1 / capacity, 1 / capacity
	}
	crossing := room*room/variance + room/capacity
	memory = min(2*variance/(spare*spare), crossing) + 1/capacity
	if spare > 1e-12 {
		return memory, memory
	}
	return memory, max(memory, min(room/math.Abs(spare)+room/capacity, crossing))
}
