package rare

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
	switching "github.com/atmsim/atmsim/switch"
)

const (
	// The mixture holds the windows whose bound is within exp(-windowRange) of the largest.
	windowRange = 12
	// A window's share goes as this power of its bound, since bounds overstate some windows more than others.
	shareExponent = 0.7
	// commonLoss is the loss ratio from which plain simulation is left to do the work.
	commonLoss = 1e-2
	// windowPaths is how many paths should in effect carry a replication's estimate.
	windowPaths = 500
	// windowHops bounds the effort of a replication of the default length.
	windowHops = 8e7
	// tightness is the least share of its bound that the probability of a loss in a sample may be.
	tightness = 3e-3
)

// tuneWindows returns the estimate of a network of one multiplexer, unless a source can take a rare
// large step, or the bound is loose for any other reason.
//
// A sample's weight is at most about the Chernoff bound, so where the loss comes near that, no path
// to one is drawn too seldom. One rare large step makes the bound far too high, and the twist then
// draws steps that are larger still and misses those that matter. Splitting finds them.
func tuneWindows(ctx context.Context, n *network, job job) (all []estimate, done bool) {
	const surePaths, leastHops = 20, 4e6
	e, mux := estimate{objective: n.whole()}, n.target
	if mux.loads[0] > mux.Service {
		e.outcome = tally.RareCommon
		return []estimate{e}, true
	}
	if slices.ContainsFunc(n.flows, func(f *flow) bool { return !n.interrupted() && f.class.hasRareStep() }) {
		return nil, false
	}
	twists := newOverflow(n, n.targetLegs(), 0, float64(mux.Buffer)).scan(math.Sqrt2)
	top := likeliest(twists).bound
	if len(twists) == 0 {
		e.outcome = tally.RareOutOfReach
		return []estimate{e}, true
	} else if top > certainBound {
		return nil, false
	}
	twists = slices.DeleteFunc(twists, func(t twist) bool { return t.bound < top-windowRange })
	s, pilot := chooseLeadIn(ctx, twists, job.stream("pilot", 0))
	if !(pilot.reached > tightness*math.Exp(top)) {
		return nil, false
	}
	if pilot.rows[nodeRow].lost > commonLoss*mux.loads[0] && pilot.paths() > surePaths && !job.outlastsPlainRuns(n) {
		e.outcome = tally.RareCommon
	}
	work := windowPaths * s.hops() / max(pilot.paths(), 1)
	work = job.afford(job.effort*min(max(work, leastHops), windowHops), n.windowSlotHops())
	s.samples, e.sampler = max(int(work/s.sampleHops()), fewestRoots), s
	return []estimate{e}, true
}

// hasRareStep reports a rare phase, or a batch that is rare or has a rare size.
func (c *class) hasRareStep() bool {
	batches := slices.ContainsFunc(c.laws, func(l law) bool { return l.least+len(l.pmf) > 2 && !l.fallsFactorially() })
	return c.hasRarePhase() || batches && !c.tiltsSmoothly()
}

// chooseLeadIn returns a sampler and its pilot run. Slow sources make long windows likely, but a
// small buffer forgets long before they end. So it tries short lead-ins first, until a queue
// that starts full loses no more than one that starts empty.
func chooseLeadIn(ctx context.Context, twists []twist, stream *random.Stream) (*windowSampler, *ledger) {
	const pilotSamples, pilotSlots, shortest, tolerance = 200, 2e5, 2048, 2e-3
	const mostOdds = 4e6 // of the schedules, which take memory
	longest := min(twists[len(twists)-1].slots, max(mostOdds/(twists[0].net.phases+1), twists[0].slots))
	leadIn := max(shortest, twists[0].slots)
	if t := likeliest(twists); t.bound < -5 && t.net.timeScale() < float64(t.slots)/10 {
		leadIn = longest // the windows are long because the buffer is
	}
	for ; ; leadIn *= 2 {
		if leadIn > longest/2 {
			leadIn = longest
		}
		s := newWindowSampler(twists, leadIn)
		s.samples = max(pilotSamples, int(pilotSlots*s.net.windowSlotHops()/s.sampleHops()))
		pilot := s.run(ctx, stream, func(float64) {})
		if node := pilot.rows[nodeRow]; leadIn == longest || ctx.Err() != nil || node.unsettled < tolerance*node.lost {
			return s, pilot
		}
	}
}

func newWindowSampler(twists []twist, leadIn int) *windowSampler {
	const shortestSpan = 8
	o := twists[0].overflow
	s := &windowSampler{net: o.net, leadIn: max(leadIn, o.net.turnsToForget()), span: max(leadIn, shortestSpan)}
	s.truncated = leadIn < twists[len(twists)-1].slots || leadIn > longestWindow/2
	s.windows = refine(twists, leadIn)
	var total float64
	for _, w := range s.windows {
		total += w.prob
	}
	if s.truncated {
		// A loss with an older cause needs a queue that has not drained throughout the lead-in.
		if t := o.best(leadIn, 0, twists[len(twists)-1].theta); t.tilts != nil {
			prob := max(total/4, math.Exp(shareExponent*likeliest(twists).bound)/100)
			s.windows, total = append(s.windows, window{twist: t, prob: prob, spacing: t.spacing()}), total+prob
		}
	}
	for i := range s.windows {
		w := &s.windows[i]
		w.prob /= total
		for f, flow := range s.net.flows {
			if s.net.interrupted() {
				return s
			}
			w.kernels = append(w.kernels, flow.class.kernel(w.tilts[f]))
		}
	}
	for _, flow := range s.net.flows {
		s.plain = append(s.plain, flow.class.kernel(0))
	}
	return s
}

// refine returns the windows up to the longest length, with more lengths between those of the
// twists. A path's weight is only as even as some window fits its overflow closely.
func refine(twists []twist, longest int) (windows []window) {
	const mostEntries = 4e6 // in the windows' tables of batch sizes
	top, mostParts := likeliest(twists).bound, min(mostEntries/(len(twists)*twists[0].net.lawEntries()+1), 16)
	for i, t := range twists {
		if t.slots > longest {
			break
		}
		// The less likely a length, the less its evenness matters.
		spacing := max(min(int(float64(t.spacing())*(1+(top-t.bound)/3)), t.slots/4), 1)
		gap, parts := 0, 1
		if i+1 < len(twists) && twists[i+1].slots <= min(2*t.slots, longest) {
			gap = twists[i+1].slots - t.slots
			parts = max(min(gap/(2*spacing), mostParts), 1)
		}
		for part := range parts {
			between := t
			if part > 0 {
				theta := t.theta + (twists[i+1].theta-t.theta)*float64(part)/float64(parts)
				between = t.at(theta, t.slots+gap*part/parts, t.excess)
			}
			windows = append(windows, window{twist: between, prob: math.Exp(shareExponent*between.bound) / float64(parts), spacing: spacing})
		}
	}
	return windows
}

func (n *network) lawEntries() (entries int) {
	for _, f := range n.flows {
		for _, l := range f.class.laws {
			entries += len(l.pmf)
		}
	}
	return entries
}

// spacing is about how many slots of twisted traffic it takes to change a path's weight by a
// factor of a few.
func (t twist) spacing() int {
	const step, fewFold = 0.01, 3
	slots := t.slots / 8
	for ; slots > max(t.slots/256, 1); slots = slots * 2 / 3 {
		cumulant := func(scale float64) float64 { return t.at(scale*t.theta, slots, 0).cumulant }
		if variance := (cumulant(1+step) - 2*cumulant(1) + cumulant(1-step)) / (step * step); variance < fewFold {
			break
		}
	}
	return max(slots, 1)
}

// turnsToForget is about how long round-robin takes to forget which flow led at the start.
// Between two flows the lead only alternates, and a fair coin is its steady state.
func (n *network) turnsToForget() int {
	if n.target.Admission != switching.RoundRobin || len(n.flows) < 3 {
		return 0
	}
	var busy []float64
	for _, f := range n.flows {
		busy = append(busy, min(1, f.load()/max(f.Traits.Peak, 1)))
	}
	slices.Sort(busy)
	return int(min(20/(busy[len(busy)-1]*busy[len(busy)-2]), 2048))
}

// sampleHops returns what a sample costs.
func (s *windowSampler) sampleHops() float64 {
	work := float64(s.leadIn + s.span)
	for _, f := range s.net.flows {
		if f.class.interval > 0 {
			work += 2 * float64(f.class.units)
		}
	}
	return work * s.net.windowSlotHops()
}
