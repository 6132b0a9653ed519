package lumped

import (
	"fmt"
	"slices"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/switchchain"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sim"
)

func TestLumpingEqualSourcesLosesNothing(t *testing.T) {
	for _, source := range []string{"source = 'ibp'; stay_on = 0.9; stay_off = 0.98; emit = 0.7; count = 6", "source = 'mmpp'; rates = [0.8, 0]; switching = [0.1, 0.02]; count = 5"} {
		p := nodetest.Parse(t, nodetest.OneNode("buffer = 12", source, "source = 'bernoulli'; p = 0.1"))
		nodetest.SameAnswer(t, p, nodetest.Solved(t, Solve, p), nodetest.ExactMux(t, p), 1e-9)
		p = nodetest.Parse(t, nodetest.Switch("ports = 2; buffer = 5; port_weights = [3, 1]", source))
		nodetest.SameAnswer(t, p, nodetest.Solved(t, Solve, p), nodetest.Solved(t, switchchain.Solve, p), 1e-7)
	}
}

// unlikeSources returns sources of different loads whose bursts last about ten slots. Lumping forgets
// only how the bursts differ, so it is all but exact for these.
func unlikeSources(count int, load float64) (flows []string) {
	for i := range count {
		share := 0.5 + float64(i)/float64(count)
		flows = append(flows, fmt.Sprintf("source = 'ibp'; stay_on = %g; stay_off = %g", 0.9+0.002*float64(i%3-1), 1-0.1*share*load/float64(count)))
	}
	return flows
}

func TestLumpedSolvesAMultiplexerOf128UnlikeSources(t *testing.T) {
	p := nodetest.Parse(t, "[run]\nslots = 300000\n"+nodetest.OneNode("buffer = 32", unlikeSources(128, 0.7)...))
	p.Budget = problem.QuickBudget()
	answer := nodetest.Solved(t, Solve, p)
	point, err := sim.Run(t.Context(), p.Model, sim.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, m := range point.Metrics {
		if m.Node == "sw" && m.Flow == "" && m.Metric != results.DelayP99 {
			expect.Near(t, m.Metric, nodetest.Value(answer, nodetest.Whole(), m.Metric), m.Sim.Mean, 0.04)
		}
	}
	delays := slices.IndexFunc(point.Distributions, func(d results.Distribution) bool { return d.Node == "sw" && d.Flow == "" && d.Of == results.Delay })
	nodetest.SameLaw(t, "P(delay)", answer.Row(nodetest.Whole()).Delay, point.Distributions[delays].Sim, 0.004)
}

func TestItWarnsWhereItMissesTheLoss(t *testing.T) {
	const bursts = "source = 'ibp'; count = 2; stay_on = 0.75; stay_off = 0.95"
	nodetest.WarnsIfFar(t, Solve,
		nodetest.OneNode("buffer = 100", bursts, "source = 'ibp'; count = 2; stay_on = 0.76; stay_off = 0.95"),
		nodetest.OneNode("buffer = 100", bursts, "source = 'ibp'; count = 2; stay_on = 0.83; stay_off = 0.97"),
		nodetest.OneNode("buffer = 100", bursts, "source = 'ibp'; count = 2; stay_on = 0.75; stay_off = 0.9; emit = 0.5"),
		nodetest.OneNode("buffer = 8", "source = 'ibp'; load = 0.3; scv = 2", "source = 'ibp'; load = 0.3; scv = 900"))
}

func TestItNeedsOnOffSources(t *testing.T) {
	nodetest.Refuses(t, Solve, nodetest.OneNode("buffer = 4", "source = 'poisson'; load = 0.5"), "there are none")
}

func BenchmarkLumped128(b *testing.B) {
	p := nodetest.Parse(b, nodetest.OneNode("buffer = 100", unlikeSources(128, 0.7)...))
	for b.Loop() {
		nodetest.Solved(b, Solve, p)
	}
}
