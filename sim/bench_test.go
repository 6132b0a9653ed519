package sim

import (
	"path/filepath"
	"testing"

	"github.com/atmsim/atmsim/scenarios"
)

// BenchmarkWorkloads is for profiles; scripts/bench.sh makes the comparisons.
func BenchmarkWorkloads(b *testing.B) {
	for _, name := range []string{"mux16", "voicevideo", "tandem4", "switch16", "classes", "switch32x8", "slowlink", "packets", "twoway"} {
		b.Run(name, func(b *testing.B) {
			scenario, err := scenarios.Load(filepath.Join("..", "scripts", "bench", name+".toml"), scenarios.Options{})
			if err != nil {
				b.Fatal(err)
			}
			plan, err := Prepare(scenario.Models[0])
			if err != nil {
				b.Fatal(err)
			}
			var hops int64
			for index := 0; b.Loop(); index++ {
				counts, err := plan.Replicate(b.Context(), index, nil)
				if err != nil {
					b.Fatal(err)
				}
				hops += counts.Hops
			}
			b.ReportMetric(float64(b.Elapsed())/float64(hops), "ns/hop")
		})
	}
}
