// Command onenode checks the exact solvers of a node against the simulator, on random
// models. It prints each disagreement, and how far the simulated means lie from the exact values.
//
//	go run ./scripts/onenode -models 300
//	go run ./scripts/onenode -models 300 -draw rules
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"slices"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

func main() {
	models := flag.Int("models", 300, "the number of random models")
	seed := flag.Uint64("seed", 1, "the seed of the first model")
	kind := flag.String("draw", "fifo", "what to draw: fifo multiplexers, small nodes with any rules, or contracts")
	flag.Parse()
	draw := map[string]func(uint64) scenarios.Model{"fifo": randomModel, "rules": randomRules, "contracts": randomContract}[*kind]
	if draw == nil {
		log.Fatalf("-draw is %q: give fifo, rules or contracts", *kind)
	}
	result, drawn, err := study(context.Background(), draw, *seed, *models)
	if err != nil {
		log.Fatal(err)
	}
	report(result, drawn)
	if result.Count(results.Disagree) > 0 {
		os.Exit(1)
	}
}

// study returns the judged result, which has a point for each model.
func study(ctx context.Context, draw func(seed uint64) scenarios.Model, seed uint64, models int) (results.Result, []scenarios.Model, error) {
	var result results.Result
	var drawn []scenarios.Model
	for k := range uint64(models) {
		model := draw(seed + k)
		point, err := compare(ctx, model)
		if err != nil {
			return result, nil, fmt.Errorf("model %d: %w", model.Run.Seed, err)
		}
		result.Points, drawn = append(result.Points, point), append(drawn, model)
	}
	result.Judge()
	return result, drawn, nil
}

func compare(ctx context.Context, model scenarios.Model) (results.Point, error) {
	solved, err := analytic.Solve(ctx, model, analytic.Options{Quick: true})
	if err != nil || len(solved.Metrics) == 0 {
		return solved, err
	}
	simulated, err := sim.Run(ctx, model, sim.Options{})
	return results.Combine(simulated, solved), err
}

// score counts the rows of a metric that were judged, and those whose interval holds the exact value.
type score struct{ judged, covered int }

func report(result results.Result, models []scenarios.Model) {
	scores, unsolved := map[string]score{}, 0
	for k, point := range result.Points {
		if len(point.Metrics) == 0 {
			unsolved++
			fmt.Printf("model %d: %q\n", models[k].Run.Seed, point.Warnings)
		}
		for _, m := range point.Metrics {
			if m.Verdict == results.Disagree {
				fmt.Printf("model %d, node %q, flow %q: %s is %v, exactly %.6g\n  %+v\n  %+v\n",
					models[k].Run.Seed, m.Node, m.Flow, m.Metric, m.Sim, m.Analytic.Value, models[k].Nodes, models[k].Flows)
			}
			// The rows of a flow end to end repeat those at its node.
			if m.Node == "" || m.Verdict != results.Agree && m.Verdict != results.Disagree || m.Sim.Lo == nil {
				continue
			}
			s := scores[m.Metric]
			if s.judged++; *m.Sim.Lo-1e-12 <= m.Analytic.Value && m.Analytic.Value <= *m.Sim.Hi+1e-12 {
				s.covered++
			}
			scores[m.Metric] = s
		}
	}
	for _, metric := range slices.Sorted(maps.Keys(scores)) {
		s := scores[metric]
		fmt.Printf("%-13s %6d rows, %5.1f%% inside their 95%% interval\n", metric, s.judged, 100*float64(s.covered)/float64(s.judged))
	}
	fmt.Printf("%d models, %d of them unsolved; %d rows agree, %d disagree, %d are approximate and %d unresolved\n", len(models), unsolved,
		result.Count(results.Agree), result.Count(results.Disagree), result.Count(results.Approximate), result.Count(results.Unresolved))
}
