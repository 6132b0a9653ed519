package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func flowThrough(name string, source sources.Source, count int, nodes ...string) scenarios.Flow {
	var route scenarios.Route
	for _, node := range nodes {
		route.Path = append(route.Path, scenarios.Hop{Node: node})
	}
	return scenarios.Flow{Name: name, Source: source, Count: count, Routes: []scenarios.Route{route}}
}

func oneNode(node switching.Node, slots int64, flows ...scenarios.Flow) scenarios.Model {
	node.Name = "n"
	return scenarios.Model{Run: scenarios.Run{Slots: slots, Seed: 1}, Nodes: []switching.Node{node}, Flows: flows}
}

func mustPrepare(t testing.TB, model scenarios.Model) *tally.Plan {
	t.Helper()
	plan, err := Prepare(model)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func mustReplicate(t testing.TB, plan *tally.Plan, index int) []tally.Counts {
	t.Helper()
	r, err := plan.Replicate(t.Context(), index, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r.Counts
}

// requireValue holds a statistic of 30 replications to its exact value.
func requireValue(t *testing.T, model scenarios.Model, want float64, statistic func([]tally.Counts) float64) {
	t.Helper()
	plan, samples := mustPrepare(t, model), make([]float64, 30)
	for i := range samples {
		samples[i] = statistic(mustReplicate(t, plan, i))
	}
	mean, deviation := stat.MeanStdDev(samples, nil)
	if allowed := 4.5 * stat.StdErr(deviation, 30); !(math.Abs(mean-want) <= allowed) {
		t.Errorf("got %.6g, want %.6g ± %.2g", mean, want, allowed)
	}
}

func meanDelay(c tally.Counts) float64 { return c.DelaySum / float64(c.Delivered) }

func lossRatio(c tally.Counts) float64 { return float64(c.Lost) / float64(c.Lost+c.Delivered) }

func TestDelaysMatchClosedForms(t *testing.T) {
	nodeDelay := func(c []tally.Counts) float64 { return meanDelay(c[0]) }
	t.Run("slotted M/D/1 of three flows", func(t *testing.T) {
		model := oneNode(switching.Node{}, 50_000, flowThrough("a", sources.Poisson{Load: 0.1}, 1, "n"),
			flowThrough("b", sources.Poisson{Load: 0.2}, 2, "n"), flowThrough("c", sources.Poisson{Load: 0.2}, 1, "n"))
		requireValue(t, model, 0.5+1+0.7/(2*0.3), nodeDelay)
	})
	t.Run("Geo/Geo/1", func(t *testing.T) {
		model := oneNode(switching.Node{Service: 0.5}, 50_000, flowThrough("a", sources.Bernoulli{P: 0.3}, 1, "n"))
		requireValue(t, model, (1-0.3)/(0.5-0.3), nodeDelay)
	})
	t.Run("output queueing", func(t *testing.T) {
		model := oneNode(switching.Node{Ports: 8}, 10_000, flowThrough("a", sources.Bernoulli{P: 0.6}, 8, "n"))
		requireValue(t, model, 1+7.0/8*0.6/(2*0.4), nodeDelay)
	})
}

// With one place for four cells at every boundary, each cell must win a quarter of the time.
func TestRandomAdmissionFavoursNoInput(t *testing.T) {
	for _, ports := range []int{0, 3} {
		model := oneNode(switching.Node{Buffer: 1, Ports: ports}, 3000, flowThrough("a", sources.CBR{Interval: 1}, 1, "n"),
			flowThrough("b", sources.CBR{Interval: 1}, 2, "n"), flowThrough("c", sources.CBR{Interval: 1}, 1, "n"))
		for flow := range 3 {
			requireValue(t, model, 0.75, func(c []tally.Counts) float64 { return lossRatio(c[1+ports+flow]) })
		}
	}
}

func TestRoutesAndPortsAreDrawnByWeight(t *testing.T) {
	flow := flowThrough("a", sources.Bernoulli{P: 0.8}, 1)
	flow.PortWeights = []float64{1, 3}
	flow.Routes = []scenarios.Route{{Path: []scenarios.Hop{{Node: "n"}}, Weight: 4}, {Path: []scenarios.Hop{{Node: "n", Port: 1}}, Weight: 1}}
	requireValue(t, oneNode(switching.Node{Ports: 2, PortWeights: []float64{9, 1}}, 5000, flow), 0.8*0.25+0.2,
		func(c []tally.Counts) float64 { return float64(c[1].Delivered) / float64(c[0].Delivered) })
}

func TestCellsAreConservedAndLittlesLawHolds(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		l := drawLayout(t)
		l.timing.slots, l.timing.warmup = 1000, 0
		r := newReplication(l, 0)
		owed := make([]float64, len(l.Nodes)) // cell-slots that fall after the run
		got := runUnlessStarved(t, r, func(node int, step cell.Step) {
			owe := func(c cell.Cell, stay int64) {
				if c.Slot() <= l.timing.slots {
					owed[node] += float64(max(c.Slot()+stay-1-l.timing.slots, 0))
				}
			}
			for i, c := range step.Cells {
				owe(c, step.Stays[i])
			}
			for _, e := range step.Evicted {
				owe(e.Cell, e.Stay)
			}
		})
		counts := make(map[tally.Place]tally.Counts)
		for i, place := range l.places() {
			counts[place] = got.Counts[i]
		}
		for i, node := range l.Nodes {
			var stays float64
			for _, flow := range node.Flows {
				stays += counts[tally.Place{Node: node.Name, Flow: l.Flows[flow].Name}].CellSlots
			}
			if held := counts[tally.Place{Node: node.Name}].CellSlots; stays != held+owed[i] {
				t.Fatalf("node %d: cells stayed %v slots, but the queue held %v + %v", i, stays, held, owed[i])
			}
		}
		for _, f := range r.feeds {
			if c := counts[tally.Place{Flow: f.Name}]; c.Lost+c.Delivered != f.offered {
				t.Fatalf("flow %s: %d cells born, %d lost, %d delivered", f.Name, f.offered, c.Lost, c.Delivered)
			}
		}
	})
}

func TestAFlowSeesTheSameNumbersWhateverElseChanges(t *testing.T) {
	bursts := flowThrough("bursts", sources.IBP{StayOn: 0.9, StayOff: 0.9, Emit: 0.5}, 2, "n")
	alone := oneNode(switching.Node{Buffer: 4}, 20_000, bursts)
	joined := oneNode(switching.Node{Buffer: 9}, 20_000, flowThrough("more", sources.Poisson{Load: 3}, 1, "n"), bursts)
	alone.Run.Warmup, joined.Run.Warmup = new(int64), new(int64)
	plan := mustPrepare(t, alone)
	a, b := mustReplicate(t, plan, 3)[1], mustReplicate(t, mustPrepare(t, joined), 3)[2]
	if a.Lost+a.Delivered != b.Lost+b.Delivered {
		t.Errorf("the flow sent %d cells alone and %d in company", a.Lost+a.Delivered, b.Lost+b.Delivered)
	}
	if !reflect.DeepEqual(a, mustReplicate(t, plan, 3)[1]) || reflect.DeepEqual(a, mustReplicate(t, plan, 4)[1]) {
		t.Error("a replication must be fixed by its index, and differ from the next")
	}
}

func TestNoAllocationPerCell(t *testing.T) {
	allocations := func(slots int64) float64 {
		plan := mustPrepare(t, scenarios.Model{
			Run:   scenarios.Run{Slots: slots, Departures: true},
			Nodes: []switching.Node{{Name: "a", Buffer: 9, Admission: switching.RoundRobin}, {Name: "b", Buffer: 9, Ports: 2}, {Name: "c", Buffer: 9, Service: 0.9}},
			Flows: []scenarios.Flow{
				flowThrough("ring", sources.IBP{StayOn: 0.9, StayOff: 0.97, Emit: 0.5}, 3, "a", "b", "a", "c"),
				flowThrough("cross", sources.Poisson{Load: 0.2}, 1, "b", "c"),
			},
		})
		return testing.AllocsPerRun(1, func() { mustReplicate(t, plan, 0) })
	}
	if short, long := allocations(20_000), allocations(200_000); long > short+50 {
		t.Errorf("%v allocations in 20,000 slots, but %v in 200,000", short, long)
	}
}

type scriptedSource struct {
	load  float64
	times func(slots int) []float64
}

func (s scriptedSource) Describe() (sources.Traits, error) { return sources.Traits{Load: s.load}, nil }

func (s scriptedSource) Start(int, *sources.Stream) sources.Generator { return s }

func (s scriptedSource) Fill(times []float64, slots int) []float64 {
	return append(times, s.times(slots)...)
}

func TestAFaultyGeneratorIsAnError(t *testing.T) {
	for _, times := range [][]float64{{0}, {2, 1}, {1.5}, {math.NaN()}, {1e9}} {
		source := scriptedSource{0.1, func(int) []float64 { return times }}
		_, err := mustPrepare(t, oneNode(switching.Node{}, 100, flowThrough("mine", source, 1, "n"))).Replicate(t.Context(), 0, nil)
		if err == nil || !strings.Contains(err.Error(), `flow "mine": its generator gave`) {
			t.Errorf("times %v: got %v", times, err)
		}
	}
}

func TestAQueueThatOutgrowsMemoryIsAnError(t *testing.T) {
	flood := make([]float64, 1e6)
	for i := range flood {
		flood[i] = 1
	}
	source := scriptedSource{0.5, func(int) []float64 { return flood }}
	_, err := mustPrepare(t, oneNode(switching.Node{}, 1e9, flowThrough("flood", source, 1, "n"))).Replicate(t.Context(), 0, nil)
	if err == nil || !strings.Contains(err.Error(), `node "n" holds`) {
		t.Errorf("got %v", err)
	}
}

func TestCancellingStopsAReplicationAndProgressAddsUp(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	flow := flowThrough("a", sources.Bernoulli{P: 0.5}, 1, "n")
	if _, err := mustPrepare(t, oneNode(switching.Node{}, 1e11, flow)).Replicate(ctx, 0, func(float64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	var done float64
	if _, err := mustPrepare(t, oneNode(switching.Node{}, 1e6, flow)).Replicate(t.Context(), 0, func(share float64) { done += share }); err != nil || !(math.Abs(done-1) <= 1e-9) {
		t.Errorf("progress came to %v; error %v", done, err)
	}
}

func TestLengthsFollowTheModel(t *testing.T) {
	slow := flowThrough("slow", sources.Voice{Rate: 0.01, On: 3e4, Off: 6e4}, 100, "n")
	if plan := mustPrepare(t, oneNode(switching.Node{Buffer: 50}, 0, slow)); plan.Warmup < 2e5 || plan.Slots < 1e7 || plan.Warnings != nil {
		t.Errorf("a source of time scale 20,000 got %d + %d slots, with %q", plan.Warmup, plan.Slots, plan.Warnings)
	}
	// This buffer takes 100,000 slots to fill.
	filling := oneNode(switching.Node{Buffer: 10_000}, 0, flowThrough("a", sources.Poisson{Load: 1.1}, 1, "n"))
	if plan := mustPrepare(t, filling); plan.Warmup < 3e5 {
		t.Errorf("warm-up = %d", plan.Warmup)
	}
	if episodes := mustReplicate(t, mustPrepare(t, filling), 0)[0].LossEpisodes; episodes < 1000 {
		t.Errorf("a queue that is always full lost cells in only %d episodes", episodes)
	}
	filling.Run.Warmup = new(int64(1000))
	for want, model := range map[string]scenarios.Model{
		`short for its slowest source: flow "slow"`: oneNode(switching.Node{Buffer: 50}, 1e5, slow),
		`short for its slowest queue: node "n"`:     oneNode(switching.Node{}, 1e5, flowThrough("a", sources.Poisson{Load: 0.99}, 1, "n")),
		"a warm-up of 1,000 slots is short":         filling,
	} {
		if got := fmt.Sprint(mustPrepare(t, model).Warnings); !strings.Contains(got, want) {
			t.Errorf("warnings %s lack %q", got, want)
		}
	}
}
