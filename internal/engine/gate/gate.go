// Package gate turns away the nodes that a solver or a rare-event method does not model.
package gate

import (
	"fmt"
	"strings"

	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

// FIFO returns the features of cells that cross first-in first-out outputs at the link's rate.
// Every method starts from these, and itself refuses the mixes of them that it cannot solve.
// Never add to the list: declare a new feature in the methods that model it.
func FIFO() feature.Set {
	return feature.Set{
		"node.name", "node.buffer", "node.service", "node.link_delay",
		"node.order=arrivals-first", "node.admission=priority", "node.admission=round-robin",
		"node.ports", "node.port_weights", "node.port_limit", "node.alpha",
		"flow.name", "flow.source", "flow.count", "flow.priority", "flow.port_weights",
		"flow.routes", "flow.routes.weight", "flow.routes.path", "flow.routes.path.node", "flow.routes.path.port",
		"flow.class", "flow.clp", // mere labels, unless a node has a feature that reads them
		"source.load", "source.continuous", "source.time_scale", "source.variance", "source.peak", "source.length", "source.clock",
		"source.chain", "source.chain.units", "source.chain.stationary",
		"source.chain.terms", "source.chain.terms.moves", "source.chain.terms.cells",
		"source.modulated", "source.modulated.generator", "source.modulated.rates", "source.modulated.stationary",
		"model.slot_seconds", "model.quantiles", "model.warnings",
	}
}

// Gate knows the features at each node of a model: its own, and those of the flows that visit it.
type Gate struct {
	// Features is by node, in the model's order.
	Features []feature.Set
	names    []string
	fed      [][]int // by node: those that it sends cells to
}

// New returns the gate of a validated model, given the traits of its flows' sources.
func New(model scenarios.Model, traits []sources.Traits) *Gate {
	g := &Gate{fed: make([][]int, len(model.Nodes))}
	rules := model
	rules.Params, rules.Run, rules.Method, rules.Nodes, rules.Flows = nil, scenarios.Run{}, "", nil, nil
	everywhere, index := feature.Of("model", rules), make(map[string]int)
	for i, node := range model.Nodes {
		index[node.Name] = i
		g.Features, g.names = append(g.Features, feature.Of("node", node).With(everywhere...)), append(g.names, node.Name)
	}
	for i, flow := range model.Flows {
		brought, visited := feature.Of("flow", flow).With(feature.Of("source", traits[i])...), make(map[int]bool)
		for _, route := range flow.Routes {
			for h, hop := range route.Path {
				node := index[hop.Node]
				if !visited[node] {
					visited[node], g.Features[node] = true, g.Features[node].With(brought...)
				}
				if h > 0 {
					feeder := index[route.Path[h-1].Node]
					g.fed[feeder] = append(g.fed[feeder], node)
				}
			}
		}
	}
	// The nodes of a large network are mostly alike, and can share one list.
	alike := make(map[string]feature.Set)
	for i, features := range g.Features {
		key := strings.Join(features, " ")
		if alike[key] == nil {
			alike[key] = features
		}
		g.Features[i] = alike[key]
	}
	return g
}

// Refusals returns, by node, why a method that handles only those features must leave it out, or
// nil. The nodes behind a refused one are refused too, since their arrivals depend on it.
func (g *Gate) Refusals(handled feature.Set) []error {
	reasons, inherited := make([]error, len(g.Features)), make([]error, len(g.Features))
	var refused []int
	for node, features := range g.Features {
		if reasons[node] = features.Check(handled); reasons[node] != nil {
			inherited[node] = fmt.Errorf("%w, which bears on node %q upstream", reasons[node], g.names[node])
			refused = append(refused, node)
		}
	}
	for i := 0; i < len(refused); i++ {
		for _, node := range g.fed[refused[i]] {
			if reasons[node] == nil {
				reasons[node], inherited[node] = inherited[refused[i]], inherited[refused[i]]
				refused = append(refused, node)
			}
		}
	}
	return reasons
}
