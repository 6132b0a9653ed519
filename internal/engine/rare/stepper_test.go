package rare_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/engine/rare"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func drawNode(t *rapid.T, name string) switching.Node {
	node := switching.Node{
		Name: name, Buffer: rapid.IntRange(1, 4).Draw(t, "buffer"), LinkDelay: rapid.IntRange(0, 2).Draw(t, "link delay"),
		Service:   rapid.SampledFrom([]float64{1, 0.7}).Draw(t, "service"),
		Order:     switching.Order(rapid.IntRange(0, 1).Draw(t, "order")),
		Admission: switching.Admission(rapid.IntRange(0, 2).Draw(t, "admission")),
	}
	if rapid.Bool().Draw(t, "switch") {
		node.Ports, node.PortWeights = 2, []float64{2, 1}
		node.PortLimit = min(rapid.IntRange(0, 2).Draw(t, "port limit"), node.Buffer)
		node.Alpha = rapid.SampledFrom([]float64{0, 0.5, 2}).Draw(t, "alpha")
	}
	return node
}

func drawModel(t *rapid.T) (model scenarios.Model) {
	for i := range rapid.IntRange(1, 3).Draw(t, "nodes") {
		model.Nodes = append(model.Nodes, drawNode(t, fmt.Sprint("n", i)))
	}
	hop := rapid.Custom(func(t *rapid.T) scenarios.Hop {
		node := rapid.SampledFrom(model.Nodes).Draw(t, "node")
		return scenarios.Hop{Node: node.Name, Port: rapid.IntRange(0, node.Ports).Draw(t, "port")}
	})
	route := rapid.Custom(func(t *rapid.T) scenarios.Route {
		return scenarios.Route{Path: rapid.SliceOfN(hop, 1, 3).Draw(t, "path"), Weight: 1}
	})
	kinds := []sources.Source{
		sources.IBP{StayOn: 0.6, StayOff: 0.8, Emit: 0.5, Batch: sources.GeometricBatch(1.5)},
		sources.MMPP{Rates: []float64{1.5, 0}, Generator: [][]float64{{-2, 2}, {0.4, -0.4}}},
		sources.Poisson{Load: 0.3}, sources.CBR{Interval: 3.3}, sources.Bernoulli{P: 0.3},
		sources.DBMAP{Transitions: [][]float64{{0.5, 0.5}, {0.2, 0.8}}, Poisson: []float64{0.8, 0.1}},
	}
	for i := range rapid.IntRange(1, 3).Draw(t, "flows") {
		model.Flows = append(model.Flows, scenarios.Flow{
			Name: fmt.Sprint("f", i), Source: rapid.SampledFrom(kinds).Draw(t, "source"),
			Count: rapid.IntRange(1, 2).Draw(t, "count"), Routes: rapid.SliceOfN(route, 1, 2).Draw(t, "routes"),
		})
	}
	return model
}

// The stepper shares no code with the engine, and must lose the same cells where loss is common.
func TestStepperAgreesWithTheEngine(t *testing.T) {
	const replications, slots = 16, 1024
	proptest.Check(t, func(rt *rapid.T) {
		model := drawModel(rt)
		model.Run = scenarios.Run{Slots: slots, Warmup: new(int64(200))}
		model, err := model.Validated()
		if err != nil {
			rt.Fatal(err)
		}
		plan, err := sim.Prepare(model)
		if err != nil {
			rt.Fatal(err)
		}
		estimator, err := rare.New(model, plan)
		if err != nil {
			rt.Fatal(err)
		}
		differences := make([][]float64, len(plan.Places))
		for index := range replications {
			plain, err := plan.Replicate(t.Context(), index, nil)
			if err != nil {
				rt.Fatal(err)
			}
			for _, loss := range estimator.Step(index, slots, plain.Counts) {
				differences[loss.Place] = append(differences[loss.Place], loss.Lost*slots-float64(plain.Counts[loss.Place].Lost))
			}
		}
		for place, d := range differences {
			if mean, deviation := stat.MeanStdDev(d, nil); math.Abs(mean) > 6*deviation/math.Sqrt(replications)+1 {
				rt.Errorf("%+v: the stepper loses %g ± %g more cells in a replication", plan.Places[place], mean, deviation)
			}
		}
	})
}
