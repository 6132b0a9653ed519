package sim_test

import (
	"context"
	"fmt"
	"log"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// Load a scenario file, and simulate each point of its sweep.
func ExampleRun() {
	scenario, err := scenarios.Load("../scenarios/examples/mux.toml", scenarios.Options{
		Set:   map[string]string{"buffer": "8,32"},
		Slots: 100_000,
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, model := range scenario.Models {
		point, err := sim.Run(context.Background(), model, sim.Options{})
		if err != nil {
			log.Fatal(err)
		}
		loss := point.Find("mux", "", results.Loss).Sim
		fmt.Printf("buffer %v: loss %.2f\n", point.Params["buffer"], loss.Mean)
	}
	// Output:
	// buffer 8: loss 0.11
	// buffer 32: loss 0.01
}

// Build a model in Go, simulate it, solve it, and compare the two.
func ExampleRun_compare() {
	model := scenarios.Model{
		Run:   scenarios.Run{Slots: 50_000, Seed: 1},
		Nodes: []switching.Node{{Name: "mux", Buffer: 2}},
		Flows: []scenarios.Flow{{
			Name: "calls", Source: sources.Bernoulli{P: 0.5}, Count: 2,
			Routes: []scenarios.Route{{Path: []scenarios.Hop{{Node: "mux"}}}},
		}},
	}
	simulated, err := sim.Run(context.Background(), model, sim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	solved, err := analytic.Solve(context.Background(), model, analytic.Options{})
	if err != nil {
		log.Fatal(err)
	}
	result := results.Result{Points: []results.Point{results.Combine(simulated, solved)}}
	result.Judge()

	loss := result.Points[0].Find("mux", "", results.Loss)
	fmt.Printf("loss %.3f, exact: %v; the simulation's verdict: %s\n", loss.Analytic.Value, loss.Analytic.Exact, loss.Verdict)
	// Output:
	// loss 0.125, exact: true; the simulation's verdict: agree
}

// triplets is a source of one's own: in any slot, with probability P, it sends three cells.
type triplets struct{ P float64 }

func (s triplets) Describe() (sources.Traits, error) {
	if !(s.P >= 0 && s.P <= 1) {
		return sources.Traits{}, fmt.Errorf("%g is not a probability", s.P)
	}
	return sources.Traits{Load: 3 * s.P}, nil
}

func (s triplets) Start(copies int, stream *sources.Stream) sources.Generator {
	return tripletGenerator{s, copies, stream}
}

type tripletGenerator struct {
	triplets
	copies int
	stream *sources.Stream
}

func (g tripletGenerator) Fill(times []float64, slots int) []float64 {
	for slot := 1.0; slot <= float64(slots); slot++ {
		for range g.copies {
			if g.stream.Float64() < g.P {
				times = append(times, slot, slot, slot)
			}
		}
	}
	return times
}

// Plug in a source of one's own. With a Chain in its Traits, it could be solved too.
func ExampleRun_ownSource() {
	model := scenarios.Model{
		Run:   scenarios.Run{Slots: 50_000, Seed: 1},
		Nodes: []switching.Node{{Name: "mux"}},
		Flows: []scenarios.Flow{{
			Name: "mine", Source: triplets{P: 1.0 / 9},
			Routes: []scenarios.Route{{Path: []scenarios.Hop{{Node: "mux"}}}},
		}},
	}
	point, err := sim.Run(context.Background(), model, sim.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("delay %.1f slots\n", point.Find("mux", "", results.Delay).Sim.Mean)
	// Output:
	// delay 2.5 slots
}
