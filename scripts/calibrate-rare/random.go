package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

// The range of exact losses that a random scenario is drawn again until it meets.
const leastLoss, mostLoss = 1e-15, 1e-5

// solved is a random scenario with its exact loss.
type solved struct {
	Scenario string
	Loss     float64
}

// runRandom runs each random scenario once, with its number as the seed.
func runRandom(s settings) error {
	const farOff = 3
	cases, err := drawSolved(s)
	if err != nil {
		return err
	}
	var total coverage
	var widths []float64
	silent := 0
	for number := s.first; number < s.random; number++ {
		model, err := parse(cases[number].Scenario, s.slots)
		if err != nil {
			return err
		}
		model.Run.Seed = uint64(number + 1)
		point, err := sim.Run(context.Background(), model, sim.Options{Workers: s.workers})
		if err != nil {
			return err
		}
		row, exact, covering := *point.Find("m", "", results.Loss), cases[number].Loss, total.covering
		row.Analytic = &results.Analytic{Value: exact}
		total.add(row)
		ratio, width, note := row.Sim.Mean/exact, math.NaN(), ""
		if row.Sim.Lo != nil {
			width = (*row.Sim.Hi - *row.Sim.Lo) / 2 / row.Sim.Mean
			widths = append(widths, width)
		}
		warned := slices.ContainsFunc(point.Warnings, func(w string) bool { return strings.Contains(w, "loss") && strings.Contains(w, `node "m"`) })
		if !(ratio > 1.0/farOff && ratio < farOff) && !warned {
			silent, note = silent+1, "  FAR OFF, WITH NO WARNING"
		} else if total.covering == covering {
			note = "  not covered"
		}
		fmt.Printf("%3d  exact %.2e  estimate/exact %.3f ± %.3f%s\n", number, exact, ratio, width*ratio, note)
		if s.verbose && note != "" {
			fmt.Printf("%s%s\n", cases[number].Scenario, strings.Join(point.Warnings, "\n"))
		}
	}
	if slices.Sort(widths); len(widths) > 0 {
		fmt.Printf("covered %v; far off with no warning: %d; median half-width %.1f%%\n", total, silent, 100*widths[len(widths)/2])
	}
	if silent > 0 || 10*total.withheld > total.intervals+total.withheld || 10*total.covering < 9*total.intervals {
		return errors.New("the intervals do not hold")
	}
	return nil
}

func parse(scenario string, slots int64) (scenarios.Model, error) {
	parsed, err := scenarios.Parse("random.toml", []byte(scenario), scenarios.Options{Rare: true, Slots: slots})
	if err != nil {
		return scenarios.Model{}, fmt.Errorf("%w\n%s", err, scenario)
	}
	return parsed.Models[0].Validated()
}

// drawSolved returns the scenarios of a draw, from the cache as far as that has them.
func drawSolved(s settings) (cases []solved, err error) {
	if cached, err := os.ReadFile(s.cache); err == nil {
		if err := json.Unmarshal(cached, &cases); err != nil {
			return nil, fmt.Errorf("%s: %w", s.cache, err)
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for attempt := 0; len(cases) < s.random; attempt++ {
		scenario := drawScenario(s, len(cases), attempt)
		model, err := parse(scenario, 0)
		if err != nil {
			return nil, err
		}
		loss, err := exactLoss(model)
		if err != nil {
			return nil, err
		}
		if loss >= leastLoss && loss <= mostLoss {
			cases, attempt = append(cases, solved{scenario, loss}), -1
		}
	}
	if s.cache == "" {
		return cases, nil
	}
	encoded, err := json.Marshal(cases)
	if err != nil {
		return nil, err
	}
	return cases, os.WriteFile(s.cache, encoded, 0o644)
}
