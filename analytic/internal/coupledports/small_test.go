package coupledports

import (
	"fmt"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/nodetest"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/switchchain"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/results"
)

// One batch can fill the buffer although no queue is long, which only the chain of the total sees.
func TestBatchesThatSpreadOverThePortsFillASmallBuffer(t *testing.T) {
	for _, buffer := range []int{8, 20} {
		p := nodetest.Parse(t, nodetest.Switch(fmt.Sprint("ports = 3; buffer = ", buffer), "source = 'bernoulli'; p = 0.1; batch = { mean = 2 }; count = 4"))
		expect.Near(t, fmt.Sprint("the loss at ", buffer), loss(quick(t, p)), loss(nodetest.Solved(t, switchchain.Solve, p)), 0.03)
	}
}

// A lone on-off source never finds a cell in its queue, so it loses only where the others fill the buffer.
// Two ports can do so under an alpha of 4, and cannot under one of 1.
func TestThresholdsRefuseAnEmptyQueueIfTheBufferCanFill(t *testing.T) {
	for alpha, fills := range map[string]bool{"4": true, "1": false} {
		p := nodetest.Parse(t, nodetest.Switch("ports = 3; buffer = 14; alpha = "+alpha, "source = 'ibp'; stay_on = 0.68; stay_off = 0.84; path = ['sw:1']",
			"source = 'poisson'; load = 1.5; path = ['sw:2']", "source = 'bernoulli'; p = 0.2; count = 3; path = ['sw:3']"))
		want, got := nodetest.Solved(t, switchchain.Solve, p), quick(t, p)
		lone := problem.Place{Node: "sw", Flow: "f0"}
		if exact := nodetest.Value(want, lone, results.Loss); (exact > 0) != fills {
			t.Errorf("alpha %s: the exact loss is %g", alpha, exact)
		}
		withinFactor(t, "the loss under alpha "+alpha, nodetest.Value(got, lone, results.Loss), nodetest.Value(want, lone, results.Loss), 2)
	}
}

func BenchmarkASmallBuffer(b *testing.B) {
	p := nodetest.Parse(b, nodetest.Switch("ports = 16; buffer = 32", "source = 'ibp'; load = 0.6; scv = 5; count = 16"))
	for b.Loop() {
		quick(b, p)
	}
}
