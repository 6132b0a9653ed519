// Command accuracy measures the analytic methods against simulation on seeded random networks,
// and prints the table of errors in docs/analysis.md.
//
//	go run ./scripts/accuracy -networks 12
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

// A simulated value counts only if its standard error is within this share of it.
const (
	delayNoise = 0.03
	lossNoise  = 0.05
)

func main() {
	seed := flag.Uint64("seed", 2, "the seed of the networks")
	networks := flag.Int("networks", 108, "how many to draw")
	slots := flag.Int64("slots", 500_000, "slots in each of ten replications")
	show := flag.Int("show", -1, "print the scenario of that network, and stop")
	flag.Parse()
	if *show >= 0 {
		text, _ := drawNetwork(*seed, *show)
		fmt.Print(text)
		return
	}
	var s study
	for index := range *networks {
		if err := s.add(*seed, index, *slots); err != nil {
			log.Fatalf("network %d: %v", index, err)
		}
	}
	s.write(os.Stdout)
}

// series is the relative errors of one method, in one metric, on some of the networks.
type series struct {
	name         string
	rows, worsts []float64 // of each row, and of each network's worst row
	worstNetwork int
}

type study []*series

func (s *study) add(seed uint64, index int, slots int64) error {
	text, heavy := drawNetwork(seed, index)
	scenario, err := scenarios.Parse("network.toml", []byte(text), scenarios.Options{Slots: slots, Replications: 10})
	if err != nil {
		return err
	}
	model := scenario.Models[0]
	simulated, err := sim.Run(context.Background(), model, sim.Options{})
	if err != nil {
		return err
	}
	for _, model.Method = range []string{"auto", "effective-server", "mmbp-moments", "mmbp-output", "two-state"} {
		solved, err := analytic.Solve(context.Background(), model, analytic.Options{Quick: true})
		if err != nil {
			return err
		}
		rows := results.Combine(simulated, solved).Metrics
		delays, through := relativeErrors(rows, results.Delay, delayNoise), ", delay, light through traffic"
		if heavy {
			through = ", delay, heavy through traffic"
		}
		s.record(model.Method+", delay", index, delays)
		s.record(model.Method+through, index, delays)
		s.record(model.Method+", loss", index, relativeErrors(rows, results.Loss, lossNoise))
		if model.Method != "auto" {
			continue
		}
		if slices.ContainsFunc(rows, func(m results.Metric) bool { return m.Sim != nil && m.Analytic == nil }) {
			log.Printf("network %d: auto left a row without a value: %q", index, solved.Warnings)
		}
		if !slices.ContainsFunc(solved.Warnings, func(w string) bool { return strings.Contains(w, "meets again") }) {
			s.record("auto, delay, no paths that rejoin", index, delays)
		}
		s.record("auto, delay_stddev", index, relativeErrors(rows, results.DelayStdDev, delayNoise))
	}
	return nil
}

// relativeErrors leaves out the exact values, and those that the simulation does not resolve.
func relativeErrors(rows []results.Metric, metric string, noise float64) (errors []float64) {
	for _, m := range rows {
		if m.Metric == metric && m.Analytic != nil && !m.Analytic.Exact && m.Sim != nil && m.Sim.StdErr != nil && *m.Sim.StdErr < noise*m.Sim.Mean {
			errors = append(errors, math.Abs(m.Analytic.Value/m.Sim.Mean-1))
		}
	}
	return errors
}

func (s *study) record(name string, network int, errors []float64) {
	if len(errors) == 0 {
		return
	}
	n := slices.IndexFunc(*s, func(other *series) bool { return other.name == name })
	if n < 0 {
		n, *s = len(*s), append(*s, &series{name: name})
	}
	to, worst := (*s)[n], slices.Max(errors)
	if len(to.worsts) == 0 || worst > slices.Max(to.worsts) {
		to.worstNetwork = network
	}
	to.rows, to.worsts = append(to.rows, errors...), append(to.worsts, worst)
}

func (s study) write(w io.Writer) {
	slices.SortFunc(s, func(a, b *series) int { return strings.Compare(a.name, b.name) })
	fmt.Fprintln(w, "| method and metric | networks | with every row within 10% | rows | median error | 90th percentile | worst (network) |")
	fmt.Fprintln(w, "| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
	for _, e := range s {
		slices.Sort(e.rows)
		within := len(slices.DeleteFunc(slices.Clone(e.worsts), func(worst float64) bool { return worst > 0.1 }))
		percent := func(p float64) float64 { return 100 * stat.Quantile(p, stat.Empirical, e.rows, nil) }
		fmt.Fprintf(w, "| %s | %d | %d | %d | %.1f%% | %.1f%% | %.0f%% (%d) |\n",
			e.name, len(e.worsts), within, len(e.rows), percent(0.5), percent(0.9), percent(1), e.worstNetwork)
	}
}
