// Package switching holds the nodes of a network: the multiplexer and the shared-buffer switch.
package switching

// Node describes a multiplexer or a switch. Apart from Name, its zero value is a multiplexer
// with an unlimited buffer that sends one cell per slot.
type Node struct {
	// Name is what hops and results call the node.
	Name string
	// Buffer is the most cells that the node holds, those in service included; 0 is unlimited.
	Buffer int
	// Service is the probability that an output sends its oldest cell in a slot; 0 means 1.
	Service float64
	// Order and Admission settle what happens at a slot boundary.
	Order     Order
	Admission Admission
	// LinkDelay is the number of slots that a cell takes from here to its next node.
	LinkDelay int

	// Ports above 0 makes the node a switch whose outputs share the buffer.
	Ports int
	// PortWeights draws the port of a cell whose hop names none; nil is equal weights.
	PortWeights []float64
	// PortLimit above 0 is the most cells that one port holds.
	PortLimit int
	// Alpha above 0 admits a cell only while its port's queue is below Alpha × the free buffer.
	Alpha float64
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
