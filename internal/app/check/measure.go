package check

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/results"
)

// confidence is that of the intervals that are shown, and of the half-widths that are read.
const confidence = 0.95

// measured is our value of a quantity. That of an analytic method has a mean only.
type measured struct {
	mean, stdErr float64
	// slack is what events too rare for the run could add below and above: see results.Estimate.
	slack [2]float64
}

// gauge reads quantities from the point that `atmsim run` or `atmsim solve` would report, so
// that a fault anywhere on the way to that is caught.
type gauge struct {
	point     *results.Point
	simulated bool
	missing   bool
}

func measure(q quantity, point *results.Point, simulated bool) (measured, bool) {
	g := &gauge{point: point, simulated: simulated}
	var parts []measured
	for _, node := range q.nodes {
		parts = append(parts, g.pooled(q, node))
	}
	e := combine(parts, floats.SumCompensated)
	return e, !g.missing && !math.IsNaN(e.mean)
}

// combine applies f to estimates. Their errors are added, not their variances, which bounds
// the error of the result however they are correlated.
func combine(parts []measured, f func(means []float64) float64) measured {
	means := make([]float64, len(parts))
	for i, part := range parts {
		means[i] = part.mean
	}
	whole := measured{mean: f(means)}
	for i, part := range parts {
		step := max(part.stdErr, part.slack[0], part.slack[1]) / 1000
		if step == 0 {
			continue
		}
		moved := slices.Clone(means)
		moved[i] += step
		slope := (f(moved) - whole.mean) / step
		if slope < 0 {
			slope, part.slack = -slope, [2]float64{part.slack[1], part.slack[0]}
		}
		whole.stdErr += slope * part.stdErr
		floats.AddScaled(whole.slack[:], slope, part.slack[:])
	}
	return whole
}

// pooled takes the cells of the quantity's flows at one node together.
func (g *gauge) pooled(q quantity, node string) measured {
	var values, weights []measured
	for _, flow := range q.flows {
		values = append(values, g.single(q, node, flow))
		if len(q.flows) > 1 && q.weight() != "" {
			weights = append(weights, g.row(node, flow, q.weight()))
		}
	}
	if weights == nil {
		return combine(values, floats.SumCompensated)
	}
	return combine(append(values, weights...), func(x []float64) float64 {
		values, weights := x[:len(x)/2], x[len(x)/2:]
		return floats.SumCompensated(floats.MulTo(make([]float64, len(values)), values, weights)) / floats.SumCompensated(weights)
	})
}

func (g *gauge) single(q quantity, node, flow string) measured {
	if q.above {
		return g.tail(node, flow, q.distribution, q.entry)
	} else if q.distribution != "" {
		return g.entry(node, flow, q.distribution, q.entry)
	}
	// The factorial moments, and the second raw one, as sums of the first four raw moments.
	factors, derived := map[string][4]float64{gapM2: {0, 1}, gapF2: {-1, 1}, gapF3: {2, -3, 1}, gapF4: {-6, 11, -6, 1}}[q.metric]
	switch {
	case derived:
		var rows []measured
		for _, metric := range []string{results.GapMean, results.GapSCV, results.GapM3, results.GapM4} {
			rows = append(rows, g.row(node, flow, metric))
		}
		return combine(rows, func(x []float64) float64 {
			return factors[0]*x[0] + factors[1]*(1+x[1])*x[0]*x[0] + factors[2]*x[2] + factors[3]*x[3]
		})
	case q.metric == occupancyMode:
		if _, law := g.law(node, flow, results.Occupancy); len(law) > 0 {
			return measured{mean: float64(floats.MaxIdx(law))}
		}
		return measured{}
	}
	return g.row(node, flow, q.metric)
}

func (g *gauge) row(node, flow, metric string) measured {
	switch m := g.point.Find(node, flow, metric); {
	case m != nil && !g.simulated && m.Analytic != nil:
		return measured{mean: m.Analytic.Value}
	case m != nil && g.simulated && m.Sim != nil:
		e := measured{mean: m.Sim.Mean, slack: m.Sim.Slack}
		if m.Sim.StdErr != nil {
			e.stdErr = *m.Sim.StdErr
		} else if m.Sim.Lo != nil && m.Sim.Hi != nil {
			e.stdErr = max(e.mean-*m.Sim.Lo, *m.Sim.Hi-e.mean) / g.studentT()
		}
		return e
	}
	g.missing = true
	return measured{}
}

func (g *gauge) law(node, flow, of string) (d results.Distribution, law []float64) {
	for _, d = range g.point.Distributions {
		if d.Node == node && d.Flow == flow && d.Of == of {
			if law = d.Analytic; g.simulated {
				law = d.Sim
			}
			break
		}
	}
	g.missing = g.missing || len(law) == 0
	return d, law
}

func (g *gauge) entry(node, flow, of string, n int) measured {
	d, law := g.law(node, flow, of)
	if n >= len(law) {
		return measured{}
	}
	p := law[n]
	if !g.simulated || n >= len(d.Lo) || d.Lo[n] == nil || d.Hi[n] == nil || p >= 1 {
		return measured{mean: p}
	}
	// The band is symmetric in the log of the odds: see interval.Proportion.
	lo := max(*d.Lo[n], math.SmallestNonzeroFloat64)
	return measured{mean: p, stdErr: p * (1 - p) * (math.Log(p/(1-p)) - math.Log(lo/(1-lo))) / g.studentT()}
}

// tail returns the probability of the values above n.
func (g *gauge) tail(node, flow, of string, n int) measured {
	d, law := g.law(node, flow, of)
	var tail measured
	if g.simulated {
		tail.mean = d.Beyond
	}
	for k := len(law) - 1; k > n; k-- {
		entry := g.entry(node, flow, of, k)
		tail.mean, tail.stdErr = tail.mean+entry.mean, tail.stdErr+entry.stdErr
	}
	return tail
}

func (g *gauge) studentT() float64 { return studentT(g.point.Replications, 1-confidence) }

// studentT is 0 for one replication, which has no standard error to multiply.
func studentT(replications int, miss float64) float64 {
	if replications < 2 {
		return 0
	}
	return interval.StudentT(replications, miss)
}
