package main

import (
	"fmt"
	"math"
	"testing"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

func TestExactValuesAgreeWithTheSimulator(t *testing.T) {
	for name, draw := range map[string]func(uint64) scenarios.Model{"rules": randomRules, "contracts": randomContract} {
		short := func(seed uint64) scenarios.Model {
			model := draw(seed)
			model.Run.Slots, model.Run.Replications = 5000, 20
			return model
		}
		result, _, err := study(t.Context(), short, 5, 14)
		if agree, disagree := result.Count(results.Agree), result.Count(results.Disagree); err != nil || agree < 14 || disagree > 0 {
			t.Errorf("%s: %d rows agree and %d disagree: %v", name, agree, disagree, err)
		}
	}
}

// The two methods share the kernels of package markov, but no step from the sources to the metrics.
func TestNodeChainMatchesMuxChain(t *testing.T) {
	compared := 0
	for seed := range uint64(30) {
		model := randomModel(seed)
		if len(model.Flows) > 2 { // many phases take long, and reach no other code
			continue
		}
		solve := func(method string) results.Point {
			model.Method = method
			point, err := analytic.Solve(t.Context(), model, analytic.Options{Quick: true})
			if err != nil {
				t.Fatal(err)
			}
			return point
		}
		want := solve("mux-chain")
		for _, got := range solve("node-chain").Metrics {
			other := want.Find(got.Node, got.Flow, got.Metric)
			if other == nil || !other.Analytic.Exact {
				continue
			}
			if compared++; !(math.Abs(got.Analytic.Value-other.Analytic.Value) <= 1e-8*other.Analytic.Value+1e-18) {
				t.Errorf("%s is %g, want %g", fmt.Sprint(seed, got.Node, "/", got.Flow, "/", got.Metric), got.Analytic.Value, other.Analytic.Value)
			}
		}
	}
	if compared < 300 {
		t.Errorf("only %d rows were compared", compared)
	}
}
