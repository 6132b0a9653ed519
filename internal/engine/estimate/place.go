package estimate

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// The variables of items.totals.
const (
	offered = iota
	lost
	delivered
	delaySum // of the delays less items.shift
	delaySquares
	cellSlots
	carried // the cells of the delivered items
	tagged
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

// place pools the counts of one node, port, queue or flow.
type place struct {
	tally.Place
	setting
	kind    metric.Kind
	items          // its cells
	packets *items // nil but for a flow of packets, end to end
	// stranded is set once a replication has given up on cells that still waited here.
	stranded bool

	gaps   *moments // nil unless departures are measured
	gapped int      // the number of replications that had a gap

	delays, occupancy shares
	occupancyTails    *shares // nil unless a quantile of occupancy is asked for
}

// items pools the fates of cells, or of packets.
type items struct {
	totals moments
	// shift is near the mean delay. Taking it off keeps the variance's digits behind a long link.
	shift                 float64
	episodes, tagEpisodes int64
	// The numbers of replications that offered, lost and delivered any item.
	offering, losing, delivering int
	delayTails                   shares
	// fractional is set once a delay was seen that is no whole number of slots.
	fractional bool
}

func (p *place) add(c *tally.Counts) {
	p.items.add(c, c.Delivered-c.Stranded)
	p.stranded = p.stranded || c.Stranded > 0
	p.delays.add(c.Delay, false)
	p.occupancy.add(c.Occupancy, false)
	if p.occupancyTails != nil {
		p.occupancyTails.add(c.Occupancy, true)
	}
	if k := c.Packets; k != nil {
		if p.packets == nil {
			p.packets = new(items)
		}
		p.packets.add(&tally.Counts{
			Lost: k.Lost, Delivered: k.Complete, LossEpisodes: min(c.LossEpisodes, k.Lost),
			Delay: k.Delay, DelaySum: k.DelaySum, DelaySumSq: k.DelaySumSq,
		}, k.Cells)
	}
	if g := c.Gaps; g != nil {
		if p.gaps == nil {
			p.gaps = new(moments)
		}
		p.gapped += oneIfAny(g.Count)
		p.gaps.add(vector{float64(g.Count), g.Powers[0], g.Powers[1], g.Powers[2], g.Powers[3], g.Lag1})
	}
}

// add pools one replication, whose delivered items had that many cells.
func (it *items) add(c *tally.Counts, cells int64) {
	n := float64(c.Delivered)
	if it.delivering == 0 && n > 0 {
		it.shift = math.Floor(c.DelaySum / n)
	}
	shifted := c.DelaySum - it.shift*n
	it.totals.add(vector{
		offered: n + float64(c.Lost), lost: float64(c.Lost), delivered: n, carried: float64(cells), tagged: float64(c.Tagged),
		cellSlots: c.CellSlots, delaySum: shifted, delaySquares: c.DelaySumSq - it.shift*c.DelaySum - it.shift*shifted,
	})
	it.episodes, it.tagEpisodes = it.episodes+c.LossEpisodes, it.tagEpisodes+c.TagEpisodes
	it.offering += oneIfAny(c.Lost + c.Delivered)
	it.losing += oneIfAny(c.Lost)
	it.delivering += oneIfAny(c.Delivered)
	it.delayTails.add(c.Delay, true)
	it.fractional = it.fractional || c.DelaySum < roundedSum(c.Delay)
}

// roundedSum is the sum of the values in a histogram, each taken at the top of its bin.
func roundedSum(counts tally.Histogram) (sum float64) {
	for bin, n := range counts {
		sum += float64(n) * float64(tally.BinTop(bin))
	}
	return sum
}

func oneIfAny(count int64) int { return int(min(count, 1)) }

// starved reports whether cells waited here for longer than the run could follow them. A queue that
// filled during the warm-up and never sent a cell has stranded none that count.
func (p *place) starved() bool {
	return p.stranded || p.kind == metric.Queue && p.offering > 0 && p.delivering == 0 && p.totals.sum[cellSlots] > 0
}

// itemsOf returns what a metric counts here, or nil.
func (p *place) itemsOf(m metric.Metric) *items {
	if m.Packets {
		return p.packets
	}
	return &p.items
}

// has reports whether the place has a row for the metric.
func (p *place) has(m metric.Metric) bool {
	return m.AppliesTo(p.kind) && p.itemsOf(m) != nil && (m.Of != metric.Gap || p.gaps != nil)
}

// lossEpisodes counts the independent clumps of loss. Where periodic sources keep their
// phases, a replication repeats one clump for as long as it runs.
func (it *items) lossEpisodes(frozen bool) int64 {
	if frozen && 2*it.losing <= it.offering {
		return min(it.episodes, int64(it.losing))
	}
	return it.episodes
}

func (it *items) delay() value {
	v := it.totals.ratio(delaySum, delivered)
	v.mean += it.shift
	return v
}

func (it *items) delayStdDev() value {
	variance := it.totals.central(delaySquares, delaySum, delivered)
	if variance.mean <= 0 {
		return value{}
	}
	root := math.Sqrt(variance.mean)
	return value{root, variance.stdErr / (2 * root)}
}
