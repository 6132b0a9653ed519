package rare_test

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/engine/rare"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

var replications = flag.Int("replications", 12, "of each model in TestSplittingAgreesWithTheEngine")

func drawNode(t *rapid.T, name string, wholePackets bool) switching.Node {
	node := switching.Node{
		Name: name, Buffer: rapid.IntRange(2, 6).Draw(t, "buffer"), LinkDelay: rapid.IntRange(0, 2).Draw(t, "link delay"),
		Service:   rapid.SampledFrom([]float64{1, 0.7}).Draw(t, "service"),
		Rate:      rapid.SampledFrom([]float64{1, 0.5, 0.7}).Draw(t, "rate"),
		Order:     switching.Order(rapid.IntRange(0, 1).Draw(t, "order")),
		Admission: switching.Admission(rapid.IntRange(0, 2).Draw(t, "admission")),
		PushOut:   switching.PushOut(rapid.IntRange(0, 2).Draw(t, "push-out")),
		CLPLimit:  rapid.SampledFrom([]int{0, 2}).Draw(t, "clp limit"),
	}
	if rapid.Bool().Draw(t, "switch") {
		node.Ports, node.PortWeights = 2, []float64{2, 1}
		if node.PortLimit = rapid.IntRange(0, 2).Draw(t, "port limit"); node.PushOut == switching.NoPushOut {
			node.Alpha = rapid.SampledFrom([]float64{0, 0.5, 2}).Draw(t, "alpha")
		}
	}
	if rapid.Bool().Draw(t, "classes") {
		node.Queues = []switching.Queue{{Class: "a", Limit: 2, Weight: 2}, {Class: "b", Priority: rapid.IntRange(1, 2).Draw(t, "priority")}}
	}
	if !wholePackets {
		if node.Discard = switching.Discard(rapid.IntRange(0, 2).Draw(t, "discard")); node.Discard == switching.EarlyPacket {
			node.EPDLimit = 2
		}
	}
	return node
}

func drawFlow(t *rapid.T, name string, route *rapid.Generator[scenarios.Route]) scenarios.Flow {
	flow := scenarios.Flow{
		Name: name, Count: rapid.IntRange(1, 2).Draw(t, "count"), Routes: rapid.SliceOfN(route, 1, 2).Draw(t, "routes"),
		Class: rapid.SampledFrom([]string{"a", "b"}).Draw(t, "class"), CLP: rapid.IntRange(0, 2).Draw(t, "clp") == 2,
		Source: rapid.SampledFrom([]sources.Source{
			sources.OnOff{Interval: 1.7, On: sources.Period{Mean: 6}, Off: sources.Period{Mean: 9}},
			sources.MMPP{Rates: []float64{1.5, 0}, Generator: [][]float64{{-2, 2}, {0.4, -0.4}}},
			sources.CBR{Interval: 4.3}, sources.Poisson{Load: 0.25}, sources.Bernoulli{P: 0.2},
			sources.IBP{StayOn: 0.9, StayOff: 0.96, Emit: 0.8},
			sources.MAP{D: [][][]float64{{{-1, 0.2}, {0, -0.1}}, {{0.3, 0.2}, {0.1, 0}}, {{0, 0.3}, {0, 0}}}},
			sources.DBMAP{Transitions: [][]float64{{0.5, 0.5}, {0.2, 0.8}}, Poisson: []float64{0.6, 0.1}},
		}).Draw(t, "source"),
	}
	if rapid.Bool().Draw(t, "packets") {
		flow.Source = sources.Packets{Events: flow.Source, Size: sources.ListedBatch(0.6, 0.3, 0.1)}
	}
	switch rapid.IntRange(0, 5).Draw(t, "contract") {
	case 1:
		flow.Police = &scenarios.Contract{Peak: 0.9, Sustained: 0.3, Burst: 3}
	case 2:
		flow.Police = &scenarios.Contract{Sustained: 0.25, Burst: 2, Tag: true}
	case 3:
		flow.Shape, flow.Police = &scenarios.Contract{Peak: 0.9}, &scenarios.Contract{Sustained: 0.4, Burst: 3}
	case 4:
		flow.Together = true
	}
	return flow
}

func drawModel(t *rapid.T) (model scenarios.Model) {
	model.WholePackets = rapid.Bool().Draw(t, "whole packets")
	for i := range rapid.IntRange(1, 3).Draw(t, "nodes") {
		model.Nodes = append(model.Nodes, drawNode(t, fmt.Sprint("n", i), model.WholePackets))
	}
	hop := rapid.Custom(func(t *rapid.T) scenarios.Hop {
		node := rapid.SampledFrom(model.Nodes).Draw(t, "node")
		return scenarios.Hop{Node: node.Name, Port: rapid.IntRange(0, node.Ports).Draw(t, "port")}
	})
	route := rapid.Custom(func(t *rapid.T) scenarios.Route {
		return scenarios.Route{Path: rapid.SliceOfN(hop, 1, 3).Draw(t, "path"), Weight: 1}
	})
	for i := range rapid.IntRange(1, 3).Draw(t, "flows") {
		model.Flows = append(model.Flows, drawFlow(t, fmt.Sprint("f", i), route))
	}
	return model
}

// Splitting draws its sources, routes and packets by code of its own, and weighs its splits, its
// proposals and its roots. With all of that, it must lose what the engine does where loss is common.
func TestSplittingAgreesWithTheEngine(t *testing.T) {
	const slots, leadIn, deviations = 256, 40, 6
	proptest.Check(t, func(rt *rapid.T) {
		model := drawModel(rt)
		model.Run = scenarios.Run{Slots: 4 * slots, Warmup: new(int64(200))}
		model, err := model.Validated()
		if err != nil {
			rt.Fatal(err)
		}
		plan, err := sim.Prepare(model)
		if err != nil {
			rt.Fatal(err)
		}
		network, _ := topology.New(model)
		estimator := rare.New(model, network, plan)
		estimator.SplitUntuned(slots, rapid.SampledFrom([]int{0, 0, leadIn}).Draw(rt, "lead-in"))
		differences := make([][]float64, 2*len(plan.Places))
		for index := range *replications {
			plain, err := plan.Replicate(t.Context(), index, nil)
			if err != nil {
				rt.Fatal(err)
			}
			losses, _ := estimator.Estimate(t.Context(), index, plain.Counts, func(float64) {})
			for _, loss := range losses {
				row, counted := 2*loss.Place, plain.Counts[loss.Place].Lost
				if loss.Packets {
					row, counted = row+1, plain.Counts[loss.Place].Packets.Lost
				}
				differences[row] = append(differences[row], loss.Lost*slots-float64(counted)/4)
			}
		}
		for row, d := range differences {
			if len(d) == 0 {
				continue
			}
			mean, deviation := stat.MeanStdDev(d, nil)
			if !(math.Abs(mean) <= deviations*deviation/math.Sqrt(float64(len(d)))+12/float64(len(d))) {
				rt.Errorf("%+v: splitting loses %g ± %g more %s in a replication", plan.Places[row/2], mean, deviation, []string{"cells", "packets"}[row%2])
			}
		}
	})
}
