package queue

import (
	"iter"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/quantity"
)

// Periodic units, such as CBR sources, keep their offsets for ever. Each pattern of offsets is a
// small chain of its own, on a clock whose period is the least common multiple of theirs, and the
// answer is the mixture over the patterns.

// clockSize returns the period of the clock and about how many patterns there are.
func (p *plan) clockSize() (period, patterns float64) {
	common, patterns := 1, 1.0
	for _, c := range p.cycles {
		if common > tooManyCells {
			break
		}
		turns := quantity.CommonMultiple(common, len(c.cycle)) / common
		common, patterns = common*turns, patterns*math.Ceil(markov.CountMultisets(c.units(), len(c.cycle))/float64(turns))
	}
	return float64(common), patterns
}

// clocks yields the part that the cycles make in each pattern, with the pattern's probability.
func (p *plan) clocks() iter.Seq2[float64, part] {
	cells, offsets := make([][]markov.Law, len(p.cycles)), make([][]int, len(p.cycles))
	for k, c := range p.cycles {
		cells[k] = c.unit(p.tail).Cells(p.most)
	}
	return func(yield func(float64, part) bool) {
		var choose func(k, period int, weight float64) bool
		choose = func(k, period int, weight float64) bool {
			if k == len(p.cycles) {
				return yield(weight, p.clockPart(period, cells, offsets))
			}
			// Turning the clock by the period so far moves only this group, by a multiple of step.
			length, units := len(p.cycles[k].cycle), p.cycles[k].units()
			step := period * length / quantity.CommonMultiple(period, length)
			for offsets[k] = range markov.EachMultiset(units, length) {
				alike := rotations(offsets[k], step)
				if alike == 0 {
					continue
				}
				chance := math.Exp(markov.LogArrangements(offsets[k]) - float64(units)*math.Log(float64(length)))
				if !choose(k+1, period*length/step, weight*chance*float64(alike)) {
					return false
				}
			}
			return true
		}
		choose(0, 1, 1)
	}
}

// rotations returns the number of different patterns that counts turns into by multiples of
// step, if it is the greatest of them; otherwise 0.
func rotations(counts []int, step int) int {
	twice := slices.Concat(counts, counts)
	for turn := step; ; turn += step {
		switch slices.Compare(twice[turn:turn+len(counts)], counts) {
		case 0:
			return turn / step
		case 1:
			return 0
		}
	}
}

// clockPart is the process in which offsets[k][o] units of cycle k are o slots ahead of the clock.
func (p *plan) clockPart(period int, cells [][]markov.Law, offsets [][]int) part {
	moves, start := markov.New(period, period), slices.Repeat([]float64{1 / float64(period)}, period)
	sent, total := make([][]markov.Law, period), make([]markov.Law, period)
	for t := range period {
		moves.Set(t, (t+1)%period, 1)
		total[t] = markov.Certain(0)
		for k, c := range p.cycles {
			law := markov.Certain(0)
			for offset, units := range offsets[k] {
				if units > 0 {
					law = markov.Convolve(law, cells[k][c.cycle[(t+offset)%len(c.cycle)]].Power(units, p.most), p.most)
				}
			}
			sent[t], total[t] = append(sent[t], law), markov.Convolve(total[t], law, p.most)
		}
	}
	counts := func(rank int) []rankCounts {
		counts := make([]rankCounts, period)
		for t := range counts {
			counts[t] = noCounts(p.flows())
			for k, c := range p.cycles {
				if own := c.members[0].rank; own < rank {
					counts[t].ahead = markov.Convolve(counts[t].ahead, sent[t][k], p.most)
				} else if own == rank {
					counts[t] = counts[t].join(c.rankCounts(rank, p.flows(), markov.Certain(0), sent[t][k]), 1, p.most)
				}
			}
			counts[t].phase = t
		}
		return counts
	}
	return part{markov.Process{Moves: []markov.Matrix{moves}, Extra: total, Start: start}, counts}
}
