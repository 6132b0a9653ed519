package fabric

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/results"
)

// The references of the paper's Tables 2 to 5 come from a long, independent simulation.
func TestTheDefaultMeetsTheReferencesOfAllFourTables(t *testing.T) {
	for number, want := range map[int][2]float64{2: {0.166967, 3.4492}, 3: {0.146216, 6.0774}, 4: {0.00166, 1.8884}, 5: {0.031808, 5.2045}} {
		p := table(t, number)
		p.Budget = problem.QuickBudget()
		answer := solved(t, SolveCoupled, p)
		expect.Near(t, fmt.Sprint("the loss of table ", number), value(answer, whole, results.Loss), want[0], 0.10)
		expect.Near(t, fmt.Sprint("the occupancy of table ", number), value(answer, whole, results.Occupancy), want[1], 0.04)
		expect.Near(t, "the mean of P(n)", markov.Law(answer.Row(whole).Occupancy).Moments()[1], want[1], 0.04)
		if warnings := answer.Point(p).Warnings; len(warnings) > 0 {
			t.Errorf("table %d: %v", number, warnings)
		}
	}
}

func TestCoupledPortsFollowTheExactChainUnderEveryRule(t *testing.T) {
	bursts := []string{"source = 'ibp'; load = 0.45; scv = 6; count = 3", "source = 'bernoulli'; p = 0.3; count = 3"}
	for _, rule := range []string{"", "port_limit = 5", "alpha = 1", "service = 0.9", "order = 'arrivals-first'", "admission = 'priority'"} {
		p := parse(t, aSwitch("ports = 4; buffer = 9; port_weights = [2, 1, 1, 1]; "+rule, bursts...))
		got, want := solved(t, SolveCoupled, p), solved(t, SolveExact, p)
		expect.Near(t, rule+" loss", value(got, whole, results.Loss), value(want, whole, results.Loss), 0.10)
		for _, at := range []problem.Place{whole, {Node: "sw:1"}, {Node: "sw:4"}, {Node: "sw", Flow: "f0"}} {
			expect.Near(t, fmt.Sprint(rule, at, " occupancy"), value(got, at, results.Occupancy), value(want, at, results.Occupancy), 0.04)
		}
		sameLaw(t, rule+" P(n)", got.Row(whole).Occupancy, want.Row(whole).Occupancy, 0.02)
	}
}

func TestCoupledPortsConserveCellsOnAnySwitch(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		p := parse(t, tinySwitch(t))
		got, want := solved(t, SolveCoupled, p), solved(t, SolveExact, p)
		for _, m := range got.Point(p).Metrics {
			at := problem.Place{Node: m.Node, Flow: m.Flow}
			if m.Metric == results.Load {
				expect.Near(t, fmt.Sprint(at, " load"), m.Analytic.Value, value(want, at, results.Load), 1e-9)
			}
			if m.Analytic.Value < 0 || m.Metric == results.Loss && m.Analytic.Value > 1 || m.Analytic.Exact && value(want, at, results.Load) > 0 {
				t.Errorf("%v %s is %+v", at, m.Metric, *m.Analytic)
			}
		}
	})
}

func TestCoupledPortsWarnWhereTheyArePoor(t *testing.T) {
	var fixed []string
	for port := range 8 {
		fixed = append(fixed, fmt.Sprintf("source = 'ibp'; load = 0.2; scv = 3; count = 3; path = ['sw:%d']", port+1))
	}
	for text, doubt := range map[string]string{
		aSwitch("ports = 16; buffer = 80", "source = 'bernoulli'; p = 0.85; count = 16", "source = 'bernoulli'; p = 0.01; path = ['sw:1']"): "gives no loss",
		aSwitch("ports = 16; buffer = 56", "source = 'bernoulli'; p = 0.8; count = 16"):                                                     "many ports cause together",
		aSwitch("ports = 12; buffer = 40; port_limit = 11", "source = 'bernoulli'; p = 0.828; count = 12"):                                  "many ports cause together",
		aSwitch("ports = 4; buffer = 8", "source = 'bernoulli'; p = 0.5", "source = 'bernoulli'; p = 0.2; batch = { size = 3 }"):            "sends batches",
		aSwitch("ports = 8; buffer = 16", fixed...):                                                                                         "several times too high",
		aSwitch("ports = 4; buffer = 8", "source = 'cbr'; interval = 10; count = 30"):                                                       "periodic",
		aSwitch("ports = 4; buffer = 200", "source = 'bernoulli'; p = 0.5; count = 4"):                                                      "does not resolve",
		aSwitch("ports = 4; buffer = 10000000", "source = 'bernoulli'; p = 0.5; count = 4"):                                                 "takes the buffer for unlimited",
	} {
		p := parse(t, text)
		p.Budget = problem.QuickBudget()
		if warnings := solved(t, SolveCoupled, p).Point(p).Warnings; !slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, doubt) }) {
			t.Errorf("got %q, want %q", warnings, doubt)
		}
	}
}

// The printed analysis has the occupancies 3.38, 5.97, 1.89 and 5.0 and the losses 0.16, 0.139, 0.00181
// and 0.039. The figures here are those of an independent program that follows the paper.
func TestSubsystemsReproduceThePaper(t *testing.T) {
	for number, want := range map[int][2]float64{2: {0.167, 3.387}, 3: {0.143, 5.93}, 4: {0.00176, 1.884}, 5: {0.0359, 5.005}} {
		p := table(t, number)
		p.Budget = problem.QuickBudget()
		answer := solved(t, SolveSubsystems, p)
		expect.Near(t, fmt.Sprint("the loss of table ", number), value(answer, whole, results.Loss), want[0], 0.004)
		expect.Near(t, fmt.Sprint("the occupancy of table ", number), value(answer, whole, results.Occupancy), want[1], 0.002)
		if number == 2 {
			sameLaw(t, "P(n)", answer.Row(whole).Occupancy, []float64{.1666, .3004, .0469, .0640, .0501, .0419, .0406, .0462, .2432}, 0.02)
			sameLaw(t, "P1(n)", answer.Row(problem.Place{Node: "sw:1"}).Occupancy, []float64{.3329, .1993, .0595, .0509, .0501, .0599, .0830, .1067, .0576}, 0.02)
		}
	}
}

func TestMaximumEntropyHasTheMeanAndIsGeometric(t *testing.T) {
	law := maximumEntropy(2.2, 6)
	expect.Near(t, "the mean", law.Moments()[1], 2.2, 1e-9)
	expect.Near(t, "the ratio", law[6]/law[5], law[2]/law[1], 1e-9)
}

func TestLumpingEqualSourcesLosesNothing(t *testing.T) {
	for _, source := range []string{"source = 'ibp'; stay_on = 0.9; stay_off = 0.98; emit = 0.7; count = 6", "source = 'mmpp'; rates = [0.8, 0]; switching = [0.1, 0.02]; count = 5"} {
		p := parse(t, oneNode("buffer = 12", source, "source = 'bernoulli'; p = 0.1"))
		sameAnswer(t, p, solved(t, SolveLumped, p), exactMux(t, p), 1e-9)
		p = parse(t, aSwitch("ports = 2; buffer = 5; port_weights = [3, 1]", source))
		sameAnswer(t, p, solved(t, SolveLumped, p), solved(t, SolveExact, p), 1e-7)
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
	p := parse(t, "[run]\nslots = 300000\n"+oneNode("buffer = 32", unlikeSources(128, 0.7)...))
	p.Budget = problem.QuickBudget()
	answer := solved(t, SolveLumped, p)
	point := simulated(t, p)
	for _, m := range point.Metrics {
		if m.Node == "sw" && m.Flow == "" && m.Metric != results.DelayP99 {
			expect.Near(t, m.Metric, value(answer, whole, m.Metric), m.Sim.Mean, 0.04)
		}
	}
	delays := slices.IndexFunc(point.Distributions, func(d results.Distribution) bool { return d.Node == "sw" && d.Flow == "" && d.Of == results.Delay })
	sameLaw(t, "P(delay)", answer.Row(whole).Delay, point.Distributions[delays].Sim, 0.004)
}

func TestReductionsWarnWhereTheyMissTheLoss(t *testing.T) {
	const bursts = "source = 'ibp'; count = 2; stay_on = 0.75; stay_off = 0.95"
	for _, c := range []struct {
		solve solver
		text  string
	}{
		{SolveLumped, oneNode("buffer = 100", bursts, "source = 'ibp'; count = 2; stay_on = 0.76; stay_off = 0.95")},
		{SolveLumped, oneNode("buffer = 100", bursts, "source = 'ibp'; count = 2; stay_on = 0.83; stay_off = 0.97")},
		{SolveLumped, oneNode("buffer = 100", bursts, "source = 'ibp'; count = 2; stay_on = 0.75; stay_off = 0.9; emit = 0.5")},
		{SolveLumped, oneNode("buffer = 8", "source = 'ibp'; load = 0.3; scv = 2", "source = 'ibp'; load = 0.3; scv = 900")},
		{SolveHeffes, oneNode("buffer = 100", "source = 'mmpp'; rates = [0.3, 0]; switching = [0.03, 0.01]; count = 8")},
		{SolveHeffes, oneNode("buffer = 100", "source = 'mmpp'; rates = [1.3, 0]; switching = [0.03, 0.01]", "source = 'poisson'; load = 0.1; count = 2")},
	} {
		p := parse(t, c.text)
		answer := solved(t, c.solve, p)
		ratio, warnings := value(answer, whole, results.Loss)/value(exactMux(t, p), whole, results.Loss), answer.Point(p).Warnings
		if far := ratio < 0.9 || ratio > 1.1; far != (len(warnings) > 0) {
			t.Errorf("the loss is %.3g of the exact one, with the warnings %q, in\n%s", ratio, warnings, c.text)
		}
	}
}

// Half of an MMPP's cells are an MMPP of half the rates. Sixty copies have more phases than a sum keeps.
func TestCoarsePortsKeepTheTailOfManyMMPPs(t *testing.T) {
	for count, tolerance := range map[int]float64{8: 1e-6, 60: 0.2} {
		source := func(rate float64) string {
			return fmt.Sprintf("source = 'mmpp'; rates = [%g, 0]; switching = [0.003, 0.001]; count = %d", rate/float64(count), count)
		}
		got, want := solved(t, SolveCoupled, parse(t, aSwitch("ports = 2; port_limit = 30", source(4.8)))), exactMux(t, parse(t, oneNode("buffer = 30", source(2.4))))
		expect.Near(t, fmt.Sprint("the loss of ", count), value(got, whole, results.Loss), value(want, whole, results.Loss), tolerance)
	}
}

func TestHeffesKeepsATwoPhaseSource(t *testing.T) {
	p := parse(t, oneNode("buffer = 10", "source = 'mmpp'; rates = [0.2, 1.5]; switching = [0.01, 0.04]", "source = 'poisson'; load = 0.1"))
	sameAnswer(t, p, solved(t, SolveHeffes, p), exactMux(t, p), 1e-9)
}
