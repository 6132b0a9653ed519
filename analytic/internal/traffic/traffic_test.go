package traffic_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/internal/base/expect"
)

func describe(t *testing.T, keys string, phases int) (traffic.Stream, *problem.Flow) {
	t.Helper()
	flow := nodetest.Parse(t, nodetest.OneNode("buffer = 10", keys)).Flows[0]
	source, err := traffic.NewSource(flow)
	if err != nil {
		t.Fatal(err)
	}
	stream := traffic.Copies(source.Unit, flow.Count*source.Units, phases)
	if source.Size != nil {
		stream = stream.Compounded(source.Size)
	}
	return stream, flow
}

// The sources work out their own load and long-run variance, by other means.
func TestStreamsKeepTheLoadAndVarianceOfTheirSourcesAtAnyStep(t *testing.T) {
	for _, keys := range []string{
		"source = 'ibp'; stay_on = 0.99998; stay_off = 0.99999; emit = 0.0005; count = 5000",
		"source = 'ibp'; stay_on = 0.6; stay_off = 0.995; count = 50; batch = { mean = 2 }",
		"source = 'mmbp'; transitions = [[0.9, 0.1, 0], [0, 0.8, 0.2], [0.05, 0, 0.95]]; emit = [0.1, 0.02, 0]; count = 11",
		"source = 'dbmap'; d = [[[0.6, 0.1], [0.2, 0.1]], [[0, 0.3], [0, 0.7]]]",
		"source = 'mmpp'; rates = [0.6, 0.1]; switching = [0.7, 0.2]; count = 3",
		"source = 'map'; d = [[[-1, 1], [0, -1]], [[0, 0], [1, 0]]]",
		"source = 'poisson'; load = 0.4; packet = { mean = 5 }",
		"source = 'onoff'; interval = 48; on = 1056; off = 1950; count = 100",
		"source = 'onoff'; interval = 3; on = 200; off = 900; count = 4; together = true",
	} {
		stream, flow := describe(t, keys, 24)
		for _, step := range []float64{1, 2.5, 300, 0.25} {
			what, resampled := fmt.Sprint(keys, " in steps of ", step), stream.Resampled(step, 24)
			expect.Near(t, what+": load", resampled.Load(), flow.Load(), 1e-9)
			expect.Near(t, what+": load of the part", resampled.PartLoad(resampled.Parts[0]), flow.Load(), 1e-9)
			expect.Near(t, what+": variance", traffic.TrueVariance(resampled).LongRun(), float64(flow.Count)*flow.Traits.Variance, 0.01)
			expect.Near(t, what+": steady state", resampled.Mean(markov.MulVec(resampled.Moves, resampled.Rates[0])), flow.Load()*step, 1e-6)
		}
	}
}

func TestManyOnOffSourcesKeepTheirWholeVarianceCurve(t *testing.T) {
	const units, rate, up, down = 5000, 0.0005, 1e-5, 2e-5
	stream, _ := describe(t, fmt.Sprintf("source = 'ibp'; stay_on = %g; stay_off = %g; emit = %g; count = %d", 1-down, 1-up, rate, units), 32)
	on, r, described := up/(up+down), 1-up-down, stream.Variance()
	for k := range 24 {
		slots := math.Ldexp(1, k)
		want := units * (rate*on*(1-rate*on) + 2*rate*rate*on*(1-on)*r/(1-r)*(1-(1-math.Pow(r, slots))/(slots*(1-r))))
		expect.Near(t, fmt.Sprint("the variance over ", slots), described[k], want, 0.002)
	}
}

func TestTheResidualOfPeriodicSourcesFollowsThinning(t *testing.T) {
	stream, _ := describe(t, "source = 'cbr'; interval = 16; count = 8", 8)
	whole := traffic.TrueVariance(stream)
	expect.Near(t, "the variance over four slots", whole.At(4), 8*0.25*0.75/4, 1e-9)
	// In the long run only the thinning itself varies.
	thinned := stream.Thinned(func(traffic.Strand) float64 { return 0.25 })
	expect.Near(t, "the long-run variance of a quarter", traffic.TrueVariance(thinned).LongRun(), 0.5*0.25*0.75, 1e-6)
}
