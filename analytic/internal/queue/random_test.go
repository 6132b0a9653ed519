package queue

import (
	"context"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

var ample = Budget{Work: 1e11, Bytes: 1 << 30}

func input(t expect.T, source sources.Source, copies, flow int) Input {
	t.Helper()
	traits, err := source.Describe()
	if err != nil {
		t.Fatalf("%v", err)
	}
	return Input{Slotted: traits.Chain, Continuous: traits.Modulated, Copies: copies, Keep: 1, Flow: flow}
}

// feed gives each input a flow of its own, in that order of priority.
func feed(node switching.Node, inputs ...Input) Problem {
	p := Problem{Node: node, Inputs: inputs, Departures: true}
	for f := range inputs {
		p.Inputs[f].Flow, p.Priorities = f, append(p.Priorities, f+1)
	}
	return p
}

func solved(t expect.T, p Problem) *Solution {
	t.Helper()
	s, err := Solve(context.Background(), p, ample)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return s
}

func near(t expect.T, what string, got, want, relative, absolute float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)+absolute) {
		t.Fatalf("%s is %.12g, want %.12g", what, got, want)
	}
}

// drawSource favours the edges: probabilities of 0 and 1, and periodic chains.
func drawSource(t *rapid.T) sources.Source {
	chance := func() float64 { return rapid.SampledFrom([]float64{0.3, 0.1, 0.5, 0.85, 0, 1}).Draw(t, "chance") }
	inner := func() float64 { return rapid.SampledFrom([]float64{0.3, 0.1, 0.5, 0.85}).Draw(t, "inner") }
	batch := rapid.SampledFrom([]sources.Batch{{}, {}, sources.FixedBatch(2), sources.ListedBatch(0.6, 0, 0.4)}).Draw(t, "batch")
	a, b := inner(), inner()
	switch rapid.IntRange(0, 7).Draw(t, "kind") {
	case 0:
		return sources.IBP{StayOn: chance(), StayOff: min(chance(), 0.85), Emit: chance(), Batch: batch}
	case 1:
		return sources.Bernoulli{P: chance(), Batch: batch}
	case 2:
		return sources.CBR{Interval: rapid.SampledFrom([]float64{2, 3, 4, 1, 1.5}).Draw(t, "interval")}
	case 3:
		return sources.DBMAP{D: [][][]float64{{{a / 2, 0.25}, {0, b}}, {{0, (1 - a) / 2}, {1 - b, 0}}, {{0.25, 0}, {0, 0}}}}
	case 4:
		return sources.MMPP{Rates: []float64{a / 2, chance() / 4}, Generator: [][]float64{{-b, b}, {0.2, -0.2}}}
	case 5:
		return sources.MMBP{Transitions: [][]float64{{0, a, 1 - a}, {1, 0, 0}, {1, 0, 0}}, Emit: []float64{chance(), chance(), b}, Batch: batch}
	case 6:
		return sources.Poisson{Load: a / 2}
	}
	return sources.IBP{StayOn: a, StayOff: b, Emit: 1}
}

func drawProblem(t *rapid.T, mostPhases float64) Problem {
	p := Problem{Departures: true, Node: switching.Node{
		Buffer:    rapid.IntRange(1, 5).Draw(t, "buffer"),
		Service:   rapid.SampledFrom([]float64{1, 1, 0.7}).Draw(t, "service"),
		Order:     switching.Order(rapid.IntRange(0, 1).Draw(t, "order")),
		Admission: switching.Admission(rapid.IntRange(0, 2).Draw(t, "admission")),
	}}
	p.Priorities = rapid.SliceOfN(rapid.IntRange(1, 3), denseFlows, denseFlows).Draw(t, "priorities")
	phases, source := 1.0, drawSource(t)
	for k := range rapid.IntRange(1, 4).Draw(t, "inputs") {
		if rapid.Bool().Draw(t, "other source") {
			source = drawSource(t)
		}
		in := input(t, source, rapid.IntRange(1, 2).Draw(t, "copies"), k%denseFlows)
		in.Keep = rapid.SampledFrom([]float64{1, 1, 1, 0.6}).Draw(t, "keep")
		own := 0
		if in.Slotted != nil {
			own = len(in.Slotted.Stationary)
		} else {
			own = len(in.Continuous.Stationary)
		}
		if p.Node.Admission != switching.RoundRobin && rapid.IntRange(0, 4).Draw(t, "shared") == 4 {
			for range own {
				in.Shares = append(in.Shares, rapid.SampledFrom([][]float64{{0.2, 0.3, 0.5}, {0, 0.4, 0.6}, {1, 0, 0}}).Draw(t, "shares"))
			}
		}
		if more := phases * math.Pow(float64(own), float64(in.Copies)); more <= mostPhases {
			p.Inputs, phases = append(p.Inputs, in), more
		}
	}
	return p
}

func TestMatchesDenseChain(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		p := drawProblem(t, 16)
		p.KeepChain = rapid.Bool().Draw(t, "one chain")
		d := newDense(p)
		for d.states() > 100 && d.Node.Buffer > 1 {
			d.Node.Buffer--
		}
		s := solved(t, d.Problem)
		law, fates := d.solve()
		for n, perLevel := 0, d.state(1, 0, 0, 0); n <= d.Node.Buffer; n++ {
			near(t, fmt.Sprint("P(", n, ")"), s.Occupancy.At(n), floats.Sum(law[n*perLevel:(n+1)*perLevel]), 1e-9, 1e-13)
		}
		if s.FlowsApproximate {
			t.Fatal("the flows are approximate")
		}
		for f, want := range fates {
			matchFate(t, fmt.Sprint("flow ", f, ": "), s.Flows[f], want)
		}
		if s.Total.Throughput > 0.05 {
			matchGaps(t, *s.Gaps, d.gaps(law), 1e-8)
		}
	})
}

func matchFate(t expect.T, name string, got Measures, want fate) {
	near(t, name+"load", got.Load, want.offered, 1e-9, 1e-13)
	near(t, name+"lost cells", got.Loss*got.Load, want.lost, 1e-8, 1e-13)
	near(t, name+"throughput", got.Throughput, want.admitted, 1e-8, 1e-13)
	near(t, name+"occupancy", got.Occupancy, want.held, 1e-8, 1e-13)
	if want.admitted < 1e-6 {
		return
	}
	mean := want.delay / want.admitted
	near(t, name+"delay", got.Delay, mean, 1e-8, 0)
	near(t, name+"variance", got.DelayStdDev*got.DelayStdDev, want.square/want.admitted-mean*mean, 1e-7, 1e-9)
	var sum float64
	p99, _ := got.Delays.Quantile(0.01)
	for d, rate := range want.delays {
		near(t, fmt.Sprint(name, "P(delay ", d, ")"), got.Delays.At(d), rate/want.admitted, 1e-7, 1e-9)
		if sum += rate / want.admitted; sum > 0.99+1e-9 && p99 > d || sum < 0.99-1e-9 && p99 <= d {
			t.Fatalf("%sp99 is %d, but P(delay ≤ %d) is %g", name, p99, d, sum)
		}
	}
}

func matchGaps(t expect.T, got, want Gaps, tolerance float64) {
	for k := range want.Moments {
		near(t, fmt.Sprint("gap moment ", k+1), got.Moments[k], want.Moments[k], tolerance, 0)
	}
	near(t, "gap covariance", got.Cov1, want.Cov1, 0, tolerance*want.Moments[1])
}

func matchSolutions(t expect.T, got, want *Solution, tolerance float64) {
	matchLaws(t, "occupancy", got.Occupancy, want.Occupancy, tolerance)
	for f, w := range append(want.Flows, want.Total) {
		g, name := append(got.Flows, got.Total)[f], fmt.Sprint("flow ", f, ": ")
		near(t, name+"load", g.Load, w.Load, tolerance, 0)
		near(t, name+"loss", g.Loss, w.Loss, tolerance, 1e-15)
		near(t, name+"throughput", g.Throughput, w.Throughput, tolerance, 0)
		near(t, name+"occupancy", g.Occupancy, w.Occupancy, tolerance, 0)
		near(t, name+"delay", g.Delay, w.Delay, tolerance, 0)
		near(t, name+"deviation", g.DelayStdDev, w.DelayStdDev, 100*tolerance, 1e-6)
		matchLaws(t, name+"delays", g.Delays, w.Delays, tolerance)
	}
	if want.Gaps != nil {
		matchGaps(t, *got.Gaps, *want.Gaps, tolerance)
	}
}

func matchLaws(t expect.T, what string, got, want markov.Law, tolerance float64) {
	for n := range max(len(got), len(want)) {
		near(t, fmt.Sprint(what, " at ", n), got.At(n), want.At(n), tolerance, 10*markov.Unlisted)
	}
}

func TestUnlimitedIsTheLimitOfLargeBuffers(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		p := drawProblem(t, 6)
		load := solved(t, p).Total.Load
		for i := range p.Inputs {
			p.Inputs[i].Keep *= min(1, 0.75*p.Node.Service/load)
		}
		p.Node.Buffer = 0
		unlimited := solved(t, p)
		p.Node.Buffer = 2*len(unlimited.Occupancy) + 10
		matchSolutions(t, unlimited, solved(t, p), 1e-9)
	})
}

func TestClosedFormMatchesChain(t *testing.T) {
	chances := rapid.OneOf(rapid.SampledFrom([]float64{0.4, 0.6, 0.5, 0.5 + 1e-13, 0.5 - 1e-9, 0, 1}), rapid.Float64Range(0.01, 0.99))
	proptest.Check(t, func(t *rapid.T) {
		first, second := chances.Draw(t, "p1"), chances.Draw(t, "p2")
		node := switching.Node{Buffer: rapid.IntRange(0, 60).Draw(t, "buffer"), Admission: switching.Admission(rapid.IntRange(0, 2).Draw(t, "admission"))}
		if node.Buffer == 0 && first+second > 0.99 {
			node.Buffer = 1
		}
		p := feed(node, input(t, sources.Bernoulli{P: first}, 1, 0), input(t, sources.Bernoulli{P: second}, 1, 1))
		p.Priorities[0] = rapid.IntRange(1, 3).Draw(t, "priority")
		got, err := ClosedForm(context.Background(), p, ample)
		if err != nil {
			t.Fatal(err)
		}
		want := solved(t, p)
		matchSolutions(t, got, want, 1e-9)
		near(t, "loss", got.Total.Loss, want.Total.Loss, 1e-9, markov.Floor)
	})
}
