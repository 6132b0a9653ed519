package carriedoutput

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// slightCovariance is the share of the variance below which a covariance is only a residual.
const slightCovariance = 0.02

// rejoined makes one arrival of those whose cells have been together before, as a queue takes its inputs for
// independent. What their phases cannot be made to have of their covariance is left as a residual.
func (n *network) rejoined(ctx context.Context, p *port, all []arrival) (joined []arrival) {
	var variance traffic.Curve
	var load float64
	for i, a := range all {
		// Outputs that are alike have one stream, but not one error.
		all[i].Stream, load = a.Filtered(func(r traffic.Residual, slots float64) float64 { return r.Curve.At(slots) }), load+a.Load()
	}
	for _, b := range all {
		for i := 0; i < len(joined); i++ {
			a := joined[i]
			c := n.covariance(ctx, a, b, load)
			if len(c.strands) == 0 {
				continue
			}
			if variance.LongRun() == 0 {
				for _, other := range all {
					variance = variance.Plus(1, other.Variance())
				}
			}
			slots, residual := max(c.lasts(), p.timeScale(load, variance)), traffic.Curve{}.Plus(2, c.blurred)
			// The flows that come in clumps have most of it.
			weight := func(s traffic.Strand) float64 {
				if f := n.feeds[s.Flow]; c.concerns(s) {
					return 0.2 + max(0, f.covariance.At(slots)/f.load)
				}
				return 0
			}
			p.rejoined = max(p.rejoined, math.Abs(residual.At(slots))/variance.At(slots))
			if p.output != everyOutput && a.Step == b.Step && math.Abs(c.blurred.At(slots)) > slightCovariance*variance.At(slots) {
				sum := traffic.Coupled(a.Stream, b.Stream, weight, c.blurred, slots, n.phases)
				residual = residual.Plus(1, a.Variance()).Plus(1, b.Variance()).Plus(-1, sum.Variance())
				b.Stream = withStakes(sum, &residual, 1, weight)
				joined, i = slices.Delete(joined, i, i+1), i-1
			} else {
				joined[i].Stream, b.Stream = withStakes(a.Stream, &residual, 0.5, weight), withStakes(b.Stream, &residual, 0.5, weight)
			}
		}
		joined = append(joined, b)
	}
	return joined
}

// withStakes gives a stream that share of the stakes in a residual, by the loads and weights of its strands.
func withStakes(s traffic.Stream, residual *traffic.Curve, share float64, weight func(traffic.Strand) float64) traffic.Stream {
	var all float64
	for _, part := range s.Parts {
		all += weight(part.Strand) * s.PartLoad(part)
	}
	return s.WithResidual(traffic.Residual{Curve: residual, Between: true}, func(part traffic.Part, load float64) float64 { return share * weight(part.Strand) * load / all })
}

// timeScale returns about the slots over which the swings of that traffic build up the port's queue.
func (p *port) timeScale(load float64, variance traffic.Curve) (slots float64) {
	outputs, room := 1.0, problem.OrUnlimited(p.node.Buffer)
	if p.output == everyOutput {
		outputs = float64(p.node.Outputs())
	}
	slack := p.node.Capacity(max(0, p.output)) - load/outputs
	for slots = 1; slots < 1e9 && variance.At(slots) > outputs*slack*slack*slots && slots*variance.At(slots) < room*room; {
		slots *= math.Sqrt2
	}
	return slots
}
