package scenarios

import (
	"cmp"
	"slices"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// completeFlows checks all but the flows' sources, and fills in their defaults.
func (net network) completeFlows(flows []Flow) *fault {
	names, hops := make(map[string]int, len(flows)), 0
	for i := range flows {
		flow := &flows[i]
		flow.Count, flow.Priority = cmp.Or(flow.Count, 1), cmp.Or(flow.Priority, i+1)
		for _, route := range flow.Routes {
			hops += len(route.Path)
		}
		if hops > maxHops {
			return faultf("path", "the flows have more than the limit of %d hops in all: use fewer", maxHops).in("flow", i)
		}
		if f := cmp.Or(checkName("flow", flow.Name, i, names), checkRange("count", flow.Count, 1, maxCount),
			checkRange("priority", flow.Priority, 1, maxPriority), weighRoutes(flow), net.completePaths(flow), completeContracts(flow)); f != nil {
			return f.in("flow", i)
		}
		foldTogether(flow)
	}
	return nil
}

// foldTogether makes one source of copies that share their phases, which every method can then take
// as it is. Only a contract needs to tell them apart.
func foldTogether(flow *Flow) {
	if flow.Count == 1 {
		flow.Together = false
	} else if flow.Together && flow.Shape == nil && flow.Police == nil && flow.Source != nil {
		flow.Source, flow.Count, flow.Together = sources.Together{Source: flow.Source, Copies: flow.Count}, 1, false
	}
}

// weighRoutes makes the weights sum to 1. Where none is set, they are equal.
func weighRoutes(flow *Flow) *fault {
	if len(flow.Routes) == 0 {
		return faultf("path", "is missing: give the nodes that the flow visits")
	} else if f := checkNumberOf("route", len(flow.Routes), maxRoutes); f != nil {
		return faultf("routes", "%s", f.problem)
	}
	var weights []float64
	for _, route := range flow.Routes {
		weights = append(weights, route.Weight)
	}
	if slices.Min(weights) == 0 && slices.Max(weights) == 0 {
		weights = slices.Repeat([]float64{1}, len(weights))
	}
	weights, f := shares("routes", weights)
	flow.Routes = slices.Clone(flow.Routes)
	for r, weight := range weights {
		flow.Routes[r].Weight = weight
	}
	return f
}

func (net network) completePaths(flow *Flow) (f *fault) {
	draws, weighted := false, len(flow.PortWeights) > 0
	for _, route := range flow.Routes {
		if len(route.Path) == 0 {
			return faultf("path", "is empty: give the nodes that the flow visits")
		}
		for _, hop := range route.Path {
			node, f := net.nodeOf(hop)
			if f == nil {
				f = checkHasQueue(flow, node)
			}
			if f == nil && weighted && node.Ports > 0 && hop.Port == 0 {
				draws, f = true, checkWeightsFit(flow.PortWeights, node)
			}
			if f != nil {
				return f
			}
		}
	}
	if weighted && !draws {
		return faultf("port_weights", "would have no effect, since no hop draws a port: put a switch in the path with no port number, or remove the key")
	} else if weighted {
		flow.PortWeights, f = shares("port_weights", flow.PortWeights)
	}
	return f
}

func (net network) nodeOf(hop Hop) (*switching.Node, *fault) {
	i, known := net.byName[hop.Node]
	if !known {
		var names []string
		for _, node := range net.nodes {
			names = append(names, node.Name)
		}
		return nil, faultf("path", "unknown node %q: %s", hop.Node, text.Hint(hop.Node, names))
	}
	node := &net.nodes[i]
	switch {
	case node.Ports == 0 && hop.Port != 0:
		return nil, faultf("path", "node %q is a multiplexer and has no port %d: write just its name", hop.Node, hop.Port)
	case hop.Port < 0 || hop.Port > node.Ports:
		return nil, faultf("path", "port %d is out of range: switch %q has ports 1 to %d", hop.Port, hop.Node, node.Ports)
	}
	return node, nil
}
