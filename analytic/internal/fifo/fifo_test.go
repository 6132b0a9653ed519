package fifo

import (
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/results"
)

// queueOf returns the queue of a source-fed multiplexer.
func queueOf(t expect.T, p *problem.Problem) Queue {
	node := p.Nodes[0]
	q := Queue{Step: 1, Service: node.Service, Late: float64(node.Order), Admission: node.Admission, Work: 2e9}
	q.Room = func(traffic.Strand) float64 { return node.QueueRoom(0) }
	q.Continuous = func(s traffic.Strand) bool { return s.Flow.Traits.Continuous }
	for _, leg := range node.Legs {
		source, err := traffic.NewSource(leg.Flow)
		if err != nil {
			t.Fatalf("%v", err)
		}
		stream := traffic.Copies(source.Unit, leg.Flow.Count, streamPhases).Split(func(_ traffic.Strand, add func(traffic.Strand, float64)) { add(traffic.Strand{Leg: leg}, 1) })
		q.Inputs = append(q.Inputs, Input{Stream: stream})
	}
	return q
}

func solved(t *testing.T, q Queue) *Solution {
	t.Helper()
	s, err := q.Solve(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// With few phases, only the order of the flows' cells within a slot is approximate.
func TestTheChainOfEveryLevelIsTheExactOne(t *testing.T) {
	proptest.Check(t, func(draw *rapid.T) {
		rules := fmt.Sprintf("buffer = %s; service = %s; order = %s; admission = %s",
			rapid.SampledFrom([]string{"1", "2", "7", "30", "inf"}).Draw(draw, "buffer"), rapid.SampledFrom([]string{"1", "0.8"}).Draw(draw, "service"),
			rapid.SampledFrom([]string{"'departures-first'", "'arrivals-first'"}).Draw(draw, "order"), rapid.SampledFrom([]string{"'random'", "'priority'"}).Draw(draw, "admission"))
		p := nodetest.Parse(draw, nodetest.OneNode(rules, "source = 'ibp'; stay_on = 0.8; stay_off = 0.95; emit = 0.7; count = 2", "source = 'bernoulli'; p = 0.1; batch = { mean = 2 }"))
		exact := nodetest.ExactMux(draw, p)
		s := solved(t, queueOf(draw, p))
		nodetest.SameLaw(draw, "occupancy", s.Occupancy.Law(0), exact.Row(nodetest.Whole()).Occupancy, 1e-4)
		for _, f := range s.Fates {
			at := problem.Place{Node: "sw", Flow: f.Flow.Name}
			mean, square := f.Delay.Moments()
			expect.Near(draw, "loss", f.Loss, nodetest.Value(exact, at, results.Loss), 0.08)
			expect.Near(draw, "delay", mean, nodetest.Value(exact, at, results.Delay), 0.02)
			expect.Near(draw, "deviation", 1+math.Sqrt(markov.Variance(mean, square)), 1+nodetest.Value(exact, at, results.DelayStdDev), 0.02)
			nodetest.SameLaw(draw, "delay", f.Delay.Law(0), exact.Row(at).Delay, 0.02)
		}
	})
}

func TestLevelAggregationFollowsTheChainOfEveryLevel(t *testing.T) {
	p := nodetest.Parse(t, nodetest.OneNode("buffer = 900; service = 0.9",
		"source = 'ibp'; stay_on = 0.998; stay_off = 0.9995; emit = 0.5; count = 4", "source = 'bernoulli'; p = 0.05; batch = { size = 4 }"))
	for _, threshold := range []float64{900, 700} {
		q := queueOf(t, p)
		q.Room = func(s traffic.Strand) float64 { return map[string]float64{"f0": threshold, "f1": 900}[s.Flow.Name] }
		want := solved(t, q)
		found, err := q.solveAggregated(t.Context(), q.sizes())
		if err != nil {
			t.Fatal(err)
		}
		first, second := want.Fates[0], want.Fates[1]
		expect.Near(t, "loss", first.Offered*found.strands[0].loss+second.Offered*found.strands[1].loss, first.Offered*first.Loss+second.Offered*second.Loss, 0.03)
		expect.Near(t, "occupancy", Histogram{Bands: found.levels}.Mean(), want.Occupancy.Mean(), 0.01)
		for n, f := range want.Fates {
			expect.Near(t, "delay", newPassage(found).delay(found.levels, found.strands[n].ahead, q.Service).Mean(), f.Delay.Mean(), 0.02)
		}
	}
}

// The exact values are those of the N·D/D/1 queue.
func TestTheLevelMapAllowsForPeriodicSources(t *testing.T) {
	for _, sources := range []string{"interval = 20; count = 16", "interval = 10; count = 5", "interval = 100; count = 90"} {
		p := nodetest.Parse(t, nodetest.OneNode("buffer = inf", "source = 'cbr'; "+sources))
		expect.Near(t, sources, solved(t, queueOf(t, p)).Fates[0].Delay.Mean(), nodetest.Value(nodetest.ExactMux(t, p), nodetest.Whole(), results.Delay), 0.1)
	}
}

// A cell of a low class leaves at the starts that the output of the high one leaves free.
func TestAnOutputInterruptsAQueueAsStrictPriorityDoes(t *testing.T) {
	q := queueOf(t, nodetest.Parse(t, nodetest.OneNode("buffer = inf", "source = 'bernoulli'; p = 0.05; count = 8")))
	high, err := q.Output(t.Context(), Exit{
		Strands: []traffic.Strand{q.Inputs[0].Parts[0].Strand}, Phases: 16,
		Kept: func(traffic.Strand) float64 { return 1 }, Group: func(traffic.Strand) int { return 0 },
	})
	if err != nil {
		t.Fatal(err)
	}
	expect.Near(t, "the output's load", high.Load(), 0.4, 1e-9)
	expect.Near(t, "its long-run variance", high.Variance().LongRun(), 8*0.05*0.95, 1e-3)
	q.Interruptions = []traffic.Stream{high}
	low := solved(t, q).Fates[0].Delay
	expect.Near(t, "the low class's delay", low.Mean(), 4.458333, 0.01)
	expect.Near(t, "the mean of its distribution", low.Law(0).Moments()[1], low.Mean(), 1e-3)
}
