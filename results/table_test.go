package results

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/text"
)

var update = flag.Bool("update", false, "rewrite the tables in testdata")

// madeUp returns a point with rows at the places, written "node/flow". Those of the first node
// are exact, and the others approximate.
func madeUp(scale float64, places ...string) Point {
	p := Point{Seed: 1, Replications: 20, Slots: 2e6, Warmup: 1e4, Confidence: 0.95, SlotSeconds: new(2.7263e-6)}
	for i, name := range places {
		node, flow, _ := strings.Cut(name, "/")
		for k, metric := range []string{Load, Loss, Delay, Occupancy} {
			value := scale * []float64{0.41, 2.3e-5, 3.505, 1.44}[k] * (1 + float64(i)/10)
			m := Metric{Node: node, Flow: flow, Metric: metric, Sim: measured(value, value/400), Analytic: exactly(value * 1.001)}
			if first, _, _ := strings.Cut(places[0], "/"); node != first {
				m.Analytic = roughly(value * 1.04)
			}
			p.Metrics = append(p.Metrics, m)
		}
	}
	return p
}

func judged(points ...Point) *Result {
	r := &Result{Title: "A title", Points: points}
	r.Judge()
	return r
}

func unsimulated(p Point) Point {
	p.Replications = 0
	for i := range p.Metrics {
		p.Metrics[i].Sim = nil
	}
	return p
}

func tableCases() map[string]*Result {
	path := []string{"a", "a/x", "a/東京", "b", "b/x", "b/a flow with a name that is far too long\x1b[2J", "/x"}
	small, wrong := madeUp(1, "a", "b"), madeUp(1, path...)
	small.Metrics[1].Sim = noneSeen(1e-4)
	small.Metrics[5].Sim.Cells, wrong.Metrics[13].Sim = nil, &Estimate{Mean: 1.234e-15}
	wrong.Metrics[27].Analytic = nil
	wrong.Metrics[0].Analytic, wrong.Metrics[6].Analytic = exactly(0.5), exactly(4)
	var sweep []Point
	for k := range 4 {
		p := madeUp(float64(k+1), "m", "m/x")
		p.Params = map[string]float64{"rho": 0.1 * float64(3+k/2), "K": float64(int(8) << (k % 2)), "n": 5}
		p.Metrics, p.Precision = p.Metrics[:4], &Precision{Target: 0.01, Met: k > 0}
		sweep = append(sweep, p)
	}
	sweep[1].Metrics[1].Sim, sweep[2].Replications, sweep[3].Replications, sweep[3].Metrics = noneSeen(1e-4), 7, 0, nil
	classes := madeUp(1, "link", "link:voice", "link:data", "link/voice", "link/web", "link/mail", ":shape/web", ":police/mail", "/web")
	for i := range 4 {
		classes.Metrics[12+i].Sim, classes.Metrics[12+i].Analytic = classes.Metrics[4+i].Sim, nil
		classes.Metrics[4+i].Analytic, classes.Metrics[8+i].Analytic = nil, nil
	}
	classes.Metrics[10].Sim, classes.Metrics[10].Note = nil, Starved
	classes.Metrics = append(classes.Metrics,
		Metric{Node: ":police", Flow: "mail", Metric: Tagged, Sim: measured(0.2, 0.001)},
		Metric{Node: "link", Metric: "delay_p99.9", Sim: &Estimate{Mean: 40, Lo: new(39.0), Hi: new(42.0), Slack: [2]float64{2, 3}}, Analytic: exactly(41)},
		Metric{Node: "link", Metric: "delay_p99.99999", Sim: &Estimate{Mean: 71, Slack: [2]float64{70, 99}}, Note: TooFewCells, Analytic: exactly(90)},
		Metric{Node: "link", Metric: DelayMax, Sim: &Estimate{Mean: 71}},
		Metric{Node: "link", Metric: OccupancyMax, Sim: &Estimate{Mean: 64}},
		Metric{Flow: "web", Metric: PacketLoss, Sim: noneSeen(1e-6)},
		Metric{Flow: "web", Metric: Goodput, Sim: measured(0.3, 0.001)},
		Metric{Flow: "web", Metric: PacketDelay, Sim: measured(30, 0.1)})
	partial := judged(sweep...)
	partial.Partial = true
	return map[string]*Result{
		"small": judged(small), "network": judged(wrong), "partial-sweep": partial, "empty": judged(), "classes": judged(classes),
		"solved": judged(unsimulated(madeUp(1, "a", "b"))), "solved-network": judged(unsimulated(madeUp(1, path...))),
	}
}

func TestTables(t *testing.T) {
	for name, r := range tableCases() {
		got, path := written(t, r.WriteTable), filepath.Join("testdata", name+".txt")
		if *update {
			if err := os.WriteFile(path, []byte(got), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		if want, err := os.ReadFile(path); err != nil || got != strings.ReplaceAll(string(want), "\r", "") {
			t.Errorf("%s differs (%v); if this is right, run with -update:\n%s", path, err, got)
		}
	}
}

func TestLargeTablesFitTheScreenAndHideNoDisagreement(t *testing.T) {
	flows, ports := []string{"m"}, []string{"sw"}
	for i := range 256 {
		if ports = append(ports, fmt.Sprintf("sw:%d", i+1)); i < 50 {
			flows = append(flows, fmt.Sprintf("m/%s%d.", strings.Repeat("flow", 1+i%7), i))
		}
	}
	big := madeUp(1e-3, ports...)
	big.Find("sw:7", "", Load).Analytic = exactly(9)
	for _, c := range []struct {
		r         *Result
		mostLines int
		wanted    []string
	}{
		{judged(madeUp(1, flows...)), 2*51 + 21 + 11, []string{"flow0.", "flowflowflowflowflowflowflow48.", "flow49."}},
		{judged(big), 35, []string{"sw:256", "250 ports with less delay", "port sw:7", "DISAGREE"}},
	} {
		table := written(t, c.r.WriteTable)
		for line := range strings.Lines(table) {
			if text.Width(line) > text.Columns {
				t.Errorf("too wide: %s", line)
			}
		}
		for _, want := range c.wanted {
			if !strings.Contains(table, want) || strings.Count(table, "\n") > c.mostLines {
				t.Fatalf("too long, or without %q:\n%s", want, table)
			}
		}
	}
}

func TestRepeatedRowsCountOnceUnlessTheyAloneDisagree(t *testing.T) {
	p := madeUp(1, "m")
	for _, m := range madeUp(1, "m").Metrics {
		m.Flow = "f"
		journey := m
		journey.Node = ""
		p.Metrics = append(p.Metrics, m, journey)
	}
	if got := judged(p).Summary(); !strings.Contains(got, "agree on 4 values") {
		t.Errorf("got %s", got)
	}
	p.Find("", "f", Load).Analytic = exactly(9)
	if got := written(t, judged(p).WriteTable); !strings.Contains(got, "differ on 1 of 8 values") || !strings.Contains(got, "end to end") {
		t.Errorf("got %s", got)
	}
}

func TestNamesGiveWayBeforeNumbersWrap(t *testing.T) {
	var places []string
	for i := range 8 {
		places = append(places, fmt.Sprintf("a node of some name %d", i))
	}
	p := madeUp(1, places...)
	p.Metrics[1].Sim = &Estimate{Mean: 8.8e-6, Lo: new(5.5e-6), Hi: new(1.4e-5), StdErr: new(2e-6), Cells: new(int64(1e7)), Episodes: new(int64(9))}
	if got := written(t, judged(p).WriteTable); !strings.Contains(got, "8.8e-6 [5.5e-6, 1.4e-5]") {
		t.Errorf("got\n%s", got)
	}
}

func TestAUnitStaysWithItsMetric(t *testing.T) {
	listed, sweep := madeUp(1, "a", "b"), []Point{madeUp(1, "a"), madeUp(2, "a")}
	listed.Metrics[4].Metric, listed.Metrics[4].Analytic.Method = "packet_delay_p99.99999", "a-method-with-a-long-name"
	listed.Metrics[5].Sim = &Estimate{Mean: 8.8e-6, Lo: new(5.5e-6), Hi: new(1.4e-5), StdErr: new(2e-6), Cells: new(int64(1e7))}
	for i := range sweep {
		x := float64(i) + 0.123456
		sweep[i].Params = map[string]float64{"first": x, "second": x, "third": x, "fourth": x}
	}
	for _, r := range []*Result{judged(listed), judged(sweep...)} {
		table := written(t, r.WriteTable)
		if regexp.MustCompile(`(?m)(^|  ) *\((slots|cells)`).MatchString(table) || !strings.Contains(table, "slots") {
			t.Errorf("got\n%s", table)
		}
	}
}
