package results

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/text"
)

// measured returns an estimate with its 95% interval for 20 replications.
func measured(mean, stdErr float64) *Estimate {
	return &Estimate{Mean: mean, StdErr: &stdErr, Lo: new(mean - 2.093*stdErr), Hi: new(mean + 2.093*stdErr), Cells: new(int64(1e8))}
}

func counted(e *Estimate, episodes int64, slack float64) *Estimate {
	e.Episodes, e.Slack[1] = &episodes, slack
	return e
}

func noneSeen(slack float64) *Estimate { return counted(&Estimate{Cells: new(int64(1e8))}, 0, slack) }

func exactly(value float64) *Analytic { return &Analytic{value, "mux-chain", true} }
func roughly(value float64) *Analytic { return &Analytic{value, "effective-server", false} }

func TestVerdicts(t *testing.T) {
	percentile := &Estimate{Mean: 40, Lo: new(39.0), Hi: new(40.0), Slack: [2]float64{1, 2}}
	for _, c := range []struct {
		why          string
		replications int
		metric       string
		sim          *Estimate
		analytic     *Analytic
		want         Verdict
	}{
		{"3 standard errors are chance among 200 rows", 20, Delay, measured(10, 0.02), exactly(10.06), Agree},
		{"2% above", 20, Delay, measured(10, 0.02), exactly(10.2), Disagree},
		{"2% below", 20, Delay, measured(10, 0.02), exactly(9.8), Disagree},
		{"two replications cannot rule it out, nor vouch for it", 2, Delay, measured(10, 0.02), exactly(11), Unresolved},
		{"one replication tests nothing", 1, Delay, &Estimate{Mean: 10}, exactly(10), Unresolved},
		{"a wide interval vouches for nothing", 20, Occupancy, measured(10, 3), exactly(11), Unresolved},
		{"rounding, with no spread", 20, Delay, measured(1, 0), exactly(1 + 1e-12), Agree},
		{"the root of rounding", 20, DelayStdDev, measured(0, 0), exactly(3e-8), Agree},
		{"no spread, and another value", 20, Delay, measured(1, 0), exactly(1.02), Disagree},
		{"a covariance of nothing", 20, GapCov1, measured(-0.001, 0.001), exactly(0), Agree},
		{"no loss where there is none", 20, Loss, noneSeen(0), exactly(0), Agree},
		{"no loss where it is too rare to see", 20, Loss, noneSeen(1e-6), exactly(1e-30), Unresolved},
		{"no loss where it is common", 20, Loss, noneSeen(1e-6), exactly(1e-3), Disagree},
		{"a loss where there can be none", 20, Loss, counted(measured(1e-8, 1e-8), 1, 1e-6), exactly(0), Disagree},
		{"one unlucky loss", 20, Loss, counted(measured(1e-8, 1e-8), 1, 1e-6), exactly(1e-12), Unresolved},
		{"a handful of episodes", 20, Loss, counted(measured(1e-6, 1e-7), 12, 1e-6), exactly(1e-6 + 1e-8), Unresolved},
		{"a rare-event estimate", 20, Loss, &Estimate{Mean: 1e-15, StdErr: new(1e-17), Lo: new(0.9e-15), Hi: new(1.1e-15)}, exactly(2e-15), Disagree},
		{"the next whole percentile", 20, DelayP99, percentile, exactly(41), Agree},
		{"a percentile past its slack", 20, DelayP99, percentile, exactly(43), Disagree},
		{"no cell to have a delay", 20, Delay, nil, exactly(3), Unresolved},
		{"an approximation, however poor", 20, Delay, measured(10, 0.02), roughly(20), Approximate},
		{"an approximation of what was not seen", 20, Loss, noneSeen(1e-6), roughly(1e-9), Unresolved},
		{"no analysis", 20, Delay, measured(10, 0.02), nil, ""},
		{"no simulation", 0, Delay, nil, exactly(3), ""},
	} {
		others := Point{Replications: 20, Metrics: slices.Repeat([]Metric{{Metric: Load, Sim: measured(1, 0.01), Analytic: exactly(1)}}, 199)}
		r := Result{Points: []Point{{Replications: c.replications, Metrics: []Metric{{Metric: c.metric, Sim: c.sim, Analytic: c.analytic}}}, others}}
		r.Judge()
		if m := r.Points[0].Metrics[0]; m.Verdict != c.want || (m.RelativeError != nil) != (c.want == Approximate) {
			t.Errorf("%s: got %q, want %q", c.why, m.Verdict, c.want)
		}
	}
}

func TestTheErrorRateIsSharedOverAllPoints(t *testing.T) {
	for points, want := range map[int]Verdict{1: Disagree, 200: Agree} {
		var r Result
		for range points {
			r.Points = append(r.Points, Point{Replications: 20, Metrics: []Metric{{Metric: Delay, Sim: measured(10, 0.02), Analytic: exactly(10.11)}}})
		}
		if r.Judge(); r.Count(want) != points {
			t.Errorf("5.5 standard errors at each of %d points: %s", points, r.Summary())
		}
	}
}

// On these data a plain t test at the same level cries wolf in about one run of five.
func TestSkewedReplicationsHoldTheErrorRate(t *testing.T) {
	const runs, rows, replications = 1000, 200, 20
	stream, values, alarms, plainAlarms := random.New(1, 0, "skewed"), make([]float64, replications), 0, 0
	for range runs {
		point, plain := Point{Replications: replications}, 0
		for range rows {
			for i := range values {
				values[i] = stream.Exp()
			}
			mean, sd := stat.MeanStdDev(values, nil)
			point.Metrics = append(point.Metrics, Metric{Metric: Occupancy, Sim: measured(mean, sd/math.Sqrt(replications)), Analytic: exactly(1)})
			if math.Abs(mean-1) > 6.28*sd/math.Sqrt(replications) {
				plain = 1
			}
		}
		r := Result{Points: []Point{point}}
		r.Judge()
		alarms, plainAlarms = alarms+min(r.Count(Disagree), 1), plainAlarms+plain
	}
	if alarms > 1 || plainAlarms < 100 {
		t.Errorf("%d false alarms in %d runs, and %d by a plain t test", alarms, runs, plainAlarms)
	}
}

func TestCombineSetsValuesSideBySideAndChangesNeither(t *testing.T) {
	simulated := Point{
		Replications: 20, Warnings: []string{"short"}, Metrics: []Metric{{Node: "m", Metric: Delay, Sim: measured(4, 0.1)}},
		Distributions: []Distribution{{Node: "m", Of: Delay, Sim: []float64{0, 1}}},
	}
	solved := Point{
		Params: map[string]float64{"k": 1}, Warnings: []string{"rough"},
		Metrics:       []Metric{{Flow: "m", Metric: Delay, Analytic: exactly(9)}, {Node: "m", Metric: Delay, Analytic: roughly(5)}},
		Distributions: []Distribution{{Node: "m", Of: Delay, Analytic: []float64{0, 0.5, 0.5}}},
	}
	r := Result{Points: []Point{Combine(simulated, solved)}}
	r.Judge()
	p := r.Points[0]
	if m := p.Find("m", "", Delay); *m.RelativeError != 0.25 || len(p.Metrics) != 2 || len(p.Distributions[0].Analytic) != 3 ||
		len(p.Distributions[0].Sim) != 2 || len(p.Warnings) != 2 || p.Params["k"] != 1 {
		t.Errorf("got %+v", p)
	}
	if simulated.Metrics[0].Analytic != nil || solved.Metrics[0].Verdict != "" {
		t.Error("an argument was changed")
	}
}

func TestTheSummarySaysHowSharpItIs(t *testing.T) {
	summary := func(rows ...Metric) string { return judged(Point{Replications: 20, Metrics: rows}).Summary() }
	// Two exact rows at 20 replications agree within 4.8 standard errors.
	got := summary(Metric{Node: "m", Metric: Delay, Sim: measured(10, 0.02), Analytic: exactly(10)},
		Metric{Node: "m", Metric: Loss, Sim: measured(1e-3, 1e-4), Analytic: exactly(1.1e-3)})
	if !strings.Contains(got, "to within 0.96% in delay and 48% in loss") {
		t.Errorf("got %s", got)
	}
	// The delay's interval ends at 10.2093, and 11 is 7.7% above that.
	got = summary(Metric{Node: "m", Metric: Delay, Sim: measured(10, 0.1), Analytic: roughly(11)},
		Metric{Node: "m", Metric: Loss, Sim: measured(1e-3, 1e-4), Analytic: roughly(0.85e-3)})
	if !strings.Contains(got, "+7.7% in delay beyond the simulation's noise, and within it in loss (up to ±21%)") {
		t.Errorf("got %s", got)
	}
}

func TestAnExactLossOfZeroNeedsNoWarning(t *testing.T) {
	const remedy = ": simulate for longer"
	simulated := Point{Replications: 20, Warnings: []string{text.NoLossSeen(`node "a" and node "b"`) + remedy}, Metrics: []Metric{
		{Node: "a", Metric: Loss, Sim: noneSeen(1e-6)}, {Node: "b", Metric: Loss, Sim: noneSeen(1e-6)}, {Node: "unlimited", Metric: Loss, Sim: noneSeen(0)},
	}}
	for b, want := range map[*Analytic][]string{
		exactly(0): nil, exactly(1e-30): {text.NoLossSeen(`node "b"`) + remedy}, roughly(0): {text.NoLossSeen(`node "b"`) + remedy},
	} {
		solved := Point{Metrics: []Metric{{Node: "a", Metric: Loss, Analytic: exactly(0)}, {Node: "b", Metric: Loss, Analytic: b}}}
		if got := Combine(simulated, solved).Warnings; !slices.Equal(got, want) {
			t.Errorf("beside %+v, the warnings are %q", *b, got)
		}
	}
}
