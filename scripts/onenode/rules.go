package main

import (
	"fmt"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/scripts/internal/dice"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// randomRules has one to three flows into a small node with any mix of rules that is valid.
func randomRules(seed uint64) scenarios.Model {
	for try := 0; ; try++ {
		d := dice.New(seed, try, "rules")
		packets := d.Chance(0.3)
		model := scenarios.Model{
			Method: "node-chain", WholePackets: packets && d.Chance(0.4), Quantiles: []float64{0.9},
			Run: scenarios.Run{Seed: seed, Slots: 20_000, Replications: 40},
		}
		model.Nodes = []switching.Node{randomNode(d, packets, model.WholePackets)}
		model.Flows = randomFlows(d, model.Nodes[0], packets)
		if _, err := model.Validated(); err == nil {
			return model
		}
	}
}

func randomNode(d dice.Dice, packets, whole bool) switching.Node {
	rate := func() float64 { return dice.Pick(d, 1, 1, 1, 0.5, 1.0/3, 0.4, 0.75) }
	node := switching.Node{
		Name: "n", Buffer: dice.Pick(d, 0, 2, 3, 4, 6, 7), Rate: rate(), Service: dice.Pick(d, 1, 1, 1, 0.8),
		Order: dice.Pick(d, switching.DeparturesFirst, switching.ArrivalsFirst), CLPLimit: dice.Pick(d, 0, 0, 0, 1, 3),
		Admission: dice.Pick(d, switching.Random, switching.Priority),
	}
	if d.Chance(0.3) {
		node.Ports, node.PortWeights, node.PortLimit = 2, []float64{0.6, 0.4}, dice.Pick(d, 0, 0, 3)
		if node.Buffer = min(node.Buffer, 4); d.Chance(0.5) {
			node.Rate, node.PortRates = 0, []float64{rate(), dice.Pick(d, 1, 0.5)}
		}
	}
	switch {
	case !packets:
		node.Admission = dice.Pick(d, node.Admission, node.Admission, switching.RoundRobin)
		node.PushOut = dice.Pick(d, switching.NoPushOut, switching.NoPushOut, switching.PushOutMarked, switching.PushOutLongest)
	case !whole:
		if node.Discard = dice.Pick(d, switching.EachCell, switching.PartialPacket, switching.EarlyPacket); node.Discard == switching.EarlyPacket {
			node.EPDLimit = 1 + d.IntN(4)
		}
	}
	thresholds := node.PushOut == switching.NoPushOut && node.Buffer > 0
	for class := range dice.Pick(d, 0, 2, 2, 3) {
		q := switching.Queue{Class: fmt.Sprint("c", class), Priority: 1 + d.IntN(3), Weight: 1 + d.IntN(3)}
		if node.Buffer > 0 || d.Chance(0.3) {
			q.Limit, q.CLPLimit = dice.Pick(d, 0, 0, 2, 4), dice.Pick(d, 0, 0, 0, 1)
		}
		if thresholds {
			q.Reserved, q.Alpha = dice.Pick(d, 0, 0, 1), dice.Pick(d, 0, 0, 0.5, 2)
		}
		if !whole {
			node.Queues = append(node.Queues, q)
		}
	}
	return node
}

func randomFlows(d dice.Dice, node switching.Node, packets bool) (flows []scenarios.Flow) {
	load, count := node.Capacity(0)*d.Between(0.4, 1.3), 1+d.IntN(3)
	if node.Buffer == 0 {
		load = node.Capacity(0) * d.Between(0.2, 0.6)
	}
	for f := range count {
		flow := scenarios.Flow{Name: fmt.Sprint("flow", f+1), Count: dice.Pick(d, 1, 1, 2), Priority: 1 + d.IntN(2), CLP: d.Chance(0.4)}
		each := min(0.5, load/float64(count*flow.Count))
		if flow.Source = randomSource(d, each); packets && d.Chance(0.8) {
			size := dice.Pick(d, sources.FixedBatch(2), sources.FixedBatch(3), sources.ListedBatch(0.5, 0.2, 0.3))
			events := each / size.Mean()
			flow.Source = sources.Packets{Size: size, Events: dice.Pick[sources.Source](d,
				sources.Bernoulli{P: events}, sources.Poisson{Load: events}, sources.IBP{StayOn: 0.8, StayOff: 0.9, Emit: 3 * events},
				sources.MMPP{Rates: []float64{2.6 * events, 0.2 * events}, Generator: [][]float64{{-0.2, 0.2}, {0.1, -0.1}}})}
		}
		if f > 0 && d.Chance(0.2) {
			flow.Source = flows[f-1].Source
		}
		if len(node.Queues) > 0 {
			flow.Class = node.Queues[(f+d.IntN(4)/3)%len(node.Queues)].Class
		}
		flow.Routes = []scenarios.Route{{Path: []scenarios.Hop{{Node: node.Name, Port: d.IntN(node.Ports + 1)}}, Weight: 1}}
		flows = append(flows, flow)
	}
	return flows
}
