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

// Each port has sources of its own, and one more flow draws its ports.
func TestUnlikePortsMeetTheExactChainUnderEveryRule(t *testing.T) {
	flows := []string{
		"source = 'ibp'; load = 0.3; scv = 3; count = 2; path = ['sw:1']", "source = 'poisson'; load = 0.4; path = ['sw:2']",
		"source = 'bernoulli'; p = 0.1; batch = { size = 2 }; count = 2; path = ['sw:3']", "source = 'bernoulli'; p = 0.1; count = 3",
	}
	for _, rule := range []string{"", "; alpha = 1", "; port_limit = 9", "; order = 'arrivals-first'", "; admission = 'priority'; alpha = 2", "; service = 0.9"} {
		p := nodetest.Parse(t, nodetest.Switch("ports = 3; buffer = 14"+rule, flows...))
		want, got := nodetest.Solved(t, switchchain.Solve, p), quick(t, p)
		withinFactor(t, "the loss"+rule, loss(got), loss(want), 1.1)
		for port := range 3 {
			at := problem.Place{Node: p.Nodes[0].PortName(port)}
			withinFactor(t, "the loss at "+at.Node+rule, nodetest.Value(got, at, results.Loss), nodetest.Value(want, at, results.Loss), 1.5)
			expect.Near(t, "the delay at "+at.Node+rule, nodetest.Value(got, at, results.Delay), nodetest.Value(want, at, results.Delay), 0.03)
		}
	}
}

// The true values are from simulations of 10⁸ cells or more, to about 10%.
func TestManyPortsWithAFewCellsEach(t *testing.T) {
	var own []string
	for port := range 16 {
		own = append(own, fmt.Sprintf("source = 'ibp'; load = 0.3; scv = 3; count = 2; path = ['sw:%d']", port+1))
	}
	for text, want := range map[string]float64{
		nodetest.Switch("ports = 16; buffer = 69", own...):                                                             2.4e-5,
		nodetest.Switch("ports = 16; buffer = 61", "source = 'bernoulli'; p = 0.17; batch = { mean = 3 }; count = 16"): 4.8e-5,
		nodetest.Switch("ports = 16; buffer = 28", "source = 'ibp'; load = 0.4; scv = 20; count = 16"):                 1.1e-4,
		nodetest.Switch("ports = 16; buffer = 64", "source = 'bernoulli'; p = 0.8; count = 16"):                        1.3e-5,
	} {
		withinFactor(t, text, loss(quick(t, nodetest.Parse(t, text))), want, 1.35)
	}
}

func BenchmarkASmallBuffer(b *testing.B) {
	p := nodetest.Parse(b, nodetest.Switch("ports = 16; buffer = 32", "source = 'ibp'; load = 0.6; scv = 5; count = 16"))
	for b.Loop() {
		quick(b, p)
	}
}
