package switching

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/feature"
)

// discipline is a rule of the stepped node.
type discipline struct {
	// features are those that it models. It is installed at a node that has any of them.
	features feature.Set
	install  func(*stepper, Node, cell.Wiring)
}

// disciplines is the table of the stepped node's rules.
func disciplines() []discipline {
	return []discipline{
		{feature.Set{"node.queues", "node.queues.class", "node.queues.priority", "node.queues.weight"}, installDeficitRoundRobin},
		{feature.Set{"node.push_out=clp"}, installMarkedPushOut},
		{feature.Set{"node.push_out=longest"}, installLongestPushOut},
		{feature.Set{"node.discard=ppd", "node.discard=epd", "node.epd_limit"}, installPacketDiscard},
	}
}

// shortcut is a faster loop for the nodes that have only the features that it handles.
type shortcut struct {
	handles feature.Set
	start   func(Node, cell.Wiring) cell.Node
}

// What bears on the choice of a shortcut, beside a node's own features.
const (
	lockstep       = "engine.lockstep"
	wholePackets   = "engine.whole_packets"
	sharedPriority = "engine.shared_priority"
)

// shortcuts lists them from the fastest.
func shortcuts() []shortcut {
	plain := feature.Set{
		"node.name", "node.buffer", "node.link_delay",
		"node.order=arrivals-first", "node.admission=priority", "node.admission=round-robin",
	}
	mux, ports := plain.With(lockstep, wholePackets), feature.Set{"node.ports", "node.port_weights", "node.port_limit", "node.alpha"}
	return []shortcut{
		{mux, asNode(newFixedMux)},
		{mux.With("node.rate", "node.service"), asNode(newFIFOMux)},
		{mux.With(ports...), asNode(newFixedSwitch)},
		{plain.With(ports...).With(wholePackets, "node.rate", "node.service", "node.port_rates"), asNode(newFIFOSwitch)},
		{plain.With("node.queues", "node.queues.class", "node.queues.priority"), newPriorityMux},
	}
}

// Features lists what the simulated nodes model. Like Start and Stepper, it serves this module's
// engines, and its type is internal to the module.
func Features() feature.Set {
	var all feature.Set
	for _, s := range shortcuts() {
		all = all.With(s.handles...)
	}
	for _, d := range disciplines() {
		all = all.With(d.features...)
	}
	return all.With(roomFeatures()...)
}

// Start returns an empty, running node. It serves package sim, and its argument and result
// are internal to this module.
func Start(node Node, wiring cell.Wiring) cell.Node {
	features := feature.Of("node", node)
	if wiring.Lockstep {
		features = features.With(lockstep)
	}
	if wiring.WholePackets && slices.ContainsFunc(wiring.Legs, func(leg cell.Leg) bool { return leg.Packets }) {
		features = features.With(wholePackets)
	}
	for i, queue := range node.Queues {
		if slices.ContainsFunc(node.Queues[:i], func(other Queue) bool { return other.level() == queue.level() }) {
			features = features.With(sharedPriority)
		}
	}
	for _, s := range shortcuts() {
		if features.Check(s.handles) == nil {
			return s.start(node, wiring)
		}
	}
	return newSteppedNode(node, wiring)
}

// Stepper returns the rules of a node that has no feature beyond Features. It serves rare-event
// simulation, and its argument and result are internal to this module.
func Stepper(node Node, wiring cell.Wiring) cell.Stepper { return newStepper(node, wiring) }
