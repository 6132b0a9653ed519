package fit

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/sources"
)

// counts is the number of cells in each of a run of equal windows. Empty windows are not stored,
// so that a sparse trace costs no more than a dense one.
type counts struct {
	width   float64 // in slots
	windows int64
	busy    []window
}

type window struct {
	index int64
	cells float64
}

// maxBusyWindows bounds the memory of a fit. A longer trace is fitted on its first part.
const maxBusyWindows = 20_000_000

// play gives visit each cell's time in slots, in order, until it returns false.
func play(ctx context.Context, trace sources.Replayer, traits sources.Traits, visit func(time float64) bool) error {
	block := int64(max(1, min(1<<16/traits.Load, max(1<<22/traits.Peak, float64(traits.Length)/1e6), 1<<30)))
	generator := trace.Replay(1, nil) // one copy draws nothing
	var times []float64
	for done := int64(0); done < traits.Length; done += block {
		times = generator.Fill(times[:0], int(block))
		for _, time := range times {
			if !visit(float64(done) + time) {
				return nil
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// add counts a cell at a time no earlier than the last, and reports whether there is room for more.
// Window i is (i × width, (i+1) × width].
func (c *counts) add(time float64) bool {
	index := int64(math.Ceil(time/c.width-1e-6)) - 1
	switch last := len(c.busy) - 1; {
	case index >= c.windows:
		return false
	case last >= 0 && c.busy[last].index >= index:
		c.busy[last].cells++
	case last+1 == maxBusyWindows:
		c.windows = index
		return false
	default:
		c.busy = append(c.busy, window{max(index, 0), 1})
	}
	return true
}

// indicator counts each busy window as one.
func (c counts) indicator() counts {
	c.busy = slices.Clone(c.busy)
	for i := range c.busy {
		c.busy[i].cells = 1
	}
	return c
}

// scale is what the counts look like at one width.
type scale struct {
	width, windows        float64
	busy                  int     // the windows that hold a cell
	mean, variance, third float64 // the last two are central moments
	// allan is half the mean square difference between the two windows of a pair. Unlike the
	// variances, those of successive scales are nearly independent, and no slow drift enters them.
	allan float64
	// correlation is that of windows as far apart as each of lags.
	correlation [len(lags)]float64
}

var lags = [...]int64{1, 2, 5, 10, 20, 50}

// fewestWindows is the least from which a scale is measured.
const fewestWindows = 16

// ladder measures the counts at their own width, at twice that, and so on. It uses them up.
func (c counts) ladder() (scales []scale) {
	for c.windows >= fewestWindows {
		s := c.measure()
		s.allan = c.pairUp()
		scales = append(scales, s)
	}
	return scales
}

func (c counts) measure() scale {
	s := scale{width: c.width, windows: float64(c.windows), busy: len(c.busy)}
	for _, w := range c.busy {
		s.mean += w.cells
	}
	s.mean /= s.windows
	empty := s.windows - float64(len(c.busy))
	s.variance, s.third = empty*s.mean*s.mean, -empty*s.mean*s.mean*s.mean
	for _, w := range c.busy {
		d := w.cells - s.mean
		s.variance, s.third = s.variance+d*d, s.third+d*d*d
	}
	s.variance, s.third = s.variance/s.windows, s.third/s.windows
	for i, lag := range lags {
		if s.variance > 0 && lag < c.windows {
			s.correlation[i] = c.covariance(lag, s.mean) / s.variance
		}
	}
	return s
}

func (c counts) covariance(lag int64, mean float64) float64 {
	var products, sides float64
	later := c.busy
	for _, w := range c.busy {
		for len(later) > 0 && later[0].index < w.index+lag {
			later = later[1:]
		}
		if len(later) > 0 && later[0].index == w.index+lag {
			products += w.cells * later[0].cells
		}
		if w.index >= lag {
			sides += w.cells
		}
		if w.index < c.windows-lag {
			sides += w.cells
		}
	}
	return (products-mean*sides)/float64(c.windows-lag) + mean*mean
}

// pairUp doubles the width, and returns the Allan variance at the old one.
func (c *counts) pairUp() (allan float64) {
	c.width, c.windows = 2*c.width, c.windows/2
	paired := c.busy[:0]
	for i := 0; i < len(c.busy) && c.busy[i].index/2 < c.windows; i++ {
		first, second := c.busy[i], 0.0
		if i+1 < len(c.busy) && c.busy[i+1].index/2 == first.index/2 {
			i++
			second = c.busy[i].cells
		}
		allan += (first.cells - second) * (first.cells - second)
		paired = append(paired, window{first.index / 2, first.cells + second})
	}
	c.busy = paired
	return allan / float64(2*c.windows)
}
