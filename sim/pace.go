package sim

import "math"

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

// traffic is the mean and the long-run variance of a count of cells, per slot.
type traffic struct{ load, variance float64 }

func (t traffic) thinned(share float64) traffic {
	return traffic{share * t.load, share*share*t.variance + share*(1-share)*t.load}
}

// estimatePaces follows the load through the network, cut only by outputs that are overloaded.
func (l *layout) estimatePaces() []nodePace {
	paces := make([]nodePace, len(l.nodes))
	passed := make(map[*leg]traffic)
	for _, s := range l.stages {
		rounds := 1
		if s.ring {
			rounds = 30
		}
		var upstream, own float64
		for range rounds {
			for _, node := range s.nodes {
				paces[node] = l.paceOf(&l.nodes[node], passed)
			}
		}
		for _, node := range s.nodes {
			own += paces[node].fillTime
			for _, feeder := range l.nodes[node].feeders {
				upstream = max(upstream, paces[feeder].pathTime)
			}
			own += float64(l.nodes[node].LinkDelay)
		}
		for _, node := range s.nodes {
			paces[node].pathTime = upstream + own
		}
	}
	return paces
}

// paceOf reads the traffic that the upstream legs pass on, and enters that of the node's own.
func (l *layout) paceOf(node *nodeLayout, passed map[*leg]traffic) (pace nodePace) {
	offered := func(visit *leg) traffic {
		if visit.prev != nil {
			return passed[visit.prev]
		}
		flow := &l.flows[visit.Flow]
		copies := float64(flow.Count)
		return traffic{copies * flow.traits.Load, copies * flow.traits.Variance}.thinned(visit.share)
	}
	ports := make([]traffic, max(node.Ports, 1))
	for _, visit := range node.legs {
		pace.sourceTime = max(pace.sourceTime, l.flows[visit.Flow].traits.TimeScale)
		in := offered(visit)
		visit.portShares(func(port int, share float64) {
			part := in.thinned(share)
			ports[port] = traffic{ports[port].load + part.load, ports[port].variance + part.variance}
		})
	}
	room := math.Inf(1)
	for _, limit := range []int{node.Buffer, node.PortLimit} {
		if limit > 0 {
			room = min(room, float64(limit))
		}
	}
	for _, port := range ports {
		pace.load += port.load
		if memory, filling := relaxation(port, node.Service, room); math.IsInf(filling, 1) {
			pace.saturated = true
		} else {
			pace.queueTime, pace.fillTime = max(pace.queueTime, memory), max(pace.fillTime, filling)
		}
	}
	for _, visit := range node.legs {
		var kept float64
		visit.portShares(func(port int, share float64) {
			kept += share * node.Service / max(ports[port].load, node.Service)
		})
		in := offered(visit)
		passed[visit] = traffic{kept * in.load, kept * kept * in.variance}
	}
	return pace
}

// relaxation returns the times in which a queue forgets a typical state, and an empty one,
// from its diffusion limit.
func relaxation(in traffic, service, room float64) (memory, filling float64) {
	variance, spare := in.variance+service*(1-service), service-in.load
	if variance == 0 && spare >= -1e-12 {
		return 1 / service, 1 / service
	}
	crossing := room*room/variance + room/service
	memory = min(2*variance/(spare*spare), crossing) + 1/service
	if spare > 1e-12 {
		return memory, memory
	}
	return memory, max(memory, min(room/math.Abs(spare)+room/service, crossing))
}
