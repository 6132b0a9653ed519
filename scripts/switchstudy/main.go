// Command switchstudy measures the error of method coupled-ports against simulation, on random switches.
//
//	go run ./scripts/switchstudy -each 3 -families alpha,packets -rows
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
	"time"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

type study struct {
	seed   uint64
	cells  float64
	keep   string
	method string
	rows   bool
	target float64
}

// measure is a metric, with the relative half-width up to which a simulated value serves as the truth,
// and the error past which a value should have had a warning.
type measure struct {
	metric      string
	widest, far float64
}

func measures() []measure {
	return []measure{{results.Loss, 0.3, 1}, {results.Delay, 0.05, 0.12}}
}

// findings is what some switches showed.
type findings struct {
	errors                  [2][]float64 // by measure: the larger ratio less 1
	switches, warned        int
	far, farWarned, missing int // rows
}

func (f *findings) add(other findings) {
	for i := range f.errors {
		f.errors[i] = append(f.errors[i], other.errors[i]...)
	}
	f.switches, f.warned = f.switches+other.switches, f.warned+other.warned
	f.far, f.farWarned, f.missing = f.far+other.far, f.farWarned+other.farWarned, f.missing+other.missing
}

func main() {
	var s study
	flag.Uint64Var(&s.seed, "seed", 1, "the seed of the switches")
	flag.Float64Var(&s.cells, "cells", 2e7, "the cells to simulate at each switch")
	flag.StringVar(&s.keep, "keep", "", "a folder in which to keep the scenarios, and the simulations for the next run")
	flag.StringVar(&s.method, "method", "coupled-ports", "the method to measure")
	flag.BoolVar(&s.rows, "rows", false, "print each row that is compared")
	flag.Float64Var(&s.target, "target", 0, "give each switch the buffer at which the method finds this loss, and simulate it as a rare event")
	each := flag.Int("each", 10, "the switches of each family")
	only := flag.String("families", "", "study only these, parted by commas")
	flag.Parse()
	var all findings
	table := "| switches | loss | delay | warned |\n| --- | --- | --- | --- |\n"
	for _, f := range families() {
		if *only != "" && !slices.Contains(strings.Split(*only, ","), f.name) {
			continue
		}
		var some findings
		for number := range *each {
			found, err := s.compare(f, number)
			if err != nil {
				log.Fatalf("%s %d: %v", f.name, number, err)
			}
			some.add(found)
		}
		all.add(some)
		table += some.row(f.name)
	}
	fmt.Printf("\n%s%s\n%d and %d rows were compared, and %d had no value. Warnings name %d of the %d that are far off.\n",
		table, all.row("all"), len(all.errors[0]), len(all.errors[1]), all.missing, all.farWarned, all.far)
}

// compared picks a few rows of each kind, so that a switch of many like ports counts no more than another.
func compared(model scenarios.Model, m results.Metric) bool {
	if m.Flow != "" {
		return m.Node == "sw" && (m.Flow == model.Flows[0].Name || m.Flow == model.Flows[len(model.Flows)-1].Name)
	}
	last := fmt.Sprint("sw:", model.Nodes[0].Ports)
	return m.Node == "sw" || m.Node == "sw:1" || m.Node == last || strings.HasPrefix(m.Node, "sw:1:")
}

func (s study) compare(f family, number int) (found findings, err error) {
	text := f.scenario(s.seed, number)
	scenario, err := scenarios.Parse(f.name, []byte(text), scenarios.Options{Method: s.method})
	if err != nil {
		return found, fmt.Errorf("%w in\n%s", err, text)
	}
	model := scenario.Models[0]
	if s.target > 0 {
		if !s.size(&model) {
			return found, nil
		}
		text += fmt.Sprintf("# with a buffer of %d, as a rare event\n", model.Nodes[0].Buffer)
	}
	began := time.Now()
	solved, err := analytic.Solve(context.Background(), model, analytic.Options{Quick: true})
	if err != nil {
		return found, err
	}
	took := time.Since(began)
	simulated, name, err := s.simulate(model, text)
	if err != nil {
		return found, err
	}
	found.switches, found.warned = 1, min(1, len(solved.Warnings))
	line := fmt.Sprintf("%s %d (%s): %d ports, buffer %d, %.2f s", f.name, number, name, model.Nodes[0].Ports, model.Nodes[0].Buffer, took.Seconds())
	for i, measure := range measures() {
		line += "\n    " + measure.metric
		for _, want := range simulated.Metrics {
			if want.Metric != measure.metric || !compared(model, want) || want.Sim == nil || want.Sim.Lo == nil || !(*want.Sim.Hi-*want.Sim.Lo < 2*measure.widest*want.Sim.Mean) {
				continue
			}
			got := solved.Find(want.Node, want.Flow, want.Metric)
			if got == nil {
				found.missing++
				continue
			}
			ratio := got.Analytic.Value / want.Sim.Mean
			off := max(ratio, 1/ratio) - 1
			if found.errors[i] = append(found.errors[i], off); !(off <= measure.far) {
				found.far, found.farWarned = found.far+1, found.farWarned+found.warned
			}
			line += fmt.Sprintf("  %s%s %.3g ×%.3g", strings.TrimPrefix(want.Node, "sw"), want.Flow, want.Sim.Mean, ratio)
		}
	}
	if s.rows {
		fmt.Println(strings.Join(append([]string{line}, solved.Warnings...), "\n    "))
	}
	return found, nil
}

// size sets the buffer at which the method finds about the target loss, and reports whether there is one.
func (s study) size(model *scenarios.Model) bool {
	const largest = 1 << 20
	low, high := 1, largest
	for high > low+max(1, low/200) {
		model.Nodes[0].Buffer = max(low+1, int(math.Sqrt(float64(low)*float64(high))))
		solved, _ := analytic.Solve(context.Background(), *model, analytic.Options{Quick: true}) // one that is invalid has no loss
		if loss := solved.Find("sw", "", results.Loss); loss != nil && loss.Analytic.Value <= s.target {
			high = model.Nodes[0].Buffer
		} else {
			low = model.Nodes[0].Buffer
		}
	}
	model.Nodes[0].Buffer, model.Run.Rare, model.Run.Replications = high, true, 8
	return high < largest
}

// simulate returns the simulated point, and the name under which it is kept.
func (s study) simulate(model scenarios.Model, text string) (point results.Point, name string, err error) {
	var load float64
	for _, flow := range model.Flows {
		traits, _ := flow.Source.Describe() // the model is valid
		load += float64(flow.Count) * traits.Load
	}
	model.Run.Slots = int64(s.cells / load / float64(model.Run.Replications))
	text += fmt.Sprintf("[run]\nslots = %d\n", model.Run.Slots)
	name = fmt.Sprintf("%.4x", sha256.Sum256([]byte(text)))
	path := filepath.Join(s.keep, name)
	if kept, err := os.ReadFile(path + ".json"); s.keep != "" && err == nil {
		return point, name, json.Unmarshal(kept, &point)
	}
	if point, err = sim.Run(context.Background(), model, sim.Options{}); err != nil || s.keep == "" {
		return point, name, err
	}
	kept, err := json.Marshal(results.Point{Metrics: slices.DeleteFunc(point.Metrics, func(m results.Metric) bool { return !compared(model, m) })})
	if err == nil {
		err = os.WriteFile(path+".toml", []byte(text), 0o644)
	}
	if err == nil {
		err = os.WriteFile(path+".json", kept, 0o644)
	}
	return point, name, err
}

// row returns one of the table: for each measure the median, the 90th percentile and the largest error.
func (f findings) row(name string) string {
	row := "| " + name + " |"
	for _, errors := range f.errors {
		if len(errors) == 0 {
			row += " unresolved |"
			continue
		}
		slices.Sort(errors)
		at := func(share float64) float64 { return 100 * errors[int(math.Ceil(share*float64(len(errors))))-1] }
		row += fmt.Sprintf(" %.1f%%, %.1f%%, %.0f%% |", at(0.5), at(0.9), at(1))
	}
	return row + fmt.Sprintf(" %d of %d |\n", f.warned, f.switches)
}
