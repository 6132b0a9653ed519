package scenarios_test

import (
	"fmt"
	"log"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func ExampleLoad() {
	scenario, err := scenarios.Load("examples/mux.toml", scenarios.Options{Set: map[string]string{"buffer": "16,64"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(scenario.Title)
	for _, model := range scenario.Models {
		fmt.Println(model.Nodes[0].Name, "holds", model.Nodes[0].Buffer, "cells")
	}
	// Output:
	// A first queue: eight bursty sources on one link
	// mux holds 16 cells
	// mux holds 64 cells
}

func ExampleParse() {
	_, err := scenarios.Parse("link.toml", []byte(`
[[node]]
name = "link"
bufer = 50

[[flow]]
name = "calls"
source = "poisson"
load = 0.8
path = ["link"]
`), scenarios.Options{})
	fmt.Println(err)
	// Output: link.toml:4: node "link": bufer: unknown key: did you mean "buffer"?
}

// A model built in Go is in slot units, and leaves its defaults to Validated.
func ExampleModel_Validated() {
	model, err := scenarios.Model{
		Run:   scenarios.Run{Seed: 1},
		Nodes: []switching.Node{{Name: "sw", Ports: 4, Buffer: 32}},
		Flows: []scenarios.Flow{{
			Name:   "bursts",
			Source: sources.IBP{StayOn: 0.9, StayOff: 0.95, Emit: 1},
			Count:  4,
			Routes: []scenarios.Route{{Path: []scenarios.Hop{{Node: "sw"}}}},
		}},
	}.Validated()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Run.Replications, model.Method, model.Nodes[0].PortWeights)
	// Output: 20 auto [0.25 0.25 0.25 0.25]
}
