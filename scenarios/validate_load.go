package scenarios

import (
	"cmp"
	"errors"
	"math"
	"reflect"

	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// loadRounding is how far from 1 a full load may come out.
const loadRounding = 1e-12

// offer is traffic in cells per slot, and whether chance has a part in it.
type offer struct {
	load   float64
	random bool
	// variance is that of a slot's cells where slots are independent or alike, and otherwise infinite.
	variance float64
	// packets is set where the cells come in those, and offset where all copies keep in step.
	packets, offset bool
}

func (o *offer) add(traffic offer, share float64) {
	if traffic.load*share > 0 {
		o.load += traffic.load * share
		o.variance += share*share*traffic.variance + share*(1-share)*traffic.load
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
	one := offer{traits.Load, traits.Variance > 1e-12, slotVariance(source, traits), traits.Packets != nil, traits.Offset != nil}
	if cacheable {
		c[source] = one
	}
	return one, nil
}

// offerOfAll returns what all the flow's copies offer to their first node.
func (f *Flow) offerOfAll(one offer) offer {
	copies := float64(f.Count)
	if f.Together || f.Shape != nil {
		one.variance = math.Inf(1) // slots are no longer independent
	}
	return offer{load: copies * one.load, random: one.random, variance: copies * one.variance}
}

func (net network) checkDiscards(flow *Flow, one offer) *fault {
	for _, route := range flow.Routes {
		visits := 0
		for _, hop := range route.Path {
			if one.packets && net.nodes[net.byName[hop.Node]].Discard != switching.EachCell {
				visits++
			}
		}
		if visits > maxDiscardHops {
			return faultf("path", "has %d hops that discard packets, more than the limit of %d: use fewer", visits, maxDiscardHops)
		}
	}
	return nil
}

// checkLoads checks the sources, and refuses more traffic than a node can be given.
func (net network) checkLoads(flows []Flow, loads loadCache) *fault {
	// atMost counts every cell as if none were lost; sure, by output, those that cannot have been.
	atMost, sure := make([]float64, len(net.nodes)), make([]sureLoads, len(net.nodes))
	for i := range net.nodes {
		sure[i] = newSureLoads(&net.nodes[i], net.wholePackets)
	}
	for i, flow := range flows {
		one, f := loads.of(flow.Source)
		if f == nil && flow.Count > 1 && (flow.Together || one.offset) {
			_, f = loads.of(sources.Together{Source: flow.Source, Copies: flow.Count})
		}
		if f = cmp.Or(f, checkShaper(flow.Shape, one), net.checkDiscards(&flow, one)); f != nil {
			return f.in("flow", i)
		}
		for _, route := range flow.Routes {
			var traffic offer
			traffic.add(flow.offerOfAll(one), route.Weight)
			traffic.packets = one.packets
			intact := !flow.policerCanDrop()
			for _, hop := range route.Path {
				n := net.byName[hop.Node]
				atMost[n] += traffic.load
				intact = intact && sure[n].add(traffic, &flow, hop)
			}
		}
	}
	for i := range net.nodes {
		if atMost[i] > maxNodeLoad {
			return faultf("", "is offered %.4g cells per slot, more than the limit of %d: check the units and counts of its flows",
				atMost[i], maxNodeLoad).in("node", i)
		}
		if f := sure[i].checkStable(); f != nil {
			return f.in("node", i)
		}
	}
	return nil
}
