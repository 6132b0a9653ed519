// Command calibrate-rare measures how often the 95% intervals of rare-event simulation cover
// the exact loss: on scenario files that a solver takes, over many seeds, or on random tandems and
// switches, which it solves by a chain of its own.
//
//	go run ./scripts/calibrate-rare -seeds 40 -slots 5000 internal/engine/rare/testdata/*.toml
//	go run ./scripts/calibrate-rare -random 100 -slots 5000
//
// It fails if fewer than 90% of the intervals cover, or if any row is judged to disagree. Of the
// random ones, 90% must also get an interval, and none may be off by a factor of three with no warning.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

type settings struct {
	seeds, workers int
	slots          int64
	random, first  int
	draw           uint64
	cache          string
	mux, verbose   bool
}

// coverage counts the loss rows that have an exact value.
type coverage struct{ intervals, covering, withheld, disagreeing int }

func (c *coverage) add(row results.Metric) {
	if row.Verdict == results.Disagree {
		c.disagreeing++
	}
	if row.Sim.Lo == nil {
		c.withheld++
		return
	}
	if c.intervals++; *row.Sim.Lo <= row.Analytic.Value && row.Analytic.Value <= *row.Sim.Hi {
		c.covering++
	}
}

func (c coverage) String() string {
	return fmt.Sprintf("%d/%d (%d withheld)", c.covering, c.intervals, c.withheld)
}

func main() {
	var s settings
	flag.IntVar(&s.seeds, "seeds", 20, "runs of each point")
	flag.IntVar(&s.workers, "workers", 0, "replications at once; 0 is one for each CPU")
	flag.Int64Var(&s.slots, "slots", 0, "as for atmsim run")
	flag.IntVar(&s.random, "random", 0, "the number of random scenarios to run, in place of files")
	flag.IntVar(&s.first, "first", 0, "the number of those to skip")
	flag.Uint64Var(&s.draw, "draw", 1, "the seed that draws them")
	flag.StringVar(&s.cache, "cache", "", "a file that keeps one draw's scenarios and exact losses")
	flag.BoolVar(&s.mux, "mux", false, "draw lone multiplexers in place of tandems and switches")
	flag.BoolVar(&s.verbose, "v", false, "print those that are not covered, with their warnings")
	flag.Parse()
	if err := run(s, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(s settings, paths []string) error {
	if s.random > 0 {
		return runRandom(s)
	}
	var least, rows coverage
	for _, path := range paths {
		scenario, err := scenarios.Load(path, scenarios.Options{Rare: true, Slots: s.slots})
		if err != nil {
			return err
		}
		for _, model := range scenario.Models {
			name := strings.TrimSuffix(filepath.Base(path), ".toml") + " " + text.Settings(scenario.Swept, model.Params)
			if err := calibrate(s, name, model, &least, &rows); err != nil {
				return err
			}
		}
	}
	fmt.Printf("least losses: %v; all rows: %v; disagreements: %d\n", least, rows, rows.disagreeing)
	if 10*least.covering < 9*least.intervals || 10*rows.covering < 9*rows.intervals || rows.disagreeing > 0 {
		return errors.New("the intervals do not hold")
	}
	return nil
}

// isExactLoss leaves out the cells' loss end to end, which mostly repeats that at a node.
func isExactLoss(row results.Metric) bool {
	return (row.Metric == results.Loss && row.Node != "" || row.Metric == results.PacketLoss) &&
		row.Sim != nil && row.Analytic != nil && row.Analytic.Exact && row.Analytic.Value > 0
}

// calibrate prints a line on the model's least loss of a node or a flow, and adds to the totals.
func calibrate(s settings, name string, model scenarios.Model, least, rows *coverage) error {
	solved, err := analytic.Solve(context.Background(), model, analytic.Options{})
	if err != nil {
		return err
	}
	var exact *results.Metric
	for i, row := range solved.Metrics {
		kind := metric.KindOf(row.Node, row.Flow)
		if row.Sim = new(results.Estimate); isExactLoss(row) && kind != metric.Port && kind != metric.Queue &&
			(exact == nil || row.Analytic.Value < exact.Analytic.Value*(1-1e-6)) {
			exact = &solved.Metrics[i]
		}
	}
	if exact == nil {
		return fmt.Errorf("%s: no exact loss: %v", name, solved.Warnings)
	}
	var own coverage
	var ratios []float64
	for seed := range s.seeds {
		model.Run.Seed = uint64(seed + 1)
		simulated, err := sim.Run(context.Background(), model, sim.Options{Workers: s.workers})
		if err != nil {
			return err
		}
		result := results.Result{Points: []results.Point{results.Combine(simulated, solved)}}
		result.Judge()
		for _, row := range result.Points[0].Metrics {
			if !isExactLoss(row) {
				continue
			}
			if rows.add(row); row.Node == exact.Node && row.Flow == exact.Flow && row.Metric == exact.Metric {
				own.add(row)
				least.add(row)
				ratios = append(ratios, row.Sim.Mean/row.Analytic.Value)
			}
		}
	}
	mean, deviation := stat.MeanStdDev(ratios, nil)
	fmt.Printf("%-22s exact %.2e  covered %v  mean/exact %.3f ± %.3f  spread %.3f\n", name, exact.Analytic.Value,
		own, mean, deviation/math.Sqrt(float64(s.seeds)), deviation)
	return nil
}
