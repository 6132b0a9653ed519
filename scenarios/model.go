// Package scenarios turns a TOML scenario into validated models in slot units.
package scenarios

import (
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// Model is one network with its traffic: one point of a scenario's sweep, or a value built
// in Go. A zero field stands for the default of its scenario key.
type Model struct {
	// Params holds the values of the scenario's [params] at this point.
	Params map[string]float64
	// SlotSeconds is the length of a slot, or 0 where it is not known.
	SlotSeconds float64
	Run         Run
	// Method names the analytic method: "auto", "none" or one of the solvers.
	Method string
	// WholePackets stores and forwards packets, as forwarding = "packets" does.
	WholePackets bool
	// Quantiles lists further levels, such as 0.999, at which delay and occupancy are reported.
	Quantiles []float64
	// Warnings names what its file says that is valid, but probably not meant. Results repeat them.
	Warnings []string
	// Nodes and Flows need at least one entry each.
	Nodes []switching.Node
	Flows []Flow
}

// Run says how long and how often to simulate a model, as the [run] table of a scenario does.
type Run struct {
	// Slots is the number measured in each replication; 0 chooses it from the model.
	Slots int64
	// Replications is the number of independent runs; 0 means 20.
	Replications int
	// Warmup is the number of slots before those; nil chooses it from the model.
	Warmup *int64
	// Seed is used as it is, 0 included. A scenario file's default is 1.
	Seed uint64
	// Confidence is the level of the intervals; 0 means 0.95.
	Confidence float64
	// Precision above 0 adds replications until that relative half-width is reached.
	Precision float64
	// Departures measures the gaps between departures.
	Departures bool
	// Extremes reports the least and the most delay, and the most occupancy, that were seen.
	Extremes bool
	// Rare estimates losses too small for plain simulation.
	Rare bool
}

// Flow is Count independent copies of a Source, reported as one.
type Flow struct {
	// Name is unique among the flows, and labels their rows and random streams.
	Name   string
	Source sources.Source
	// Count is the number of copies; 0 means 1.
	Count int
	// Priority 1 is admitted first; 0 is the flow's place in the list, counted from 1.
	Priority int
	// Routes has one entry for a fixed path. With more, each cell draws one by weight.
	Routes []Route
	// PortWeights replaces the weights of every switch where this flow's port is drawn.
	PortWeights []float64
	// Class names the flow's queue at the nodes that list queues; "" is the flow's Name.
	Class string
	// CLP marks all its cells as the first to be lost.
	CLP bool
	// Together makes the copies share one phase process. In a flow with no contract, Validated
	// replaces them by one sources.Together.
	Together bool
	// Each copy is one connection, which passes its own shaper and then its own policer before
	// the first node. Either may be nil.
	Shape, Police *Contract
}

// Route is a path through the network. It may visit a node more than once.
type Route struct {
	// Path lists the visits in order.
	Path []Hop
	// Weight is the route's share of the cells, relative to the flow's other routes.
	Weight float64
}

// Hop is one visit to a node.
type Hop struct {
	// Node is the name of the node.
	Node string
	// Port is a switch's output, counted from 1. 0 draws one for each cell, and is the only
	// value for a multiplexer.
	Port int
}
