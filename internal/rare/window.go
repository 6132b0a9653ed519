package rare

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/random"
	"github.com/atmsim/atmsim/internal/tally"
	switching "github.com/atmsim/atmsim/switch"
)

// windowSampler is importance sampling for a multiplexer that is fed by sources alone.
//
// A cell is lost only if some window that ends at its slot brought a buffer's worth more cells
// than it could serve. So each sample is a stretch of stationary traffic in which one window,
// of a drawn length and position, is twisted to do just that. The twist is exact, the phases
// that lead into the window included, so the likelihood ratio of every window is a function
// of its cells alone, and that of the whole mixture can be summed. Whichever way a loss comes
// about, one of the terms then bounds its weight.
type windowSampler struct {
	net     *network
	windows []window
	// A sample runs for leadIn slots from an empty queue, and then counts the losses of span slots.
	leadIn, span int
	// truncated is set where leadIn is shorter than some windows that matter. A second queue,
	// which starts full, then bounds what is missed.
	truncated bool
	plain     []*kernel
	samples   int // in a replication
}

// window is one length in the mixture. It ends with the sample, or a multiple of spacing before.
type window struct {
	twist
	prob    float64
	spacing int
	kernels []*kernel
}

func (s *windowSampler) positions(w *window) int { return (s.span-1)/w.spacing + 1 }

const (
	// The mixture holds the windows whose bound is within exp(-windowRange) of the largest.
	windowRange = 12
	// A window's share goes as this power of its bound, since bounds overstate some windows more than others.
	flatten = 0.7
	// commonLoss is the loss ratio from which plain simulation is left to do the work.
	commonLoss = 1e-2
	// windowPaths is how many paths should in effect carry a replication's estimate.
	windowPaths = 500
	// windowWork bounds the slots of a replication of the default length.
	windowWork = 2e7
)

// tuneWindows returns the sampler of a network of one multiplexer, or else why there is none.
func tuneWindows(ctx context.Context, n *network, job job) (method, tally.RareOutcome) {
	load := n.portLoads()[0]
	o := newOverflow(n, []int{0})
	twists := o.scan(ctx, math.Sqrt2)
	if len(twists) == 0 {
		return nil, tally.RareOutOfReach
	}
	if load >= n.target().Service {
		return nil, tally.RareCommon
	}
	top := likeliest(twists).bound
	twists = slices.DeleteFunc(twists, func(t twist) bool { return t.bound < top-windowRange })

	const pilotSamples, shortestCut, tolerance = 200, 2048, 2e-3
	stream, longest := job.stream("pilot", 0), twists[len(twists)-1].slots
	for leadIn := shortestCut; ; leadIn *= 2 {
		if leadIn > longest/2 {
			leadIn = longest
		}
		s := newWindowSampler(o, twists, leadIn)
		s.samples = max(pilotSamples, int(2e5/s.sampleWork()))
		pilot := s.run(ctx, stream, nil)
		if node := pilot.rows[0]; leadIn < longest && ctx.Err() == nil && !(node.unsettled < tolerance*node.lost) {
			continue
		}
		if pilot.rows[0].lost > commonLoss*load && pilot.paths() > 20 {
			return nil, tally.RareCommon
		}
		wanted := windowPaths * float64(s.samples) / max(pilot.paths(), 1)
		work := job.afford(max(wanted*s.sampleWork(), windowWork/20), windowWork)
		s.samples = max(int(work/s.sampleWork()), 10)
		return s, tally.RareEstimated
	}
}

func newWindowSampler(o *overflow, twists []twist, leadIn int) *windowSampler {
	const shortestSpan = 8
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
			prob := max(total/4, math.Exp(flatten*likeliest(twists).bound)/100)
			s.windows, total = append(s.windows, window{twist: t, prob: prob, spacing: t.grain()}), total+prob
		}
	}
	for i := range s.windows {
		w := &s.windows[i]
		w.prob /= total
		for f, flow := range s.net.flows {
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
	top := likeliest(twists).bound
	for i, t := range twists {
		if t.slots > longest {
			break
		}
		// The less likely a length, the less its evenness matters.
		spacing := max(min(int(float64(t.grain())*(1+(top-t.bound)/3)), t.slots/4), 1)
		gap, parts := 0, 1
		if i+1 < len(twists) && twists[i+1].slots <= min(2*t.slots, longest) {
			gap = twists[i+1].slots - t.slots
			parts = max(gap/(2*spacing), 1)
		}
		for part := range parts {
			between := t
			if part > 0 {
				theta := t.theta + (twists[i+1].theta-t.theta)*float64(part)/float64(parts)
				between = t.at(theta, t.slots+gap*part/parts, t.excess)
			}
			windows = append(windows, window{twist: between, prob: math.Exp(flatten*between.bound) / float64(parts), spacing: spacing})
		}
	}
	return windows
}

// grain is about how many slots of twisted traffic it takes to change a path's weight by a
// factor of a few.
func (t twist) grain() int {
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
	if n.target().Admission != switching.RoundRobin || len(n.flows) < 3 {
		return 0
	}
	var busy []float64
	for _, f := range n.flows {
		busy = append(busy, min(1, f.class.load/max(f.traits.Peak, 1)))
	}
	slices.Sort(busy)
	return int(min(20/(busy[len(busy)-1]*busy[len(busy)-2]), 2048))
}

// sampleWork is what a sample costs, in slots.
func (s *windowSampler) sampleWork() float64 {
	work := float64(s.leadIn + s.span)
	for _, f := range s.net.flows {
		if f.class.interval > 0 {
			work += 2 * float64(f.class.units)
		} else if len(f.class.moves) > 1 {
			work += float64(f.class.units) / 8
		}
	}
	return work
}

// run shares the samples out among the windows in proportion, with one random rounding.
func (s *windowSampler) run(ctx context.Context, stream *random.Stream, progress func(float64)) *ledger {
	book, path := newLedger(s.net), newWindowPath(s, stream)
	due, done := stream.Float64(), 0
	for i := range s.windows {
		w := &s.windows[i]
		due += w.prob * float64(s.samples)
		samples := int(due) - done
		if done += samples; samples > 0 {
			path.aim(w)
		}
		for range samples {
			if ctx.Err() != nil {
				return book
			}
			lostIfFull := path.draw(s.leadIn+s.span-w.spacing*stream.IntN(s.positions(w)), book)
			if lostIfFull > 0 {
				weight := math.Exp(-s.logRatio(path.work)) / float64(s.span) / float64(s.samples)
				book.rows[0].unsettled += weight * (float64(lostIfFull) - book.part[0])
				book.closePart(weight)
			}
		}
		if book.work += int64(samples * (s.leadIn + s.span)); progress != nil {
			progress(w.prob)
		}
	}
	return book
}

// logRatio returns the logarithm of how much likelier the mixture makes a path than it is.
// work[t] counts the cells and missed services of its first t slots.
func (s *windowSampler) logRatio(work []int) float64 {
	const lostInRounding = 37
	top, sum := math.Inf(-1), 0.0
	for i := range s.windows {
		w := &s.windows[i]
		base, spacing := math.Log(w.prob/float64(s.positions(w)))-w.cumulant, w.spacing
		for end := s.leadIn + s.span; end > s.leadIn; end -= spacing {
			switch term := base + w.theta*float64(work[end]-work[end-w.slots]); {
			case term > top:
				top, sum = term, sum*math.Exp(top-term)+1
			case term > top-lostInRounding:
				sum += math.Exp(term - top)
			}
		}
	}
	return top + math.Log(sum)
}
