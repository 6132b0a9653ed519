package sources

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
)

// modulatedWalk generates identical copies of an MMPP from the number of them in each phase.
type modulatedWalk struct {
	rates, leaving []float64 // per copy, by phase
	targets        []random.Alias
	copies         []int
	totalLeaving   float64
	meanGap        float64
	// Both count from the start of the block.
	nextCell, nextChange float64
	exp                  exponentials
}

func newModulatedWalk(s MMPP, copies int, stream *Stream) *modulatedWalk {
	traits, _ := s.Describe() // Start is called only on a valid source
	m := traits.Modulated
	g := &modulatedWalk{rates: m.Rates, copies: make([]int, len(m.Rates)), exp: exponentials{stream: stream}}
	for i, row := range m.Generator {
		weights := slices.Clone(row)
		if weights[i] = 0; row[i] == 0 {
			weights[i] = 1
		}
		g.leaving, g.targets = append(g.leaving, -row[i]), append(g.targets, random.NewAlias(weights))
	}
	scatter(copies, m.Stationary, stream, g.copies)
	g.restart(0)
	return g
}

// restart draws the next cell and the next change afresh, as both waits are memoryless.
func (g *modulatedWalk) restart(now float64) {
	var rate, leaving float64
	for i, n := range g.copies {
		rate += float64(n) * g.rates[i]
		leaving += float64(n) * g.leaving[i]
	}
	g.totalLeaving, g.meanGap = leaving, meanWait(rate)
	g.nextChange = now + g.exp.next()*meanWait(leaving)
	g.nextCell = max(now+g.exp.next()*g.meanGap, math.SmallestNonzeroFloat64)
}

func (g *modulatedWalk) Fill(times []float64, slots int) []float64 {
	end := float64(slots)
	for {
		time, until, meanGap := g.nextCell, min(g.nextChange, end), g.meanGap
		for ; time <= until; time += g.exp.next() * meanGap {
			times = append(times, time)
		}
		if g.nextChange > end {
			g.nextCell, g.nextChange = time-end, g.nextChange-end
			return times
		}
		g.moveOneCopy()
		g.restart(g.nextChange)
	}
}

func (g *modulatedWalk) moveOneCopy() {
	from, rest := -1, g.exp.stream.Float64()*g.totalLeaving
	for i, n := range g.copies {
		if weight := float64(n) * g.leaving[i]; weight > 0 && rest >= 0 {
			from, rest = i, rest-weight
		}
	}
	if from >= 0 {
		g.copies[from]--
		g.copies[g.targets[from].Pick(g.exp.stream.Uint64())]++
	}
}
