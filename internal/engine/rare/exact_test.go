package rare_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/atmsim/atmsim/results"
)

func TestEveryRowMatchesTheExactSolver(t *testing.T) {
	const counted = 5e-4 // from here up, the plain run may be the sharper
	for _, c := range []struct {
		name  string
		point int
		slots int64
	}{
		{"mux-bursts", 1, 5000}, {"mux-batches", 2, 5000}, {"mux-slow", 2, 5000}, {"mux-mmpp", 1, 2000}, {"mux-mixed", 0, 5000},
		{"mux-together", 0, 1000},
		{"switch-even", 0, 500}, {"switch-hot", 0, 1000}, {"switch-limit", 0, 500}, {"switch-alpha", 0, 500}, {"switch-light", 0, 500},
		{"class-clp-limit", 0, 500}, {"class-push-out", 0, 500}, {"class-limits", 0, 500}, {"class-alpha", 0, 500}, {"class-longest", 0, 500},
		{"packet-whole", 0, 200}, {"packet-discard", 0, 300}, {"police", 0, 500},
	} {
		t.Run(c.name, func(t *testing.T) {
			model := load(t, c.name, c.slots)[c.point]
			model.Run.Warmup = new(int64(2000))
			simulated, rows := simulate(t, model), 0
			for _, row := range solve(t, model).Metrics {
				isLoss := row.Metric == results.Loss || row.Metric == results.PacketLoss
				if isLoss && row.Analytic.Exact && row.Analytic.Value > 0 && row.Analytic.Value < counted {
					what := fmt.Sprintf("%s of node %q, flow %q", row.Metric, row.Node, row.Flow)
					checkNear(t, what, simulated.Find(row.Node, row.Flow, row.Metric).Sim, row.Analytic.Value)
					rows++
				}
			}
			if rows == 0 {
				t.Error("no row is exact")
			}
		})
	}
}

// With one place too few, a cell is lost only where all the copies share a phase.
func TestRarePhasesOfCBR(t *testing.T) {
	for _, kind := range []string{`type = "mux"`, `type = "switch", ports = 2`} {
		model := parse(t, `node = [{ name = "n", buffer = 7, `+kind+` }]
			flow = [{ name = "f", source = "cbr", count = 8, interval = 40, path = ["n"] }]`, 500)
		checkNear(t, kind, lossAt(simulate(t, model), "n", ""), math.Pow(40, -7)/8)
	}
}

// At so light a load the twist is steep enough to make every service that it touches a miss.
func TestGeometricServiceUnderASteepTwist(t *testing.T) {
	for _, order := range []string{"departures-first", "arrivals-first"} {
		model := parse(t, `node = [{ name = "mux", buffer = 2, service = 0.9, order = "`+order+`" }]
			flow = [{ name = "f", source = "bernoulli", count = 5, p = 1e-6, path = ["mux"] }]`, 1000)
		exact := solve(t, model)
		checkNear(t, order, lossAt(simulate(t, model), "mux", ""), exact.Find("mux", "", results.Loss).Analytic.Value)
	}
}

// Each of these switches loses cells in several ways, and an estimate that follows only some of
// them is too low, with a narrow interval.
func TestEveryWayToALossIsFollowed(t *testing.T) {
	onPorts := func(ports int, source string) (flows string) {
		for port := 1; port <= ports; port++ {
			flows += fmt.Sprintf(`{ name = "f%d", source = "bernoulli", %s, path = ["sw:%[1]d"] },`, port, source)
		}
		return flows
	}
	for _, c := range []struct{ name, node, flows string }{
		{"flows on their own ports", "ports = 6, port_limit = 10", onPorts(6, "count = 3, p = 0.15")},
		{"ports of nearly one weight", "ports = 8, port_limit = 14, port_weights = [100, 99, 98, 97, 96, 95, 94, 93]",
			`{ name = "f", source = "poisson", load = 3.5, path = ["sw"] }`},
		{"two rare batches in a row", "ports = 2, port_limit = 6", onPorts(2, "p = 1e-8, batch = { size = 4 }")},
		{"a rare batch beside a busy port", "ports = 2, buffer = 12", onPorts(1, "p = 2e-10, batch = { size = 16 }") +
			`{ name = "busy", source = "poisson", load = 0.4, path = ["sw:2"] }`},
	} {
		t.Run(c.name, func(t *testing.T) {
			model := parse(t, fmt.Sprintf("node = [{ name = \"sw\", type = \"switch\", %s }]\nflow = [%s]", c.node, c.flows), 1000)
			exact := solve(t, model)
			checkNear(t, "the switch", lossAt(simulate(t, model), "sw", ""), exact.Find("sw", "", results.Loss).Analytic.Value)
		})
	}
}

// A route drawn per cell thins a Poisson source to another, and a Bernoulli source likewise.
func TestRoutesThinTheirSources(t *testing.T) {
	split := parse(t, `node = [{ name = "mux", buffer = 14, admission = "round-robin" }, { name = "other" }]
		flow = [
		  { name = "timed", source = "poisson", load = 0.8, routes = [{ path = ["mux"], weight = 1 }, { path = ["other"], weight = 3 }] },
		  { name = "slotted", source = "bernoulli", count = 2, p = 0.2, routes = [{ path = ["other"], weight = 1 }, { path = ["mux"], weight = 1 }] },
		]`, 1000)
	thinned := parse(t, `node = [{ name = "mux", buffer = 14, admission = "priority" }]
		flow = [
		  { name = "timed", source = "dbmap", transitions = [[1]], poisson = [0.2], path = ["mux"] },
		  { name = "slotted", source = "bernoulli", count = 2, p = 0.1, path = ["mux"] },
		]`, 1000)
	simulated, solved := simulate(t, split), solve(t, thinned)
	for flow, share := range map[string]float64{"timed": 0.25, "slotted": 0.5} {
		exact := solved.Find("mux", flow, results.Loss).Analytic.Value
		checkNear(t, flow, lossAt(simulated, "mux", flow), exact)
		checkNear(t, flow+" end to end", lossAt(simulated, "", flow), share*exact)
	}
}

func TestIntervalsCover(t *testing.T) {
	const seeds = 10
	covering, buffers := 0, []int{5, 13, 22} // losses from 1e-4 to 1e-15
	for _, buffer := range buffers {
		model := parse(t, fmt.Sprintf(`node = [{ name = "mux", buffer = %d }]
			flow = [{ name = "f", source = "ibp", count = 3, stay_on = 0.3, stay_off = 0.92, path = ["mux"] }]`, buffer), 300)
		exact := solve(t, model)
		for seed := range uint64(seeds) {
			model.Run.Seed = seed
			if covers(lossAt(simulate(t, model), "mux", ""), exact.Find("mux", "", results.Loss).Analytic.Value) {
				covering++
			}
		}
	}
	if runs := seeds * len(buffers); 10*covering < 9*runs {
		t.Errorf("%d of %d intervals cover the exact loss", covering, runs)
	}
}
