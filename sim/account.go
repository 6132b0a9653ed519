package sim

import (
	"github.com/atmsim/atmsim/internal/cell"
	"github.com/atmsim/atmsim/internal/tally"
)

// account counts the cells of one place.
type account struct {
	delays tally.Counter // rounded up to whole slots
	// What rounding added to the delays and to their squares, and to how many of them.
	excess, excessSq float64
	rounded          int64

	lost        int64
	episodes    int64
	episodeEnds int64
	gaps        *gapMeter
}

// deliver counts a delay that need not be whole.
func (a *account) deliver(delay cell.Tick) {
	whole := delay.Ceil()
	excess := cell.At(whole) - delay
	a.delays.Count(whole)
	a.rounded += int64(uint64(-excess) >> 63)
	a.excess += excess.Slots()
	a.excessSq += excess.Slots() * (cell.At(whole) + delay).Slots()
}

// lose counts a loss at boundary now. Losses within episodeGap of an episode's first belong to it.
func (a *account) lose(now, episodeGap int64) {
	a.lost++
	if now >= a.episodeEnds {
		a.episodes, a.episodeEnds = a.episodes+1, now+episodeGap
	}
}

func (a *account) counts() tally.Counts {
	histogram, delivered, sum, sumSq := a.delays.Totals()
	return tally.Counts{
		Lost: a.lost, Delivered: delivered, LossEpisodes: a.episodes,
		Delay: histogram, DelaySum: sum - a.excess, DelaySumSq: sumSq - a.excessSq,
		CellSlots: sum - float64(a.rounded), Gaps: a.gaps.totals(),
	}
}
