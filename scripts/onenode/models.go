package main

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/scripts/internal/dice"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// randomModel has one to four flows into the node "mux". Some send a share to the node "aside".
func randomModel(seed uint64) scenarios.Model {
	d := dice.New(seed, 0, "model")
	node := switching.Node{
		Name: "mux", Buffer: dice.Pick(d, 0, 0, 1, 2, 3, 5, 8, 20), Service: dice.Pick(d, 1, 1, d.Between(0.4, 1)),
		Order:     dice.Pick(d, switching.DeparturesFirst, switching.ArrivalsFirst),
		Admission: dice.Pick(d, switching.Random, switching.Priority, switching.RoundRobin),
	}
	model := scenarios.Model{
		Run:   scenarios.Run{Seed: seed, Slots: 40_000, Replications: 50, Departures: true},
		Nodes: []switching.Node{node, {Name: "aside", Buffer: 4}},
	}
	load, flows := node.Service*d.Between(0.3, 1.3), 1+d.IntN(4)
	if node.Buffer == 0 {
		load = node.Service * d.Between(0.2, 0.8)
	}
	for f := range flows {
		flow := scenarios.Flow{Name: fmt.Sprint("flow", f+1), Count: dice.Pick(d, 1, 1, 2, 3), Priority: 1 + d.IntN(3)}
		flow.Source = randomSource(d, min(0.6, load/float64(flows*flow.Count)))
		if f > 0 && d.IntN(3) == 0 {
			flow.Source, flow.Count = model.Flows[f-1].Source, model.Flows[f-1].Count
		}
		flow.Routes = []scenarios.Route{{Path: []scenarios.Hop{{Node: "mux"}}, Weight: 2}}
		if d.IntN(5) == 0 {
			flow.Routes = append(flow.Routes, flow.Routes[0], scenarios.Route{Path: []scenarios.Hop{{Node: "aside"}}, Weight: 1})
		}
		model.Flows = append(model.Flows, flow)
	}
	return model
}

// randomSource draws one whose load is about that given, and no more.
func randomSource(d dice.Dice, load float64) sources.Source {
	batch := dice.Pick(d, sources.Batch{}, sources.Batch{}, sources.FixedBatch(2), sources.GeometricBatch(2.5), sources.ListedBatch(0.5, 0.2, 0.3))
	batches, leave := load/batch.Mean(), d.Between(0.05, 0.6)
	halves := [][]float64{{1 - leave, leave}, {leave, 1 - leave}}
	switch d.IntN(9) {
	case 0:
		return sources.Bernoulli{P: batches, Batch: batch}
	case 1:
		return sources.CBR{Interval: math.Ceil(2/load) / 2}
	case 2:
		return sources.MMBP{Transitions: halves, Emit: []float64{0.4 * batches, 1.6 * batches}, Batch: batch}
	case 3:
		return sources.DBMAP{Transitions: halves, Poisson: []float64{0.2 * load, 1.8 * load}}
	case 4:
		// This one sends only as it changes phase.
		return sources.DBMAP{D: [][][]float64{{{1 - load, 0}, {0.7 * load, 1 - load}}, {{0, load}, {0, 0}}, {{0, 0}, {0.3 * load, 0}}}}
	case 5:
		return sources.Poisson{Load: load}
	case 6:
		return sources.MMPP{Rates: []float64{2.6 * load, 0.2 * load}, Generator: [][]float64{{-2 * leave, 2 * leave}, {leave, -leave}}}
	case 7:
		// This one sends pairs in one phase, and a cell as it leaves the other.
		return sources.MAP{D: [][][]float64{{{-load, 0}, {load, -1.5 * load}}, {{0, load}, {0, 0}}, {{0, 0}, {0, 0.5 * load}}}}
	}
	emit := dice.Pick(d, 1, d.Between(min(1, 2*batches), 1))
	return sources.IBP{StayOn: 1 - leave, StayOff: 1 - leave*batches/(emit-batches), Emit: emit, Batch: batch}
}
