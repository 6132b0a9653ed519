package traffic

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// Periodic senders at independent offsets are described as one clock of their joint rate, whose ticks are each
// delayed by a geometric time. Unlike cells that are drawn at random, these have a variance that stays bounded.

const (
	// More senders than this look random for as long as a queue remembers, and so does a lower rate.
	mostPeriodic, leastPeriodicRate = 24, 0.02
	// periodicPhases is the most that they are given, and fewer than fewestPeriodicPhases cannot keep time.
	periodicPhases, fewestPeriodicPhases = 24, 8
	// bridgeVariance is the most variance of their count in any time, for each sender but one: that of a Brownian bridge.
	bridgeVariance = 0.25
	// The clock's own noise adds to that without end, and is taken out past mostVariance. Up to there it stands in
	// for the worst offsets, which a long busy period meets again in each interval. It is fitted to simulated losses.
	mostVariance = 0.6
	// A gap of longestGap slots or more is counted in gapStages geometric stages, and not slot by slot.
	longestGap, gapStages = 10, 6
)

// tick is what a clock may do in a slot.
type tick struct {
	next, cells int
	chance      float64
}

// ticks returns what a clock of that rate does in a state. It marks the rarer of the slots with a cell more and those
// without, and its state is the time since the last mark.
func ticks(rate float64, state int) [2]tick {
	whole, marks := math.Modf(rate)
	usual, marked := int(whole), int(whole)+1
	if marks > 0.5 {
		usual, marked, marks = marked, usual, 1-marks
	}
	if marks <= 1.0/longestGap {
		onward := tick{state + 1, usual, gapStages * marks}
		if onward.next == gapStages {
			onward.next, onward.cells = 0, marked
		}
		return [2]tick{onward, {state, usual, 1 - onward.chance}}
	}
	chance := max(0, min(1, float64(state+2)-1/marks))
	return [2]tick{{0, marked, chance}, {state + 1, usual, 1 - chance}}
}

// periodic describes that many senders of one cell in each interval, in at most that many phases.
func periodic(interval float64, senders, most int) Stream {
	const unlikely = 1e-4
	rate, variance := float64(senders)/interval, bridgeVariance*float64(senders-1)
	mostDelayed := min(senders-1, int(variance+3*math.Sqrt(variance/2)+1))
	type phase struct{ clock, delayed, cells int }
	phases, index, rows := []phase{{}}, map[phase]int{{}: 0}, []markov.Law(nil)
	for i := 0; i < len(phases); i++ {
		rows = append(rows, nil)
		for _, t := range ticks(rate, phases[i].clock) {
			ready := phases[i].delayed + t.cells
			for cells, chance := range markov.Binomial(ready, rate/(rate+variance), unlikely).Normalised() {
				if cells = max(min(cells, senders), ready-mostDelayed); t.chance*chance > 0 {
					next := phase{t.next, ready - cells, cells}
					if _, known := index[next]; !known {
						index[next], phases = len(phases), append(phases, next)
					}
					rows[i].Add(t.chance*chance, markov.Certain(index[next]))
				}
			}
		}
	}
	moves, cells, start := markov.New(len(phases), len(phases)), make([]markov.Law, len(phases)), make([]float64, len(phases))
	for i, row := range rows {
		copy(moves.Row(i), row)
		cells[i] = markov.Certain(phases[i].cells)
	}
	start[0] = 1
	// The sum drops the phases that only the start leads to.
	all := Sum(unitOf(moves, markov.Limit(moves, start), cells, 1), Steady(markov.Certain(0), 1), min(most, periodicPhases))
	even := evenVariance(interval, float64(senders))
	described := all.Variance()
	return all.StandingFor(NewCurve(func(slots float64) float64 {
		return max(even.At(slots), min(described.At(slots), mostVariance*float64(senders-1)/slots))
	}))
}
