package rare_test

import (
	"math"
	"testing"
	"time"

	"github.com/atmsim/atmsim/results"
)

// BenchmarkRareLoss runs each case as `atmsim run --rare` does, and reports the loss, the
// half-width of its interval, and the gain over plain simulation in variance × time.
//
// A plain run would see none of these losses, so its variance is taken as that of a Poisson
// count at its measured speed. Losses come in clumps, which makes the true gain larger still.
func BenchmarkRareLoss(b *testing.B) {
	for _, name := range []string{"mux", "mux-video", "switch-even", "switch-hot", "tandem", "tandem-video"} {
		b.Run(name, func(b *testing.B) {
			model := load(b, "bench/"+name, 0)[0]
			var loss *results.Estimate
			for b.Loop() {
				loss = lossAt(simulate(b, model), "target", "")
			}
			if loss.Lo == nil {
				b.Fatalf("the estimate %g has no interval", loss.Mean)
			}
			rareCost := math.Pow(*loss.StdErr/loss.Mean, 2) * b.Elapsed().Seconds() / float64(b.N)

			model.Run.Rare, model.Run.Replications = false, 4
			start := time.Now()
			cells := *lossAt(simulate(b, model), "target", "").Cells
			plainCost := time.Since(start).Seconds() / (float64(cells) * loss.Mean)

			b.ReportMetric(math.Log10(loss.Mean), "log10-loss")
			b.ReportMetric(100*(*loss.Hi-*loss.Lo)/2/loss.Mean, "±%")
			b.ReportMetric(plainCost/rareCost, "gain")
		})
	}
}
