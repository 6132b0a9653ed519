package study

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	switching "github.com/atmsim/atmsim/switch"
)

// The solvers hold each point to the laws of any queue. One law takes two points: more buffer loses no more cells.

// mostRise is the share by which an approximate loss may break it, as it may the others.
const mostRise = 0.05

// withholdRisingLosses takes a node's analytic values from the points at which its approximate loss is above that of
// a smaller buffer, or below the exact one of a larger.
func withholdRisingLosses(models []scenarios.Model, solved []results.Point) {
	for _, line := range sweepLines(models) {
		for n := 1; n < len(line); n++ {
			small, large := line[n-1], line[n]
			node := onlyBufferDiffers(models[small], models[large])
			if node < 0 {
				continue
			}
			if models[small].Nodes[node].Buffer > models[large].Nodes[node].Buffer {
				small, large = large, small
			}
			name := models[small].Nodes[node].Name
			less, more := solved[small].Find(name, "", results.Loss), solved[large].Find(name, "", results.Loss)
			if less == nil || more == nil || less.Analytic == nil || more.Analytic == nil || more.Analytic.Value <= (1+mostRise)*less.Analytic.Value+1e-15 {
				continue
			}
			reason := fmt.Sprintf("no analytic values for node %q: they are impossible, as its loss rises from %.4g with a buffer of %d to %.4g with one of %d",
				name, less.Analytic.Value, models[small].Nodes[node].Buffer, more.Analytic.Value, models[large].Nodes[node].Buffer)
			if !more.Analytic.Exact {
				withhold(&solved[large], name, reason)
			} else if !less.Analytic.Exact {
				withhold(&solved[small], name, reason)
			}
		}
	}
}

// sweepLines returns the points that differ in one param alone, in their order.
func sweepLines(models []scenarios.Model) (lines [][]int) {
	places := make(map[string]int)
	for i, model := range models {
		for _, param := range slices.Sorted(maps.Keys(model.Params)) {
			others := maps.Clone(model.Params)
			delete(others, param)
			key := fmt.Sprint(others)
			if _, known := places[key]; !known {
				places[key], lines = len(lines), append(lines, nil)
			}
			lines[places[key]] = append(lines[places[key]], i)
		}
	}
	return lines
}

// onlyBufferDiffers returns the node whose finite buffer is all that tells two networks apart, or −1. It passes over
// the nodes that drop packets, since those may lose more cells with more room.
func onlyBufferDiffers(a, b scenarios.Model) int {
	if len(a.Nodes) != len(b.Nodes) || a.WholePackets || a.Method != b.Method || !reflect.DeepEqual(a.Flows, b.Flows) {
		return -1
	}
	for i, node := range a.Nodes {
		if other := b.Nodes[i].Buffer; node.Buffer != other && min(node.Buffer, other) > 0 && node.Discard == switching.EachCell {
			resized := slices.Clone(a.Nodes)
			if resized[i].Buffer = other; reflect.DeepEqual(resized, b.Nodes) {
				return i
			}
			break
		}
	}
	return -1
}

// withhold removes the rows of a node, and those of its flows end to end.
func withhold(point *results.Point, node, reason string) {
	flows := make(map[string]bool)
	for _, m := range point.Metrics {
		flows[m.Flow] = flows[m.Flow] || m.Node == node
	}
	gone := func(place, flow string) bool { return metric.Owner(place) == node || place == "" && flows[flow] }
	point.Metrics = slices.DeleteFunc(point.Metrics, func(m results.Metric) bool { return gone(m.Node, m.Flow) })
	point.Distributions = slices.DeleteFunc(point.Distributions, func(d results.Distribution) bool { return gone(d.Node, d.Flow) })
	point.Warnings = append(point.Warnings, reason)
}
