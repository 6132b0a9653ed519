// Package pace tells from a model alone how long its queues take to settle, and how seldom they
// are overloaded. These rough figures set the lengths of runs and the warnings about them; no
// estimate is computed from them.
package pace

import (
	"math"

	"github.com/atmsim/atmsim/internal/engine/topology"
)

// Network is the pace of a whole model.
type Network struct {
	*topology.Network
	// NodePaces is by node, and FlowTimes by flow: the time scale of its source and its contract.
	NodePaces []Node
	FlowTimes []float64
	loads     topology.Loads
}

// Node is a rough picture of a node's traffic.
type Node struct {
	Load       float64 // offered, in cells per slot
	SourceTime float64 // the time scale of its slowest flow
	QueueTime  float64 // about how long its slowest queue takes to forget its state
	fillTime   float64 // the same from empty, which is longer where it is overloaded
	PathTime   float64 // how long it takes to settle, when all queues before it start empty too
	// Saturated is set when an unlimited queue is offered all that it can send, or more.
	Saturated bool
}

// frontShare is the part of a stable queue's relaxation time for which it holds up a rise in its
// input: the derivative of its mean length σ² / 2(c − ρ) by ρ, over 2σ² / (c − ρ)².
const frontShare = 0.25

// New gives each node's times, and adds them up along the slowest way to it.
func New(network *topology.Network) *Network {
	n := &Network{Network: network, NodePaces: make([]Node, len(network.Nodes)), loads: network.Loads()}
	startTimes := make([]float64, len(n.Flows))
	for i := range n.Flows {
		memory, filling := contractTimes(&n.Flows[i])
		n.FlowTimes, startTimes[i] = append(n.FlowTimes, n.Flows[i].Traits.TimeScale+memory), filling
	}
	// A path settles once a rise in load has passed all its queues, and the slowest has relaxed.
	passed, relaxing := make([]float64, len(n.Nodes)), make([]float64, len(n.Nodes))
	for _, stage := range n.Stages {
		var upstream, own, slowest float64
		for _, node := range stage.Nodes {
			pace := n.paceOf(node)
			n.NodePaces[node] = pace
			rest := (1 - frontShare) * pace.QueueTime
			own, slowest = own+pace.fillTime-rest+float64(n.Nodes[node].LinkDelay), max(slowest, rest)
			for _, flow := range n.Nodes[node].Flows {
				upstream = max(upstream, startTimes[flow])
			}
			for _, feeder := range n.Nodes[node].Feeders {
				upstream, slowest = max(upstream, passed[feeder]), max(slowest, relaxing[feeder])
			}
		}
		for _, node := range stage.Nodes {
			passed[node], relaxing[node] = upstream+own, slowest
			n.NodePaces[node].PathTime = passed[node] + slowest
		}
	}
	return n
}

// contractTimes returns the times in which one connection's contracts forget a typical state, and the
// idle one that they start in. Each of their tests is a queue, served at its rate.
func contractTimes(f *topology.Flow) (memory, filling float64) {
	one := topology.Traffic{Load: f.Traits.Load, Variance: f.Traits.Variance}
	add := func(rate, room float64) {
		if rate > 0 {
			forgets, fills := relaxation(one, rate, room)
			memory, filling = memory+forgets, filling+fills
		}
	}
	if f.Shape != nil {
		add(f.Shape.Limit(), math.Inf(1))
	}
	if p := f.Police; p != nil && p.Tolerance != nil {
		add(p.Peak, 1+*p.Tolerance*p.Peak)
		add(p.Sustained, float64(p.Burst)+*p.Tolerance*p.Sustained)
	}
	return memory, filling
}

func (n *Network) paceOf(index int) (pace Node) {
	node := &n.Nodes[index]
	for _, flow := range node.Flows {
		pace.SourceTime = max(pace.SourceTime, n.FlowTimes[flow])
	}
	for port, classes := range n.classesOf(index) {
		for _, q := range shareOutput(node, port, classes) {
			pace.Load += q.offered.Load
			if memory, filling := relaxation(q.offered, q.capacity, q.room); math.IsInf(filling, 1) {
				pace.Saturated = true
			} else {
				pace.QueueTime, pace.fillTime = max(pace.QueueTime, memory), max(pace.fillTime, filling)
			}
		}
	}
	return pace
}

// relaxation returns the times in which a queue forgets a typical state, and an empty one, from
// its diffusion limit. The variance is that of its arrivals and its service together.
func relaxation(in topology.Traffic, capacity, room float64) (memory, filling float64) {
	spare := capacity - in.Load
	if in.Variance == 0 && spare >= -1e-12 {
		return 1 / capacity, 1 / capacity
	}
	if in.Variance == 0 {
		return 1 / capacity, room/-spare + room/capacity
	}
	crossing := room*room/in.Variance + room/capacity
	memory = min(2*in.Variance/(spare*spare), crossing) + 1/capacity
	if spare > 1e-12 {
		return memory, memory
	}
	return memory, max(memory, min(room/math.Abs(spare)+room/capacity, crossing))
}
