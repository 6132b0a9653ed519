package rare_test

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sim"
	"github.com/atmsim/atmsim/sources"
)

const twoNodes = `node = [{ name = "a", buffer = 9 }, { name = "b", type = "switch", ports = 2, buffer = 8 }]
	flow = [
	  { name = "through", source = "bernoulli", count = 3, p = 0.15, path = ["a", "b"] },
	  { name = "cross", source = "poisson", load = 0.1, path = ["b"] },
	]`

// countdown is a context that is cancelled once it has been asked so many times.
type countdown struct {
	context.Context
	left int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

// Wherever the tuning is when it is cancelled, what follows must not stumble on its unfinished work.
func TestTuningCanBeCancelledAnywhere(t *testing.T) {
	plan, err := sim.Prepare(parse(t, `node = [{ name = "a", buffer = 19 }, { name = "b", buffer = 9, rate = 0.9 }]
		flow = [
		  { name = "slow", source = "ibp", stay_on = 0.999, stay_off = 0.99999, emit = 0.3, path = ["a", "b"] },
		  { name = "batches", source = "bernoulli", p = 0.1, batch = { mean = 1.2 }, path = ["a"] },
		  { name = "clocks", source = "cbr", count = 3, interval = 20, path = ["b"] },
		]`, 100))
	if err != nil {
		t.Fatal(err)
	}
	for left := 1; left < 3000; left *= 2 {
		if _, err := plan.Replicate(&countdown{t.Context(), left}, 0, nil); !errors.Is(err, context.Canceled) {
			t.Fatalf("after %d questions, it returned %v", left, err)
		}
	}
}

func TestReplicationDependsOnItsIndexAlone(t *testing.T) {
	model := parse(t, twoNodes, 500)
	first, err := sim.Prepare(model)
	if err != nil {
		t.Fatal(err)
	}
	model.Run.Replications, model.Run.Precision = 7, 0.1
	second, _ := sim.Prepare(model)
	want, _ := first.Replicate(t.Context(), 3, nil)

	// The second plan is tuned by another replication, after one that was interrupted.
	if _, err := second.Replicate(&countdown{Context: t.Context(), left: 3000}, 0, nil); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted replication returned %v", err)
	}
	done := 0.0
	other, _ := second.Replicate(t.Context(), 1, func(share float64) { done += share })
	if !(done > 0.999 && done < 1.001) {
		t.Errorf("the progress adds up to %g", done)
	}
	if got, _ := second.Replicate(t.Context(), 3, nil); len(got.Rare) == 0 || !reflect.DeepEqual(got, want) || reflect.DeepEqual(other.Rare, want.Rare) {
		t.Errorf("got %+v, want %+v, unlike %+v", got.Rare, want.Rare, other.Rare)
	}
}

func TestOtherMetricsAreThoseOfThePlainRun(t *testing.T) {
	model := parse(t, twoNodes, 500)
	rare := simulate(t, model)
	model.Run.Rare = false
	plain := simulate(t, model)
	isLoss := func(m results.Metric) bool { return m.Metric == results.Loss }
	if !reflect.DeepEqual(slices.DeleteFunc(rare.Metrics, isLoss), slices.DeleteFunc(plain.Metrics, isLoss)) ||
		!reflect.DeepEqual(rare.Distributions, plain.Distributions) {
		t.Error("rare-event simulation changed more than the losses")
	}
}

// unknown is a user's source, with no Markov description.
type unknown struct{ sources.Bernoulli }

func (u unknown) Describe() (sources.Traits, error) { return sources.Traits{Load: u.P}, nil }

func TestUnknownSourceLeavesOnlyItsOwnNodes(t *testing.T) {
	model := parse(t, twoNodes, 500)
	model.Flows[1].Source = unknown{sources.Bernoulli{P: 0.1}}
	point := simulate(t, model)
	if !warns(point, `does not apply to node "b": flow "cross"`) {
		t.Errorf("the warnings are %q", point.Warnings)
	}
	if !isRare(lossAt(point, "a", "")) || isRare(lossAt(point, "b", "")) || isRare(lossAt(point, "", "through")) {
		t.Error("only the first node should have rare-event estimates")
	}
}

func TestLossStaysCountedWhereThereIsNoEstimate(t *testing.T) {
	const coins = `{ name = "f", source = "bernoulli", count = 4, p = 0.2, path = `
	for _, c := range []struct{ name, scenario, warning string }{
		{"unlimited", `node = [{ name = "n" }]` + "\nflow = [" + coins + `["n"] }]`, "an unlimited buffer"},
		{"common", `node = [{ name = "n", buffer = 2 }]` + "\nflow = [" + coins + `["n"] }]`, ""},
		{"common at a switch", `node = [{ name = "n", type = "switch", ports = 2, buffer = 2 }]` + "\nflow = [" + coins + `["n"] }]`, ""},
		{"overloaded", `node = [{ name = "n", buffer = 20, service = 0.5 }]` + "\nflow = [" + coins + `["n"] }]`, ""},
		{"far too rare", `node = [{ name = "n", buffer = 5000 }]` + "\nflow = [" + coins + `["n"] }]`, "no way to a loss"},
		{"behind one link", `node = [{ name = "m" }, { name = "n", buffer = 1 }]` + "\nflow = [" + coins + `["m", "n"] }]`, "no way to a loss"},
		{"room for all", `node = [{ name = "n", buffer = 5 }]
			flow = [{ name = "f", source = "cbr", count = 5, interval = 7.5, path = ["n"] }]`, "no way to a loss"},
		{"unstable upstream", `node = [{ name = "l", buffer = 2 }, { name = "m", service = 0.79 }, { name = "n", buffer = 9 }]` +
			"\nflow = [" + coins + `["l", "m", "n"] }]`, "may be overloaded"},
		{"long uneven links", `node = [{ name = "m", link_delay = 2000 }, { name = "n", buffer = 9 }]
			flow = [{ name = "f", source = "poisson", load = 0.2, routes = [{ path = ["m", "n"], weight = 1 }, { path = ["n"], weight = 1 }] }]`,
			"paths of different lengths"},
	} {
		t.Run(c.name, func(t *testing.T) {
			point := simulate(t, parse(t, c.scenario, 500))
			if isRare(lossAt(point, "n", "")) {
				t.Errorf("got the estimate %g", lossAt(point, "n", "").Mean)
			}
			if c.warning == "" && warns(point, "rare-event") || c.warning != "" && !warns(point, c.warning) {
				t.Errorf("the warnings are %q, want %q", point.Warnings, c.warning)
			}
		})
	}
}

func TestAClassWithNoLimitLosesNothing(t *testing.T) {
	point := simulate(t, parse(t, `node = [{ name = "n", queues = [{ class = "limited", limit = 8 }, { class = "free", priority = 2 }] }]
		flow = [
		  { name = "limited", source = "bernoulli", count = 3, p = 0.1, path = ["n"] },
		  { name = "free", source = "poisson", load = 0.3, path = ["n"] },
		]`, 500))
	if node, free := lossAt(point, "n", ""), lossAt(point, "n", "free"); !isRare(node) || node.Lo == nil || isRare(free) || free.Mean != 0 {
		t.Errorf("the node loses %+v and the class %+v; the warnings are %q", node, free, point.Warnings)
	}
}
