package rare

import (
	"fmt"
	"testing"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
)

// No port comes near filling this buffer, but all together do: it loses about 2e-11.
func TestManyPortsFillWhatOneCannot(t *testing.T) {
	s := &splitter{net: networkOf(t, `node = [{ name = "sw", type = "switch", ports = 128, buffer = 150 }]
		flow = [{ name = "f", source = "bernoulli", count = 128, p = 0.5, path = ["sw"] }]`)}
	singles, several := findWays(t.Context(), s.net)
	if len(singles) == 0 {
		t.Fatal("the loss is taken to be impossible")
	}
	s.chooseJumps(append(singles, several), random.New(1, 0, "pilot"), random.New(1, 0, "crowd"))
	if len(s.jumps) == 0 || len(s.jumps[0].ports) != 128 {
		t.Error("the arrivals of all ports together are not twisted")
	}
}

func TestPortsBeyondTheScanAreJoinedOrOwnedUpTo(t *testing.T) {
	const ports = scannedKinds + 2
	var weights, flows string
	for port := 1; port <= ports; port++ {
		weights += fmt.Sprintf("%d,", 1000-port)
		flows += fmt.Sprintf(`{ name = "f%d", source = "poisson", load = 0.4, path = ["sw:%[1]d"] },`, port)
	}
	node := fmt.Sprintf(`node = [{ name = "sw", type = "switch", ports = %d, port_limit = 9, port_weights = [%s] }]`, ports, weights)
	if n := networkOf(t, node+"\nflow = ["+flows+"]"); !n.overlooks() {
		t.Error("ports with flows of their own are left out in silence")
	}
	n := networkOf(t, node+"\n"+`flow = [{ name = "f", source = "poisson", load = 25, path = ["sw"] }]`)
	followed := 0
	for _, w := range groupWays(n, singleWays(t.Context(), n, 9)) {
		followed += len(w[0].alike)
	}
	if n.overlooks() || followed != ports {
		t.Errorf("%d of %d ports with one mix of traffic are followed", followed, ports)
	}
}

func networkOf(t *testing.T, text string) *network {
	t.Helper()
	scenario, err := scenarios.Parse("test.toml", []byte(text), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	estimator, err := New(scenario.Models[0], new(tally.Plan))
	if err != nil {
		t.Fatal(err)
	}
	estimator.targets[0].net.describe()
	return estimator.targets[0].net
}
