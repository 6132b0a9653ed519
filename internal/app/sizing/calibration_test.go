package sizing

import (
	"testing"

	"github.com/atmsim/atmsim/scenarios"
)

// BenchmarkCoverage counts how often the range of a sure, simulated answer holds the exact one.
// The axes are fine enough for noise to blur the boundary.
func BenchmarkCoverage(b *testing.B) {
	const seeds = 100
	for _, c := range [][2]string{
		{"p=0.1..0.5:0.001", "loss<=1e-2"}, {"p=0.1..0.5:0.001", "delay<=5"}, {"K=1..100", "loss<=1.3e-3"},
	} {
		b.Run(c[1], func(b *testing.B) {
			truth := *size(b, geoGeo, c[0], c[1], scenarios.Options{}).Answer.Value
			var sure, covered, trials float64
			for seed := range uint64(seeds) {
				a := size(b, geoGeo, c[0], c[1], scenarios.Options{Method: "none", Slots: 10_000, Seed: &seed}).Answer
				if trials += float64(len(a.Trials)); a.Sure {
					if sure++; *a.Lo <= truth && truth <= *a.Hi {
						covered++
					}
				}
			}
			b.ReportMetric(sure, "sure")
			b.ReportMetric(covered, "covered")
			b.ReportMetric(trials/seeds, "trials")
		})
	}
}
