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
	"github.com/atmsim/atmsim/internal/base/tally"
)

// runUnlessStarved skips the networks in which a class waits for very long, which have a test of their own.
func runUnlessStarved(t *rapid.T, r *replication, observe func(node int, step cell.Step)) *tally.Replication {
	r.observe = func(node int, step cell.Step) {
		if observe(node, step); r.now > r.layout.timing.slots+2000 {
			t.Skip("a class is starved")
		}
	}
	got, err := r.run(context.Background(), nil)
	if err != nil {
		t.Fatal(err)
	}
	return got
}

func TestEngineAgreesWithNaiveSimulatorCellForCell(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		var naive *naiveNetwork
		var r *replication
		l := drawLayout(t)
		l.observeArrivals = func(node int, cells []cell.Cell, ports []int32) { naive.recordArrivals(node, cells, ports, &r.packets) }
		r = newReplication(l, 0)
		naive = newNaiveNetwork(r, t.Fatalf)
		got := runUnlessStarved(t, r, func(node int, step cell.Step) { naive.recordFates(node, step, &r.packets) })
		// The engine knows departures ahead; it must go on until the naive network has seen them too.
		for naive.boundary < l.timing.warmup+l.timing.slots || naive.holdsCellOf(r.window) {
			if naive.boundary == r.now {
				if err := r.advance(r.now + l.timing.block); err != nil {
					t.Fatal(err)
				}
			}
			naive.step()
		}
		wanted := naive.counts(r.window)
		for i, place := range l.places() {
			if place.Node == ":police" {
				continue // the naive network starts behind it
			}
			if diff := differences(got.Counts[i], wanted[0]); diff != "" {
				t.Fatalf("%+v: %s", place, diff)
			}
			wanted = wanted[1:]
		}
	})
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
		classes, portRows := len(node.Queues), min(node.Ports, 1)
		firstFlow := 1 + node.Outputs()*(portRows+classes)
		places := make([]naiveCounts, firstFlow+len(node.Flows))
		for _, v := range n.nodes[i].visits {
			flow, output := &places[firstFlow+slices.Index(node.Flows, v.flow)], 1+v.port*(portRows+classes)
			places[0].add(w, v.arrived, v.departed)
			flow.add(w, v.arrived, v.departed)
			if node.Ports > 0 {
				places[output].add(w, v.arrived, v.departed)
			}
			if classes > 0 {
				places[output+portRows+v.class].add(w, v.arrived, v.departed)
			}
			if gone := max(v.departed, v.evicted); w.holds(v.arrived) && gone > 0 {
				flow.CellSlots += float64(gone - v.boundary)
				journeys[v.flow].CellSlots += float64(gone - v.boundary)
			}
		}
		for _, row := range n.nodes[i].observed[w.from.Ceil():w.until.Ceil()] {
			for p, held := range row {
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
		if n.layout.Flows[i].FirstLegs[0].Packets {
			journeys[i].Packets = n.packetCounts(w, i)
		}
		all = append(all, journeys[i].finish(w))
	}
	return all
}

func (n *naiveNetwork) packetCounts(w window, flow int) *tally.Packets {
	var c naiveCounts
	var intact int64
	for _, packet := range n.packets {
		if first := packet.cells[0]; first.leg.Flow == flow && w.holds(first.born) {
			var left int64
			if !slices.ContainsFunc(packet.cells, func(c *naiveCell) bool { return c.lost }) {
				left, intact = slices.MaxFunc(packet.cells, func(a, b *naiveCell) int { return int(a.left - b.left) }).left, intact+int64(packet.size)
			}
			c.add(w, first.born, left)
		}
	}
	return &tally.Packets{Lost: c.Lost, Complete: c.Delivered, Cells: intact, Delay: c.Delay, DelaySum: c.DelaySum, DelaySumSq: c.DelaySumSq}
}

func differences(got, want tally.Counts) string {
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }
	if g, w := got.Packets, want.Packets; w != nil && !(g.Lost == w.Lost && g.Complete == w.Complete && g.Cells == w.Cells &&
		slices.Equal(g.Delay, w.Delay) && near(g.DelaySum, w.DelaySum) && near(g.DelaySumSq, w.DelaySumSq)) {
		return fmt.Sprintf("the engine counted the packets\n%+v, the naive simulator\n%+v", *g, *w)
	}
	if got.Lost == want.Lost && got.Delivered == want.Delivered &&
		slices.Equal(got.Delay, want.Delay) && slices.Equal(got.Occupancy, want.Occupancy) &&
		near(got.DelaySum, want.DelaySum) && near(got.DelaySumSq, want.DelaySumSq) &&
		got.CellSlots == want.CellSlots && *got.Gaps == *want.Gaps &&
		got.LossEpisodes <= got.Lost && (got.LossEpisodes > 0) == (got.Lost > 0) {
		return ""
	}
	return fmt.Sprintf("the engine counted\n%+v %+v, the naive simulator\n%+v %+v", got, *got.Gaps, want, *want.Gaps)
}
