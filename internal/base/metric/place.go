package metric

import "strings"

// The nodes of the rows of a flow's traffic contract.
const (
	PolicerNode = ":police"
	ShaperNode  = ":shape"
)

// Kind is a kind of place that has rows.
type Kind int

// The kinds, each with the node and flow of an example.
const (
	Node       Kind = iota // "sw", ""
	Port                   // "sw:3", ""
	Queue                  // "sw:3:voice" or "link:voice", ""
	FlowAtNode             // "sw", "calls"
	Shaper                 // ":shape", "calls"
	Policer                // ":police", "calls"
	EndToEnd               // "", "calls"
)

// KindOf tells a place by the node and the flow of its rows.
func KindOf(node, flow string) Kind {
	_, part, isPart := strings.Cut(node, ":")
	switch {
	case node == "":
		return EndToEnd
	case node == ShaperNode:
		return Shaper
	case node == PolicerNode:
		return Policer
	case flow != "":
		return FlowAtNode
	case !isPart:
		return Node
	case strings.Trim(part, "0123456789") == "":
		return Port
	}
	return Queue
}

// Owner returns the node that a port or a queue is part of, and any other node as it is.
func Owner(node string) string {
	if cut := strings.IndexByte(node, ':'); cut > 0 {
		return node[:cut]
	}
	return node
}
