package estimate_test

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/estimate"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

var calibrationRuns = flag.Int("calibrate", 0, "print the coverage and false alarms of this many runs of 20 replications")

// trial is a scenario with its exact solution.
type trial struct {
	model scenarios.Model
	plan  *tally.Plan
	exact results.Point
}

func newTrial(t testing.TB, name string, options scenarios.Options) trial {
	t.Helper()
	scenario, err := scenarios.Load(filepath.Join("testdata", "calibration", name+".toml"), options)
	if err != nil {
		t.Fatal(err)
	}
	tr := trial{model: scenario.Models[0]}
	if tr.plan, err = sim.Prepare(tr.model); err != nil {
		t.Fatal(err)
	}
	if tr.exact, err = analytic.Solve(t.Context(), tr.model, analytic.Options{}); err != nil || len(tr.exact.Metrics) == 0 {
		t.Fatalf("%s was not solved: %v %q", name, err, tr.exact.Warnings)
	}
	return tr
}

func (tr trial) replicate(t testing.TB, index int) *tally.Replication {
	t.Helper()
	r, err := tr.plan.Replicate(t.Context(), index, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// score counts what became of many runs of one size.
type score struct {
	size, runs, alarms int
	verdicts           map[results.Verdict]int
	covered, intervals map[string]int // by metric
}

// runs deals a stream of independent replications into runs of each size, and scores them.
func (tr trial) runs(t testing.TB, replications int, sizes ...int) []*score {
	t.Helper()
	scores, pools := make([]*score, len(sizes)), make([]*estimate.Pool, len(sizes))
	for i, size := range sizes {
		scores[i] = &score{size: size, verdicts: map[results.Verdict]int{}, covered: map[string]int{}, intervals: map[string]int{}}
	}
	for index := range replications {
		r := tr.replicate(t, index)
		for i, size := range sizes {
			if index%size == 0 {
				pools[i] = estimate.New(tr.model, tr.plan)
			}
			if pools[i].Add(r); index%size == size-1 {
				scores[i].add(t, results.Combine(pools[i].Point(), tr.exact))
			}
		}
	}
	return scores
}

func (s *score) add(t testing.TB, point results.Point) {
	r := results.Result{Points: []results.Point{point}}
	r.Judge()
	s.runs++
	s.alarms += min(r.Count(results.Disagree), 1)
	count := func(name string, lo, hi *float64, exact float64) {
		if s.intervals[name]++; *lo <= exact*(1+1e-9)+1e-12 && exact*(1-1e-9)-1e-12 <= *hi {
			s.covered[name]++
		}
	}
	for _, m := range point.Metrics {
		if s.verdicts[m.Verdict]++; m.Verdict == results.Disagree {
			t.Logf("%d replications: %s of %s is %v, with slack %.3g, and exactly %g", s.size, m.Metric,
				text.Place(m.Node, m.Flow), m.Sim, m.Sim.Slack, m.Analytic.Value)
		}
		if (m.Flow == "" || metric.Named(m.Metric).Packets || m.Node == metric.PolicerNode) && m.Analytic != nil && m.Analytic.Exact && m.Sim != nil && m.Sim.Lo != nil {
			count(m.Metric, m.Sim.Lo, m.Sim.Hi, m.Analytic.Value)
		}
	}
	for _, d := range point.Distributions {
		for n := range min(len(d.Lo), len(d.Analytic)) {
			if d.Flow == "" && d.Lo[n] != nil && d.Analytic[n] > 1e-3 {
				count("bands", d.Lo[n], d.Hi[n], d.Analytic[n])
			}
		}
	}
}

func (s *score) coverage(metric string) float64 {
	return float64(s.covered[metric]) / float64(s.intervals[metric])
}

func TestIntervalsCoverTheExactValueAsOftenAsTheyClaim(t *testing.T) {
	const runs, size = 400, 5
	for _, name := range []string{"bursty", "gaps"} {
		s := newTrial(t, name, scenarios.Options{Slots: 5000}).runs(t, runs*size, size)[0]
		// The coverage of 400 runs has a standard deviation of 1.1%.
		allowed := 3.3 * math.Sqrt(0.95*0.05/runs)
		for metric := range s.intervals {
			// A percentile's interval is widened to whole slots.
			if got := s.coverage(metric); !(got >= 0.95-allowed) || got > 0.95+allowed && metric != results.DelayP99 {
				t.Errorf("%s: the intervals of %s cover %.1f%% of the time", name, metric, 100*got)
			}
		}
		if len(s.intervals) < 8 {
			t.Errorf("%s: only %v had intervals", name, s.intervals)
		}
	}
}

func TestSkewedRunsDoNotCryWolf(t *testing.T) {
	for _, name := range []string{"episodes", "slow", "heavy", "flows", "periodic", "constant", "overload", "classes"} {
		for _, s := range newTrial(t, name, scenarios.Options{Slots: 2000}).runs(t, 160, 2, 5, 20) {
			if s.alarms > 0 {
				t.Errorf("%s: %d of %d correct runs of %d replications disagree", name, s.alarms, s.runs, s.size)
			}
		}
	}
}

func TestARunThatMayMisleadSaysSo(t *testing.T) {
	for name, want := range map[string]string{
		"bursty": "", "slow": "outside their intervals; use --slots", "periodic": `periodic sources meet at node "m"`,
	} {
		tr := newTrial(t, name, scenarios.Options{})
		p := estimate.New(tr.model, tr.plan)
		for index := range 5 {
			p.Add(tr.replicate(t, index))
		}
		if got := strings.Join(p.Point().Warnings, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s warns %q", name, got)
		}
	}
}

func TestATalkspurtCountsItsCellsAndNotItsSlots(t *testing.T) {
	tr := newTrial(t, "talkers", scenarios.Options{Slots: 3e6})
	p := estimate.New(tr.model, tr.plan)
	for index := range 20 {
		p.Add(tr.replicate(t, index))
	}
	r := results.Result{Points: []results.Point{results.Combine(p.Point(), tr.exact)}}
	m := r.Points[0].Find("m", "", results.Load)
	m.Analytic = &results.Analytic{Value: 1.25 * m.Analytic.Value, Exact: true}
	if r.Judge(); m.Verdict != results.Disagree || strings.Contains(strings.Join(r.Warnings(), ""), "bursts") {
		t.Errorf("an error of 25%% is %s, with the slack %g and the warnings %q", m.Verdict, m.Sim.Slack, r.Warnings())
	}
}

func TestAnErrorOfTwoPercentIsCaughtInAWellMeasuredRow(t *testing.T) {
	for name, metrics := range map[string][]string{
		"gaps":     {results.Load, results.Delay, results.DelayStdDev, results.Occupancy, results.GapMean, results.GapSCV},
		"overload": {results.Throughput, results.Loss},
	} {
		tr := newTrial(t, name, scenarios.Options{Slots: 300_000})
		p := estimate.New(tr.model, tr.plan)
		for index := range 20 {
			p.Add(tr.replicate(t, index))
		}
		for _, metric := range metrics {
			for factor, want := range map[float64]results.Verdict{0.98: results.Disagree, 1: results.Agree, 1.02: results.Disagree} {
				r := results.Result{Points: []results.Point{results.Combine(p.Point(), tr.exact)}}
				m := r.Points[0].Find("m", "", metric)
				m.Analytic = &results.Analytic{Value: factor * m.Analytic.Value, Exact: true}
				if r.Judge(); m.Verdict != want {
					t.Errorf("%s: %v beside %g is %s, want %s", metric, m.Sim, m.Analytic.Value, m.Verdict, want)
				}
			}
		}
	}
}

// TestCalibration prints the tables of docs/statistics.md; scripts/calibrate.sh runs it.
func TestCalibration(t *testing.T) {
	if *calibrationRuns == 0 {
		return
	}
	paths, _ := filepath.Glob(filepath.Join("testdata", "calibration", "*.toml"))
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".toml")
		t.Run(name, func(t *testing.T) {
			for _, s := range newTrial(t, name, scenarios.Options{}).runs(t, 20**calibrationRuns, 2, 5, 20) {
				judged := s.verdicts[results.Agree] + s.verdicts[results.Disagree] + s.verdicts[results.Unresolved]
				fmt.Printf("%s, %d replications: %d false alarms in %d runs; %.0f%% of rows unresolved\n   ", name, s.size,
					s.alarms, s.runs, 100*float64(s.verdicts[results.Unresolved])/float64(judged))
				for _, metric := range slices.Sorted(maps.Keys(s.intervals)) {
					fmt.Printf(" %s %.1f%% of %d", metric, 100*s.coverage(metric), s.intervals[metric])
				}
				if fmt.Println(); float64(s.alarms) > 1e-3*float64(s.runs)+3*math.Sqrt(1e-3*float64(s.runs)) {
					t.Errorf("%d false alarms are too many", s.alarms)
				}
			}
		})
	}
}
