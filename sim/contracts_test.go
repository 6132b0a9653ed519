package sim

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// The naive contracts count time in quarters of a slot, and are leaky buckets that drain by one in
// each, where the engine has theoretical arrival times.
const quarters = 4

type naiveContract struct {
	peakSpacing, sustainedSpacing, burst, tolerance int
	tags                                            bool
}

type naiveBuckets struct{ peak, sustained int }

func (b *naiveBuckets) drain() { b.peak, b.sustained = max(b.peak-1, 0), max(b.sustained-1, 0) }

func (c *naiveContract) judge(b *naiveBuckets, cells int) (passes, marked bool) {
	sustains := c.sustainedSpacing == 0 || b.sustained <= (c.burst-1)*(c.sustainedSpacing-c.peakSpacing)+c.tolerance
	if b.peak > c.tolerance || !sustains && !c.tags {
		return false, false
	}
	if b.peak += cells * c.peakSpacing; sustains {
		b.sustained += cells * c.sustainedSpacing
	}
	return true, !sustains
}

func drawContract(t *rapid.T, polices bool) (*naiveContract, *scenarios.Contract) {
	n, c := &naiveContract{peakSpacing: rapid.IntRange(0, 12).Draw(t, "T")}, new(scenarios.Contract)
	if n.peakSpacing > 0 {
		c.Peak = quarters / float64(n.peakSpacing)
	}
	if n.peakSpacing == 0 || rapid.Bool().Draw(t, "sustained") {
		n.sustainedSpacing, n.burst = n.peakSpacing+rapid.IntRange(1, 20).Draw(t, "S - T"), rapid.IntRange(1, 6).Draw(t, "burst")
		n.tags = polices && rapid.Bool().Draw(t, "tags")
		c.Sustained, c.Burst, c.Tag = quarters/float64(n.sustainedSpacing), n.burst, n.tags
	}
	if polices {
		n.tolerance = rapid.IntRange(0, 9).Draw(t, "tolerance")
		c.Tolerance = new(float64(n.tolerance) / quarters)
	}
	return n, c
}

// listedPacket is born in that quarter of a slot.
type listedPacket struct{ born, cells int }

// listedSource plays one list for each connection. It claims no load, so that any shaper is accepted.
type listedSource struct {
	lists   [][]listedPacket
	packets bool
	started *int
}

func (s listedSource) Describe() (traits sources.Traits, _ error) {
	if traits.Continuous = true; s.packets {
		traits.Packets = &sources.PacketTraits{Events: traits}
	}
	return traits, nil
}

func (s listedSource) Start(int, *sources.Stream) sources.Generator {
	*s.started++
	return &listedGenerator{list: s.lists[*s.started-1]}
}

type listedGenerator struct {
	list []listedPacket
	now  int
}

func (g *listedGenerator) FillPackets(times []float64, sizes []int32, slots int) ([]float64, []int32) {
	for ; len(g.list) > 0 && g.list[0].born <= quarters*(g.now+slots); g.list = g.list[1:] {
		times, sizes = append(times, float64(g.list[0].born)/quarters-float64(g.now)), append(sizes, int32(g.list[0].cells))
	}
	g.now += slots
	return times, sizes
}

func (g *listedGenerator) Fill(times []float64, slots int) []float64 {
	births, sizes := g.FillPackets(nil, nil, slots)
	for i, born := range births {
		times = append(times, slices.Repeat([]float64{born}, int(sizes[i]))...)
	}
	return times
}

// naiveEntry is a cell as its first node meets it.
type naiveEntry struct {
	boundary, born int
	marked         bool
}

// naiveOutcome is what the contracts did, with the counts of the cells born in the window.
type naiveOutcome struct {
	entries                               []naiveEntry
	offered, dropped, tagged, lostPackets int64
	shapedQuarters                        int
}

// pass takes one connection through its contracts, a quarter of a slot at a time.
func (o *naiveOutcome) pass(list []listedPacket, shape, police *naiveContract, whole bool, measured func(born int) bool) {
	type piece struct{ packet, cells, ready int }
	var waiting, shaped []piece
	for i, p := range list {
		if whole {
			waiting = append(waiting, piece{i, p.cells, p.born})
		} else {
			waiting = append(waiting, slices.Repeat([]piece{{i, 1, p.born}}, p.cells)...)
		}
	}
	var shaper, policer naiveBuckets
	damaged := make(map[int]bool)
	for now := 0; len(waiting)+len(shaped) > 0; now++ {
		for ; len(waiting) > 0 && waiting[0].ready <= now; waiting = waiting[1:] {
			p := waiting[0]
			if shape != nil {
				if passes, _ := shape.judge(&shaper, p.cells); !passes {
					break
				}
				p.ready = (now + quarters - 1) / quarters * quarters
			}
			shaped = append(shaped, p)
		}
		for ; len(shaped) > 0 && shaped[0].ready == now; shaped = shaped[1:] {
			p, born, passes, marked := shaped[0], list[shaped[0].packet].born, true, false
			if police != nil {
				passes, marked = police.judge(&policer, p.cells)
			}
			if passes {
				o.entries = append(o.entries, slices.Repeat([]naiveEntry{{(now + quarters - 1) / quarters, born, marked}}, p.cells)...)
			}
			if !measured(born) {
				continue
			}
			o.offered, o.shapedQuarters = o.offered+int64(p.cells), o.shapedQuarters+p.cells*(now-born)
			if !passes {
				o.dropped, damaged[p.packet] = o.dropped+int64(p.cells), true
			} else if marked {
				o.tagged += int64(p.cells)
			}
		}
		shaper.drain()
		policer.drain()
	}
	o.lostPackets += int64(len(damaged))
}

func TestContractsAgreeWithNaiveLeakyBucketsCellForCell(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		const warmup, slots = 20, 100
		source := listedSource{packets: rapid.Bool().Draw(t, "packets"), started: new(int)}
		for range rapid.IntRange(1, 3).Draw(t, "connections") {
			var list []listedPacket
			for _, born := range slices.Sorted(slices.Values(rapid.SliceOfN(rapid.IntRange(1, 150*quarters), 5, 30).Draw(t, "births"))) {
				list = append(list, listedPacket{born, rapid.IntRange(1, 4).Draw(t, "cells")})
			}
			source.lists = append(source.lists, list)
		}
		model := oneNode(switching.Node{}, slots, flowThrough("f", source, len(source.lists), "n"))
		model.Run.Warmup, model.WholePackets = new(int64(warmup)), source.packets && rapid.Bool().Draw(t, "whole")
		var shape, police *naiveContract
		if kinds := rapid.IntRange(1, 3).Draw(t, "contracts"); kinds == 1 {
			shape, model.Flows[0].Shape = drawContract(t, false)
		} else if police, model.Flows[0].Police = drawContract(t, true); kinds == 3 {
			shape, model.Flows[0].Shape = drawContract(t, false)
		}
		var want naiveOutcome
		for _, list := range source.lists {
			want.pass(list, shape, police, model.WholePackets, func(born int) bool { return born > warmup*quarters && born <= (warmup+slots)*quarters })
		}

		model, err := model.Validated()
		if err != nil {
			t.Fatal(err)
		}
		l, _ := newLayout(model)
		l.chooseTiming()
		l.timing.block = rapid.Int64Range(1, 40).Draw(t, "block")
		r := newReplication(l, 0)
		var entries []naiveEntry
		r.observe = func(_ int, step cell.Step) {
			for _, c := range step.Cells {
				born := c.Born
				if source.packets {
					born = r.packets.Of(c).Born
				}
				entries = append(entries, naiveEntry{int(c.Slot()), int(born.Slots() * quarters), c.Marked()})
			}
		}
		result, err := r.run(t.Context(), nil)
		if err != nil {
			t.Fatal(err)
		}
		byText := func(a, b naiveEntry) int { return cmp.Compare(fmt.Sprint(a), fmt.Sprint(b)) }
		due := slices.DeleteFunc(want.entries, func(e naiveEntry) bool { return int64(e.boundary) > r.now })
		slices.SortFunc(due, byText)
		if slices.SortFunc(entries, byText); !slices.Equal(entries, due) {
			t.Fatalf("the node meets\n%v, want\n%v", entries, due)
		}
		at := make(map[string]tally.Counts)
		for i, place := range l.places() {
			at[place.Node] = result.Counts[i]
		}
		if c := at[":shape"]; shape != nil && (c.Delivered != want.offered || c.DelaySum*quarters != float64(want.shapedQuarters)) {
			t.Fatalf("the shaper has %+v, want %+v", c, want)
		}
		if c := at[":police"]; police != nil && (c.Lost != want.dropped || c.Tagged != want.tagged || c.Lost+c.Delivered != want.offered) {
			t.Fatalf("the policer has %+v, want %+v", c, want)
		}
		if c := at[""]; c.Lost != want.dropped || c.Lost+c.Delivered != want.offered || source.packets && c.Packets.Lost != want.lostPackets {
			t.Fatalf("end to end has %+v and %+v, want %+v", c, c.Packets, want)
		}
	})
}

func TestOneCellPacketsGiveTheResultsOfCells(t *testing.T) {
	for _, source := range []sources.Source{sources.IBP{StayOn: 0.9, StayOff: 0.95, Emit: 0.9}, sources.Poisson{Load: 0.3}} {
		model := oneNode(switching.Node{Buffer: 6}, 5000, flowThrough("f", source, 3, "n"))
		model.Run.Warmup = new(int64(100))
		want := mustReplicate(t, mustPrepare(t, model), 0)
		model.Flows[0].Source = sources.Packets{Events: source, Size: sources.FixedBatch(1)}
		for _, model.WholePackets = range []bool{false, true} {
			got := mustReplicate(t, mustPrepare(t, model), 0)
			journey := &got[len(got)-1]
			if p := journey.Packets; p.Lost != journey.Lost || p.Lost == 0 || p.Complete != journey.Delivered || p.DelaySum != journey.DelaySum {
				t.Errorf("%T: the packets have %+v, and their cells %+v", source, p, journey)
			}
			if journey.Packets = nil; !reflect.DeepEqual(got, want) {
				t.Errorf("%T, whole = %v: got %+v, want %+v", source, model.WholePackets, got, want)
			}
		}
	}
}

func TestContractsHaveTheirClosedForms(t *testing.T) {
	policed := oneNode(switching.Node{}, 5000, flowThrough("f", sources.Bernoulli{P: 0.2}, 3, "n"))
	policed.Flows[0].Police = &scenarios.Contract{Peak: 0.25, Tolerance: new(6.0)}
	requireValue(t, policed, 0.093141, func(c []tally.Counts) float64 { return lossRatio(c[2]) })

	// A shaper is an M/D/1 queue, whose cells then wait half a slot for a boundary.
	shaped := oneNode(switching.Node{}, 5000, flowThrough("f", sources.Poisson{Load: 0.2}, 3, "n"))
	shaped.Flows[0].Shape = &scenarios.Contract{Peak: 1 / math.E}
	requireValue(t, shaped, 0.2*math.E*math.E/2/(1-0.2*math.E)+0.5, func(c []tally.Counts) float64 { return meanDelay(c[2]) })
}

func TestMemoryOfContractsAndPacketsDoesNotGrowWithTheRun(t *testing.T) {
	source := sources.Packets{Events: sources.OnOff{Interval: 200, On: sources.Period{Mean: 1000}, Off: sources.Period{Mean: 2000}}, Size: sources.FixedBatch(4)}
	model := oneNode(switching.Node{Buffer: 20}, 400_000, flowThrough("f", source, 100, "n"))
	model.Flows[0].Shape, model.Flows[0].Police = &scenarios.Contract{Peak: 0.03}, &scenarios.Contract{Sustained: 0.01, Burst: 20}
	model, _ = model.Validated()
	l, _ := newLayout(model)
	l.chooseTiming()
	r := newReplication(l, 0)
	result, err := r.run(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	// A table that had lost track of any packet would have no free place below the number of them.
	packets, f := result.Counts[len(result.Counts)-1].Packets, &r.feeds[0]
	place, _ := r.packets.Add(0, 1, 0).Split()
	if held := int64(cap(f.connections.shaper.held) + cap(f.lanes[0].Cells)); place > packets.Lost/4 || held > f.offered/8 {
		t.Errorf("%d packets were lost and %d cells offered; the table has %d places, and the queues %d", packets.Lost, f.offered, place, held)
	}
}

func TestParetoPeriodsAreWarnedOf(t *testing.T) {
	for law, want := range map[sources.Period]bool{{Mean: 10}: false, {Mean: 10, Law: sources.Pareto, Shape: 1.5}: true} {
		source := sources.Packets{Events: sources.OnOff{Interval: 2, On: law, Off: sources.Period{Mean: 10}}}
		warnings := mustPrepare(t, oneNode(switching.Node{}, 0, flowThrough("f", source, 1, "n"))).Warnings
		if got := strings.Contains(strings.Join(warnings, "\n"), "converge slowly"); got != want {
			t.Errorf("%+v: the warnings are %q", law, warnings)
		}
	}
}
