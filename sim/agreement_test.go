package sim

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func drawNode(t *rapid.T, name string) switching.Node {
	node := switching.Node{
		Name:      name,
		Buffer:    rapid.SampledFrom([]int{0, 1, 2, 3, 10, 40}).Draw(t, "buffer"),
		Service:   rapid.SampledFrom([]float64{1, 1, 0.9, 0.5}).Draw(t, "service"),
		Order:     switching.Order(rapid.IntRange(0, 1).Draw(t, "order")),
		Admission: switching.Admission(rapid.IntRange(0, 2).Draw(t, "admission")),
		LinkDelay: rapid.SampledFrom([]int{0, 0, 1, 7, 60}).Draw(t, "link_delay"),
		Ports:     rapid.SampledFrom([]int{0, 0, 1, 2, 4}).Draw(t, "ports"),
	}
	if node.Ports > 0 && node.Buffer > 0 {
		node.PortLimit = min(rapid.IntRange(0, 4).Draw(t, "port_limit"), node.Buffer)
		node.Alpha = rapid.SampledFrom([]float64{0, 0, 0.5, 1.1, 2}).Draw(t, "alpha")
	}
	if node.Ports == 4 && rapid.Bool().Draw(t, "weighted") {
		node.PortWeights = []float64{5, 0, 1, 2}
	}
	return node
}

func drawFlow(t *rapid.T, name string, nodes []switching.Node) scenarios.Flow {
	flow := scenarios.Flow{
		Name: name, Count: rapid.IntRange(1, 3).Draw(t, "count"), Priority: rapid.IntRange(0, 2).Draw(t, "priority"),
		Source: rapid.SampledFrom([]sources.Source{
			sources.Bernoulli{P: 0.1, Batch: sources.GeometricBatch(2)},
			sources.IBP{StayOn: 0.9, StayOff: 0.98, Emit: 1},
			sources.CBR{Interval: 7},
			sources.Poisson{Load: 0.2},
			sources.MMPP{Rates: []float64{1.5, 0}, Generator: [][]float64{{-0.2, 0.2}, {0.02, -0.02}}},
		}).Draw(t, "source"),
	}
	for range rapid.IntRange(1, 2).Draw(t, "routes") {
		route := scenarios.Route{Weight: float64(rapid.IntRange(1, 3).Draw(t, "weight"))}
		for range rapid.IntRange(1, 4).Draw(t, "hops") {
			node := rapid.SampledFrom(nodes).Draw(t, "node")
			route.Path = append(route.Path, scenarios.Hop{Node: node.Name, Port: rapid.IntRange(0, node.Ports).Draw(t, "port")})
		}
		flow.Routes = append(flow.Routes, route)
	}
	return flow
}

// drawLayout returns any network at all: merges, splits, rings and repeated visits.
func drawLayout(t *rapid.T) *layout {
	warmup := rapid.SampledFrom([]int64{0, 1, 37}).Draw(t, "warmup")
	model := scenarios.Model{Run: scenarios.Run{Slots: 200, Warmup: &warmup, Departures: true, Seed: rapid.Uint64().Draw(t, "seed")}}
	for i := range rapid.IntRange(1, 4).Draw(t, "nodes") {
		model.Nodes = append(model.Nodes, drawNode(t, fmt.Sprint("n", i)))
	}
	for i := range rapid.IntRange(1, 4).Draw(t, "flows") {
		model.Flows = append(model.Flows, drawFlow(t, fmt.Sprint("f", i), model.Nodes))
	}
	valid, err := model.Validated()
	if err != nil { // an unlimited buffer is overloaded
		for i := range model.Nodes {
			model.Nodes[i].Buffer = max(model.Nodes[i].Buffer, 5)
		}
		if valid, err = model.Validated(); err != nil {
			t.Fatal(err)
		}
	}
	l, err := newLayout(valid)
	if err != nil {
		t.Fatal(err)
	}
	l.timing = l.chooseTiming()
	l.timing.block = rapid.SampledFrom([]int64{1, 3, 16, 100}).Draw(t, "block")
	return l
}

func TestEngineAgreesWithNaiveSimulatorCellForCell(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		l := drawLayout(t)
		naive := &naiveNetwork{layout: l, failf: t.Fatalf, travelers: make(map[int64][]*naiveCell)}
		for _, node := range l.Nodes {
			naive.nodes = append(naive.nodes, naiveNode{
				queues: make([][]*naiveCell, max(node.Ports, 1)), leader: -1,
				service: random.New(l.run.Seed, 0, "service/"+node.Name),
			})
		}
		r := newReplication(l, 0)
		r.observe = naive.record
		got, err := r.run(context.Background(), nil)
		if err != nil {
			t.Fatal(err)
		}
		// The engine knows departures ahead; it must go on until the naive network has seen them too.
		for naive.boundary < l.timing.warmup+l.timing.slots || naive.holdsCellOf(r.window) {
			if naive.boundary == r.now {
				if err := r.advance(r.now + 50); err != nil {
					t.Fatal(err)
				}
			}
			naive.step()
		}
		for i, want := range naive.counts(r.window) {
			if diff := differences(got.Counts[i], want); diff != "" {
				t.Fatalf("%+v: %s", l.places()[i], diff)
			}
		}
	})
}

// record notes the engine's decisions, and gives the naive network the cells that are new.
func (n *naiveNetwork) record(node int, step cell.Step) {
	for i, c := range step.Cells {
		d := decision{cell: c, stay: step.Stays[i]}
		if step.Ports != nil {
			d.port = int(step.Ports[i])
		}
		n.nodes[node].log = append(n.nodes[node].log, d)
		if visit := n.layout.Nodes[node].Legs[c.Leg()]; visit.Prev == nil {
			born := &naiveCell{leg: visit, born: c.Born}
			n.journeys = append(n.journeys, born)
			n.travelers[c.Born.Ceil()] = append(n.travelers[c.Born.Ceil()], born)
		}
	}
}

func (n *naiveNetwork) holdsCellOf(w window) bool {
	return slices.ContainsFunc(n.journeys, func(c *naiveCell) bool { return c.born <= w.until && !c.lost && c.left == 0 })
}

// naiveCounts gathers one place's statistics straight from their definitions.
type naiveCounts struct {
	tally.Counts
	departures []int64
}

func (c *naiveCounts) add(w window, arrived cell.Tick, departed int64) {
	if departed > 0 {
		c.departures = append(c.departures, departed)
	}
	switch delay := float64(departed) - arrived.Slots(); {
	case !w.holds(arrived):
	case departed == 0:
		c.Lost++
	default:
		c.Delivered++
		c.Delay.Add(int64(math.Ceil(delay)), 1)
		c.DelaySum += delay
		c.DelaySumSq += delay * delay
	}
}

func (c *naiveCounts) finish(w window) tally.Counts {
	slices.Sort(c.departures)
	c.Gaps = &tally.Gaps{}
	for i := 2; i < len(c.departures); i++ {
		if gap := float64(c.departures[i] - c.departures[i-1]); w.holds(cell.At(c.departures[i])) {
			c.Gaps.Count++
			c.Gaps.Lag1 += gap * float64(c.departures[i-1]-c.departures[i-2])
			for k := range c.Gaps.Powers {
				c.Gaps.Powers[k] += math.Pow(gap, float64(k+1))
			}
		}
	}
	return c.Counts
}

func (n *naiveNetwork) counts(w window) (all []tally.Counts) {
	journeys := make([]naiveCounts, len(n.layout.Flows))
	for i, node := range n.layout.Nodes {
		places := make([]naiveCounts, 1+node.Ports+len(node.Flows))
		for _, v := range n.nodes[i].visits {
			flow := &places[1+node.Ports+slices.Index(node.Flows, v.flow)]
			places[0].add(w, v.arrived, v.departed)
			flow.add(w, v.arrived, v.departed)
			if node.Ports > 0 {
				places[1+v.port].add(w, v.arrived, v.departed)
			}
			if w.holds(v.arrived) && v.departed > 0 {
				flow.CellSlots += float64(v.departed - v.boundary)
				journeys[v.flow].CellSlots += float64(v.departed - v.boundary)
			}
		}
		for _, row := range n.nodes[i].observed[w.from.Ceil():w.until.Ceil()] {
			for p, held := range row[:1+node.Ports] {
				places[p].Occupancy.Add(int64(held), 1)
				places[p].CellSlots += float64(held)
			}
		}
		for p := range places {
			all = append(all, places[p].finish(w))
		}
	}
	for _, c := range n.journeys {
		journeys[c.leg.Flow].add(w, c.born, c.left)
	}
	for i := range journeys {
		all = append(all, journeys[i].finish(w))
	}
	return all
}

func differences(got, want tally.Counts) string {
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }
	if got.Lost == want.Lost && got.Delivered == want.Delivered &&
		slices.Equal(got.Delay, want.Delay) && slices.Equal(got.Occupancy, want.Occupancy) &&
		near(got.DelaySum, want.DelaySum) && near(got.DelaySumSq, want.DelaySumSq) &&
		got.CellSlots == want.CellSlots && *got.Gaps == *want.Gaps &&
		got.LossEpisodes <= got.Lost && (got.LossEpisodes > 0) == (got.Lost > 0) {
		return ""
	}
	return fmt.Sprintf("the engine counted\n%+v %+v, the naive simulator\n%+v %+v", got, *got.Gaps, want, *want.Gaps)
}
