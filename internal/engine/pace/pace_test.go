package pace

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func through(name string, source sources.Source, count int, nodes ...string) scenarios.Flow {
	var route scenarios.Route
	for _, node := range nodes {
		route.Path = append(route.Path, scenarios.Hop{Node: node})
	}
	return scenarios.Flow{Name: name, Source: source, Count: count, Routes: []scenarios.Route{route}}
}

func paceOf(t *testing.T, nodes []switching.Node, flows ...scenarios.Flow) *Network {
	t.Helper()
	model, err := scenarios.Model{Nodes: nodes, Flows: flows}.Validated()
	if err != nil {
		t.Fatal(err)
	}
	network, err := topology.New(model)
	if err != nil {
		t.Fatal(err)
	}
	return New(network)
}

// surge is at that rate for 500 slots, once in ten million.
func surge(rate float64) sources.MMPP {
	return sources.MMPP{Rates: []float64{0.15 * rate, rate}, Generator: [][]float64{{-1e-7, 1e-7}, {0.002, -0.002}}}
}

func TestAQueueRelaxesAsItsShareOfTheLinkAllows(t *testing.T) {
	queueTime := func(node switching.Node, first, second float64) float64 {
		node.Name = "m"
		return paceOf(t, []switching.Node{node}, through("a", sources.Poisson{Load: first}, 1, "m"),
			through("b", sources.Poisson{Load: second}, 1, "m")).NodePaces[0].QueueTime
	}
	// 2σ² / spare², and one service.
	expect.Near(t, "one queue", queueTime(switching.Node{}, 0.8, 0.1), 2*0.9/0.01+1, 1e-9)
	expect.Near(t, "a link of a tenth of the rate", queueTime(switching.Node{Rate: 0.1}, 0.08, 0.01), 10*(2*0.9/0.01+1), 1e-9)
	// Ten cells behind a load of 0.95 take 200 slots to leave, where first in, first out takes 10.
	strict := switching.Node{Queues: []switching.Queue{{Class: "a", Limit: 5}, {Class: "b", Priority: 2, Limit: 10}}}
	expect.Near(t, "a low priority", queueTime(strict, 0.95, 0.05), 100+200+20, 1e-9)
	// The link is overloaded, and the first class is just within its three quarters of it.
	weighted := switching.Node{Queues: []switching.Queue{{Class: "a", Weight: 3}, {Class: "b", Limit: 5}}}
	expect.Near(t, "a class near its share", queueTime(weighted, 0.74, 0.9), 2*0.74/1e-4+1/0.75, 1e-9)
}

func TestManyCopiesKeepTheirBinomialTail(t *testing.T) {
	const copies, busy = 1000, 0.3
	traits, _ := sources.IBP{StayOn: 1 - 0.7e-4, StayOff: 1 - 0.3e-4, Emit: 1}.Describe()
	var variance, tail float64
	for _, s := range unitOf(traits).lawAt(smoothingAt(0)).times(copies).states {
		if variance += s.chance * s.excess * s.excess; s.excess > 60 {
			tail += s.chance
		}
	}
	expect.Near(t, "the variance", variance, copies*busy*(1-busy), 0.1)
	binomial := distuv.Binomial{N: copies, P: busy}
	if least, most := binomial.Survival(copies*busy+68), binomial.Survival(copies*busy+55); !(tail > least && tail < most) {
		t.Errorf("four deviations up have the probability %g, want %g to %g", tail, least, most)
	}
}

func TestASurgeIsCountedWhereverItOverloads(t *testing.T) {
	const slots = 2e7 // two surges
	mux, slow := switching.Node{Name: "m"}, switching.Node{Name: "m", Rate: 0.1}
	classes := switching.Node{Name: "m", Queues: []switching.Queue{{Class: "calm"}, {Class: "f", Priority: 2}}}
	together := through("f", sources.OnOff{Interval: 8, On: sources.Period{Mean: 500}, Off: sources.Period{Mean: 1e7}}, 16, "m")
	together.Together = true
	shaped := through("f", surge(1), 1, "m")
	shaped.Shape = &scenarios.Contract{Peak: 0.4}
	for place, paces := range map[string]*Network{
		"m":           paceOf(t, []switching.Node{mux}, through("f", surge(2), 1, "m")),
		"m, slow":     paceOf(t, []switching.Node{slow}, through("f", surge(0.2), 1, "m")),
		"m, together": paceOf(t, []switching.Node{mux}, together),
		"m:f":         paceOf(t, []switching.Node{classes}, through("calm", sources.Poisson{Load: 0.2}, 1, "m"), through("f", surge(2), 1, "m")),
		"m:1":         paceOf(t, []switching.Node{{Name: "m", Ports: 1}}, through("f", sources.Packets{Events: surge(0.5), Size: sources.FixedBatch(4)}, 1, "m")),
		":shape":      paceOf(t, []switching.Node{mux}, shaped),
		"b": paceOf(t, []switching.Node{{Name: "a"}, {Name: "b", Rate: 0.25}, {Name: "c"}},
			through("f", surge(0.45), 1, "a", "b", "c")),
	} {
		var blamed []string
		for _, overload := range paces.Overloads() {
			delays := Total{Variance: overload.Delay.Variance(slots)}
			if excess, visits := overload.Delay.ExcessMisses(slots, delays); excess > ToleratedMisses {
				blamed = append(blamed, overload.Places[0].Node)
				expect.Near(t, place+": the visits", visits, 2, 0.05)
				// A square of an exponential has the skewness 6.1, so 750 visits are needed.
				expect.Near(t, place+": the slots needed", overload.Delay.Needed(slots, delays, AimedMisses), 750/1e-7, 0.25)
			}
		}
		if want, _, _ := strings.Cut(place, ","); len(blamed) != 1 || blamed[0] != want {
			t.Errorf("%q: the run is short for %q", place, blamed)
		}
	}
}

func TestAnyRatesGiveFiniteFigures(t *testing.T) {
	scale := func(t *rapid.T, least, most float64) float64 {
		return math.Pow(10, rapid.Float64Range(least, most).Draw(t, "power"))
	}
	proptest.Check(t, func(r *rapid.T) {
		node := switching.Node{Name: "m", Buffer: int(scale(r, 0, 7)), Rate: scale(r, -3, 0), Queues: []switching.Queue{
			{Class: "a", Weight: int(scale(r, 0, 3))}, {Class: "b", Priority: rapid.IntRange(1, 2).Draw(r, "priority")},
		}}
		up, down := scale(r, -12, 2), scale(r, -12, 2)
		paces := paceOf(t, []switching.Node{node},
			through("a", sources.MMPP{Rates: []float64{0, scale(r, -9, 0)}, Generator: [][]float64{{-up, up}, {down, -down}}}, int(scale(r, 0, 3)), "m"),
			through("b", sources.IBP{StayOn: 1 - scale(r, -9, 0), StayOff: 1 - scale(r, -12, 0), Emit: scale(r, -6, 0), Batch: sources.GeometricBatch(scale(r, 0, 1))}, 1, "m"))
		figures := []float64{paces.NodePaces[0].QueueTime, paces.NodePaces[0].PathTime}
		for _, overload := range paces.Overloads() {
			for _, visits := range []Visits{overload.Delay, overload.Loss} {
				excess, count := visits.ExcessMisses(1e7, Total{Variance: visits.Variance(1e7)})
				figures = append(figures, visits.Variance(1e7), excess, count)
			}
		}
		if slices.ContainsFunc(figures, func(x float64) bool { return !(x >= 0 && x < math.Inf(1)) }) {
			r.Fatalf("got %v", figures)
		}
	})
}
