package rare

import (
	"context"
	"math"

	"github.com/atmsim/atmsim/internal/base/random"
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

func (s *windowSampler) hops() float64 { return float64(s.samples) * s.sampleHops() }

func (s *windowSampler) positions(w *window) int { return (s.span-1)/w.spacing + 1 }

// run shares the samples out among the windows in proportion, with one random rounding.
func (s *windowSampler) run(ctx context.Context, stream *random.Stream, progress func(float64)) *ledger {
	book, path := newLedger(s.net), newWindowPath(ctx, s, stream)
	due, done := stream.Float64(), 0
	for i := range s.windows {
		w := &s.windows[i]
		due += w.prob * float64(s.samples)
		samples := int(due) - done
		if done += samples; samples > 0 && ctx.Err() == nil {
			path.plan(w)
		}
		for range samples {
			if ctx.Err() != nil {
				return book
			}
			lostIfFull := path.draw(s.leadIn+s.span-w.spacing*stream.IntN(s.positions(w)), book)
			if lostIfFull > 0 && ctx.Err() == nil {
				weight := math.Exp(-s.logRatio(path.cellsBy, path.missesBy)) / float64(s.span) / float64(s.samples)
				book.rows[nodeRow].unsettled += weight * (float64(lostIfFull) - book.part[nodeRow])
				book.reached += weight * float64(s.span)
				book.closePart(weight)
			}
		}
		progress(w.prob)
	}
	return book
}

// logRatio returns the logarithm of how much likelier the mixture makes a path than it is.
// cells[t] and misses[t] count the cells and the missed services of its first t slots.
func (s *windowSampler) logRatio(cells, misses []int) float64 {
	const lostInRounding = 37
	top, sum, idleAtEnd := math.Inf(-1), 0.0, s.windows[0].idle-1
	for i := range s.windows {
		w := &s.windows[i]
		base, spacing := math.Log(w.prob/float64(s.positions(w)))-w.cumulant, w.spacing
		for end := s.leadIn + s.span; end > s.leadIn; end -= spacing {
			work := cells[end] - cells[end-w.slots] + max(misses[end-idleAtEnd]-misses[end-w.slots+1], 0)
			switch term := base + w.theta*float64(work); {
			case term > top:
				top, sum = term, sum*math.Exp(top-term)+1
			case term > top-lostInRounding:
				sum += math.Exp(term - top)
			}
		}
	}
	return top + math.Log(sum)
}
