package sizing

import (
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

// network is what is known of a model before it is simulated or solved.
type network struct {
	*topology.Network
	model  scenarios.Model
	places []tally.Place
	loads  topology.Loads
	// offered holds the cells per slot at each place, were none lost; end to end, summed over the hops.
	offered map[tally.Place]float64
	load    float64 // at all nodes
}

func newNetwork(model scenarios.Model) (*network, error) {
	plain := model
	plain.Run.Rare = false
	plan, err := sim.Prepare(plain)
	if err != nil {
		return nil, err
	}
	n := &network{model: model, places: plan.Places, offered: make(map[tally.Place]float64)}
	if n.Network, err = topology.New(model); err != nil {
		return nil, err
	}
	n.loads = n.Loads()
	for i, node := range n.Nodes {
		for k, leg := range node.Legs {
			load := n.loads.Legs[i][k].Load
			n.load += load
			leg.EachPort(func(port int, share float64) {
				for _, place := range n.placesOf(leg, port) {
					n.offered[place] += share * load
				}
			})
		}
	}
	return n, nil
}

// placesOf returns the places that count the cells of a leg at one output.
func (n *network) placesOf(leg *topology.Leg, port int) []tally.Place {
	node, flow := &n.Nodes[leg.Node], n.Flows[leg.Flow].Name
	return slices.Compact([]tally.Place{
		queuePlace(node, port, leg.Class), outputPlace(node, port), {Node: node.Name}, {Node: node.Name, Flow: flow}, {Flow: flow},
	})
}

func outputPlace(node *topology.Node, port int) tally.Place {
	if node.Ports == 0 {
		return tally.Place{Node: node.Name}
	}
	return tally.Place{Node: fmt.Sprintf("%s:%d", node.Name, port+1)}
}

func queuePlace(node *topology.Node, port, class int) tally.Place {
	place := outputPlace(node, port)
	if len(node.Queues) > 0 {
		place.Node += ":" + node.Queues[class].Class
	}
	return place
}

// placesWith returns the places that have a row of the metric.
func (n *network) placesWith(name string) []tally.Place {
	m := metric.Named(name)
	return slices.DeleteFunc(slices.Clone(n.places), func(p tally.Place) bool {
		if !m.AppliesTo(metric.KindOf(p.Node, p.Flow)) {
			return true
		} else if !m.Packets && m.Of != metric.Marked {
			return false
		}
		flow := &n.Flows[slices.IndexFunc(n.Flows, func(f topology.Flow) bool { return f.Name == p.Flow })]
		return m.Packets && flow.Traits.Packets == nil || m.Of == metric.Marked && !flow.Police.Tag
	})
}

func (n *network) isIdle(place tally.Place) bool {
	if isContract(place) {
		place.Node = ""
	}
	return n.offered[place] == 0
}

func isContract(p tally.Place) bool {
	return p.Node == metric.PolicerNode || p.Node == metric.ShaperNode
}

// remoteNodes returns the nodes, with "" for end to end, on which the solvers' large budget would
// be spent in vain: those downstream, once a node that only sources feed is past the small one.
func (n *network) remoteNodes(point *results.Point) map[string]bool {
	downstream, approximated := make(map[string]bool), false
	for _, node := range n.Nodes {
		if len(node.Feeders) > 0 {
			downstream[node.Name], downstream[""] = true, true
		} else if row := point.Find(node.Name, "", results.Occupancy); row != nil && row.Analytic != nil && !row.Analytic.Exact {
			approximated = true
		}
	}
	if !approximated {
		return nil
	}
	return downstream
}
