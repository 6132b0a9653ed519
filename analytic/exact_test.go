package analytic_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// oneNode is the scenario of a node "n" with those keys, and of flows named a, b, … into it.
func oneNode(top, node string, flows ...string) string {
	text := top + "\n[[node]]\nname = \"n\"\n" + strings.ReplaceAll(node, "; ", "\n")
	for f, flow := range flows {
		if !strings.Contains(flow, "path") {
			flow += `; path = ["n"]`
		}
		text += fmt.Sprintf("\n[[flow]]\nname = \"%c\"\n%s", 'a'+f, strings.ReplaceAll(flow, "; ", "\n"))
	}
	return text
}

func solveText(t *testing.T, text, method string) results.Point {
	t.Helper()
	return solveQuickly(t, parseNetwork(t, text, method)[0])
}

// wantExact holds the row "node/flow/metric" to a value, and to being labelled exact.
func wantExact(t *testing.T, point results.Point, row string, want, share float64) {
	t.Helper()
	names := strings.Split(row, "/")
	expect.Near(t, row, solvedValue(t, point, names[0], names[1], names[2]), want, share)
	if got := point.Find(names[0], names[1], names[2]).Analytic; !got.Exact {
		t.Errorf("%s is not exact: %+v", row, *got)
	}
}

const (
	eightSources = `source = "bernoulli"; p = 0.05; count = 8`
	twoClasses   = `queues = [{ class = "a" }, { class = "b", priority = 2 }]`
	bursts       = `source = "ibp"; stay_on = 0.8; stay_off = 0.97`
)

func TestStrictPriorityIsADifferenceOfFIFOQueues(t *testing.T) {
	point := solveText(t, oneNode("", twoClasses, eightSources, eightSources), "auto")
	wantExact(t, point, "n/a/delay", 1.291667, 1e-6)
	wantExact(t, point, "n:b//delay", 4.458333, 1e-6)
	wantExact(t, point, "n//delay", 2.875, 1e-9)

	// On-off sources have a closed form under FIFO. These are too many for any chain of two queues.
	const on, stay = 0.012, 0.99
	stayOff := 1 - on/(1-on)*(1-stay)
	held := func(n float64) float64 { return n * on * (1 + (n-1)*on/(2*(1-n*on))*(stay+stayOff)/(2-stay-stayOff)) }
	many := fmt.Sprintf(`source = "ibp"; count = 32; stay_on = %v; stay_off = %v`, stay, stayOff)
	wantExact(t, solveText(t, oneNode("", twoClasses, many, many), "auto"), "n/b/delay", (held(64)-held(32))/(32*on), 1e-8)
}

// A buffer that is all but never full takes the chain of both queues, which shares no step with
// the difference of FIFO queues, nor with the single queue that only the better class overtakes.
func TestStrictPriorityHasTheDistributionsOfTwoQueues(t *testing.T) {
	flows := []string{`source = "bernoulli"; p = 0.04; count = 2`, `source = "poisson"; load = 0.03`, `source = "bernoulli"; p = 0.03; class = "b"`}
	for _, rate := range []string{"", "; rate = 0.5"} {
		got := solveText(t, oneNode("", twoClasses+rate, flows...), "auto")
		want := solveText(t, oneNode("", twoClasses+rate+"; buffer = 12", flows...), "auto")
		for _, flow := range []string{"a", "b", "c"} {
			for _, metric := range []string{results.Delay, results.DelayStdDev, results.DelayP99, results.Occupancy} {
				wantExact(t, got, "n/"+flow+"/"+metric, solvedValue(t, want, "n", flow, metric), 1e-7)
			}
		}
	}
}

func TestEverySchedulerConservesWork(t *testing.T) {
	flow := `source = "bernoulli"; p = 0.15; count = 2`
	point := solveText(t, oneNode("", `queues = [{ class = "a", weight = 3 }, { class = "b" }]`, flow, flow), "auto")
	wantExact(t, point, "n//delay", 1+3*0.15/(2*(1-0.6)), 1e-8)

	always := `source = "bernoulli"; p = 1`
	point = solveText(t, oneNode("", `buffer = 30; queues = [{ class = "a", weight = 3, limit = 9 }, { class = "b", limit = 6 }]`, always, always), "auto")
	wantExact(t, point, "n/a/throughput", 0.75, 1e-9)
}

func TestMarkedCellsLoseWhatIsKnown(t *testing.T) {
	marked := eightSources + "; clp = 1"
	point := solveText(t, oneNode("", `buffer = 16; clp_limit = 10; admission = "priority"`, eightSources, marked), "auto")
	wantExact(t, point, "n/a/loss", 2.1796e-8, 3e-5)
	wantExact(t, point, "n/b/loss", 4.2205e-3, 3e-5)

	fifo := solveText(t, oneNode("", "buffer = 8", eightSources, marked), "auto")
	point = solveText(t, oneNode("", `buffer = 8; push_out = "clp"`, eightSources, marked), "auto")
	wantExact(t, point, "n//loss", solvedValue(t, fifo, "n", "", results.Loss), 1e-8)
}

// Two sources of single cells and a marked one make a birth-death chain above the threshold.
func TestThresholdKeepsTinyLosses(t *testing.T) {
	loss := func(buffer int) results.Point {
		node := fmt.Sprintf("clp_limit = 5; buffer = %d", buffer)
		return solveText(t, oneNode("", node, `source = "bernoulli"; p = 0.3; count = 2`, `source = "bernoulli"; p = 0.3; clp = 1`), "auto")
	}
	want := solvedValue(t, loss(20), "n", "a", results.Loss) * math.Pow(0.09/0.49, 5)
	if !(want < 1e-15) {
		t.Fatalf("a loss of %g is no test", want)
	}
	wantExact(t, loss(25), "n/a/loss", want, 1e-9)
}

// With priority alone, the buffer holds what it does under FIFO. So elimination checks the iteration.
func TestIterationKeepsTinyLosses(t *testing.T) {
	flow := `source = "bernoulli"; p = 0.1; count = 2`
	want := solvedValue(t, solveText(t, oneNode("", "buffer = 16", flow, flow), "mux-chain"), "n", "", results.Loss)
	if !(want < 1e-14 && want > 1e-16) {
		t.Fatalf("a loss of %g is no test", want)
	}
	wantExact(t, solveText(t, oneNode("", twoClasses+"; buffer = 16", flow, flow), "auto"), "n//loss", want, 1e-6)
}

func TestSlowLinkScalesTime(t *testing.T) {
	wantExact(t, solveText(t, oneNode("", "rate = 0.25", `source = "poisson"; load = 0.2`), "auto"), "n/a/delay", 14, 1e-9)
	// Its ports share no room, so each is M/D/1 at its own rate.
	ports := solveText(t, oneNode("", `type = "switch"; ports = 2; port_rates = [1, 0.25]; port_weights = [4, 1]`, `source = "poisson"; load = 1`), "auto")
	wantExact(t, ports, "n:1//delay", 3.5, 1e-9)
	wantExact(t, ports, "n:2//delay", 14, 1e-9)
	// A link that is never idle sends at its rate, also where its starts are too many for elimination.
	for _, rate := range []float64{0.3, 0.37} {
		full := solveText(t, oneNode("", fmt.Sprintf("buffer = 5; rate = %v", rate), `source = "bernoulli"; p = 1`), "auto")
		wantExact(t, full, "n/a/throughput", rate, 1e-9)
	}
}

func TestPacketsMatchClosedForms(t *testing.T) {
	const whole = `forwarding = "packets"`
	for _, top := range []string{"", whole} {
		point := solveText(t, oneNode(top, "", `source = "poisson"; load = 0.8; packet = { size = 8 }`), "auto")
		wantExact(t, point, "/a/packet_delay", 0.5+8*0.8/(2*0.2)+8, 1e-9)
	}
	// A buffer of one packet is closed for the three slots after each that it takes.
	flow := `source = "bernoulli"; p = 0.1; packet = { size = 4 }`
	for _, text := range []string{oneNode(whole, "buffer = 4", flow), oneNode("", `buffer = 9; discard = "epd"; epd_limit = 1`, flow)} {
		point := solveText(t, text, "auto")
		wantExact(t, point, "/a/packet_loss", 0.3/1.3, 1e-12)
		wantExact(t, point, "/a/goodput", 0.4/1.3, 1e-12)
	}
	// Cell by cell, a packet is whole only if none of the three slots before it brought one.
	wantExact(t, solveText(t, oneNode("", "buffer = 4", flow), "auto"), "/a/packet_loss", 1-0.9*0.9*0.9, 1e-12)
	// Of two packets of two cells, one is whole unless its cells are last and the buffer holds three.
	pair := solveText(t, oneNode("", "buffer = 3", `source = "bernoulli"; p = 1e-6; count = 2; packet = { size = 2 }`), "auto")
	wantExact(t, pair, "/a/packet_loss", 1e-6/2, 1e-4)
}

func TestPolicerAndShaperMatchKnownValues(t *testing.T) {
	contract := func(flow string) results.Point { return solveText(t, oneNode("", "", flow), "auto") }
	for tolerance, want := range map[int]float64{0: 0.375, 6: 0.093141, 20: 0.009895} {
		flow := fmt.Sprintf(`source = "bernoulli"; p = 0.2; police = { peak = 0.25, tolerance = %d }`, tolerance)
		wantExact(t, contract(flow), ":police/a/loss", want, 1e-4)
	}
	// A Poisson stream fills the bucket as it does M/D/1, whose wait has this law up to a factor.
	const load = 0.8
	for tolerance, below := range map[float64]float64{0: 1, 2: math.Exp(load / 2), 6: math.Exp(1.5*load) - load/2*math.Exp(load/2)} {
		flow := fmt.Sprintf(`source = "poisson"; load = 0.2; police = { peak = 0.25, tolerance = %v }`, tolerance)
		wantExact(t, contract(flow), ":police/a/loss", 1-below/(1+load*below), 1e-10)
	}
	wantExact(t, contract(`source = "poisson"; load = 0.2; shape = { peak = 0.25 }`), ":shape/a/delay", 4*load/(2*(1-load))+0.5, 1e-9)
	wantExact(t, contract(`source = "bernoulli"; p = 0.2; shape = { peak = 0.25 }`), ":shape/a/delay", 3*load/(2*(1-load)), 1e-9)
}

func TestRoundedContractIsLabelledAndClose(t *testing.T) {
	loss := func(sustained float64) results.Analytic {
		flow := fmt.Sprintf(`%s; police = { sustained = %v, burst = 20 }`, bursts, sustained)
		point := solveText(t, oneNode("", "", flow), "auto")
		return *point.Find(":police", "a", results.Loss).Analytic
	}
	exact, rounded := loss(0.21), loss(0.21000003)
	if expect.Near(t, "the loss", rounded.Value, exact.Value, 0.003); rounded.Exact || !exact.Exact {
		t.Errorf("the labels are %+v and %+v", exact, rounded)
	}
}

// Batches of ratio q that come with probability p stay d slots with probability (1 − η) ηᵈ⁻¹, for η = q / (1 − p).
func TestFarQuantilesOfUnlimitedQueues(t *testing.T) {
	const top, flow = "[run]\nquantiles = [0.999999999999]", `source = "bernoulli"; p = 0.2; batch = { mean = 4 }`
	want := math.Ceil(math.Log(1e-12) / math.Log(0.75/0.8))
	for _, method := range []string{"mux-chain", "node-chain"} {
		wantExact(t, solveText(t, oneNode(top, "", flow), method), "n/a/delay_p99.9999999999", want, 0)
	}
	wantExact(t, solveText(t, oneNode(top, twoClasses, flow, `source = "poisson"; load = 0.01`), "auto"), "n:a//delay_p99.9999999999", want, 0)
}

func TestPeriodicSourcesInAFiniteBuffer(t *testing.T) {
	point := solveText(t, oneNode("[run]\nquantiles = [0.99999996, 0.99999997]", "", `source = "cbr"; interval = 20; count = 16`), "auto")
	wantExact(t, point, "n/a/delay", 2.015166, 1e-6)
	wantExact(t, point, "n//occupancy_p99.999996", 10, 0) // more than 10 cells has the probability 3.2198e-8
	wantExact(t, point, "n//occupancy_p99.999997", 11, 0)
	wantExact(t, solveText(t, oneNode("", "buffer = 20", `source = "cbr"; interval = 60; count = 50`), "auto"), "n/a/loss", 1.3e-10, 0.04)
}

// The values come from a simulator that shares nothing with this module.
func TestExactValuesAgreeWithTheReference(t *testing.T) {
	const folder = "../sim/testdata/reference/"
	text, err := os.ReadFile(folder + "values.csv")
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for name, node := range map[string]string{
		"class-priority": "link", "clp-limit": "link", "rate-ports": "sw", "rate-tandem": "edge", "police": ":police", "shape": ":shape",
	} {
		scenario, err := os.ReadFile(folder + name + ".toml")
		if err != nil {
			t.Fatal(err)
		}
		point, err := analytic.Solve(t.Context(), parseNetwork(t, string(scenario), "auto")[0], analytic.Options{Quick: true})
		own := slices.DeleteFunc(slices.Clone(rows), func(row []string) bool { return row[0] != name || row[1] != node })
		if err != nil || len(own) == 0 {
			t.Fatalf("%s has %d rows: %v", name, len(own), err)
		}
		for _, row := range own {
			mean, _ := strconv.ParseFloat(row[4], 64)
			standardError, _ := strconv.ParseFloat(row[5], 64)
			wantExact(t, point, strings.Join(row[1:4], "/"), mean, 4*standardError/mean)
		}
	}
}

// BenchmarkExact gives the figures of docs/background/exact-solvers.md.
func BenchmarkExact(b *testing.B) {
	const onOff, others = `source = "ibp"; stay_on = 0.9; stay_off = 0.995; count = 8`, `source = "ibp"; stay_on = 0.9; stay_off = 0.994; count = 8`
	const manyOnOff = `source = "ibp"; stay_on = 0.99; stay_off = 0.99994; count = 64`
	const mix = `source = "poisson"; load = 0.8; packet = { bytes = [64, 576, 1500], weights = [7, 4, 1] }`
	for _, c := range [][2]string{
		{"fifo", oneNode("", "buffer = 1000", onOff, others)},
		{"threshold", oneNode("", "buffer = 1000; clp_limit = 700", onOff, others+"; clp = 1")},
		{"unlimited", oneNode("", "", manyOnOff, manyOnOff)},
		{"priority", oneNode("", twoClasses, manyOnOff, manyOnOff)},
		{"packets", oneNode(`forwarding = "packets"`, "buffer = 1000", mix)},
		{"weights", oneNode("", `queues = [{ class = "a", weight = 3 }, { class = "b" }]`, eightSources, eightSources)},
		{"push-out", oneNode("", `buffer = 12; push_out = "clp"`, eightSources, eightSources+"; clp = 1")},
		{"periodic", oneNode("", "buffer = 100", `source = "cbr"; interval = 2200; count = 2000`)},
	} {
		scenario, err := scenarios.Parse("test.toml", []byte(c[1]), scenarios.Options{})
		if err != nil {
			b.Fatal(err)
		}
		b.Run(c[0], func(b *testing.B) {
			for b.Loop() {
				point, err := analytic.Solve(b.Context(), scenario.Models[0], analytic.Options{Quick: true})
				if row := point.Find("n", "a", results.Delay); err != nil || row == nil || !row.Analytic.Exact {
					b.Fatalf("no exact delay: %v, %q", err, point.Warnings)
				}
			}
		})
	}
}
