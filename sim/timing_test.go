package sim

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func surging(between float64, slots int64) scenarios.Model {
	surge := sources.MMPP{Rates: []float64{0.3, 2}, Generator: [][]float64{{-1 / between, 1 / between}, {0.002, -0.002}}}
	return oneNode(switching.Node{}, slots, flowThrough("f", surge, 1, "n"))
}

func TestAnAutomaticRunIsLengthenedForAnOverloadThatItCanAfford(t *testing.T) {
	// A million slots would hold 40 of these in all 20 replications.
	if visits := 20 * float64(mustPrepare(t, surging(5e5, 0)).Slots) / 5e5; visits < 600 || visits > 1200 {
		t.Errorf("the run can expect %g overloads", visits)
	}
	if slots := mustPrepare(t, surging(1e9, 0)).Slots; slots != leastSlots {
		t.Errorf("%d slots are spent on an overload that is out of reach", slots)
	}
}

func TestARunThatIsShortForAnOverloadSaysHowLongItMustBe(t *testing.T) {
	point, err := Run(t.Context(), surging(1e7, 30_000), Options{Workers: 1})
	warns := func(w string) bool {
		return strings.Contains(w, `overload node "n": it can expect about 0.06 visits`) && strings.Contains(w, "--slots 4")
	}
	if err != nil || !point.TooShort || !slices.ContainsFunc(point.Warnings, warns) {
		t.Errorf("the delay is %v, and truly 1.917; the warnings are %q: %v", point.Find("n", "", results.Delay).Sim, point.Warnings, err)
	}
}

func TestTheBudgetCountsWarmUpAndWorkOtherThanHops(t *testing.T) {
	tandem := scenarios.Model{Flows: []scenarios.Flow{{Name: "f", Source: sources.Poisson{Load: 0.9}, Routes: make([]scenarios.Route, 1)}}}
	for i := range 1000 {
		name := strconv.Itoa(i)
		tandem.Nodes = append(tandem.Nodes, switching.Node{Name: name})
		tandem.Flows[0].Routes[0].Path = append(tandem.Flows[0].Routes[0].Path, scenarios.Hop{Node: name})
	}
	restless := flowThrough("f", sources.OnOff{Interval: 500, On: sources.Period{Mean: 5}, Off: sources.Period{Mean: 10}}, 1000, "n")
	policed := flowThrough("f", sources.Poisson{Load: 0.1}, 1000, "n")
	policed.Police = &scenarios.Contract{Peak: 0.0008}
	for name, c := range map[string]struct {
		model   scenarios.Model
		perSlot float64 // events that the engine must draw or move
	}{
		"a long tandem": {tandem, 900}, "phase changes": {oneNode(switching.Node{}, 0, restless), 2000.0 / 15},
		"dropped cells": {oneNode(switching.Node{Buffer: 100}, 0, policed), 100},
	} {
		plan := mustPrepare(t, c.model)
		if events := c.perSlot * float64(plan.Slots+plan.Warmup); !(events <= plan.Work && plan.Work <= 1.1*(1+warmupBudgets)*workBudget) {
			t.Errorf("%s: a replication has %.2g events, and is reckoned at %.2g hops", name, events, plan.Work)
		}
	}
}

func TestAClassThatNeverSendsIsFullBeforeItIsMeasured(t *testing.T) {
	node := switching.Node{Queues: []switching.Queue{{Class: "a", Limit: 5}, {Class: "b", Priority: 2, Limit: 20}}}
	model := oneNode(node, 20_000, flowThrough("a", sources.Bernoulli{P: 1}, 1, "n"), flowThrough("b", sources.Bernoulli{P: 0.01}, 1, "n"))
	model.Run.Replications, model.Run.Warmup = 2, nil
	point, err := Run(t.Context(), model, Options{Workers: 1})
	if err != nil {
		t.Fatal(err)
	}
	for metric, want := range map[string]string{results.Loss: "1", results.Throughput: "0", results.Occupancy: "20", results.Delay: "starved"} {
		if got := point.Find("n:b", "", metric).SimulatedText(); strings.Fields(got)[0] != want {
			t.Errorf("its %s is %s, want %s", metric, got, want)
		}
	}
	if !slices.ContainsFunc(point.Warnings, func(w string) bool { return strings.Contains(w, `starve at queue "n:b"`) }) {
		t.Errorf("the warnings are %q", point.Warnings)
	}
}
