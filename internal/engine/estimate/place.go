package estimate

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/tally"
)

// The variables of place.cells.
const (
	offered = iota
	lost
	delivered
	delaySum // of the delays less place.shift
	delaySquares
	cellSlots
)

// The variables of place.gaps. The four powers follow gapCount.
const (
	gapCount = iota
	gapSum
	gapSquares
	gapCubes
	gapFourths
	gapLag1
)

// place pools the counts of one node, port or flow.
type place struct {
	tally.Place
	setting
	cells, gaps moments
	// shift is near the mean delay. Taking it off keeps the variance's digits behind a long link.
	shift    float64
	episodes int64
	// The numbers of replications that offered, lost and delivered any cell, and that had a gap.
	offering, losing, delivering, gapped int
	measuresGaps                         bool

	delays, delayTails, occupancy shares
}

func (p *place) add(c *tally.Counts) {
	n := float64(c.Delivered)
	if p.delivering == 0 && n > 0 {
		p.shift = math.Floor(c.DelaySum / n)
	}
	shifted := c.DelaySum - p.shift*n
	p.cells.add(vector{
		offered: n + float64(c.Lost), lost: float64(c.Lost), delivered: n, cellSlots: c.CellSlots,
		delaySum: shifted, delaySquares: c.DelaySumSq - p.shift*c.DelaySum - p.shift*shifted,
	})
	p.episodes += c.LossEpisodes
	p.offering += oneIfAny(c.Lost + c.Delivered)
	p.losing += oneIfAny(c.Lost)
	p.delivering += oneIfAny(c.Delivered)
	p.delays.add(c.Delay, false)
	p.delayTails.add(c.Delay, true)
	p.occupancy.add(c.Occupancy, false)
	if g := c.Gaps; g != nil {
		p.measuresGaps = true
		p.gapped += oneIfAny(g.Count)
		p.gaps.add(vector{float64(g.Count), g.Powers[0], g.Powers[1], g.Powers[2], g.Powers[3], g.Lag1})
	}
}

func oneIfAny(count int64) int { return int(min(count, 1)) }

// lossEpisodes counts the independent clumps of loss. Where periodic sources keep their
// phases, a replication repeats one clump for as long as it runs.
func (p *place) lossEpisodes() int64 {
	if p.frozen && 2*p.losing <= p.offering {
		return min(p.episodes, int64(p.losing))
	}
	return p.episodes
}

func (p *place) delay() value {
	v := p.cells.ratio(delaySum, delivered)
	v.mean += p.shift
	return v
}

func (p *place) delayStdDev() value {
	variance := p.cells.central(delaySquares, delaySum, delivered)
	if variance.mean <= 0 {
		return value{}
	}
	root := math.Sqrt(variance.mean)
	return value{root, variance.stdErr / (2 * root)}
}
