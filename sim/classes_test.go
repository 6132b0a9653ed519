package sim

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// twoClasses offers a multiplexer 8 high and 8 low Bernoulli sources. Its counts are those of the
// node, of its queues if it lists any, and of the flows.
func twoClasses(node switching.Node, slots int64) scenarios.Model {
	low := flowThrough("low", sources.Bernoulli{P: 0.05}, 8, "n")
	low.CLP = true
	model := oneNode(node, slots, flowThrough("high", sources.Bernoulli{P: 0.05}, 8, "n"), low)
	model.Run.Warmup = new(int64(1000))
	return model
}

func queues(high, low switching.Queue) []switching.Queue {
	high.Class, low.Class = "high", "low"
	return []switching.Queue{high, low}
}

func TestClassesAndSlowLinksMatchClosedForms(t *testing.T) {
	delayAt := func(place int) func([]tally.Counts) float64 {
		return func(c []tally.Counts) float64 { return meanDelay(c[place]) }
	}
	// n Bernoulli sources of load p in all hold p + (1 - 1/n) p² / 2(1 - p) cells.
	const high, both = 0.4 + 7.0/8*0.16/1.2, 0.8 + 15.0/16*0.64/0.4
	strict := twoClasses(switching.Node{Queues: queues(switching.Queue{}, switching.Queue{Priority: 2})}, 10_000)
	requireValue(t, strict, high/0.4, delayAt(1))
	requireValue(t, strict, (both-high)/0.4, delayAt(2))
	requireValue(t, oneNode(switching.Node{Rate: 0.25}, 100_000, flowThrough("a", sources.Poisson{Load: 0.2}, 1, "n")), 4*3.5, delayAt(0))
}

// The same cells meet each scheduler, so the node's occupancy and losses must be the very same.
func TestEverySchedulerConservesWork(t *testing.T) {
	for _, rate := range []float64{1, 0.85} {
		fifo := mustReplicate(t, mustPrepare(t, twoClasses(switching.Node{Buffer: 9, Rate: rate}, 5000)), 0)[0]
		for _, node := range []switching.Node{
			{Queues: queues(switching.Queue{Priority: 2}, switching.Queue{})},
			{Queues: queues(switching.Queue{Weight: 5}, switching.Queue{Weight: 2})},
			{Queues: queues(switching.Queue{}, switching.Queue{}), PushOut: switching.PushOutLongest},
			{PushOut: switching.PushOutMarked},
		} {
			node.Buffer, node.Rate = 9, rate
			got := mustReplicate(t, mustPrepare(t, twoClasses(node, 5000)), 0)[0]
			// An eviction at either end of the window may count on the other side of it.
			if !slices.Equal(got.Occupancy, fifo.Occupancy) || fifo.Lost == 0 || !(math.Abs(float64(got.Lost-fifo.Lost)) <= 9*float64(min(node.PushOut, 1))) {
				t.Errorf("%+v: occupancy %v and %d lost, but %v and %d under FIFO", node, got.Occupancy, got.Lost, fifo.Occupancy, fifo.Lost)
			}
		}
	}
}

func TestOverloadedClassesShareALinkByTheirWeights(t *testing.T) {
	const slots, limit = 8000, 40
	for _, whole := range []bool{false, true} {
		model := oneNode(switching.Node{Rate: 0.5, Queues: queues(switching.Queue{Weight: 3, Limit: limit}, switching.Queue{Limit: limit})}, slots,
			flowThrough("high", sources.Packets{Events: sources.Bernoulli{P: 0.5}, Size: sources.FixedBatch(2)}, 1, "n"),
			flowThrough("low", sources.Packets{Events: sources.Bernoulli{P: 0.2}, Size: sources.FixedBatch(7)}, 1, "n"))
		model.WholePackets = whole
		counts := mustReplicate(t, mustPrepare(t, model), 0)
		for class, share := range []float64{0.75, 0.25} {
			if got := float64(counts[1+class].Delivered); !(math.Abs(got-share*slots/2) <= limit) {
				t.Errorf("whole packets %v: class %d sent %v cells, want %v", whole, class, got, share*slots/2)
			}
		}
	}
}

func TestScalingAllRatesAndTimesChangesOnlyTheUnit(t *testing.T) {
	load := func(scale string) scenarios.Model {
		scenario, err := scenarios.Parse("s.toml", []byte(`
			params = { s = `+scale+` }
			run = { slots = "2/s s" }
			node = [
			  { name = "edge", rate = "1.5*s Mbps", buffer = "4/s ms", link_delay = "1/s ms" },
			  { name = "core", rate = "6*s Mbps", buffer = "1 KiB", queues = [{ class = "calls", limit = "1/s ms" }, { class = "data", priority = 2 }] },
			]
			flow = [
			  { name = "calls", source = "voice", count = 50, rate = "64*s kbps", on = "36/s ms", off = "65/s ms", path = ["edge", "core"] },
			  { name = "data", source = "poisson", load = "4*s Mbps", path = ["core"] },
			]`), scenarios.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return scenario.Models[0]
	}
	slow, fast := load("1"), load("64")
	got, want := mustReplicate(t, mustPrepare(t, fast), 0), mustReplicate(t, mustPrepare(t, slow), 0)
	if slow.SlotSeconds != 64*fast.SlotSeconds || want[0].Lost == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("slots of %g and %g s gave\n%+v and\n%+v", fast.SlotSeconds, slow.SlotSeconds, got[0], want[0])
	}
}

func TestTheCellsOfAStarvedClassAreCountedAsStranded(t *testing.T) {
	model := oneNode(switching.Node{Queues: queues(switching.Queue{Limit: 5}, switching.Queue{Priority: 2, Limit: 7})}, 1000,
		flowThrough("high", sources.CBR{Interval: 1}, 20, "n"), flowThrough("low", sources.CBR{Interval: 10}, 1, "n", "n"))
	model.Run.Warmup = new(int64)
	counts := mustReplicate(t, mustPrepare(t, model), 0)
	for _, low := range []tally.Counts{counts[2], counts[4], counts[6]} {
		if low.Stranded != 7 || low.Delivered != 7 || low.Lost != 93 {
			t.Errorf("got %d stranded of %d admitted, and %d lost; want 7, 7 and 93", low.Stranded, low.Delivered, low.Lost)
		}
	}
	if counts[1].Stranded != 0 {
		t.Errorf("%d cells of the high class are stranded", counts[1].Stranded)
	}
}

// A field that is added to the model, but to no table of features, fails here.
func TestTheEngineDeclaresEveryFieldOfTheModel(t *testing.T) {
	handled := simulated().With("flow.shape.tolerance", "flow.shape.tag") // no valid shaper has these
	var check func(path string, of reflect.Type)
	check = func(path string, of reflect.Type) {
		for of.Kind() == reflect.Slice || of.Kind() == reflect.Pointer {
			of = of.Elem()
		}
		if of.Kind() != reflect.Struct {
			return
		}
		for field := range of.Fields() {
			name := path + "." + strings.ToLower(field.Name)
			if !slices.ContainsFunc(handled, func(feature string) bool {
				return name == strings.ReplaceAll(strings.Split(feature, "=")[0], "_", "")
			}) {
				t.Errorf("the engine does not declare %s", name)
			}
			check(name, field.Type)
		}
	}
	check("node", reflect.TypeFor[switching.Node]())
	check("flow", reflect.TypeFor[scenarios.Flow]())
}
