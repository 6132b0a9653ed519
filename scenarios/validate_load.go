package scenarios

import (
	"errors"
	"fmt"
	"math"
	"reflect"

	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// offer is traffic in cells per slot, and whether chance has a part in it.
type offer struct {
	load   float64
	random bool
}

func (o *offer) add(traffic offer, share float64) {
	if traffic.load*share > 0 {
		o.load += traffic.load * share
		o.random = o.random || traffic.random || share < 1
	}
}

// loadCache spares describing one source again for each flow and each point of a sweep.
type loadCache map[sources.Source]offer

// of checks a source and returns what one copy offers.
func (c loadCache) of(source sources.Source) (offer, *fault) {
	if source == nil {
		return offer{}, faultf("source", "is missing: give the flow a source")
	}
	cacheable := reflect.ValueOf(source).Comparable()
	if cacheable {
		if known, found := c[source]; found {
			return known, nil
		}
	}
	traits, err := source.Describe()
	if bad, ok := errors.AsType[*sources.ParamError](err); ok {
		return offer{}, &fault{key: bad.Key, problem: bad.Problem, cause: err}
	} else if err != nil {
		return offer{}, &fault{key: "source", problem: err.Error(), cause: err}
	}
	if !(traits.Load >= 0) || math.IsInf(traits.Load, 1) {
		return offer{}, faultf("source", "its load comes out as %g cells per slot: give it parameters that are less extreme", traits.Load)
	}
	one := offer{traits.Load, traits.Variance > 1e-12}
	if cacheable {
		c[source] = one
	}
	return one, nil
}

// checkLoads checks the sources, and refuses more traffic than a node can be given.
func (net network) checkLoads(flows []Flow, loads loadCache) *fault {
	// atMost counts every cell as if none were lost; sure, by output, those that cannot have been.
	atMost, sure := make([]float64, len(net.nodes)), make([][]offer, len(net.nodes))
	for i, node := range net.nodes {
		sure[i] = make([]offer, max(node.Ports, 1))
	}
	for i, flow := range flows {
		one, f := loads.of(flow.Source)
		if f != nil {
			return f.in("flow", i)
		}
		for _, route := range flow.Routes {
			var traffic offer
			traffic.add(offer{one.load * float64(flow.Count), one.random}, route.Weight)
			intact := true
			for _, hop := range route.Path {
				n := net.byName[hop.Node]
				atMost[n] += traffic.load
				if intact = intact && !net.nodes[n].CanLose(); intact {
					spread(traffic, sure[n], hop, flow.PortWeights, &net.nodes[n])
				}
			}
		}
	}
	for i := range net.nodes {
		if atMost[i] > maxNodeLoad {
			return faultf("", "is offered %.4g cells per slot, more than the limit of %d: check the units and counts of its flows",
				atMost[i], maxNodeLoad).in("node", i)
		}
		if f := checkStable(&net.nodes[i], sure[i]); f != nil {
			return f.in("node", i)
		}
	}
	return nil
}

// spread adds a hop's traffic to the outputs that it takes.
func spread(traffic offer, outputs []offer, hop Hop, weights []float64, node *switching.Node) {
	if node.Ports == 0 || hop.Port > 0 {
		outputs[max(hop.Port-1, 0)].add(traffic, 1)
		return
	}
	if len(weights) == 0 {
		weights = node.PortWeights
	}
	for port, share := range weights {
		outputs[port].add(traffic, share)
	}
}

// checkStable lets an output run at exactly full load only if nothing in it is left to chance.
func checkStable(node *switching.Node, outputs []offer) *fault {
	const rounding = 1e-12
	for port, in := range outputs {
		use := in.load / node.Service
		if use < 1-rounding || use <= 1+rounding && !in.random && node.Service == 1 {
			continue
		}
		queue := "it"
		if node.Ports > 0 {
			queue = fmt.Sprint("port ", port+1)
		}
		f := faultf("buffer", "is unlimited and overloaded: %s is offered %.6g cells per slot and can send %g, "+
			"so the queue would grow for ever; give the node a buffer, or less load", queue, in.load, node.Service)
		f.cause = ErrOverloaded
		return f
	}
	return nil
}
