// Package switching holds the nodes of a network: the multiplexer and the shared-buffer switch.
package switching

import (
	"cmp"
	"slices"
	"strconv"
)

// Node describes a multiplexer or a switch. Apart from Name, its zero value is a multiplexer
// with an unlimited buffer that sends one cell per slot.
type Node struct {
	// Name is what hops and results call the node.
	Name string
	// Buffer is the most cells that the node holds, those in service included; 0 is unlimited.
	Buffer int
	// Rate is the cells per slot of every output, up to 1; 0 means 1. An output can start a
	// cell only at the boundaries ⌈k / Rate⌉.
	Rate float64 `neutral:"1"`
	// Service is the probability that a cell leaves at a start, once it is picked; 0 means 1.
	Service float64 `neutral:"1"`
	// Order and Admission settle what happens at a slot boundary.
	Order     Order
	Admission Admission
	// LinkDelay is the number of slots that a cell takes from here to its next node.
	LinkDelay int

	// Ports above 0 makes the node a switch whose outputs share the buffer.
	Ports int
	// PortWeights draws the port of a cell whose hop names none; nil is equal weights.
	PortWeights []float64
	// PortRates gives each port a Rate of its own.
	PortRates []float64
	// PortLimit above 0 is the most cells that one port holds.
	PortLimit int
	// Alpha above 0 admits a cell only while its queue is below Alpha × the free buffer.
	Alpha float64

	// Queues lists those of every output. With none, an output has one queue for all flows.
	Queues []Queue
	// CLPLimit above 0 admits a marked cell only while its queue is shorter than that.
	CLPLimit int
	// PushOut says which cell a full buffer evicts for an arrival.
	PushOut PushOut
	// Discard says what becomes of the rest of a packet that cannot be whole.
	Discard Discard
	// EPDLimit is the queue length from which EarlyPacket refuses new packets.
	EPDLimit int
}

// Queue is the first-in first-out queue of one class at each output of a node.
type Queue struct {
	// Class names the flows that wait here.
	Class string
	// Priority 1 is served first; 0 means 1.
	Priority int `neutral:"1"`
	// Weight is the queue's quantum, in cells, in the deficit round robin of its priority; 0 means 1.
	Weight int `neutral:"1"`
	// Limit above 0 is the most cells that the queue holds.
	Limit int
	// Reserved is the room in the buffer that only this queue may use.
	Reserved int
	// Alpha and CLPLimit, where above 0, take the place of the node's.
	Alpha    float64
	CLPLimit int
}

// Outputs returns the number of ports of a switch, and 1 for a multiplexer.
func (n Node) Outputs() int { return max(n.Ports, 1) }

// OutputRate returns the starts per slot of an output, counted from 0.
func (n Node) OutputRate(output int) float64 {
	if len(n.PortRates) > 0 {
		return n.PortRates[output]
	}
	return cmp.Or(n.Rate, 1)
}

// Capacity returns the cells per slot that an output, counted from 0, sends while it is busy.
func (n Node) Capacity(output int) float64 { return n.OutputRate(output) * cmp.Or(n.Service, 1) }

// CanLose reports whether any rule of the node may turn a cell away.
func (n Node) CanLose() bool {
	return n.Buffer > 0 || n.PortLimit > 0 || n.CLPLimit > 0 || n.EPDLimit > 0 ||
		slices.ContainsFunc(n.Queues, func(q Queue) bool { return q.Limit > 0 || q.CLPLimit > 0 })
}

// Order says whether a departing cell frees its room for the arrivals of the same boundary.
type Order int

// The two orders of events at a slot boundary.
const (
	// DeparturesFirst frees the room of a departing cell before the arrivals are admitted.
	DeparturesFirst Order = iota
	// ArrivalsFirst frees it afterwards.
	ArrivalsFirst
)

// Admission is the order in which the cells of one boundary enter the buffer.
type Admission int

// The admission rules.
const (
	// Random is a uniform shuffle.
	Random Admission = iota
	// Priority takes the flows by their priority, and shuffles the cells of equal priority.
	Priority
	// RoundRobin takes one cell of each flow in turn. At each boundary where several flows
	// bring cells, the lead passes to the next of them in file order.
	RoundRobin
)

// PushOut is the rule by which a full buffer makes room for a cell that is within its limits.
type PushOut int

// The push-out rules. None takes a cell that its output has picked.
const (
	// NoPushOut loses the arrival.
	NoPushOut PushOut = iota
	// PushOutMarked evicts the node's newest marked cell for an unmarked one.
	PushOutMarked
	// PushOutLongest evicts the newest cell of the longest queue, unless that is the arrival's own.
	PushOutLongest
)

// Discard is how a node treats the cells of a packet that travel each on its own.
type Discard int

// The discard rules.
const (
	// EachCell judges every cell alone.
	EachCell Discard = iota
	// PartialPacket drops all cells of a packet that follow one that the node has lost.
	PartialPacket
	// EarlyPacket also drops a whole packet whose first cell finds EPDLimit cells in its queue.
	EarlyPacket
)

// String returns the word that a scenario has for the order.
func (o Order) String() string { return word(int(o), "departures-first", "arrivals-first") }

// String returns the word that a scenario has for the rule.
func (a Admission) String() string { return word(int(a), "random", "priority", "round-robin") }

// String returns the word that a scenario has for the rule.
func (p PushOut) String() string { return word(int(p), "none", "clp", "longest") }

// String returns the word that a scenario has for the rule.
func (d Discard) String() string { return word(int(d), "cell", "ppd", "epd") }

func word(value int, words ...string) string {
	if value < 0 || value >= len(words) {
		return strconv.Itoa(value)
	}
	return words[value]
}
