package schedule_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/estimate"
	"github.com/atmsim/atmsim/internal/engine/schedule"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

const queue = `
[[node]]
name = "mux"
buffer = 3
[[flow]]
name = "cells"
source = "poisson"
load = 0.9
path = ["mux"]
[run]
warmup = 20
`

func prepared(t *testing.T, replications int, precision float64) (scenarios.Model, *tally.Plan) {
	t.Helper()
	scenario, err := scenarios.Parse("queue", []byte(queue), scenarios.Options{Slots: 500, Replications: replications, Precision: precision})
	if err != nil {
		t.Fatal(err)
	}
	plan, err := sim.Prepare(scenario.Models[0])
	if err != nil {
		t.Fatal(err)
	}
	return scenario.Models[0], plan
}

// hooked returns the plan with something done before each replication.
func hooked(plan *tally.Plan, before func(index int) error) *tally.Plan {
	changed := *plan
	changed.Replicate = func(ctx context.Context, index int, progress func(float64)) (*tally.Replication, error) {
		if err := before(index); err != nil {
			return nil, err
		}
		return plan.Replicate(ctx, index, progress)
	}
	return &changed
}

// inOrder pools those replications in a plain loop.
func inOrder(t *testing.T, model scenarios.Model, plan *tally.Plan, indices ...int) *estimate.Pool {
	p := estimate.New(model, plan)
	for _, index := range indices {
		r, err := plan.Replicate(t.Context(), index, nil)
		if err != nil {
			t.Fatal(err)
		}
		p.Add(r)
	}
	return p
}

func upTo(n int) (indices []int) {
	for i := range n {
		indices = append(indices, i)
	}
	return indices
}

func runOne(t *testing.T, model scenarios.Model, plan *tally.Plan, workers int) results.Point {
	t.Helper()
	series := schedule.NewSeries(model, plan)
	if err := schedule.Run(t.Context(), []*schedule.Series{series}, workers, nil); err != nil {
		t.Fatal(err)
	}
	return series.Point()
}

func TestFinishingOrderDoesNotShow(t *testing.T) {
	for _, precision := range []float64{0, 0.03} {
		synctest.Test(t, func(t *testing.T) {
			model, plan := prepared(t, 12, precision)
			scrambled := hooked(plan, func(index int) error {
				time.Sleep(time.Duration(index*7919%31) * time.Second)
				return nil
			})
			first := runOne(t, model, scrambled, 1)
			if want := inOrder(t, model, plan, upTo(first.Replications)...).Point(); !reflect.DeepEqual(first.Metrics, want.Metrics) {
				t.Errorf("precision %g: one worker differs from a plain loop", precision)
			}
			for _, workers := range []int{2, 5, 64} {
				if !reflect.DeepEqual(runOne(t, model, scrambled, workers), first) {
					t.Errorf("precision %g: %d workers differ from one", precision, workers)
				}
			}
		})
	}
}

func TestWorkersSpreadOverPoints(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		model, plan := prepared(t, 1, 0)
		slow := hooked(plan, func(int) error { time.Sleep(time.Second); return nil })
		var all []*schedule.Series
		for range 12 {
			all = append(all, schedule.NewSeries(model, slow))
		}
		var shares []float64
		start := time.Now() // on the test's own clock
		if err := schedule.Run(t.Context(), all, 4, func(share float64) { shares = append(shares, share) }); err != nil {
			t.Fatal(err)
		}
		if took := time.Since(start); took != 3*time.Second {
			t.Errorf("12 points of a second each took 4 workers %v", took)
		}
		if !slices.IsSorted(shares) || shares[0] > 0.1 || shares[len(shares)-1] < 0.999 {
			t.Errorf("progress went %v", shares)
		}
	})
}

func TestAStalledReplicationBoundsWhatIsHeld(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		model, plan := prepared(t, 100, 0)
		var begun atomic.Int64
		point := runOne(t, model, hooked(plan, func(index int) error {
			if begun.Add(1); index == 0 {
				time.Sleep(time.Hour)
				if n := begun.Load(); n != 12 {
					t.Errorf("3 workers began %d replications behind the first, want 12", n)
				}
			}
			return nil
		}), 3)
		if point.Replications != 100 {
			t.Errorf("%d replications, want 100", point.Replications)
		}
	})
}

func TestAFailureKeepsWhatHadFinished(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		model, plan := prepared(t, 5, 0)
		broken := errors.New("broken")
		series := schedule.NewSeries(model, hooked(plan, func(index int) error {
			if index != 1 {
				return nil
			}
			time.Sleep(time.Hour)
			return broken
		}))
		err := schedule.Run(t.Context(), []*schedule.Series{series}, 2, nil)
		if !errors.Is(err, broken) || series.Complete() {
			t.Errorf("error %v, complete %v", err, series.Complete())
		}
		if !reflect.DeepEqual(series.Point().Metrics, inOrder(t, model, plan, 0, 2, 3, 4).Point().Metrics) {
			t.Error("the point is not that of the other four replications")
		}
	})
}

func TestPrecisionIsMet(t *testing.T) {
	model, plan := prepared(t, 1, 0.03)
	point := runOne(t, model, plan, 2)
	loss := point.Find("mux", "", results.Loss).Sim
	width := (*loss.Hi - *loss.Lo) / 2 / loss.Mean
	if !point.Precision.Met || width > 0.03 || width < 0.015 {
		t.Errorf("after %d replications the loss is known to %g: %+v", point.Replications, width, point.Precision)
	}
}

func TestPrecisionStopsAtTheBudget(t *testing.T) {
	model, plan := prepared(t, 15, 1e-6)
	plan.Work = 1e9 // so that the budget is ten times the first round
	point := runOne(t, model, plan, 2)
	if point.Replications != 150 || point.Precision.Met || point.Precision.Budget != 150 {
		t.Errorf("%d replications: %+v", point.Replications, point.Precision)
	}
	if warnings := strings.Join(point.Warnings, "\n"); !strings.Contains(warnings, "the budget of 150 replications is spent") {
		t.Errorf("warnings: %s", warnings)
	}
}
