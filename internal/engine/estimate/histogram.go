package estimate

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
)

// shares pools, for each bin, a count that is a share of a replication's total. It is moments
// for many ratios with one denominator; a bin that appears late starts right at zero.
type shares struct {
	n, total, totalSquares float64
	bins                   []share
}

type share struct{ sum, squares, withTotal float64 }

// add pools one replication's counts, or with tails, the counts above each bin.
func (s *shares) add(counts tally.Histogram, tails bool) {
	var total int64
	for _, count := range counts {
		total += count
	}
	if more := len(counts) - len(s.bins); more > 0 {
		s.bins = append(s.bins, make([]share, more)...)
	}
	weight, before := s.n/(s.n+1), max(s.n, 1)
	totalOff, above := float64(total)-s.total/before, total
	for i := range s.bins {
		var count int64
		if i < len(counts) {
			count = counts[i]
		}
		if above -= count; tails {
			count = above
		}
		bin := &s.bins[i]
		off := float64(count) - bin.sum/before
		bin.sum += float64(count)
		bin.squares += off * off * weight
		bin.withTotal += off * totalOff * weight
	}
	s.n, s.total, s.totalSquares = s.n+1, s.total+float64(total), s.totalSquares+totalOff*totalOff*weight
}

func (s *shares) at(bin int) value {
	b := s.bins[bin]
	p := b.sum / s.total
	return value{p, sumError(b.squares-2*p*b.withTotal+p*p*s.totalSquares, s.n) / s.total}
}

// largest returns the largest value counted.
func (s *shares) largest() float64 { return float64(tally.BinTop(max(len(s.bins)-1, 0))) }

// distribution gives each probability a band of t standard errors, or none for a t of 0.
func (s *shares) distribution(place tally.Place, of string, t float64) results.Distribution {
	exact := min(len(s.bins), tally.ExactBins+1)
	d := results.Distribution{Node: place.Node, Flow: place.Flow, Of: of, Sim: make([]float64, exact)}
	var bounds [][2]float64
	if t > 0 {
		d.Lo, d.Hi, bounds = make([]*float64, exact), make([]*float64, exact), make([][2]float64, exact)
	}
	for bin := range exact {
		p := s.at(bin)
		if d.Sim[bin] = p.mean; t > 0 && p.mean > 0 {
			bounds[bin][0], bounds[bin][1] = interval.Proportion(p.mean, t*p.stdErr)
			d.Lo[bin], d.Hi[bin] = &bounds[bin][0], &bounds[bin][1]
		}
	}
	for _, bin := range s.bins[exact:] {
		d.Beyond += bin.sum
	}
	d.Beyond /= s.total
	return d
}

// firstBin returns the first that has any count.
func (s *shares) firstBin() int {
	return slices.IndexFunc(s.bins, func(b share) bool { return b.sum > 0 })
}

// quantile returns the smallest value that is exceeded with at most that probability, from pooled tails.
func (s *shares) quantile(tail float64) float64 { return float64(tally.BinTop(s.quantileBin(tail))) }

func (s *shares) quantileBin(tail float64) (bin int) {
	const rounding = 1 + 1e-14 // keeps a tie, such as 7 in 700 at 0.01, a tie
	for s.bins[bin].sum > tail*s.total*rounding {
		bin++
	}
	return bin
}

// clumpsAt returns how many independent events, in effect, reached the quantile: the values that
// did, over their index of dispersion. A run that lacks its share of large clumps has a low index
// just there, so that of a tail ten times as likely counts too.
func (s *shares) clumpsAt(tail float64) float64 {
	if s.quantileBin(tail) == 0 {
		return s.total
	}
	dispersion := 1.0
	for _, bin := range []int{s.quantileBin(tail), s.quantileBin(10 * tail)} {
		if bin > 0 {
			reached := s.at(bin - 1)
			dispersion = max(dispersion, s.total*reached.stdErr*reached.stdErr/reached.mean)
		}
	}
	return s.bins[s.quantileBin(tail)-1].sum / dispersion
}

// quantileRange inverts the intervals of the tails, each t standard errors and slack wide. It
// walks outward from the quantile to the first tail on each side that is surely not the given one.
// With slack, hi is +Inf where the walk runs out of values seen.
func (s *shares) quantileRange(tail, t, slack float64) (lo, hi float64) {
	bounds := func(bin int) (lo, hi float64) {
		seen := s.at(bin)
		if slack > 0 { // the few values far out can tie between replications by chance
			seen.stdErr = max(seen.stdErr, math.Sqrt(seen.mean*(1-seen.mean)/s.total))
		}
		lo, hi = interval.Proportion(seen.mean, t*seen.stdErr)
		return lo * (1 - slack), hi + slack
	}
	low := s.quantileBin(tail)
	high, last := low, len(s.bins)-1
	if slack > 0 && high < last {
		last-- // the tail above the largest value is 0 for want of cells
	}
	for ; low > 0; low-- {
		if least, _ := bounds(low - 1); least > tail {
			break
		}
	}
	lo = float64(tally.BinTop(low-1) + 1)
	for ; high <= last; high++ {
		if _, most := bounds(high); most <= tail {
			return lo, float64(tally.BinTop(high))
		}
	}
	return lo, math.Inf(1)
}
