package pace

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/scenarios"
)

// These bound the time of Overloads to about half a second. Servers past them are passed over.
const (
	mostInputs       = 1_000_000 // of all servers
	mostConvolutions = 100_000   // of those that differ
)

// Overload describes the rare states that overload an output, one priority of it, or a shaper.
type Overload struct {
	// Places is the node or port, or the queues of that priority.
	Places      []tally.Place
	Delay, Loss Visits
}

// survey finds the overloads of a network. It works each kind of unit and of server out once.
type survey struct {
	*Network
	units   map[unitKey]*cachedUnit
	servers map[string]Overload
	// inputs and convolutions count the work so far.
	inputs, convolutions int
	found                []Overload
}

// unitKey tells sources apart, well enough, and has the rate that they are limited to.
type unitKey struct{ load, variance, peak, timeScale, most float64 }

// Overloads returns those of all the queues that are stable on average.
func (n *Network) Overloads() []Overload {
	s := &survey{Network: n, units: make(map[unitKey]*cachedUnit), servers: make(map[string]Overload)}
	for node := range n.Nodes {
		s.addNode(node)
	}
	for i := range n.Flows {
		if flow := &n.Flows[i]; flow.Shape != nil {
			unit := s.unitOf(flow, math.Inf(1))
			s.add(server{
				capacity: flow.Shape.Limit(), load: flow.Traits.Load, room: math.Inf(1), credit: float64(flow.Shape.Burst),
				weight: 1, copies: float64(flow.Count), inputs: []input{{unit, 1, unit.perCopy, 1}},
			}, tally.Place{Node: metric.ShaperNode, Flow: flow.Name})
		}
	}
	return s.found
}

func (s *survey) add(one server, places ...tally.Place) {
	if one.load >= one.capacity {
		return
	}
	slices.SortFunc(one.inputs, func(a, b input) int {
		return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.share, b.share), cmp.Compare(a.inStep, b.inStep))
	})
	var inputs []input
	for _, in := range one.inputs {
		if last := len(inputs) - 1; last >= 0 && inputs[last].id == in.id && inputs[last].share == in.share && inputs[last].inStep == in.inStep {
			inputs[last].units += in.units
		} else {
			inputs = append(inputs, in)
		}
	}
	if one.inputs = inputs; !slices.ContainsFunc(inputs, func(in input) bool { return in.longest > 0 || len(in.batches) > 0 }) {
		return
	}
	key := fmt.Appendf(nil, "%.3g %.3g", one.capacity-one.load, []float64{one.capacity, one.room, one.serviceNoise, one.credit, one.weight, one.copies})
	for _, in := range inputs {
		key = fmt.Appendf(key, " %d %d %.3g %g", in.id, in.units, in.share, in.inStep)
	}
	overload, known := s.servers[string(key)]
	if work := s.convolutions + one.convolutions(); !known && work <= mostConvolutions {
		overload.Delay, overload.Loss = one.visits()
		s.servers[string(key)], s.convolutions = overload, work
	}
	if overload.Places = places; len(overload.Delay.scales)+len(overload.Loss.scales) > 0 {
		s.found = append(s.found, overload)
	}
}

// addNode takes each priority of each output with all the better ones, whose work it waits for.
func (s *survey) addNode(index int) {
	node := &s.Nodes[index]
	work := s.inputs
	for _, leg := range node.Legs {
		work += max(len(leg.Weights), 1) * len(queuesOf(node))
	}
	if work > mostInputs {
		return
	}
	s.inputs = work
	inputs := s.inputsOf(index)
	for port, classes := range s.classesOf(index) {
		if s.inflow(node, port) <= node.Capacity(port) && node.Service == 1 {
			continue
		}
		name := node.Name
		if node.Ports > 0 {
			name += ":" + strconv.Itoa(port+1)
		}
		var ahead topology.Traffic
		var all []input
		for _, level := range priorityLevels(node) {
			var own topology.Traffic
			var places []tally.Place
			one := server{capacity: node.Capacity(port), serviceNoise: serviceVariance(node, port), copies: 1}
			for _, class := range level {
				own, one.room = own.Plus(classes[class]), max(one.room, roomOf(node, class))
				all, places = append(all, inputs[[2]int{port, class}]...), append(places, tally.Place{Node: name})
				if len(node.Queues) > 0 {
					places[len(places)-1].Node += ":" + node.Queues[class].Class
				}
			}
			// A light class behind a heavy one has only its own cells to wait.
			if one.weight = 1; ahead.Variance > 0 {
				one.weight = min(max(own.Load/(one.capacity-ahead.Load), own.Variance/(own.Variance+ahead.Variance)), 1)
			}
			if ahead = ahead.Plus(own); own.Load > 0 {
				one.load, one.inputs = ahead.Load, slices.Clone(all)
				s.add(one, places...)
			}
		}
	}
}

// inflow is the most cells per slot that can come to an output for long. It is +Inf unless they
// all come from multiplexers and single ports.
func (s *survey) inflow(node *topology.Node, port int) (most float64) {
	feeders := make(map[[2]int]bool)
	for _, leg := range node.Legs {
		switch from := leg.Prev; {
		case leg.Draw == nil && leg.Port != port:
		case from == nil || from.Draw != nil:
			return math.Inf(1)
		case !feeders[[2]int{from.Node, from.Port}]:
			feeders[[2]int{from.Node, from.Port}] = true
			most += s.Nodes[from.Node].OutputRate(from.Port)
		}
	}
	return most
}

// inputsOf returns those of a node by port and class.
func (s *survey) inputsOf(index int) map[[2]int][]input {
	inputs := make(map[[2]int][]input)
	for _, leg := range s.Nodes[index].Legs {
		flow := &s.Flows[leg.Flow]
		most := min(burstRate(flow, flow.Shape), burstRate(flow, flow.Police))
		if from := leg.Prev; from != nil && from.Draw == nil {
			most = min(most, s.Nodes[from.Node].Capacity(from.Port)/leg.Share)
		}
		unit := s.unitOf(flow, most)
		in := input{cachedUnit: unit, units: flow.Count * unit.perCopy, inStep: 1}
		if flow.Together {
			in.units, in.inStep = unit.perCopy, float64(flow.Count)
		}
		leg.EachPort(func(port int, share float64) {
			if in.share = share * leg.Share; in.share > 0 && in.units > 0 {
				inputs[[2]int{port, leg.Class}] = append(inputs[[2]int{port, leg.Class}], in)
			}
		})
	}
	return inputs
}

// burstRate is the rate that a contract lets one connection keep for the length of its bursts.
func burstRate(flow *topology.Flow, contract *scenarios.Contract) float64 {
	if contract == nil {
		return math.Inf(1)
	}
	peak := cmp.Or(contract.Peak, math.Inf(1))
	if contract.Sustained == 0 || contract.Tag {
		return peak
	}
	return min(peak, contract.Sustained+float64(contract.Burst)/max(flow.Traits.TimeScale, 1))
}

func (s *survey) unitOf(flow *topology.Flow, most float64) *cachedUnit {
	t := flow.Traits
	key := unitKey{t.Load, t.Variance, t.Peak, t.TimeScale, most}
	if s.units[key] == nil {
		var u *unit
		if math.IsInf(most, 1) {
			u = unitOf(t)
		} else {
			u = s.unitOf(flow, math.Inf(1)).limited(most)
		}
		s.units[key] = &cachedUnit{unit: u, id: len(s.units), longest: u.longestPhase()}
	}
	return s.units[key]
}
