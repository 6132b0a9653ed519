package problem

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/results"
)

const (
	// spreadWork bounds the products spent on one flow's end-to-end distribution, and
	// longestSpread its length. Past either it has only its mean and deviation.
	spreadWork    = 1e8
	longestSpread = 1 << 20
	// faintSpread is the probability that a sum of delays leaves out at its end.
	faintSpread = 1e-13
)

// addSpread adds a flow's end-to-end deviation, distribution and percentile, as if its delays at
// the nodes were independent. That is exact where at most one of them varies. label is that of
// the mean, and shares weights the routes.
func (a *Answer) addSpread(flow *Flow, label tally, shares []float64) {
	var law markov.Law
	var mean, square float64
	work, listed := spreadWork, true
	for r, first := range flow.First {
		var delay, variance float64
		sum, varying := markov.Certain(0), 0
		for leg := first; leg != nil; leg = leg.Next {
			deviation := label.read(leg, results.DelayStdDev)
			if deviation > 0 {
				varying++
			}
			link := 0
			if leg.Next != nil {
				link = leg.Node.LinkDelay
			}
			delay, variance = delay+label.read(leg, results.Delay)+float64(link), variance+deviation*deviation
			here := a.Row(Place{leg.Node.Name, flow.Name}).Delay
			work -= float64(len(sum)) * float64(len(here))
			if listed = listed && len(here) > 0 && work >= 0 && link < longestSpread-len(sum); listed {
				sum = append(make(markov.Law, link), withoutFaintEnd(markov.Convolve(sum, here, longestSpread))...)
			}
		}
		share := shares[r] / markov.Sum(shares)
		mean, square = mean+share*delay, square+share*(variance+delay*delay)
		law.Add(share, sum)
		label.inexact = label.inexact || varying > 1
	}
	label.put(flow, results.DelayStdDev, math.Sqrt(markov.Variance(mean, square)))
	if p99 := law.Percentile99(); listed && p99 > 0 && !label.missing {
		label.put(flow, results.DelayP99, float64(p99))
		a.Row(Place{Flow: flow.Name}).Delay = law
	}
}

func withoutFaintEnd(law markov.Law) markov.Law {
	for left := faintSpread; len(law) > 0; law = law[:len(law)-1] {
		if left -= law[len(law)-1]; left < 0 {
			break
		}
	}
	return law
}
