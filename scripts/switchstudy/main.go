// Command switchstudy measures the error of method coupled-ports against simulation, on random switches.
//
//	go run ./scripts/switchstudy -each 3 -family alpha
package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

// widest is the relative half-width up to which a simulated value serves as the reference.
const widest = 0.15

type study struct {
	seed       uint64
	each       int
	cells      float64
	keep, only string
}

func main() {
	var s study
	flag.Uint64Var(&s.seed, "seed", 1, "the seed of the switches")
	flag.IntVar(&s.each, "each", 10, "the switches of each family")
	flag.Float64Var(&s.cells, "cells", 3e7, "the cells to simulate at each switch")
	flag.StringVar(&s.keep, "keep", "", "a folder in which to keep the scenarios, and the simulations for the next run")
	flag.StringVar(&s.only, "family", "", "study this family alone")
	flag.Parse()
	var summary []string
	for _, f := range families() {
		if s.only != "" && s.only != f.name {
			continue
		}
		errors := make([][]float64, len(measures()))
		for number := range s.each {
			if err := s.compare(f, number, errors); err != nil {
				log.Fatalf("%s %d: %v", f.name, number, err)
			}
		}
		summary = append(summary, summarise(f.name, errors))
	}
	fmt.Printf("\n| switches | loss | occupancy | delay at port 1 |\n| --- | --- | --- | --- |\n%s\n", strings.Join(summary, "\n"))
}

type measure struct{ node, metric string }

func measures() []measure {
	return []measure{{"sw", results.Loss}, {"sw", results.Occupancy}, {"sw:1", results.Delay}}
}

// compare prints one switch's relative errors, and adds them to the lists by measure.
func (s study) compare(f family, number int, errors [][]float64) error {
	text := f.scenario(s.seed, number)
	scenario, err := scenarios.Parse(f.name, []byte(text), scenarios.Options{Method: "coupled-ports"})
	if err != nil {
		return err
	}
	model := scenario.Models[0]
	solved, err := analytic.Solve(context.Background(), model, analytic.Options{Quick: true})
	if err != nil {
		return err
	}
	simulated, err := s.simulate(model, text)
	if err != nil {
		return err
	}
	fmt.Printf("%-11s %d: %2d ports, buffer %3d:", f.name, number, model.Nodes[0].Ports, model.Nodes[0].Buffer)
	for i, m := range measures() {
		got := solved.Find(m.node, "", m.metric)
		if got == nil {
			fmt.Printf("  %s withheld", m.metric)
			continue
		}
		want := simulated.Find(m.node, "", m.metric)
		if want == nil || want.Sim == nil || want.Sim.Lo == nil || *want.Sim.Hi-*want.Sim.Lo > 2*widest*want.Sim.Mean {
			fmt.Printf("  %s %8.3g unresolved", m.metric, got.Analytic.Value)
			continue
		}
		errors[i] = append(errors[i], 100*(got.Analytic.Value/want.Sim.Mean-1))
		fmt.Printf("  %s %8.3g %+9.1f%%", m.metric, want.Sim.Mean, errors[i][len(errors[i])-1])
	}
	if len(solved.Warnings) > 0 {
		fmt.Print("  warned")
	}
	fmt.Println()
	return nil
}

func (s study) simulate(model scenarios.Model, text string) (point results.Point, err error) {
	var load float64
	for _, flow := range model.Flows {
		traits, _ := flow.Source.Describe() // the model is valid
		load += float64(flow.Count) * traits.Load
	}
	model.Run.Slots = int64(s.cells / load / float64(model.Run.Replications))
	text = fmt.Sprintf("[run]\nslots = %d\n%s", model.Run.Slots, text)
	name := filepath.Join(s.keep, fmt.Sprintf("%.6x", sha256.Sum256([]byte(text))))
	if kept, err := os.ReadFile(name + ".json"); s.keep != "" && err == nil {
		return point, json.Unmarshal(kept, &point)
	}
	if point, err = sim.Run(context.Background(), model, sim.Options{}); err != nil || s.keep == "" {
		return point, err
	}
	kept, err := json.Marshal(results.Point{Metrics: point.Metrics})
	if err == nil {
		err = os.WriteFile(name+".toml", []byte(text), 0o644)
	}
	if err == nil {
		err = os.WriteFile(name+".json", kept, 0o644)
	}
	return point, err
}

// summarise returns a row of the table: for each measure the median size of the error, and its range.
func summarise(name string, errors [][]float64) string {
	row := "| " + name + " |"
	for _, list := range errors {
		if len(list) == 0 {
			row += " unresolved |"
			continue
		}
		var sizes []float64
		for _, e := range list {
			sizes = append(sizes, math.Abs(e))
		}
		slices.Sort(sizes)
		median := (sizes[(len(sizes)-1)/2] + sizes[len(sizes)/2]) / 2
		row += fmt.Sprintf(" %.1f%% (%+.1f to %+.1f, of %d) |", median, slices.Min(list), slices.Max(list), len(list))
	}
	return row
}
