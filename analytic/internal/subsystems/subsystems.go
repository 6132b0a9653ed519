// Package subsystems solves a shared-buffer switch by the decomposition of Hong, Perros and
// Yamashita: a subsystem is one port, with the other ports as a count of their cells.
package subsystems

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/lumped"
	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/switchchain"
)

// Method is the name of the method.
const Method = "subsystems"

const (
	// agreement is the relative difference of the two means at which the bisection stops.
	agreement = 1e-4
	// mostBisections narrows β to 1e-6.
	mostBisections = 20
)

// Solve solves a source-fed switch. It bisects for the β at which the ports' mean queues add up
// to the subsystems' mean total.
func Solve(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	pairs, err := switchchain.NewPairs(ctx, node, budget, lumped.Reduction())
	if err != nil {
		return nil, err
	}
	low, high, gap := 0.0, 1.0, math.Inf(1)
	for round := 0; round < mostBisections && math.Abs(gap) > agreement; round++ {
		beta := (low + high) / 2
		var byPorts, byTotals, all float64
		for class, count := range pairs.Ports {
			port, total, err := pairs.Solve(ctx, class, func(cells int) markov.Law { return busyLaw(pairs, class, cells, beta) }, agreement/100)
			if err != nil {
				return nil, err
			}
			ports := float64(count)
			byPorts, byTotals, all = byPorts+ports*port, byTotals+ports*total, all+ports
		}
		if gap = 1 - byTotals/all/byPorts; gap > 0 {
			high = beta
		} else {
			low = beta
		}
	}
	// The paper's tables match the subsystem of the busiest port.
	answer := pairs.Answer(floats.MaxIdx(pairs.Weights), Method)
	answer.Warn("node %q: subsystems may put the loss up to twice too high; method auto is closer", node.Name)
	if math.Abs(gap) > agreement {
		answer.Warn("node %q: no β from 0 to 1 makes the subsystems agree; their two means of the occupancy still differ by %.2g%%", node.Name, 100*math.Abs(gap))
	}
	return answer, nil
}

// busyLaw returns the law of the number of busy ports, beside one of a class, when they hold that many
// cells. Its mean lies the share beta of the way from 1 to what random placing would give.
func busyLaw(pairs *switchchain.Pairs, class, cells int, beta float64) markov.Law {
	if cells == 0 {
		return markov.Certain(0)
	}
	others, spread := 0, 0.0
	for c, ports := range pairs.Ports {
		if c == class {
			ports--
		}
		if others += ports; ports > 0 {
			spread += float64(ports) * (1 - math.Pow(1-pairs.Weights[c]/(1-pairs.Weights[class]), float64(cells)))
		}
	}
	return maximumEntropy(1+beta*(spread-1), min(cells, others))
}

// maximumEntropy returns the law on 1 to most with that mean and the largest entropy: a geometric one.
func maximumEntropy(mean float64, most int) markov.Law {
	law := make(markov.Law, most+1)
	for low, high := -40.0, 40.0; high-low > 1e-12; {
		slope := (low + high) / 2
		for l := 1; l <= most; l++ {
			law[l] = math.Exp(slope*float64(l) - max(slope, slope*float64(most)))
		}
		if floats.Scale(1/markov.Sum(law), law); law.Moments()[1] > mean {
			high = slope
		} else {
			low = slope
		}
	}
	return law
}
