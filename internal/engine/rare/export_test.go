package rare

import (
	"context"
	"math"
)

// SplitUntuned makes every target split with no pilot run, by gentle levels and all its proposals. The
// mean must then be right, whatever the variance. With a lead-in, the roots are short and tilted.
func (e *Estimator) SplitUntuned(slots, leadIn int) {
	const warmup, mostRarity = 200, 1.5
	for _, t := range e.targets {
		t.net.describe(context.Background())
		for _, o := range t.net.objectives() {
			gauges := unscannedGauges(t.net, o)
			s := &splitter{
				importance: newImportance(t.net, o, gauges), gauges: gauges, proposals: newProposals(t.net, gauges), rootLaw: steadyRoots(),
				warmup: warmup, roots: 1, span: slots, parts: 1, budget: math.Inf(1),
			}
			if leadIn > 0 {
				s.setLeadIn(leadIn)
				s.roots = slots / s.span
			}
			// A full queue calls for no copies, since an overloaded one would keep them for ever.
			levels := &s.scores[0].levels
			for bin := range levels.bin(gauges[0].room - 1) {
				levels.copies[bin] = math.Exp(mostRarity * float64(bin) / levels.binsPerCell / gauges[0].room)
			}
			t.estimates = append(t.estimates, estimate{objective: o, sampler: s})
		}
	}
}

// unscannedGauges leaves out the search for twists, which takes longer than these runs.
func unscannedGauges(n *network, o *objective) []*gauge {
	defer func(interrupted func() bool) { n.interrupted = interrupted }(n.interrupted)
	n.interrupted = func() bool { return true }
	gauges, _ := newGauges(n, o)
	return gauges
}
