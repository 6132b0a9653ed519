package rare

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/sources"
)

// bridge describes one slot of a continuous-time Markovian arrival process by uniformization: a
// Poisson clock ticks, and each tick may change the phase and send events. It gives the law of a
// slot's events and last phase, and then, where their order matters, their times given that outcome.
type bridge struct {
	phases int
	ticks  []float64 // the probability of n ticks in a slot
	// steps[k][i×phases+j] is the probability that a tick leads from i to j with k events, and
	// paths[n][k] the same for n ticks.
	steps [][]float64
	paths [][][]float64
	// totals[k] is the mean of paths[n][k] over n.
	totals [][]float64
}

// termsOf returns the moves that send events. Those of an MMPP stay in their phase.
func termsOf(m *sources.Modulated) []sources.Term {
	if len(m.Terms) > 0 {
		return m.Terms
	}
	moves := make([][]float64, len(m.Rates))
	for i, rate := range m.Rates {
		moves[i] = make([]float64, len(m.Rates))
		moves[i][i] = rate
	}
	return []sources.Term{{Moves: moves}}
}

// uniformize returns the rate at which anything happens in each phase, and the most events of a tick.
func uniformize(m *sources.Modulated) (rates []float64, most int) {
	for i, row := range m.Generator {
		rates = append(rates, -row[i])
	}
	for _, term := range termsOf(m) {
		most = max(most, term.Cells.Reach(batchTail))
		for i, row := range term.Moves {
			rates[i] += row[i]
		}
	}
	return rates, most
}

// bridgeFits reports whether the paths take at most some tens of megabytes and a moment to fill.
func bridgeFits(m *sources.Modulated) bool {
	const mostEntries, mostProducts = 3e6, 1e8
	rates, most := uniformize(m)
	side := float64(random.PoissonReach(slices.Max(rates), batchTail) * len(rates))
	entries := side * side / 2 * float64(most)
	return len(rates) <= maxPhases && entries <= mostEntries && entries*float64(most) <= mostProducts
}

func newBridge(m *sources.Modulated) *bridge {
	rates, most := uniformize(m)
	rate, size := slices.Max(rates), len(rates)*len(rates)
	b := &bridge{phases: len(rates), steps: newRows(most+1, size)}
	stay := make([]float64, size)
	for i, row := range m.Generator {
		floats.ScaleTo(b.steps[0][i*b.phases:][:b.phases], 1/rate, row)
		b.steps[0][i*b.phases+i], stay[i*b.phases+i] = (rate-rates[i])/rate, 1
	}
	for _, term := range termsOf(m) {
		for at := range size {
			i, j := at/b.phases, at%b.phases
			if i != j { // the generator counts this move too
				b.steps[0][at] = max(b.steps[0][at]-term.Moves[i][j]/rate, 0)
			}
			for k, step := range b.steps {
				step[at] += term.Moves[i][j] / rate * term.Cells.Prob(k)
			}
		}
	}
	ticks := random.PoissonReach(rate, batchTail)
	b.paths, b.totals = [][][]float64{{stay}}, newRows(ticks*most+1, size)
	for n := range ticks + 1 {
		if b.ticks = append(b.ticks, distuv.Poisson{Lambda: rate}.Prob(float64(n))); n > 0 {
			b.paths = append(b.paths, b.prependTick(b.paths[n-1]))
		}
		for k, path := range b.paths[n] {
			floats.AddScaled(b.totals[k], b.ticks[n], path)
		}
	}
	return b
}

func newRows(rows, size int) [][]float64 {
	all := make([][]float64, rows)
	for i := range all {
		all[i] = make([]float64, size)
	}
	return all
}

func (b *bridge) prependTick(rest [][]float64) [][]float64 {
	paths := newRows(len(rest)+len(b.steps)-1, b.phases*b.phases)
	for events, step := range b.steps {
		for at, prob := range step {
			from, via := at/b.phases*b.phases, at%b.phases*b.phases
			for k := 0; k < len(rest) && prob > 0; k++ {
				floats.AddScaled(paths[k+events][from:][:b.phases], prob, rest[k][via:][:b.phases])
			}
		}
	}
	return paths
}

// joint returns, by k, the probability that a slot leads between two phases with k events.
func (b *bridge) joint(from, to int) []float64 {
	joint := make([]float64, len(b.totals))
	for k, total := range b.totals {
		joint[k] = total[from*b.phases+to]
	}
	return joint
}

// path returns the probability that n ticks lead between two phases with that many events.
func (b *bridge) path(n, events, from, to int) float64 {
	if events < 0 || events >= len(b.paths[n]) {
		return 0
	}
	return b.paths[n][events][from*b.phases+to]
}

// appendTimes draws the times in (0, 1) of a move's events, in rising order.
func (b *bridge) appendTimes(times []float64, t transition, stream *random.Stream) []float64 {
	start, n := len(times), b.drawTicks(t, stream)
	for range n {
		times = append(times, stream.Float64())
	}
	if n > 1 {
		slices.Sort(times[start:])
	}
	if n == t.events && len(b.steps) == 2 {
		return times
	}
	for tick := 0; t.events > 0; tick++ {
		left, via, sent := stream.Float64()*b.path(n-tick, t.events, t.from, t.to), 0, 0
		for events, step := range b.steps {
			for next, prob := range step[t.from*b.phases:][:b.phases] {
				if prob *= b.path(n-tick-1, t.events-events, next, t.to); prob > 0 && left > 0 {
					via, sent, left = next, events, left-prob
				}
			}
		}
		for t.from, t.events = via, t.events-sent; sent > 0; sent-- {
			times = append(times, times[start+tick])
		}
	}
	return slices.Delete(times, start, start+n)
}

// drawTicks draws the number of ticks behind a move.
func (b *bridge) drawTicks(t transition, stream *random.Stream) (ticks int) {
	left := stream.Float64() * b.totals[t.events][t.from*b.phases+t.to]
	for n := t.events / (len(b.steps) - 1); n < len(b.ticks) && left > 0; n++ {
		if prob := b.ticks[n] * b.path(n, t.events, t.from, t.to); prob > 0 {
			ticks, left = n, left-prob
		}
	}
	return ticks
}
