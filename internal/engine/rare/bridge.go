package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/sources"
)

// bridge describes one slot of an MMPP by uniformization: events come as a Poisson process,
// and each is a cell or a step of the phase. It gives the law of a slot's cells and last
// phase, and then, where the order of cells matters, their times given that outcome.
type bridge struct {
	phases int
	events []float64   // the probability of n events in a slot
	sends  []float64   // by phase: the probability that an event is a cell
	steps  [][]float64 // the probability that it is instead a step from i to j, which may be i
	// paths[n][k][i×phases+j] is the probability that n events lead from i to j with k cells.
	paths [][][]float64
	// totals[k] is the mean of paths[n][k] over n.
	totals [][]float64
}

func eventRate(mmpp *sources.Modulated) (rate float64) {
	for i, cells := range mmpp.Rates {
		rate = max(rate, cells-mmpp.Generator[i][i])
	}
	return rate
}

// mostEvents is a number of events that a slot exceeds with probability about batchTail.
func mostEvents(rate float64) int {
	n := int(rate) + 1
	for (distuv.Poisson{Lambda: rate}).LogProb(float64(n)) > math.Log(batchTail) {
		n++
	}
	return n
}

func bridgeFits(mmpp *sources.Modulated) bool {
	const mostEntries = 3e6
	side := float64(mostEvents(eventRate(mmpp)) * len(mmpp.Rates))
	return len(mmpp.Rates) <= maxPhases && side*side/2 <= mostEntries
}

func newBridge(mmpp *sources.Modulated) *bridge {
	rate := eventRate(mmpp)
	b := &bridge{phases: len(mmpp.Rates)}
	stay := make([]float64, b.phases*b.phases)
	for i, cells := range mmpp.Rates {
		steps := make([]float64, b.phases)
		for j := range steps {
			steps[j] = mmpp.Generator[i][j] / rate
		}
		steps[i] = (rate - (cells - mmpp.Generator[i][i])) / rate
		b.sends, b.steps = append(b.sends, cells/rate), append(b.steps, steps)
		stay[i*b.phases+i] = 1
	}
	b.paths = [][][]float64{{stay}}
	for n := range mostEvents(rate) + 1 {
		b.events = append(b.events, distuv.Poisson{Lambda: rate}.Prob(float64(n)))
		if n > 0 {
			b.paths = append(b.paths, b.prependEvent(b.paths[n-1]))
		}
		b.totals = append(b.totals, make([]float64, len(stay)))
		for k, path := range b.paths[n] {
			floats.AddScaled(b.totals[k], b.events[n], path)
		}
	}
	return b
}

func (b *bridge) prependEvent(rest [][]float64) [][]float64 {
	paths := make([][]float64, len(rest)+1)
	for k := range paths {
		paths[k] = make([]float64, b.phases*b.phases)
	}
	for k, tail := range rest {
		for at := range tail {
			from, to := at/b.phases, at%b.phases
			paths[k+1][at] += b.sends[from] * tail[at]
			for via, prob := range b.steps[from] {
				paths[k][at] += prob * tail[via*b.phases+to]
			}
		}
	}
	return paths
}

// joint returns, by k, the probability that a slot leads between two phases with k cells.
func (b *bridge) joint(from, to int) []float64 {
	joint := make([]float64, len(b.totals))
	for k, total := range b.totals {
		joint[k] = total[from*b.phases+to]
	}
	return joint
}

// burst is what one unit did in a slot.
type burst struct{ from, to, cells int }

// appendTimes draws the times in (0, 1) of a burst's cells.
func (b *bridge) appendTimes(times []float64, of burst, stream *random.Stream) []float64 {
	start, n := len(times), b.drawEvents(of, stream)
	for range n {
		times = append(times, stream.Float64())
	}
	if n == of.cells {
		return times
	}
	moments := times[start:]
	slices.Sort(moments)
	times = times[:start]
	for _, moment := range moments {
		if of.cells == 0 {
			break
		}
		left := stream.Float64() * b.paths[n][of.cells][of.from*b.phases+of.to]
		n--
		if left -= b.sends[of.from] * b.paths[n][of.cells-1][of.from*b.phases+of.to]; left <= 0 || of.cells > n {
			times, of.cells = append(times, moment), of.cells-1
			continue
		}
		for via, prob := range b.steps[of.from] {
			if prob *= b.paths[n][of.cells][via*b.phases+of.to]; prob > 0 && left > 0 {
				of.from, left = via, left-prob
			}
		}
	}
	return times
}

// drawEvents draws the number of events behind a burst.
func (b *bridge) drawEvents(of burst, stream *random.Stream) int {
	at, n := of.from*b.phases+of.to, of.cells
	for left := stream.Float64() * b.totals[of.cells][at]; n < len(b.events)-1; n++ {
		if left -= b.events[n] * b.paths[n][of.cells][at]; left <= 0 {
			break
		}
	}
	return n
}
