package subsystems

import (
	"fmt"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
)

// The printed analysis has the occupancies 3.38, 5.97, 1.89 and 5.0 and the losses 0.16, 0.139, 0.00181
// and 0.039. The figures here are those of an independent program that follows the paper.
func TestSubsystemsReproduceThePaper(t *testing.T) {
	for number, want := range map[int][2]float64{2: {0.167, 3.387}, 3: {0.143, 5.93}, 4: {0.00176, 1.884}, 5: {0.0359, 5.005}} {
		p := nodetest.Table(t, number)
		p.Budget = problem.QuickBudget()
		answer := nodetest.Solved(t, Solve, p)
		expect.Near(t, fmt.Sprint("the loss of table ", number), nodetest.Value(answer, nodetest.Whole(), results.Loss), want[0], 0.004)
		expect.Near(t, fmt.Sprint("the occupancy of table ", number), nodetest.Value(answer, nodetest.Whole(), results.Occupancy), want[1], 0.002)
		if number == 2 {
			nodetest.SameLaw(t, "P(n)", answer.Row(nodetest.Whole()).Occupancy, []float64{.1666, .3004, .0469, .0640, .0501, .0419, .0406, .0462, .2432}, 0.02)
			nodetest.SameLaw(t, "P1(n)", answer.Row(problem.Place{Node: "sw:1"}).Occupancy, []float64{.3329, .1993, .0595, .0509, .0501, .0599, .0830, .1067, .0576}, 0.02)
		}
	}
}

func TestMaximumEntropyHasTheMeanAndIsGeometric(t *testing.T) {
	law := maximumEntropy(2.2, 6)
	expect.Near(t, "the mean", law.Moments()[1], 2.2, 1e-9)
	expect.Near(t, "the ratio", law[6]/law[5], law[2]/law[1], 1e-9)
}

func TestItSaysWhyItDoesNotApply(t *testing.T) {
	const bursts = "source = 'ibp'; load = 0.1; scv = 9; count = 4"
	nodetest.Refuses(t, Solve, nodetest.Switch("ports = 2; buffer = 4; alpha = 1", bursts), "without port_limit or alpha")
	nodetest.Refuses(t, Solve, nodetest.Switch("ports = 2; buffer = 4", bursts, bursts+"; path = ['sw:1']"), "the same weights")
}

func BenchmarkTables(b *testing.B) { nodetest.BenchmarkTables(b, Solve, 2, 3, 4, 5) }
