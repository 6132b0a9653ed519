// Calibrate-overloads counts the runs whose interval misses the exact value with no warning, on
// multiplexers where a rare overload may carry the mean, and the warnings on ordinary ones.
//
//	go run ./scripts/calibrate-overloads -models 100 -runs 10 -slots 20000
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/scripts/internal/dice"
	"github.com/atmsim/atmsim/sim"
)

// score counts the intervals of one metric, apart for the runs that said that they were too short.
type score struct{ quiet, quietMisses, warned, warnedMisses int }

func (s *score) add(row *results.Metric, warned bool) {
	if row == nil || row.Analytic == nil || !row.Analytic.Exact || row.Sim == nil || row.Sim.Lo == nil {
		return
	}
	runs, misses := &s.quiet, &s.quietMisses
	if warned {
		runs, misses = &s.warned, &s.warnedMisses
	}
	const rounding = 1e-9
	if *runs++; !(*row.Sim.Lo <= row.Analytic.Value*(1+rounding) && row.Analytic.Value*(1-rounding) <= *row.Sim.Hi) {
		*misses++
	}
}

func (s score) String() string {
	percent := func(part, whole int) float64 { return 100 * float64(part) / float64(max(whole, 1)) }
	all := s.quiet + s.warned
	return fmt.Sprintf("%5d runs: %4.1f%% miss, %4.1f%% in silence; of the %4d quiet ones %4.1f%% miss, of the others %4.1f%%", all,
		percent(s.quietMisses+s.warnedMisses, all), percent(s.quietMisses, all), s.quiet, percent(s.quietMisses, s.quiet), percent(s.warnedMisses, s.warned))
}

type study struct {
	seed         uint64
	models, runs int
	slots        int64
	verbose      bool
}

func main() {
	var s study
	flag.Uint64Var(&s.seed, "seed", 1, "of the models and the runs")
	flag.IntVar(&s.models, "models", 100, "in each family")
	flag.IntVar(&s.runs, "runs", 10, "of each model")
	flag.Int64Var(&s.slots, "slots", 20_000, "in each of a run's 20 replications; 0 is automatic")
	flag.BoolVar(&s.verbose, "v", false, "print each model")
	only := flag.String("family", "", "only the families with this in their name")
	flag.Parse()
	for _, f := range append(rareFamilies(), ordinary()) {
		if strings.Contains(f.name, *only) {
			s.run(f)
		}
	}
}

func (s study) run(f family) {
	var delay, loss score
	overloads := 0
	for number := range s.models {
		model := f.model(dice.New(s.seed, number, f.name), s.slots)
		solved, err := analytic.Solve(context.Background(), model, analytic.Options{})
		if err != nil {
			log.Fatal(err)
		}
		var own score
		for run := range s.runs {
			model.Run.Seed = s.seed<<32 + uint64(number*s.runs+run)
			point := results.Combine(simulate(model), solved)
			warns := func(of string) bool {
				return slices.ContainsFunc(point.Warnings, func(w string) bool { return strings.Contains(w, of) })
			}
			if warns("states of the sources that overload") {
				overloads++
			}
			own.add(point.Find("m", "", results.Delay), point.TooShort)
			delay.add(point.Find("m", "", results.Delay), point.TooShort)
			loss.add(point.Find("m", "", results.Loss), point.TooShort || warns("loss episodes"))
		}
		if s.verbose {
			fmt.Printf("%3d %v\n      buffer %d", number, own, model.Nodes[0].Buffer)
			for _, flow := range model.Flows {
				fmt.Printf("; %d × %.90s", flow.Count, fmt.Sprintf("%.7v", flow.Source))
			}
			fmt.Println()
		}
	}
	fmt.Printf("%s: %d of %d runs warn of overloads\n  delay %v\n  loss  %v\n", f.name, overloads, s.models*s.runs, delay, loss)
}

func simulate(model scenarios.Model) results.Point {
	point, err := sim.Run(context.Background(), model, sim.Options{Workers: 1})
	if err != nil {
		log.Fatal(err)
	}
	return point
}
