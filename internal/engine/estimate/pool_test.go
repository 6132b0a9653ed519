package estimate

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

const testSlots = 1000

// countsOf returns the counts of a replication that delivered delays[d] cells with delay d.
func countsOf(lost, episodes int64, delays map[int64]int64) tally.Counts {
	c := tally.Counts{Lost: lost, LossEpisodes: episodes, Occupancy: tally.Histogram{testSlots}}
	for delay, n := range delays {
		if n > 0 {
			c.Delay.Add(delay, n)
		}
		c.Delivered += n
		c.DelaySum += float64(n * delay)
		c.DelaySumSq += float64(n * delay * delay)
	}
	c.CellSlots = c.DelaySum
	return c
}

// poolOf pools the counts as those of a node "m" and of each of that many flows through it.
func poolOf(buffer, flows int, replications ...tally.Counts) *Pool {
	model := scenarios.Model{Run: scenarios.Run{Departures: true}, Nodes: []switching.Node{{Name: "m", Buffer: buffer}}}
	plan := &tally.Plan{Slots: testSlots, Places: []tally.Place{{Node: "m"}}}
	for i := range flows {
		name := fmt.Sprint("f", i)
		model.Flows = append(model.Flows, scenarios.Flow{
			Name: name, Source: sources.Bernoulli{P: 0.01}, Routes: []scenarios.Route{{Path: []scenarios.Hop{{Node: "m"}}}},
		})
		plan.Places = append(plan.Places, tally.Place{Node: "m", Flow: name}, tally.Place{Flow: name})
	}
	p := New(model, plan)
	for _, counts := range replications {
		p.Add(&tally.Replication{Counts: slices.Repeat([]tally.Counts{counts}, len(plan.Places))})
	}
	return p
}

func (p *Pool) find(metric string) *results.Estimate {
	point := p.Point()
	return point.Find("m", "", metric).Sim
}

func near(a, b, relative float64) bool { return math.Abs(a-b) <= relative*math.Abs(b) }

func TestARatioIsPooledAndHasTheTextbookInterval(t *testing.T) {
	// Delays sum to 10, 60 and 20 over 10, 20 and 10 cells: the ratio is 2.25, not the mean of 1, 3 and 2.
	// The residuals are -12.5, 15 and -2.5, so the standard error is sqrt(387.5/2/3) / (40/3).
	p := poolOf(9, 1, countsOf(0, 0, map[int64]int64{1: 10}), countsOf(0, 0, map[int64]int64{3: 20}), countsOf(0, 0, map[int64]int64{2: 10}))
	e, se := p.find(results.Delay), math.Sqrt(387.5/6)*3/40
	if e.Mean != 2.25 || !near(*e.StdErr, se, 1e-12) || !near(*e.Hi, 2.25+4.302653*se, 1e-6) || *e.Lo != 1 {
		t.Errorf("got %v with standard error %v", e, *e.StdErr)
	}
}

// The jackknife reaches the standard error by another road than the delta method.
func TestStandardErrorsMatchTheJackknife(t *testing.T) {
	var all []tally.Counts
	for i := range int64(200) {
		c := countsOf(20+i*i%17, 5, map[int64]int64{1: 500 + i*7%61, 4: 200 + i*i%43, 30: 10 + i%7})
		g := float64(i * i % 29)
		c.Gaps = &tally.Gaps{Count: 700 + i%31, Powers: [4]float64{1000 + g, 2600 + 9*g + float64(i%5), 9000 + g*g, 50000 - 70*g}, Lag1: 1500 + float64(i%13)}
		all = append(all, c)
	}
	whole, without := poolOf(9, 0, all...).Point(), make([]results.Point, len(all))
	for i := range all {
		without[i] = poolOf(9, 0, slices.Delete(slices.Clone(all), i, i+1)...).Point()
	}
	jackknife := func(of func(results.Point) float64) float64 {
		values := make([]float64, len(without))
		for i, p := range without {
			values[i] = of(p)
		}
		return stat.PopStdDev(values, nil) * math.Sqrt(float64(len(values)-1))
	}
	for k, m := range whole.Metrics {
		want := jackknife(func(p results.Point) float64 { return p.Metrics[k].Sim.Mean })
		if m.Metric != results.DelayP99 && !near(*m.Sim.StdErr, want, 0.002) {
			t.Errorf("%s: the standard error is %v, and the jackknife's %v", m.Metric, *m.Sim.StdErr, want)
		}
	}
	delays := whole.Distributions[1]
	want := 1.971957 * jackknife(func(p results.Point) float64 { return p.Distributions[1].Sim[4] })
	if got := (*delays.Hi[4] - *delays.Lo[4]) / 2; !near(got, want, 0.002) || delays.Lo[3] != nil || len(whole.Metrics) != 12 {
		t.Errorf("the band is ± %v, and the jackknife's ± %v", got, want)
	}
}

func TestALongLinkCostsTheSpreadOfDelayNoDigits(t *testing.T) {
	spread := func(link int64) *results.Estimate {
		var all []tally.Counts
		for i := range int64(10) {
			all = append(all, countsOf(0, 0, map[int64]int64{link + 1: 900 + 37*i, link + 3: 300 + i*i}))
		}
		return poolOf(9, 0, all...).find(results.DelayStdDev)
	}
	if short, long := spread(0), spread(1_000_000); !near(long.Mean, short.Mean, 1e-9) || !near(*long.StdErr, *short.StdErr, 1e-6) {
		t.Errorf("%v became %v", short, long)
	}
}

func TestThePercentileIsTheSmallestDelayThatHoldsNinetyNinePercent(t *testing.T) {
	for slow, want := range map[int64]string{10: "1", 11: "5"} {
		c := countsOf(0, 0, map[int64]int64{1: 1000 - slow, 5: slow})
		if got := poolOf(9, 0, c, c).find(results.DelayP99).String(); got != want {
			t.Errorf("with %d slow cells in 1000, it is %s, want %s", slow, got, want)
		}
	}
	unsure := poolOf(9, 0, countsOf(0, 0, map[int64]int64{1: 992, 5: 8}), countsOf(0, 0, map[int64]int64{1: 989, 5: 11}))
	if got := unsure.find(results.DelayP99).String(); got != "1 [1, 5]" {
		t.Errorf("with about 10 slow cells in 1000, it is %s", got)
	}
}

func TestOneReplicationGivesNoIntervals(t *testing.T) {
	p := poolOf(9, 1, countsOf(3, 1, map[int64]int64{1: 900, 2: 40}))
	point := p.Point()
	for _, m := range point.Metrics {
		if m.Sim == nil || m.Sim.Lo != nil || m.Sim.Hi != nil || m.Sim.StdErr != nil {
			t.Errorf("%s is %+v", m.Metric, m.Sim)
		}
	}
	if point.Distributions[0].Lo != nil || !math.IsInf(p.Precision().Width, 1) {
		t.Error("one replication has a band or a precision")
	}
}

func TestNoLossSeenIsNotALossOfZero(t *testing.T) {
	c := countsOf(0, 0, map[int64]int64{1: 700})
	for buffer, warnings := range map[int]int{9: 1, 0: 0} {
		p := poolOf(buffer, 50, c, c)
		if e := p.find(results.Loss); e.String() != "none in 1,400 cells" || e.Lo != nil || e.Hi != nil {
			t.Errorf("the loss is %v", e)
		}
		if got := p.Point().Warnings; len(got) != warnings || warnings > 0 && !strings.Contains(got[0], "--rare") {
			t.Errorf("with buffer %d, the warnings are %q", buffer, got)
		}
		if width := p.Precision().Width; width > 0.01 {
			t.Errorf("it keeps the precision at %v", width)
		}
	}
}

func TestAHandfulOfEpisodesIsWarnedOfOnceAndNeverPrecise(t *testing.T) {
	few, many := countsOf(100, 14, map[int64]int64{1: 900}), countsOf(100, 15, map[int64]int64{1: 900})
	p := poolOf(9, 50, few, few)
	if got := p.Point().Warnings; len(got) != 1 || !strings.Contains(got[0], `node "m" rests on`) {
		t.Errorf("the warnings are %q", got)
	}
	if got := p.Precision(); !math.IsInf(got.Width, 1) || got.String() != `the loss of node "m"` {
		t.Errorf("the precision is %v, of %v", got.Width, got)
	}
	if p = poolOf(9, 50, many, many); len(p.Point().Warnings) > 0 || p.Precision().Width > 0.01 {
		t.Errorf("30 episodes give %q and precision %v", p.Point().Warnings, p.Precision().Width)
	}
}

func TestPrecisionIsTheWidestGovernedInterval(t *testing.T) {
	p := poolOf(9, 1, countsOf(90, 40, map[int64]int64{1: 900, 2: 50}), countsOf(99, 40, map[int64]int64{1: 900, 2: 51}))
	loss := p.find(results.Loss)
	if got := p.Precision(); got.Metric != results.Loss || !near(got.Width, (*loss.Hi-*loss.Lo)/2/loss.Mean, 1e-12) {
		t.Errorf("it is %+v for a loss of %v", got, loss)
	}
}

func TestValuesPastTheExactBinsAreNotCutInSilence(t *testing.T) {
	c := countsOf(0, 0, map[int64]int64{2: 750, 1_000_001: 250})
	p := poolOf(0, 0, c, c)
	point, p99 := p.Point(), p.find(results.DelayP99).Mean
	if d := point.Distributions[1]; d.Beyond != 0.25 || len(d.Sim) != tally.ExactBins+1 || len(point.Warnings) != 1 {
		t.Errorf("%d entries leave %v beyond, with the warnings %q", len(d.Sim), d.Beyond, point.Warnings)
	}
	if p99 < 1_000_001 || p99 > 1_000_251 {
		t.Errorf("the percentile is %v", p99)
	}
}

func TestThroughputStaysWithinTheLink(t *testing.T) {
	e := poolOf(9, 0, countsOf(5, 1, map[int64]int64{8: testSlots + 3}), countsOf(5, 1, map[int64]int64{9: testSlots - 1}))
	if sent, held := e.find(results.Throughput), e.find(results.Occupancy); sent.Mean != 1 || *sent.Hi != 1 || *sent.Lo >= 1 || *held.Hi != 9 {
		t.Errorf("the throughput is %v, and the occupancy %v", sent, held)
	}
}

func TestAnyCountsGiveASoundPoint(t *testing.T) {
	count := rapid.OneOf(rapid.Just[int64](0), rapid.Int64Range(0, 3), rapid.Int64Range(0, 1e9))
	replication := rapid.Custom(func(t *rapid.T) tally.Counts {
		lost := count.Draw(t, "lost")
		c := countsOf(lost, min(lost, 20), rapid.MapOfN(rapid.Int64Range(1, 40), count, 0, 3).Draw(t, "delays"))
		gaps, gap := float64(count.Draw(t, "gaps")), float64(rapid.IntRange(0, 2).Draw(t, "gap"))
		c.Gaps = &tally.Gaps{Count: int64(gaps), Lag1: gaps * gap * gap}
		for k := range c.Gaps.Powers {
			c.Gaps.Powers[k] = gaps * math.Pow(gap, float64(k+1))
		}
		return c
	})
	proptest.Check(t, func(t *rapid.T) {
		p := poolOf(9, 1, rapid.SliceOfN(replication, 0, 4).Draw(t, "replications")...)
		point := p.Point()
		if _, err := json.Marshal(point); err != nil || math.IsNaN(p.Precision().Width) {
			t.Fatalf("not all is finite: %v", err)
		}
		for _, m := range point.Metrics {
			e := m.Sim
			if e != nil && (e.Slack[0] < 0 || e.Slack[1] < 0) {
				t.Fatalf("%s has the slack %v", m.Metric, e.Slack)
			}
			if e != nil && e.Lo != nil && (*e.Lo > e.Mean || *e.Hi < e.Mean ||
				*e.Lo < 0 && m.Metric != results.GapCov1 || m.Metric == results.Loss && (*e.Hi > 1 || *e.Hi == 0)) {
				t.Fatalf("%s is %v in [%v, %v]", m.Metric, e.Mean, *e.Lo, *e.Hi)
			}
		}
	})
}

func TestOnlyPeriodicSourcesThatMeetAreFrozen(t *testing.T) {
	cycle := sources.MMBP{Transitions: [][]float64{{0, 0.5, 0.5}, {1, 0, 0}, {1, 0, 0}}, Emit: []float64{0.4, 0, 0}}
	for _, c := range []struct {
		source sources.Source
		count  int
		frozen bool
	}{
		{sources.CBR{Interval: 10}, 1, false}, {sources.CBR{Interval: 10}, 2, true}, {sources.CBR{Interval: 2000.5}, 2, true},
		{sources.CBR{Interval: 1}, 2, false}, {cycle, 2, true}, {sources.IBP{StayOn: 0, StayOff: 0.5, Emit: 1}, 9, false},
	} {
		node := nodeSetting(switching.Node{}, []traffic{trafficOf(scenarios.Flow{Source: c.source, Count: c.count})})
		if node.frozen != c.frozen {
			t.Errorf("%d of %+v: frozen is %v", c.count, c.source, node.frozen)
		}
	}
}

func TestAnIntervalAtAnotherConfidence(t *testing.T) {
	p := Pool{replications: 20, model: scenarios.Model{Run: scenarios.Run{Confidence: 0.99}}}
	delay := results.Metric{Metric: results.Delay, Sim: &results.Estimate{Mean: 10, StdErr: new(1.0)}}
	if lo, hi, ok := p.intervalOf(delay); !ok || !near(lo, 7.139, 1e-4) || !near(hi, 12.861, 1e-4) {
		t.Errorf("got [%v, %v]", lo, hi)
	}
	noneSeen := results.Estimate{Cells: new(int64(1e8)), Episodes: new(int64(0))}
	if _, _, ok := p.intervalOf(results.Metric{Metric: results.Loss, Sim: &noneSeen}); ok {
		t.Error("no loss seen has an interval")
	}
}
