package queue

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

const (
	// LongestDelay is the last entry of a delay law under geometric service.
	LongestDelay = 1 << 20
	// faintDelay is the probability of the entries that such a law leaves out.
	faintDelay = 1e-20
)

// departures returns, for each law of the cells before a cell, the law of the number of slots
// from its admission to its departure. Where the laws are known only up to known cells, or the
// delays are too long to list, it stops early.
func departures(ctx context.Context, before []markov.Law, service float64, known int) []markov.Law {
	slots := make([]markov.Law, len(before))
	longest := 0
	for f, law := range before {
		if slots[f], longest = (markov.Law{0}), max(longest, len(law)); service == 1 {
			slots[f] = append(slots[f], law...)
		}
	}
	if service == 1 {
		return slots
	}
	// served[k] is the probability that fewest+k services have ended in the slots so far.
	served, fewest := markov.Law{1}, 0
	for d := 1; d <= LongestDelay && fewest < longest && fewest+len(served) <= known && ctx.Err() == nil; d++ {
		for f, law := range before {
			if len(law) > fewest {
				n := min(len(served), len(law)-fewest)
				slots[f] = append(slots[f], service*floats.Dot(served[:n], law[fewest:fewest+n]))
			}
		}
		served = append(served, 0)
		for k := len(served) - 1; k > 0; k-- {
			served[k] = (1-service)*served[k] + service*served[k-1]
		}
		served[0] *= 1 - service
		for served[0] < faintDelay {
			served, fewest = served[1:], fewest+1
		}
		for served[len(served)-1] < faintDelay {
			served = served[:len(served)-1]
		}
	}
	return slots
}

// ServiceEnds is departures for one law, which it knows in full. It returns nil past that much work.
func ServiceEnds(before markov.Law, service, work float64) markov.Law {
	if departuresWork(1, float64(len(before)), service) > work {
		return nil
	}
	return departures(context.Background(), []markov.Law{before}, service, math.MaxInt)[0]
}

// departuresWork is about the work of departures for laws of that many entries.
func departuresWork(laws, entries, service float64) float64 {
	if service == 1 {
		return laws * entries
	}
	width := 20*math.Sqrt(entries) + 40
	return min((entries+width)/service, LongestDelay) * (width*(2*laws+6) + 40*laws)
}

// setDelays adds the laws of the delay to the solution. The tallies list the cells before an
// admitted one up to known.
func (s *Solution) setDelays(ctx context.Context, tallies []tally, service float64, known int) {
	var before []markov.Law
	for _, t := range tallies {
		before = append(before, t.before[:]...)
	}
	slots := departures(ctx, before, service, known)
	for f := range s.Flows {
		// A continuous-time cell arrived within the slot before its admission.
		delays := slots[2*f]
		delays.Add(1, append(markov.Law{0}, slots[2*f+1]...))
		s.Total.Delays.Add(1, delays)
		s.Flows[f].setDelays(delays)
	}
	s.Total.setDelays(s.Total.Delays)
}

// setDelays takes the cells per slot that are delivered with each delay.
func (m *Measures) setDelays(rates markov.Law) {
	if m.Delays = nil; m.Throughput == 0 {
		return
	}
	m.Delays = rates.Trimmed()
	for d := range m.Delays {
		m.Delays[d] /= m.Throughput
	}
}
