package text

import "github.com/atmsim/atmsim/internal/base/metric"

// Metric writes a metric's name with its unit: "delay (slots)".
func Metric(name string) string {
	if unit := metric.Named(name).Unit; unit != "" {
		return name + " (" + unit + ")"
	}
	return name
}

// InTime writes a metric's value as a Duration, or "" unless it is in slots of a known length.
func InTime(name string, value float64, slotSeconds *float64) string {
	if slotSeconds == nil || !metric.Named(name).IsTime() {
		return ""
	}
	return Duration(value * *slotSeconds)
}

// Heading names a row's place at the head of a table or a plot.
func Heading(node, flow string) string {
	if node == "" {
		return "flow " + flow + ", end to end"
	}
	return placeName(node, flow, func(name string) string { return name })
}

// Place names a row in prose: `node "sw"`, `flow "voice" at "sw"` or `flow "voice"`.
func Place(node, flow string) string {
	return placeName(node, flow, func(name string) string { return `"` + Clip(Safe(name), 40) + `"` })
}

func placeName(node, flow string, quote func(string) string) string {
	switch metric.KindOf(node, flow) {
	case metric.Node:
		return "node " + quote(node)
	case metric.Port:
		return "port " + quote(node)
	case metric.Queue:
		return "queue " + quote(node)
	case metric.FlowAtNode:
		return "flow " + quote(flow) + " at " + quote(node)
	case metric.Shaper:
		return "flow " + quote(flow) + " at its shaper"
	case metric.Policer:
		return "flow " + quote(flow) + " at its policer"
	}
	return "flow " + quote(flow)
}

// NoLossSeen begins the warning about nodes that could lose a cell and did not. The statistics
// write it, and the analysis may show it to be needless.
func NoLossSeen(places string) string {
	return "no loss was seen for " + places + ", which is not to say that there is none"
}

// NamedPlaces is how many places a warning names before it counts the rest.
const NamedPlaces = 3
