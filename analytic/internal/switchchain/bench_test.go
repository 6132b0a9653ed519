package switchchain

import (
	"fmt"
	"math"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/results"
)

func BenchmarkTables(b *testing.B) {
	for _, c := range []struct {
		method string
		solve  nodetest.Solver
		tables []int
	}{{Method, Solve, []int{2, 3}}, {CoupledPorts, SolveCoupled, []int{2, 3, 4, 5}}} {
		for _, number := range c.tables {
			b.Run(fmt.Sprintf("%s/%d", c.method, number), func(b *testing.B) {
				p, answer := nodetest.Table(b, number), new(problem.Answer)
				for b.Loop() {
					answer = nodetest.Solved(b, c.solve, p)
				}
				b.ReportMetric(nodetest.Value(answer, nodetest.Whole(), results.Loss), "loss")
				b.ReportMetric(nodetest.Value(answer, nodetest.Whole(), results.Occupancy), "occupancy")
			})
		}
	}
}

// BenchmarkSmallLosses reports the losses that are too small to simulate, exact and by coupled ports.
func BenchmarkSmallLosses(b *testing.B) {
	for _, c := range [][2]string{
		{"hot-smooth", nodetest.Switch("ports = 4; buffer = 40; port_weights = [3, 1, 1, 1]", "source = 'bernoulli'; p = 0.4; count = 4")},
		{"hot-bursty", nodetest.Switch("ports = 4; buffer = 32; port_weights = [2, 1, 1, 1]", "source = 'ibp'; load = 0.3; scv = 3; count = 4")},
		{"even-smooth", nodetest.Switch("ports = 8; buffer = 24", "source = 'bernoulli'; p = 0.6; count = 8")},
		{"even-bursty", nodetest.Switch("ports = 6; buffer = 32", "source = 'ibp'; load = 0.4; scv = 5; count = 6")},
	} {
		b.Run(c[0], func(b *testing.B) {
			var exact, coupled float64
			for p := nodetest.Parse(b, c[1]); b.Loop(); {
				exact, coupled = nodetest.Value(nodetest.Solved(b, Solve, p), nodetest.Whole(), results.Loss), nodetest.Value(nodetest.Solved(b, SolveCoupled, p), nodetest.Whole(), results.Loss)
			}
			b.ReportMetric(-math.Log10(exact), "-log10(loss)")
			b.ReportMetric(coupled/exact, "coupled/exact")
		})
	}
}
