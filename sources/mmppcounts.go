package sources

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// mmppCounts generates identical copies of an MMPP from the number of them in each phase.
// Its times are in ticks.
type mmppCounts struct {
	rates, leaving []float64 // per copy and slot, by phase
	targets        []random.Alias
	copies         []int
	totalLeaving   float64
	meanGap        float64
	// Both count from the start of the block.
	nextCell, nextChange float64
	exp                  exponentials
}

func newMMPPCounts(m *Modulated, copies int, stream *Stream) *mmppCounts {
	g := &mmppCounts{rates: m.Rates, copies: make([]int, len(m.Rates)), exp: exponentials{stream: stream}}
	for i, row := range m.Generator {
		weights := slices.Clone(row)
		if weights[i] = 0; row[i] == 0 {
			weights[i] = 1
		}
		g.leaving, g.targets = append(g.leaving, -row[i]), append(g.targets, random.NewAlias(weights))
	}
	random.Multinomial(stream, copies, m.Stationary, g.copies)
	g.restart(0)
	return g
}

// restart draws the next cell and the next change afresh, as both waits are memoryless.
func (g *mmppCounts) restart(now float64) {
	var rate, leaving float64
	for i, n := range g.copies {
		rate += float64(n) * g.rates[i]
		leaving += float64(n) * g.leaving[i]
	}
	g.totalLeaving, g.meanGap = leaving, meanWait(rate)*cell.TicksPerSlot
	g.nextChange = now + g.exp.next()*meanWait(leaving)*cell.TicksPerSlot
	g.nextCell = now + g.exp.next()*g.meanGap
}

func (g *mmppCounts) AppendCells(cells []cell.Cell, from, until int64, leg int) []cell.Cell {
	first, end := cell.At(from)+1, float64(cell.At(until-from))
	for {
		time, stop, meanGap := g.nextCell, min(g.nextChange, end), g.meanGap
		for ; time < stop; time += g.exp.next() * meanGap {
			born := first + cell.Tick(time)
			cells = append(cells, cell.New(born.Ceil(), leg, born))
		}
		if g.nextChange >= end {
			g.nextCell, g.nextChange = time-end, g.nextChange-end
			return cells
		}
		g.moveOneCopy()
		g.restart(g.nextChange)
	}
}

func (g *mmppCounts) moveOneCopy() {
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
