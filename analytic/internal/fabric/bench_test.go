package fabric

import (
	"fmt"
	"math"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/results"
)

func BenchmarkTables(b *testing.B) {
	for _, c := range []struct {
		method string
		solve  solver
		tables []int
	}{{SwitchChain, SolveExact, []int{2, 3}}, {Subsystems, SolveSubsystems, []int{2, 3, 4, 5}}, {CoupledPorts, SolveCoupled, []int{2, 3, 4, 5}}} {
		for _, number := range c.tables {
			b.Run(fmt.Sprintf("%s/%d", c.method, number), func(b *testing.B) {
				p, answer := table(b, number), new(problem.Answer)
				for b.Loop() {
					answer = solved(b, c.solve, p)
				}
				b.ReportMetric(value(answer, whole, results.Loss), "loss")
				b.ReportMetric(value(answer, whole, results.Occupancy), "occupancy")
			})
		}
	}
}

func BenchmarkLumped128(b *testing.B) {
	p := parse(b, oneNode("buffer = 100", unlikeSources(128, 0.7)...))
	for b.Loop() {
		solved(b, SolveLumped, p)
	}
}

// BenchmarkSmallLosses reports the losses that are too small to simulate, exact and by coupled ports.
func BenchmarkSmallLosses(b *testing.B) {
	for _, c := range [][2]string{
		{"hot-smooth", aSwitch("ports = 4; buffer = 40; port_weights = [3, 1, 1, 1]", "source = 'bernoulli'; p = 0.4; count = 4")},
		{"hot-bursty", aSwitch("ports = 4; buffer = 32; port_weights = [2, 1, 1, 1]", "source = 'ibp'; load = 0.3; scv = 3; count = 4")},
		{"even-smooth", aSwitch("ports = 8; buffer = 24", "source = 'bernoulli'; p = 0.6; count = 8")},
		{"even-bursty", aSwitch("ports = 6; buffer = 32", "source = 'ibp'; load = 0.4; scv = 5; count = 6")},
	} {
		b.Run(c[0], func(b *testing.B) {
			var exact, coupled float64
			for p := parse(b, c[1]); b.Loop(); {
				exact, coupled = value(solved(b, SolveExact, p), whole, results.Loss), value(solved(b, SolveCoupled, p), whole, results.Loss)
			}
			b.ReportMetric(-math.Log10(exact), "-log10(loss)")
			b.ReportMetric(coupled/exact, "coupled/exact")
		})
	}
}
