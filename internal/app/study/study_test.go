package study

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/engine/schedule"
	"github.com/atmsim/atmsim/results"
)

const sweep = `title = "Two buffers"
[run]
slots = 400
warmup = 50
replications = 5
measure = ["departures"]
[params]
K = [2, 3]
[[node]]
name = "mux"
buffer = "K"
[[flow]]
name = "cells"
source = "bernoulli"
p = 0.5
count = 2
path = ["mux"]
`

// tester is what testing.T and rapid.T share.
type tester interface {
	Helper()
	Fatal(...any)
	Context() context.Context
}

func must[T any](value T, err error) func(tester) T {
	return func(t tester) T {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func parse(t tester, text string, overrides results.Overrides) *recipe.Recipe {
	t.Helper()
	return must(recipe.Parse("sweep.toml", text, overrides, nil))(t)
}

func pointsOf(t tester, result *results.Result) string {
	return string(must(json.Marshal(result.Points))(t))
}

// inMemory returns the points that every other way of running the recipe must give.
func inMemory(t tester, from *recipe.Recipe) string {
	return pointsOf(t, must(Run(t.Context(), from.Models, Options{Workers: 1}))(t))
}

func TestRunPutsEachPointBesideItsOwnAnalysis(t *testing.T) {
	from := parse(t, sweep, results.Overrides{Slots: 5000, Replications: 20})
	result := must(Run(t.Context(), from.Models, Options{Workers: 3}))(t)
	if result.Partial || len(result.Points) != 2 || pointsOf(t, result) != inMemory(t, from) {
		t.Fatalf("partial %v, %d points, or they depend on the workers", result.Partial, len(result.Points))
	}
	for i, p := range result.Points {
		// Two fair Bernoulli sources lose 1/(4K) of their cells.
		loss, want := p.Find("mux", "", results.Loss), 1/(4*float64(i+2))
		if off := loss.Analytic.Value - want; !(off*off <= 1e-20) || loss.Verdict != results.Agree {
			t.Errorf("point %d: loss %g, %s; want %g", i, loss.Analytic.Value, loss.Verdict, want)
		}
	}
}

func TestAStuckSolverDoesNotHoldUpTheSimulation(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		models, plans, err := prepare(t.Context(), parse(t, sweep, results.Overrides{}).Models)
		if err != nil {
			t.Fatal(err)
		}
		stuck := func(ctx context.Context) (results.Point, error) {
			<-ctx.Done()
			return results.Point{}, ctx.Err()
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Hour) // which passes once all are blocked
		defer cancel()
		series := []*schedule.Series{schedule.NewSeries(models[0], plans[0]), schedule.NewSeries(models[1], plans[1])}
		result, err := conduct(ctx, series, []solver{stuck, stuck}, Options{Workers: 1})
		if !errors.Is(err, context.DeadlineExceeded) || !result.Partial || result.Points[1].Replications != 5 {
			t.Errorf("error %v, result %+v", err, result)
		}
	})
}

func TestASolverPanicFailsTheRunAndKeepsTheSimulation(t *testing.T) {
	models, plans, err := prepare(t.Context(), parse(t, sweep, results.Overrides{}).Models)
	if err != nil {
		t.Fatal(err)
	}
	faulty := func(context.Context) (results.Point, error) {
		return guarded(func() (results.Point, error) { panic("singular") })
	}
	series := []*schedule.Series{schedule.NewSeries(models[0], plans[0]), schedule.NewSeries(models[1], plans[1])}
	result, err := conduct(t.Context(), series, []solver{faulty, quickSolver(models[1])}, Options{Workers: 1})
	if !errors.Is(err, errSolverFault) || result.Partial || !strings.Contains(strings.Join(result.Points[0].Warnings, ""), "singular") ||
		result.Points[1].Find("mux", "", results.Loss).Analytic == nil {
		t.Errorf("error %v, result %+v", err, result)
	}
}

func TestAnInterruptedRunKeepsThePointsThatBegan(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := Run(ctx, parse(t, sweep, results.Overrides{}).Models, Options{Workers: 1, Progress: func(label string, share float64) {
		if label == "simulating" && share > 0.35 { // in the fourth replication of ten
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || !result.Partial || len(result.Points) != 1 {
		t.Fatalf("error %v, result %+v", err, result)
	}
	if p := result.Points[0]; p.Replications != 3 || !strings.Contains(strings.Join(p.Warnings, "\n"), "only 3 of 5") {
		t.Errorf("%d replications, warnings %q", p.Replications, p.Warnings)
	}
}

func TestShardsShareEvenly(t *testing.T) {
	for _, c := range []struct{ points, replications, shards int }{{1, 10_000, 200}, {100, 20, 1000}, {7, 20, 140}, {500, 1, 8}, {3, 5, 4}} {
		shares := make([]int, c.shards)
		for point := range c.points {
			for index := range c.replications {
				shares[shardOf(point, c.points, index, c.shards)-1]++
			}
		}
		for _, share := range shares {
			if even := c.points * c.replications / c.shards; share < even || share > even+1 {
				t.Fatalf("%+v: shares %v", c, shares)
			}
		}
	}
}
