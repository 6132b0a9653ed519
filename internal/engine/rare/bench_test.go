package rare_test

import (
	"math"
	"testing"
	"time"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/rare"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/sim"
)

func benchCases() []string {
	return []string{
		"mux", "mux-video", "switch-even", "switch-hot", "tandem", "tandem-video",
		"clp-limit", "push-out", "class-alpha", "packets", "policed", "onoff",
	}
}

// BenchmarkHop reports the time of a replication's estimates over the hops that were expected of
// them. The costs in effort.go are right while that is about 10 ns in every case.
func BenchmarkHop(b *testing.B) {
	for _, name := range benchCases() {
		b.Run(name, func(b *testing.B) {
			model := load(b, "bench/"+name, 3000)[0]
			plan, _ := sim.Prepare(model)
			network, _ := topology.New(model)
			estimator, index := rare.New(model, network, plan), 0
			hops, err := estimator.Tune(b.Context())
			if err != nil {
				b.Fatal(err)
			}
			for b.Loop() {
				_, _ = estimator.Estimate(b.Context(), index, make([]tally.Counts, len(plan.Places)), func(float64) {})
				index++
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/hops, "ns/hop")
		})
	}
}

// BenchmarkRareLoss runs each case as `atmsim run --rare` does, and reports the loss, the
// half-width of its interval, and the gain over plain simulation in variance × time.
//
// A plain run would see none of these losses, so its variance is taken as that of a Poisson
// count at its measured speed. Losses come in clumps, which makes the true gain larger still.
func BenchmarkRareLoss(b *testing.B) {
	for _, name := range benchCases() {
		b.Run(name, func(b *testing.B) {
			model, flow := load(b, "bench/"+name, 0)[0], ""
			if model.Flows[0].Name == "protected" {
				flow = "protected"
			}
			var loss *results.Estimate
			for b.Loop() {
				loss = lossAt(simulate(b, model), "target", flow)
			}
			if loss.Lo == nil {
				b.Fatalf("the estimate %g has no interval", loss.Mean)
			}
			rareCost := math.Pow(*loss.StdErr/loss.Mean, 2) * b.Elapsed().Seconds() / float64(b.N)

			model.Run.Rare, model.Run.Replications = false, 4
			start := time.Now()
			cells := *lossAt(simulate(b, model), "target", flow).Cells
			plainCost := time.Since(start).Seconds() / (float64(cells) * loss.Mean)

			b.ReportMetric(math.Log10(loss.Mean), "log10-loss")
			b.ReportMetric(100*(*loss.Hi-*loss.Lo)/2/loss.Mean, "±%")
			b.ReportMetric(plainCost/rareCost, "gain")
		})
	}
}
