package analytic_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
)

func faultText(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile("testdata/faults/" + name + ".toml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// The true values are from long simulations. A loss is to be within a factor of two.
func TestNetworksThatAnEarlierDecompositionGotWrong(t *testing.T) {
	for _, c := range []struct {
		file, node, flow, metric string
		want, factor             float64
	}{
		{"slow-and-fast", "m", "", results.Loss, 8.4e-5, 2},
		{"packets", "m", "", results.Loss, 7.3e-5, 2},
		{"priority-on-a-link", "sw", "silver", results.Loss, 0.042, 2},
		{"four-hot-ports", "sw:1", "", results.Occupancy, 222.2, 1.03},
	} {
		got := solvedValue(t, solveQuickly(t, parseNetwork(t, faultText(t, c.file), "auto")[0]), c.node, c.flow, c.metric)
		if !(got < c.want*c.factor && got > c.want/c.factor) {
			t.Errorf("%s: the %s is %g, want %g within a factor of %g", c.file, c.metric, got, c.want, c.factor)
		}
	}
	solvedValue(t, solveQuickly(t, parseNetwork(t, faultText(t, "rounding"), "auto")[0]), "n3", "f1", results.Loss)
}

func TestTheLossOfThousandsOfCallsRisesEvenly(t *testing.T) {
	text := strings.Replace(faultText(t, "five-thousand-calls"), "n = 5000, K = 100", "n = [5630, 5631, 5632], K = 2000", 1)
	var losses []float64
	for _, model := range parseNetwork(t, text, "auto") {
		losses = append(losses, solvedValue(t, solveQuickly(t, model), "link", "", results.Loss))
	}
	if !(losses[0] < losses[1] && losses[1] > 9e-9/2 && losses[1] < 9e-9*2) {
		t.Errorf("the losses are %g, want them rising through 9e-9", losses)
	}
	expect.Near(t, fmt.Sprint("the second rise of ", losses), losses[2]/losses[1], losses[1]/losses[0], 0.02)
}

// An approximation fills in what the exact method lacks at this node: the rows of the lower class.
func TestAQuantileIsExactOnlyIfItsDistributionIs(t *testing.T) {
	model := parseNetwork(t, `run = { quantiles = [0.999] }
		node = [{ name = "n", buffer = 3, queues = [{ class = "a", alpha = 1 }, { class = "b", priority = 2 }] }]
		flow = [{ name = "b", source = "poisson", load = 0.15, packet = { size = 2 }, path = ["n"] },
		  { name = "a", source = "ibp", stay_on = 0.7, stay_off = 0.98, packet = { pmf = [0.3, 0.2, 0, 0.5] }, path = ["n"] }]`, "auto")[0]
	auto, chain := solveQuickly(t, model), solveBy(t, model, "node-chain")
	for _, row := range auto.Metrics {
		if row.Analytic.Exact {
			expect.Near(t, row.Node+" "+row.Flow+" "+row.Metric, row.Analytic.Value, solvedValue(t, chain, row.Node, row.Flow, row.Metric), 1e-9)
		}
	}
	if row := auto.Find("", "a", results.PacketDelayP99); row == nil || !row.Analytic.Exact || auto.Find("", "b", results.PacketDelayP99) == nil {
		t.Errorf("the packets of a have the percentile %+v, want an exact one, and those of b an approximate one", row)
	}
}
