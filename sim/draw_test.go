package sim

import (
	"fmt"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func drawNode(t *rapid.T, name string, wholePackets bool) switching.Node {
	node := switching.Node{
		Name:      name,
		Buffer:    rapid.SampledFrom([]int{0, 1, 2, 3, 10, 40}).Draw(t, "buffer"),
		Service:   rapid.SampledFrom([]float64{1, 1, 0.9, 0.5}).Draw(t, "service"),
		Order:     switching.Order(rapid.IntRange(0, 1).Draw(t, "order")),
		Admission: switching.Admission(rapid.IntRange(0, 2).Draw(t, "admission")),
		LinkDelay: rapid.SampledFrom([]int{0, 0, 1, 7, 60}).Draw(t, "link_delay"),
		Ports:     rapid.SampledFrom([]int{0, 0, 1, 2, 4}).Draw(t, "ports"),
	}
	if node.Ports > 0 && node.Buffer > 0 {
		node.PortLimit = min(rapid.IntRange(0, 4).Draw(t, "port_limit"), node.Buffer)
		node.Alpha = rapid.SampledFrom([]float64{0, 0, 0.5, 1.1, 2}).Draw(t, "alpha")
	}
	if node.Ports == 4 && rapid.Bool().Draw(t, "weighted") {
		node.PortWeights = []float64{5, 0, 1, 2}
	}
	if node.Ports == 0 && rapid.IntRange(0, 3).Draw(t, "strict priority alone") == 3 {
		for i, class := range drawnClasses() {
			node.Queues = append(node.Queues, switching.Queue{Class: class, Priority: (i+1)%3 + 1})
		}
		return node
	}
	rate := rapid.SampledFrom([]float64{1, 0.75, 0.7, 1.0 / 3})
	if slow := rapid.IntRange(0, 3).Draw(t, "slow"); slow == 1 && node.Ports > 0 {
		node.PortRates = rapid.SliceOfN(rate, node.Ports, node.Ports).Draw(t, "port_rates")
	} else if slow == 2 {
		node.Rate = rate.Draw(t, "rate")
	}
	if rapid.Bool().Draw(t, "stepped") {
		drawDisciplines(t, &node, wholePackets)
	}
	return node
}

func drawDisciplines(t *rapid.T, node *switching.Node, wholePackets bool) {
	limit := rapid.SampledFrom([]int{0, 0, 2, 5})
	if node.CLPLimit = limit.Draw(t, "clp_limit"); node.Buffer > 0 && node.Alpha == 0 {
		node.PushOut = switching.PushOut(rapid.IntRange(0, 2).Draw(t, "push_out"))
	}
	if !wholePackets {
		if node.Discard = switching.Discard(rapid.IntRange(0, 2).Draw(t, "discard")); node.Discard == switching.EarlyPacket {
			node.EPDLimit = rapid.IntRange(1, 5).Draw(t, "epd_limit")
		}
	}
	if rapid.IntRange(0, 3).Draw(t, "one queue") == 3 {
		return
	}
	for _, class := range drawnClasses() {
		queue := switching.Queue{
			Class: class, Priority: rapid.IntRange(1, 2).Draw(t, "priority"), Weight: rapid.IntRange(1, 3).Draw(t, "weight"),
			Limit: limit.Draw(t, "limit"), CLPLimit: limit.Draw(t, "clp_limit"),
		}
		if node.Buffer > 0 && node.PushOut == switching.NoPushOut {
			queue.Reserved = rapid.IntRange(0, min(2, node.Buffer/3/node.Outputs())).Draw(t, "reserved")
			queue.Alpha = rapid.SampledFrom([]float64{0, 0.5, 1.1}).Draw(t, "alpha")
		}
		node.Queues = append(node.Queues, queue)
	}
}

func drawnClasses() []string { return []string{"gold", "silver", "bronze"} }

func drawFlow(t *rapid.T, name string, nodes []switching.Node) scenarios.Flow {
	flow := scenarios.Flow{
		Name: name, Count: rapid.IntRange(1, 3).Draw(t, "count"), Priority: rapid.IntRange(0, 2).Draw(t, "priority"),
		Class: rapid.SampledFrom(drawnClasses()).Draw(t, "class"), CLP: rapid.IntRange(0, 2).Draw(t, "clp") == 2,
		Source: rapid.SampledFrom([]sources.Source{
			sources.Bernoulli{P: 0.1, Batch: sources.GeometricBatch(2)},
			sources.IBP{StayOn: 0.9, StayOff: 0.98, Emit: 1},
			sources.CBR{Interval: 7},
			sources.Poisson{Load: 0.2},
			sources.OnOff{Interval: 1.5, On: sources.Period{Mean: 6}, Off: sources.Period{Mean: 20}},
			sources.MMPP{Rates: []float64{1.5, 0}, Generator: [][]float64{{-0.2, 0.2}, {0.02, -0.02}}},
			sources.Packets{Events: sources.Bernoulli{P: 0.06}, Size: sources.ListedBatch(0.3, 0, 0.4, 0.3)},
			sources.Packets{Events: sources.Poisson{Load: 0.08}, Size: sources.GeometricBatch(3)},
		}).Draw(t, "source"),
	}
	if flow.Together = rapid.IntRange(0, 3).Draw(t, "together") == 3; rapid.IntRange(0, 3).Draw(t, "policed") == 3 {
		flow.Police = &scenarios.Contract{Sustained: 0.125, Burst: 2, Tag: true} // it drops nothing, which the naive network would miss
	}
	for range rapid.IntRange(1, 2).Draw(t, "routes") {
		route := scenarios.Route{Weight: float64(rapid.IntRange(1, 3).Draw(t, "weight"))}
		for range rapid.IntRange(1, 4).Draw(t, "hops") {
			node := rapid.SampledFrom(nodes).Draw(t, "node")
			route.Path = append(route.Path, scenarios.Hop{Node: node.Name, Port: rapid.IntRange(0, node.Ports).Draw(t, "port")})
		}
		flow.Routes = append(flow.Routes, route)
	}
	return flow
}

// drawLayout returns any network at all: merges, splits, rings and repeated visits.
func drawLayout(t *rapid.T) *layout {
	warmup := rapid.SampledFrom([]int64{0, 1, 37}).Draw(t, "warmup")
	model := scenarios.Model{Run: scenarios.Run{Slots: 200, Warmup: &warmup, Departures: true, Seed: rapid.Uint64().Draw(t, "seed")}}
	model.WholePackets = rapid.Bool().Draw(t, "whole packets")
	for i := range rapid.IntRange(1, 4).Draw(t, "nodes") {
		model.Nodes = append(model.Nodes, drawNode(t, fmt.Sprint("n", i), model.WholePackets))
	}
	for i := range rapid.IntRange(1, 4).Draw(t, "flows") {
		model.Flows = append(model.Flows, drawFlow(t, fmt.Sprint("f", i), model.Nodes))
	}
	valid, err := model.Validated()
	if err != nil { // an unlimited buffer is overloaded
		for i := range model.Nodes {
			model.Nodes[i].Buffer = max(model.Nodes[i].Buffer, 5)
		}
		if valid, err = model.Validated(); err != nil {
			t.Fatal(err)
		}
	}
	l, err := newLayout(valid)
	if err != nil {
		t.Fatal(err)
	}
	l.chooseTiming()
	l.timing.block = rapid.SampledFrom([]int64{1, 3, 16, 100}).Draw(t, "block")
	return l
}
