package sim

import (
	"math/bits"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// account counts the cells of one place. A delay is a stay of whole slots, plus the lead of a
// cell that arrived before the boundary. All sums are integers, which are exact and, added to
// in memory, several times quicker than floats.
type account struct {
	stays [2]tally.Counter // of the cells with no lead, and with one
	leads cell.Tick
	// The sum of delay² - stay², in ticks², in 128 bits.
	squaresHigh, squaresLow uint64

	lost, stranded int64
	evictedSlots   int64 // that its lost cells spent in the node
	episodes       int64
	episodeEnds    int64
	gaps           *gapMeter
}

func (a *account) addLead(stay int64, lead cell.Tick) {
	a.leads += lead
	a.addSquares(bits.Mul64(uint64(lead), 2*uint64(cell.At(stay))+uint64(lead)))
}

// addRun counts cells that came together. Their delays are the stays, with that many more slots and the lead.
func (a *account) addRun(stays []int64, more int64, lead cell.Tick) {
	counter, sum, n := a.staysWith(lead), int64(0), uint64(len(stays))
	for _, stay := range stays {
		counter.Count(stay + more)
		sum += stay + more
	}
	if lead != 0 {
		a.leads += cell.Tick(n) * lead
		a.addSquares(bits.Mul64(uint64(lead)*uint64(lead), n))
		a.addSquares(bits.Mul64(2*cell.TicksPerSlot*uint64(lead), uint64(sum)))
	}
}

func (a *account) addSquares(high, low uint64) {
	var carry uint64
	a.squaresLow, carry = bits.Add64(a.squaresLow, low, 0)
	a.squaresHigh += high + carry
}

func (a *account) addDelays(part *account) {
	a.stays[0].Merge(part.stays[0])
	a.stays[1].Merge(part.stays[1])
	a.leads += part.leads
	a.addSquares(part.squaresHigh, part.squaresLow)
}

func (a *account) staysWith(lead cell.Tick) *tally.Counter { return &a.stays[uint64(-lead)>>63] }

// lose counts losses at boundary now. Losses within episodeGap of an episode's first belong to it.
func (a *account) lose(cells, now, episodeGap int64) {
	a.lost += cells
	if now >= a.episodeEnds {
		a.episodes, a.episodeEnds = a.episodes+1, now+episodeGap
	}
}

// staysWithNoLead returns those stays without the zeros of the lost cells.
func (a *account) staysWithNoLead() (stays tally.Counter) {
	stays.Merge(a.stays[0])
	stays.DropZeros()
	return stays
}

func (a *account) allStays() tally.Counter {
	all := a.staysWithNoLead()
	all.Merge(a.stays[1])
	return all
}

func (a *account) counts() tally.Counts {
	all, onBoundary := a.allStays(), a.staysWithNoLead()
	_, delivered, sum, sumSq := all.Totals()
	delays, _, _, _ := onBoundary.Totals()
	early, _, _, _ := a.stays[1].Totals()
	for bin, n := range early {
		if n > 0 {
			delays.Add(tally.BinTop(bin)+1, n)
		}
	}
	squares := (float64(a.squaresHigh)*0x1p64 + float64(a.squaresLow)) / cell.TicksPerSlot / cell.TicksPerSlot
	return tally.Counts{
		Lost: a.lost, Delivered: delivered, Stranded: a.stranded, LossEpisodes: a.episodes, CellSlots: sum + float64(a.evictedSlots),
		Delay: delays, DelaySum: sum + a.leads.Slots(), DelaySumSq: sumSq + squares, Gaps: a.gaps.totals(),
	}
}
