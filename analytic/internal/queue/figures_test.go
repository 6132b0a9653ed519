package queue

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func twoPhase(switching, high, low float64) sources.MMPP {
	return sources.MMPP{Rates: []float64{high, low}, Generator: [][]float64{{-switching, switching}, {switching, -switching}}}
}

func TestSegmentationQueueHasThePrintedMoments(t *testing.T) {
	packets := sources.IBP{StayOn: 0.4, StayOff: 0.5, Emit: 0.8, Batch: sources.GeometricBatch(1 / 0.6)}
	node := switching.Node{Buffer: 64, Service: 0.8, Order: switching.ArrivalsFirst}
	s := solved(t, feed(node, input(t, packets, 1, 0)))
	g := s.Gaps.Moments
	near(t, "first factorial moment", g[0], 1.65, 0, 5e-6)
	near(t, "second", g[1]-g[0], 2.88909, 0, 5e-6)
	near(t, "third", g[2]-3*g[1]+2*g[0], 11.9571, 0, 5e-5)
	near(t, "fourth", g[3]-6*g[2]+11*g[1]-6*g[0], 73.8954, 0, 5e-5)
	near(t, "loss", s.Total.Loss, 6.6288e-9, 0, 5e-14)

	packets, node.Service = sources.IBP{StayOn: 0.8, StayOff: 0.8, Emit: 0.8, Batch: sources.GeometricBatch(10)}, 1
	s = solved(t, feed(node, input(t, packets, 1, 0)))
	near(t, "the peak", s.Occupancy[63], 0.33333, 0, 5e-6)
	near(t, "loss in overload", s.Total.Loss, 0.750003, 0, 5e-7)
}

// The figures are the analysis of node 1 in Ferng and Chang's Tables 1 and 3.
func TestFirstNodeOfTheTandemHasThePrintedDelays(t *testing.T) {
	for _, c := range []struct{ cross, alone, first, second, lastDigit float64 }{
		{0.2, 1.7219, 1.8181, 1.7997, 1e-4},
		{0.4, 2.0746, 2.3178, 2.2732, 1e-4},
		{0.6, 3.5062, 5.2587, 5.0606, 1e-4},
		{0.8, 24.1057, 93.293, 92.663, 1e-3},
	} {
		first, second := input(t, twoPhase(0.01, 0.12, 0.04), 1, 0), input(t, twoPhase(0.01, 0.10, 0.06), 1, 0)
		cross := input(t, twoPhase(0.01, 4*c.cross/3, 2*c.cross/3), 1, 0)
		near(t, "one connection", solved(t, feed(switching.Node{}, first, cross)).Flows[0].Delay, c.alone, 0, 0.5e-4)
		both := solved(t, feed(switching.Node{}, first, second, cross))
		near(t, "the first of two", both.Flows[0].Delay, c.first, 0, c.lastDigit/2)
		near(t, "the second", both.Flows[1].Delay, c.second, 0, c.lastDigit/2)
	}
}

// Chiang's (3.7) and (3.9), under priority, and (4.2), at random.
func TestTwoBernoulliSourcesLoseWhatThePaperSays(t *testing.T) {
	for _, c := range []struct {
		p1, p2 float64
		buffer int
	}{{0.4, 0.6, 10}, {0.7, 0.7, 200}, {0.2, 0.3, 31}, {0.1, 0.1, 50}, {0.7, 0.7, 10_000}} {
		idle, n := (1-c.p1)*(1-c.p2), float64(c.buffer)
		alpha := c.p1 * c.p2 / idle
		empty, lost := idle*(1-alpha)/(1-math.Pow(alpha, n)), c.p1*c.p2*(1/alpha-1)/(math.Pow(alpha, -n)-1)
		if c.p1+c.p2 == 1 {
			empty, lost = idle/n, c.p1*c.p2/n
		}
		for admission, firstShare := range []float64{switching.Random: 0.5, switching.Priority: 0} {
			p := feed(switching.Node{Buffer: c.buffer, Admission: switching.Admission(admission)},
				input(t, sources.Bernoulli{P: c.p1}, 1, 0), input(t, sources.Bernoulli{P: c.p2}, 1, 0))
			closed, err := ClosedForm(context.Background(), p, ample)
			if err != nil {
				t.Fatal(err)
			}
			for _, s := range []*Solution{closed, solved(t, p)} {
				near(t, "P(empty)", s.Occupancy[0], empty, 1e-10, 0)
				near(t, "cells of the first lost", s.Flows[0].Loss*c.p1, firstShare*lost, 1e-10, 0)
				near(t, "cells of the second lost", s.Flows[1].Loss*c.p2, (1-firstShare)*lost, 1e-10, 0)
			}
		}
	}
}

// With batches of ratio q that come with probability p, the cells left after a departure have
// P(0) ∝ 1 and P(n) ∝ r ηⁿ⁻¹, for r = pq/(1−p) and η = q + r. A cell is lost with probability q^room.
func TestTinyLossesKeepTheirDigitsWithUnboundedBatches(t *testing.T) {
	for _, c := range []struct {
		p, mean float64
		buffer  int
	}{{0.1, 5, 560}, {1e-4, 2, 100}, {1e-4, 2, 140}, {0.01, 3, 1000}} {
		q := 1 - 1/c.mean
		r := c.p * q / (1 - c.p)
		total, lost := 1.0, math.Pow(q, float64(c.buffer))
		for n := 1; n < c.buffer; n++ {
			weight := r * math.Pow(q+r, float64(n-1))
			total, lost = total+weight, lost+weight*math.Pow(q, float64(c.buffer-n))
		}
		if lost/total > 1e-25 {
			t.Fatalf("a loss of %g is no test", lost/total)
		}
		// The source with two phases is the same traffic, and takes the solver's other path.
		batch, halves := sources.GeometricBatch(c.mean), [][]float64{{1 - 1e-5, 1e-5}, {1e-5, 1 - 1e-5}}
		for _, source := range []sources.Source{sources.Bernoulli{P: c.p, Batch: batch}, sources.MMBP{Transitions: halves, Emit: []float64{c.p, c.p}, Batch: batch}} {
			s := solved(t, feed(switching.Node{Buffer: c.buffer}, input(t, source, 1, 0)))
			near(t, fmt.Sprint("loss at buffer ", c.buffer), s.Total.Loss, lost/total, 1e-9, 0)
		}
	}
}

func TestUnresolvedLossIsLabelled(t *testing.T) {
	p := feed(switching.Node{Buffer: 1000}, input(t, sources.Bernoulli{P: 0.01, Batch: sources.GeometricBatch(3)}, 1, 0))
	s, err := Solve(context.Background(), p, Estimate(p).Budget)
	if err != nil || !s.LossApproximate || len(s.Notes) != 1 {
		t.Fatalf("got %v, %v", s.Notes, err)
	}
}

func TestOverloadedBufferOfTenThousand(t *testing.T) {
	s := solved(t, feed(switching.Node{Buffer: 10_000}, input(t, sources.IBP{StayOn: 0.9, StayOff: 0.9, Emit: 1}, 4, 0)))
	near(t, "loss", s.Total.Loss, 0.5, 1e-12, 0)
	small := solved(t, feed(switching.Node{Buffer: 1000}, input(t, sources.IBP{StayOn: 0.9, StayOff: 0.9, Emit: 1}, 4, 0)))
	near(t, "delay", s.Total.Delay, small.Total.Delay+9000, 1e-12, 0)
	near(t, "deviation", s.Total.DelayStdDev, small.Total.DelayStdDev, 1e-6, 0)
}

// The slotted M/D/1 queue waits as the plain one does, and half a slot more for the boundary.
func TestPoissonAtHeavyLoad(t *testing.T) {
	for _, load := range []float64{1e-9, 0.5, 0.99, 0.999} {
		s := solved(t, feed(switching.Node{}, input(t, sources.Poisson{Load: load}, 1, 0)))
		wait := load / (2 * (1 - load))
		near(t, "delay", s.Total.Delay, 1.5+wait, 1e-10, 0)
		near(t, "deviation", s.Total.DelayStdDev, math.Sqrt(wait*wait+load/(3*(1-load))+1.0/12), 1e-9, 0)
		near(t, "P(empty)", s.Occupancy[0], 1-load, 1e-10, 0)
	}
}

// A source that switches slowly fills the queue like a fluid, whose level is exponential.
func TestSlowSourceReachesTheFluidLimit(t *testing.T) {
	const high, low, rate = 1.32, 0.66, 1e-9
	p := feed(switching.Node{}, input(t, twoPhase(rate, high, low), 1, 0))
	s, err := Solve(context.Background(), p, Estimate(p).Budget)
	if err != nil {
		t.Fatal(err)
	}
	up, down := high-1, 1-low
	near(t, "occupancy", s.Total.Occupancy, (1+up/down)/2/(rate*(1/up-1/down)), 1e-7, 0)
	if p99, listed := s.Total.Delays.Quantile(0.01); listed {
		t.Errorf("p99 is %d, from a law of %d entries", p99, len(s.Total.Delays))
	}
}

// The mean delay has a closed form for on-off sources that send in every slot while on.
func TestOnOffSourcesHaveTheKnownMeanDelay(t *testing.T) {
	for _, c := range []struct{ n, burst float64 }{{8, 3}, {8, 1e5}, {64, 100}, {128, 100}} {
		n, on := c.n, 0.7/c.n
		source := sources.IBP{StayOn: 1 - 1/c.burst, StayOff: 1 - on/(1-on)/c.burst, Emit: 1}
		p := feed(switching.Node{}, input(t, source, int(n), 0))
		s, err := Solve(context.Background(), p, Estimate(p).Budget)
		if err != nil {
			t.Fatal(err)
		}
		memory := source.StayOn + source.StayOff - 1
		near(t, "delay", s.Total.Delay, 1+(n-1)*on/(2*(1-n*on))*(1+memory)/(1-memory), 1e-8, 0)
	}
}

// The ballot theorem gives the nD/D/1 queue in closed form.
func TestPeriodicSourcesMixOverTheirOffsets(t *testing.T) {
	const n, period = 5, 7
	s := solved(t, feed(switching.Node{}, input(t, sources.CBR{Interval: period}, n, 0)))
	beyond := s.Occupancy.AtLeast()
	for x := 1; x < n; x++ {
		var want float64
		for k := 1; k <= n-x; k++ {
			ways, part := markov.CountMultisets(k+x, n-k-x+1), float64(k)/period
			want += ways * math.Pow(part, float64(k+x)) * math.Pow(1-part, float64(n-k-x)) * float64(period-n+x) / float64(period-k)
		}
		near(t, fmt.Sprint("P(more than ", x, ")"), beyond[x+1], want, 1e-12, 0)
	}
}

func TestSteadyTrafficFillsAnUnlimitedLinkExactly(t *testing.T) {
	near(t, "p = 1", solved(t, feed(switching.Node{}, input(t, sources.Bernoulli{P: 1}, 1, 0))).Total.Delay, 1, 1e-15, 0)
	near(t, "two CBR", solved(t, feed(switching.Node{}, input(t, sources.CBR{Interval: 2}, 2, 0))).Total.Delay, 1.25, 1e-15, 0)
	_, err := Solve(context.Background(), feed(switching.Node{}, input(t, sources.Bernoulli{P: 0.5}, 2, 0)), ample)
	if _, ok := errors.AsType[*markov.UnstableError](err); !ok {
		t.Errorf("random traffic at load 1 gave %v", err)
	}
}

func TestIdenticalFlowsShareTheirPhases(t *testing.T) {
	bursts := input(t, sources.IBP{StayOn: 0.9, StayOff: 0.99474, Emit: 1}, 1, 0)
	for admission := range switching.Admission(3) {
		p := feed(switching.Node{Buffer: 64, Admission: admission}, append(slices.Repeat([]Input{bursts}, 16), input(t, sources.Poisson{}, 50, 0))...)
		if phases := Estimate(p).Phases; phases != 17 {
			t.Fatalf("%g phases", phases)
		}
		s := solved(t, p)
		near(t, "delay", s.Total.Delay, 21.2627, 0, 5e-5)
		near(t, "loss", s.Total.Loss, 0.031946, 0, 5e-7)
		if s.FlowsApproximate || (s.Flows[0].Loss == 0) != (admission == switching.Priority) {
			t.Errorf("admission %d: the first flow loses %g; notes %q", admission, s.Flows[0].Loss, s.Notes)
		}
	}
}

func TestRoundRobinPastTheBudgetKeepsExactTotals(t *testing.T) {
	p := feed(switching.Node{Buffer: 4, Admission: switching.RoundRobin},
		input(t, sources.Bernoulli{P: 0.2, Batch: sources.FixedBatch(3)}, 1, 0), input(t, sources.Bernoulli{P: 0.3}, 1, 0))
	rough, err := Solve(context.Background(), p, Estimate(p).Budget)
	if err != nil || !rough.FlowsApproximate {
		t.Fatalf("got %+v, %v", rough, err)
	}
	near(t, "loss", rough.Total.Loss, solved(t, p).Total.Loss, 1e-12, 0)
}

func TestHugeProblemsAreRefusedUnbuilt(t *testing.T) {
	bursts := sources.IBP{StayOn: 0.9, StayOff: 0.999, Emit: 1}
	for name, p := range map[string]Problem{
		"copies":   feed(switching.Node{Buffer: 10}, input(t, bursts, 1_000_000, 0)),
		"buffer":   feed(switching.Node{Buffer: 1 << 30}, input(t, sources.Bernoulli{P: 0.6}, 2, 0)),
		"batch":    feed(switching.Node{Buffer: 10}, input(t, sources.Bernoulli{P: 1e-7, Batch: sources.GeometricBatch(1e6)}, 2, 0)),
		"patterns": feed(switching.Node{Admission: switching.Priority}, slices.Repeat([]Input{input(t, sources.CBR{Interval: 97}, 1000, 0)}, 9)...),
		"rate":     feed(switching.Node{Buffer: 10}, input(t, twoPhase(1, 1e6, 0), 1_000_000, 0)),
	} {
		_, err := Solve(context.Background(), p, ample)
		if _, ok := errors.AsType[*TooLargeError](err); !ok {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func voiceVideoData(t expect.T, buffer int) Problem {
	return feed(switching.Node{Buffer: buffer},
		input(t, sources.Video{Mean: 0.17, StdDev: 0.077, Decay: 7e-5, Minisources: 10}, 1, 0),
		input(t, sources.Voice{Rate: 0.003, On: 19_000, Off: 34_000}, 10, 0),
		input(t, sources.Bernoulli{P: 0.002, Batch: sources.GeometricBatch(5)}, 50, 0))
}

func TestCellsAreConservedWithVoiceVideoAndData(t *testing.T) {
	s := solved(t, voiceVideoData(t, 30))
	near(t, "load", s.Total.Load, 0.17+10*0.003*19/53+0.5, 1e-10, 0)
	near(t, "throughput", s.Total.Throughput, 1-s.Occupancy[0], 1e-12, 0)
	near(t, "occupancy by Little's law", s.Total.Occupancy, s.Occupancy.Moments()[1], 1e-12, 0)
}

func TestCancelledContextStopsEverySolver(t *testing.T) {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	for _, buffer := range []int{0, 200} {
		if _, err := Solve(ctx, voiceVideoData(t, buffer), Budget{Work: 1e12, Bytes: 1e10}); !errors.Is(err, context.Canceled) {
			t.Errorf("buffer %d: got %v", buffer, err)
		}
	}
}

func TestChainGivesTheOutputsIngredients(t *testing.T) {
	p := feed(switching.Node{Buffer: 6}, input(t, sources.CBR{Interval: 4}, 2, 0), input(t, twoPhase(0.1, 0.6, 0.1), 1, 0))
	p.KeepChain = true
	s := solved(t, p)
	phases := s.Chain.Law.Transposed().RowSums()
	matchLaws(t, "phase", phases, s.Chain.Arrivals.Start, 1e-12)
	matchLaws(t, "load", markov.VecMul(phases, s.Chain.Offered), markov.Law{0.5, 0.35}, 1e-12)
}

// manyPhases returns a source of single cells at load 0.5 that can move between any two phases.
func manyPhases(n int) sources.MMBP {
	var source sources.MMBP
	for i := range n {
		row := slices.Repeat([]float64{0.01 / float64(n)}, n)
		row[i], row[(i+1)%n] = row[i]+0.79, row[(i+1)%n]+0.2
		source.Transitions, source.Emit = append(source.Transitions, row), append(source.Emit, float64(i)/float64(n-1))
	}
	return source
}

func BenchmarkSolve(b *testing.B) {
	bursts := input(b, sources.IBP{StayOn: 0.9, StayOff: 0.99474, Emit: 1}, 24, 0)
	for _, c := range []struct {
		name    string
		problem Problem
	}{
		{"voice-video-data/200", voiceVideoData(b, 200)},
		{"overload/1000", feed(switching.Node{Buffer: 1000}, bursts)},
		{"overload/10000", feed(switching.Node{Buffer: 10_000}, bursts)},
		{"200-phases/unlimited", feed(switching.Node{Service: 0.6}, input(b, manyPhases(200), 1, 0))},
		{"mmpp-0.99/unlimited", feed(switching.Node{}, input(b, twoPhase(0.01, 1.32, 0.66), 1, 0))},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				solved(b, c.problem)
			}
			b.ReportMetric(Estimate(c.problem).Work, "work")
		})
	}
}
