// Command accuracy measures the analytic methods against simulation on seeded random networks,
// and prints the tables of errors in docs/analysis.md.
//
//	go run ./scripts/accuracy -networks 12
package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

const replications = 10

type study struct {
	seed           uint64
	classes, rows  bool
	hops           float64
	cache, methods string
	tallies        map[string]*tally // by method
}

func main() {
	s := study{tallies: make(map[string]*tally)}
	flag.Uint64Var(&s.seed, "seed", 2, "the seed of the networks")
	flag.BoolVar(&s.classes, "classes", false, "draw rates, queues, thresholds and push-out too")
	flag.Float64Var(&s.hops, "hops", 3e7, "the cells to simulate in a network, counted at each node")
	flag.StringVar(&s.cache, "cache", "", "a folder that keeps the simulations for later studies")
	flag.StringVar(&s.methods, "methods", "auto", "the methods to measure, with commas between")
	flag.BoolVar(&s.rows, "rows", false, "print each row that counts, and each warning")
	first := flag.Int("first", 0, "the number of the first network")
	networks := flag.Int("networks", 300, "how many to draw")
	show := flag.Bool("show", false, "print the scenario of the first network, and stop")
	flag.Parse()
	if *show {
		text, _ := drawNetwork(s.seed, *first, s.classes)
		fmt.Print(text)
		return
	}
	for index := *first; index < *first+*networks; index++ {
		if err := s.add(index); err != nil {
			log.Fatalf("network %d: %v", index, err)
		}
	}
	for method := range strings.SplitSeq(s.methods, ",") {
		s.tallies[method].write(os.Stdout, method)
	}
}

func (s study) add(index int) error {
	text, hops := drawNetwork(s.seed, index, s.classes)
	// An idle slot takes time too, so a light network gets no more slots than one of a hop in each.
	slots := int64(s.hops / replications / max(hops, 1))
	scenario, err := scenarios.Parse("network.toml", []byte(text), scenarios.Options{Slots: slots, Replications: replications})
	if err != nil {
		return err
	}
	model := scenario.Models[0]
	simulated, err := s.simulate(model, fmt.Sprint(text, slots))
	if err != nil {
		return err
	}
	for model.Method = range strings.SplitSeq(s.methods, ",") {
		solved, err := analytic.Solve(context.Background(), model, analytic.Options{Quick: true})
		if err != nil {
			return err
		}
		if s.tallies[model.Method] == nil {
			s.tallies[model.Method] = new(tally)
		}
		lines := s.tallies[model.Method].add(model, results.Combine(simulated, solved))
		for _, line := range lines {
			if s.rows {
				fmt.Println(index, line)
			}
		}
	}
	return nil
}

// simulate returns the simulated metrics, from the cache if it has those of that key.
func (s study) simulate(model scenarios.Model, key string) (point results.Point, err error) {
	file := filepath.Join(s.cache, fmt.Sprintf("%.12x.json", sha256.Sum256([]byte(key))))
	if kept, err := os.ReadFile(file); s.cache != "" && err == nil {
		return point, json.Unmarshal(kept, &point.Metrics)
	}
	whole, err := sim.Run(context.Background(), model, sim.Options{Workers: 1})
	if point.Metrics = whole.Metrics; err != nil || s.cache == "" {
		return point, err
	}
	kept, err := json.Marshal(point.Metrics)
	if err != nil {
		return point, err
	}
	return point, os.WriteFile(file, kept, 0o644)
}
