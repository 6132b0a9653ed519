package estimate

import (
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// pointOf pools each replication's counts as those of every place.
func pointOf(model scenarios.Model, places []tally.Place, replications ...tally.Counts) results.Point {
	p := New(model, &tally.Plan{Slots: testSlots, Places: places})
	for _, counts := range replications {
		p.Add(&tally.Replication{Counts: slices.Repeat([]tally.Counts{counts}, len(places))})
	}
	return p.Point()
}

func modelOf(node switching.Node, flows ...string) scenarios.Model {
	model := scenarios.Model{Nodes: []switching.Node{node}}
	for _, name := range flows {
		model.Flows = append(model.Flows, scenarios.Flow{
			Name: name, Source: sources.Bernoulli{P: 0.01}, Routes: []scenarios.Route{{Path: []scenarios.Hop{{Node: node.Name}}}},
		})
	}
	return model
}

func TestQuantilesAndExtremesComeFromAllReplications(t *testing.T) {
	model := modelOf(switching.Node{Name: "m"}, "f")
	model.Quantiles, model.Run.Extremes = []float64{0.5, 0.999, 0.99999}, true
	c := countsOf(0, 0, map[int64]int64{3: 40_000, 5: 59_000, 8: 900, 20: 99, 31: 1})
	c.Occupancy = tally.Histogram{600, 399, 0, 1}
	other := c
	other.DelaySum -= 0.5 // one cell came between two boundaries
	whole := pointOf(model, []tally.Place{{Node: "m"}, {Node: "m", Flow: "f"}}, c, c)
	for name, want := range map[string]string{
		"delay_p50": "5", "delay_p99": "5", "delay_p99.9": "8", "delay_p99.999": "20 (too few cells)", "delay_min": "3", "delay_max": "31",
		"occupancy_p50": "0", "occupancy_p99.9": "1 (too few cells)", "occupancy_max": "3",
	} {
		row := whole.Find("m", "", name)
		if got := row.SimulatedText(); got != want || (row.Sim.Lo != nil) != (strings.Contains(name, "_p") && row.Note == "") {
			t.Errorf("%s is %s, want %s; its interval starts at %v", name, got, want, row.Sim.Lo)
		}
	}
	if got := strings.Join(whole.Warnings, "\n"); !strings.Contains(got, `too few cells for the occupancy_p99.9 of node "m"`) || len(whole.Warnings) != 1 {
		t.Errorf("the warnings are %q", got)
	}
	if whole.Find("m", "f", "occupancy_p50") != nil {
		t.Error("a flow has a quantile of occupancy, but no distribution")
	}
	if early := pointOf(model, []tally.Place{{Node: "m"}}, c, other); early.Find("m", "", results.DelayMin).Sim.Mean != 2 {
		t.Error("a least delay of 2.5 is not rounded down")
	}
	model.Nodes[0].Rate = 1.0 / 3
	if slow := pointOf(model, []tally.Place{{Node: "m"}}, c, other); slow.Find("m", "", results.DelayMin).Sim.Mean != 3 {
		t.Error("the least delay is below the time that the link takes to send a cell")
	}
	model.Quantiles = []float64{1e-6}
	if got := strings.Join(pointOf(model, []tally.Place{{Node: "m"}}, c, c).Warnings, "\n"); !strings.Contains(got, "the least that was seen, and may be far too high") {
		t.Errorf("the warnings about a low quantile are %q", got)
	}
}

func TestAQuantileThatOneBurstCarriesHasNoInterval(t *testing.T) {
	model := modelOf(switching.Node{Name: "m"})
	model.Quantiles = []float64{0.999}
	all := slices.Repeat([]tally.Counts{countsOf(0, 0, map[int64]int64{1: 10_000})}, 20)
	all[7] = countsOf(0, 0, map[int64]int64{1: 9000, 50: 500, 90: 400, 100: 100})
	point := pointOf(model, []tally.Place{{Node: "m"}}, all...)
	if row := point.Find("m", "", "delay_p99.9"); row.Note != results.TooFewCells || row.Sim.Lo != nil {
		t.Errorf("it is %s", row.SimulatedText())
	}
}

func TestPacketsArePooledAsTheirOwnItems(t *testing.T) {
	a, b := countsOf(9, 50, map[int64]int64{2: 400}), countsOf(9, 50, map[int64]int64{2: 400})
	a.Packets = &tally.Packets{Lost: 20, Complete: 80, Cells: 300, Delay: tally.Histogram{10: 80}, DelaySum: 800, DelaySumSq: 8000}
	b.Packets = &tally.Packets{Lost: 40, Complete: 20, Cells: 100, Delay: tally.Histogram{20: 20}, DelaySum: 400, DelaySumSq: 8000}
	point := pointOf(modelOf(switching.Node{Name: "m", Buffer: 9}, "f"), []tally.Place{{Node: "m"}, {Flow: "f"}}, a, b)
	for name, want := range map[string]float64{results.PacketLoss: 0.375, results.Goodput: 0.2, results.PacketDelay: 12, results.PacketDelayP99: 20} {
		if got := point.Find("", "f", name).Sim; got.Mean != want || point.Find("m", "", name) != nil {
			t.Errorf("%s is %v, want %v, and end to end only", name, got, want)
		}
	}
	if e := point.Find("", "f", results.Goodput).Sim; !near(*e.StdErr, 0.1, 1e-12) {
		t.Errorf("the mean of 0.3 and 0.1 has the standard error %v", *e.StdErr)
	}
}

func TestAStarvedQueueHasNoDelayAndIsNamed(t *testing.T) {
	c := countsOf(0, 0, map[int64]int64{1: 700, 900: 5})
	c.Stranded = 5
	model := modelOf(switching.Node{Name: "m", Queues: []switching.Queue{{Class: "f"}}}, "f")
	point := pointOf(model, []tally.Place{{Node: "m"}, {Node: "m:f"}, {Node: "m", Flow: "f"}, {Flow: "f"}}, c, c)
	for _, row := range point.Metrics {
		if isDelay := strings.HasPrefix(row.Metric, "delay"); isDelay != (row.Sim == nil) || isDelay != (row.Note == results.Starved) {
			t.Errorf("%s of %q is %s", row.Metric, row.Node, row.SimulatedText())
		}
	}
	hasDelays := slices.ContainsFunc(point.Distributions, func(d results.Distribution) bool { return d.Of == results.Delay })
	if hasDelays || len(point.Warnings) != 1 || !strings.Contains(point.Warnings[0], `starve at queue "m:f":`) {
		t.Errorf("delay distribution: %v; warnings: %q", hasDelays, point.Warnings)
	}
}

func TestQueuesAndSlowPortsHaveTheirOwnLimits(t *testing.T) {
	node := switching.Node{Name: "sw", Ports: 2, PortRates: []float64{1, 0.25}, Queues: []switching.Queue{{Class: "a", Limit: 7}, {Class: "b"}}}
	s := settingsOf(modelOf(node, "a", "b"))
	for where, want := range map[tally.Place]setting{
		{Node: "sw"}: {canLose: true, outputs: 1.25}, {Node: "sw:2"}: {canLose: true, outputs: 0.25},
		{Node: "sw:2:a"}: {canLose: true, outputs: 0.25, room: 7}, {Node: "sw:1:b"}: {outputs: 1},
		{Node: "sw", Flow: "a"}: {canLose: true, outputs: 1.25}, {Flow: "b"}: {outputs: 1.25},
	} {
		if got := s.at(where); got.canLose != want.canLose || got.outputs != want.outputs || want.room > 0 != (got.room == 7) {
			t.Errorf("%v: got %+v", where, got)
		}
	}
}

func TestPeriodicSourcesAreKnownHoweverTheyAreWrapped(t *testing.T) {
	cbr := sources.CBR{Interval: 3000.1}
	together, set := sources.Together{Source: cbr, Copies: 16}, sources.Phased{Source: cbr}
	incast := sources.Together{Source: sources.Packets{Events: sources.CBR{Interval: 500}, Size: sources.FixedBatch(8)}, Copies: 16}
	for _, c := range []struct {
		sources []sources.Source
		meet    bool // in phases that are drawn
	}{
		{[]sources.Source{together, together}, true},
		{[]sources.Source{set, cbr}, true},
		{[]sources.Source{set, set}, false},
		{[]sources.Source{incast}, false},
	} {
		model := modelOf(switching.Node{Name: "m"}, []string{"f", "g"}[:len(c.sources)]...)
		for i, source := range c.sources {
			model.Flows[i].Source = source
		}
		counts := slices.Repeat([]tally.Counts{countsOf(0, 0, map[int64]int64{1: 10_000})}, 100)
		got := strings.Join(pointOf(model, []tally.Place{{Node: "m"}, {Node: "m", Flow: "f"}}, counts...).Warnings, "\n")
		if strings.Contains(got, "periodic sources meet") != c.meet || strings.Contains(got, "bursts") {
			t.Errorf("%+v: the warnings are %q", c.sources, got)
		}
	}
}
