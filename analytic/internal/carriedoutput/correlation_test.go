package carriedoutput_test

import (
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sim"
)

// In each case it matters which cells come together, and the node "q" shows it. The bounds are the
// manual's for nine rows of ten, and with a warning those for 99 of 100.
func TestWhatCellsHaveInCommonIsKept(t *testing.T) {
	for name, text := range map[string]string{
		"round robin": `node = [{name = "q", buffer = 10, admission = "round-robin"}]
			flow = [{name = "x", path = ["q"], source = "bernoulli", p = 0.1, batch = {size = 4}}, {name = "y", path = ["q"], source = "bernoulli", p = 0.3}]`,
		"round robin at a switch": `node = [{name = "q", type = "switch", ports = 2, buffer = 10, admission = "round-robin"}]
			flow = [{name = "x", path = ["q"], source = "bernoulli", p = 0.2, batch = {size = 4}}, {name = "y", path = ["q:1"], source = "bernoulli", p = 0.3}]`,
		"a few periodic senders": `node = [{name = "q", buffer = 6}]
			flow = [{name = "x", path = ["q"], source = "cbr", interval = 8.37, count = 4}, {name = "y", path = ["q"], source = "poisson", load = 0.35}]`,
		"bursts that part and meet": `node = [{name = "a"}, {name = "b"}, {name = "q", buffer = 20}]
			flow = [{name = "x", source = "mmpp", rates = [1.2, 0.1], switching = [0.05, 0.03], routes = [{path = ["a", "q"], weight = 1}, {path = ["b", "q"], weight = 1}]},
			{name = "y", path = ["q"], source = "poisson", load = 0.2}]`,
		"two ports of a switch into one queue": `node = [{name = "a", type = "switch", ports = 2}, {name = "q", buffer = 12}]
			flow = [{name = "x", path = ["a", "q"], source = "bernoulli", p = 0.2, batch = {size = 3}}, {name = "y", path = ["q"], source = "poisson", load = 0.15}]`,
		"a smooth flow behind a loss of bursts": `node = [{name = "a", buffer = 6}, {name = "q", buffer = 8}]
			flow = [{name = "x", path = ["a", "q"], source = "mmpp", rates = [1.2, 0], switching = [0.1, 0.03]},
			{name = "y", path = ["a", "q"], source = "bernoulli", p = 0.2}, {name = "z", path = ["q"], source = "poisson", load = 0.3}]`,
	} {
		p, answer := approximate(t, text+"\n[run]\nslots = 50000\nreplications = 40", 4e9)
		simulated, err := sim.Run(t.Context(), p.Model, sim.Options{})
		if err != nil {
			t.Fatal(err)
		}
		bounds := map[string]float64{results.Delay: 1.03, results.Loss: 1.25}
		if answer.Doubts(p.Nodes[len(p.Nodes)-1]) {
			bounds = map[string]float64{results.Delay: 1.12, results.Loss: 2}
		}
		for _, flow := range p.Flows {
			for metric, bound := range bounds {
				got, want := nodetest.Value(answer, problem.Place{Node: "q", Flow: flow.Name}, metric), simulated.Find("q", flow.Name, metric).Sim.Mean
				if !(max(got/want, want/got) <= bound) {
					t.Errorf("%s: the %s of %s is %.4g, want %.4g within a factor of %g", name, metric, flow.Name, got, want, bound)
				}
			}
		}
	}
}
