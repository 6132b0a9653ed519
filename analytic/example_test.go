package analytic_test

import (
	"context"
	"fmt"
	"log"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// A Poisson flow crosses two multiplexers, and meets other traffic at the second.
func ExampleSolve() {
	path := []scenarios.Hop{{Node: "edge"}, {Node: "core"}}
	model := scenarios.Model{
		Nodes: []switching.Node{{Name: "edge"}, {Name: "core"}},
		Flows: []scenarios.Flow{
			{Name: "through", Source: sources.Poisson{Load: 0.5}, Routes: []scenarios.Route{{Path: path}}},
			{Name: "cross", Source: sources.Bernoulli{P: 0.3}, Routes: []scenarios.Route{{Path: path[1:]}}},
		},
	}
	point, err := analytic.Solve(context.Background(), model, analytic.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, node := range []string{"edge", "core"} {
		delay := point.Find(node, "", results.Delay).Analytic
		fmt.Printf("%s: %.3f slots by %s, exact: %t\n", node, delay.Value, delay.Method, delay.Exact)
	}
	// Output:
	// edge: 2.000 slots by mmpp-queue, exact: true
	// core: 2.406 slots by equivalent-queue, exact: true
}
