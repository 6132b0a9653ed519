package folder

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

// difference is the first thing found that keeps two runs from sharing replications.
type difference struct {
	what string
	a, b string // its value in each, where that can be shown
	// byBuild is set where the same was asked for, and the builds make different things of it.
	byBuild bool
}

func (d *difference) between(inA, inB string) string {
	if d.a == "" {
		return d.what
	}
	return fmt.Sprintf("%s %s %s and %s %s", d.what, d.a, inA, d.b, inB)
}

func differ[T comparable](what string, a, b T) *difference {
	if a == b {
		return nil
	}
	return &difference{what: what, a: fmt.Sprint(a), b: fmt.Sprint(b)}
}

// compare goes by the models and not by the text, so that comments, the title, the method, the
// confidence, the quantiles, the extremes, the replications and the precision may all change.
func compare(a, b Run) *difference {
	for _, name := range slices.Sorted(maps.Keys(a.Files)) {
		if other, ok := b.Files[name]; ok && !bytes.Equal(a.Files[name], other) {
			return &difference{what: fmt.Sprintf("the content of the trace %q differs", name)}
		}
	}
	for i := range min(len(a.Models), len(b.Models)) {
		if d := cmp.Or(compareParams(a.Models[i].Params, b.Models[i].Params), compareModels(a, b, i), comparePlans(a, b, i),
			compareEfforts(a.Models[i].Run, b.Models[i].Run)); d != nil {
			return d
		}
	}
	if d := differ("the number of points in the scenario is", len(a.Models), len(b.Models)); d != nil || a.Engine == b.Engine {
		return d
	}
	describe := func(r Run) string { return fmt.Sprintf("%s (atmsim %s)", r.Engine, r.Build) }
	return &difference{what: "the engine version is", a: describe(a), b: describe(b), byBuild: true}
}

func compareParams(a, b map[string]float64) *difference {
	show := func(params map[string]float64, name string) string {
		if value, ok := params[name]; ok {
			return text.Exact(value)
		}
		return "absent"
	}
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(a)), slices.Sorted(maps.Keys(b))) {
		if d := differ("the scenario's param "+name+" is", show(a, name), show(b, name)); d != nil {
			return d
		}
	}
	return nil
}

func compareModels(a, b Run, point int) *difference {
	x, y := a.Models[point], b.Models[point]
	d := cmp.Or(
		differ("the seed is", x.Run.Seed, y.Run.Seed),
		differ("rare is", x.Run.Rare, y.Run.Rare),
		differ(`measure = ["departures"] is`, x.Run.Departures, y.Run.Departures),
	)
	part := differingPart(x, y)
	if d != nil || part == "" {
		return d
	}
	d = &difference{what: "the scenario differs in " + part}
	if line, inA, inB := firstChange(a.Text, b.Text); line > 0 {
		d.what, d.a, d.b = fmt.Sprintf("%s; its first changed line, %d, is", d.what, line), inA, inB
	}
	return d
}

func differingPart(a, b scenarios.Model) string {
	switch {
	case len(a.Nodes) != len(b.Nodes):
		return "the number of nodes"
	case len(a.Flows) != len(b.Flows):
		return "the number of flows"
	case a.WholePackets != b.WholePackets:
		return "forwarding"
	}
	for i, node := range a.Nodes {
		if !reflect.DeepEqual(node, b.Nodes[i]) {
			return fmt.Sprintf("node %q", node.Name)
		}
	}
	for i, flow := range a.Flows {
		if !reflect.DeepEqual(flow, b.Flows[i]) {
			return fmt.Sprintf("flow %q", flow.Name)
		}
	}
	return ""
}

// firstChange returns the first line in which two texts differ, or 0.
func firstChange(a, b string) (line int, inA, inB string) {
	for line = 1; a != b; line++ {
		inA, a, _ = strings.Cut(a, "\n")
		inB, b, _ = strings.Cut(b, "\n")
		if inA != inB {
			return line, strconv.Quote(text.Clip(inA, 60)), strconv.Quote(text.Clip(inB, 60))
		}
	}
	return 0, "", ""
}

func comparePlans(a, b Run, point int) *difference {
	x, y := a.Plans[point], b.Plans[point]
	if d := differ("playing the traces once from their start, as a single replication does, is", x.Replay, y.Replay); d != nil {
		return d
	}
	d := cmp.Or(differ("slots is", x.Slots, y.Slots), differ("warmup is", x.Warmup, y.Warmup))
	if p, q := a.Models[point].Run, b.Models[point].Run; d != nil {
		d.byBuild = p.Slots == q.Slots && reflect.DeepEqual(p.Warmup, q.Warmup)
	}
	return d
}

// compareEfforts tells slots that were given from the same number by default: a rare-event
// estimate goes by the first only.
func compareEfforts(a, b scenarios.Run) *difference {
	if !a.Rare {
		return nil
	}
	return differ("giving slots, which sets the effort of rare-event simulation, is", a.Slots > 0, b.Slots > 0)
}
