package estimate

import "math"

// A run that was due n events meets none with probability exp(-n). Spells of heavy traffic are
// common to a node's rows; each rare flow has its own chance of sending no burst at all.
const missedSpells, missedBursts = 10, 20

// unseen bounds what such spells would have done at a place. The spread of the replications
// cannot show it, so the verdicts allow for it apart.
type unseen struct {
	slots  float64 // measured, in all replications
	sent   float64 // the cells that the sources would have sent in the spells
	cells  float64 // the cells that would have met the spells, or the queues that they left
	share  float64 // cells, as a share of those seen
	height float64 // the slots by which a spell may raise a delay
}

// unseenAt takes a spell to last as long as the slowest source remembers, and to build a queue
// of one more burst than the longest seen.
func (p *Pool) unseenAt(at *place) unseen {
	queue := at.backlog
	for _, node := range at.nodes {
		queue += p.nodes[node].delays.largest()
	}
	if at.shaped {
		queue += at.delays.largest()
	}
	u := unseen{slots: float64(p.replications) * float64(p.plan.Slots), height: queue}
	spell, load := at.memory+queue, at.totals.sum[offered]/u.slots
	if at.frozen {
		spell = max(spell, float64(p.plan.Slots))
	}
	u.sent = missedSpells*load*at.memory + missedBursts*at.burst
	u.cells = missedSpells*load*spell + missedBursts*at.burst
	u.share = min(u.cells/at.totals.sum[offered], 1)
	if at.delivering > 0 && at.delays.total > 0 {
		// The routes of one flow may differ by more than any queue.
		u.height = max(queue, at.delays.largest()-at.delay().mean)
	}
	return u
}

func (u unseen) rate(mean, cells float64) [2]float64 {
	return [2]float64{min(cells/u.slots, mean), cells / u.slots}
}

func (u unseen) loss(mean float64) [2]float64 {
	return [2]float64{u.share * mean, u.share * (1 - mean)}
}

// A spell's queue rises and falls, so its mean is half its height, and its mean square a third.

func (u unseen) delay(waiting float64) [2]float64 {
	return [2]float64{u.share * min(waiting, u.height), u.share * u.height / 2}
}

func (u unseen) delayStdDev(mean float64) [2]float64 {
	return [2]float64{u.share * mean, math.Sqrt(mean*mean+u.share*u.height*u.height/3) - mean}
}

func (u unseen) occupancy(mean float64) [2]float64 {
	return [2]float64{u.share * mean, u.cells * u.height / 2 / u.slots}
}

// gapSlack returns the slack of a gap metric of that mean, given the power of the gap that it
// averages and the unit that it is in. Long gaps may have been missed, and those that the ends
// of a replication cut are never counted.
func (p *Pool) gapSlack(at *place, mean, power, unit float64) [2]float64 {
	sum := at.gaps.sum
	longGap := 4 * at.memory
	if sum[gapCubes] > 0 {
		longGap += 3 * sum[gapFourths] / sum[gapCubes]
	}
	missed := missedSpells / sum[gapCount]
	if at.frozen && (power > 1 || at.canLose) {
		missed += missedSpells / float64(p.replications)
	}
	cut := longGap / float64(p.plan.Slots) * math.Abs(mean)
	return [2]float64{
		cut + min(missed*at.burst, 1)*math.Abs(mean),
		cut + min(missed, 1)*math.Pow(longGap, power)/unit,
	}
}
