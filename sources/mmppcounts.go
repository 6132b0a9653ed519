package sources

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// mmppCounts generates identical copies of an MMPP from the number of them in each phase.
// Its times are in ticks.
type mmppCounts struct {
	*markovUnit
	phases       []countedPhase
	totalLeaving float64
	meanGap      float64
	// Both count from the start of the block.
	nextCell, nextChange float64
}

type countedPhase struct {
	copies        float64
	rate, leaving float64 // per copy and slot
	leavingBefore float64 // of all copies in the phases before
	changes       choice
}

func newMMPPCounts(u *markovUnit, copies int) *mmppCounts {
	g, counts := &mmppCounts{markovUnit: u}, make([]int, len(u.moves))
	random.Multinomial(u.exp.stream, copies, u.stationary, counts)
	for i, moves := range u.moves {
		sending := sendingMoves(moves)
		changes := moves[:len(moves)-len(sending)]
		g.phases = append(g.phases, countedPhase{
			copies: float64(counts[i]), rate: weightOf(sending), leaving: weightOf(changes), changes: u.choiceOf(changes),
		})
	}
	g.restart(0)
	return g
}

// restart draws the next cell and the next change afresh, as both waits are memoryless.
func (g *mmppCounts) restart(now float64) {
	var rate, leaving float64
	for i := range g.phases {
		p := &g.phases[i]
		p.leavingBefore, rate, leaving = leaving, rate+p.copies*p.rate, leaving+p.copies*p.leaving
	}
	g.totalLeaving, g.meanGap = leaving, meanWait(rate)*cell.TicksPerSlot
	g.nextChange = now + g.exp.next()*(meanWait(leaving)*cell.TicksPerSlot)
	g.nextCell = now + g.exp.next()*g.meanGap
}

func (g *mmppCounts) AppendCells(cells []cell.Cell, from, until int64, leg int) []cell.Cell {
	first, end := cell.At(from)+1, float64(cell.At(until-from))
	for {
		stop := end
		if g.nextChange < end {
			stop = g.nextChange
		}
		for g.nextCell < stop {
			gaps := g.exp.rest()
			cells = slices.Grow(cells, len(gaps))
			var n int
			n, g.nextCell = writePoisson(cells[len(cells):cap(cells)], gaps, g.nextCell, stop, g.meanGap, first, leg)
			cells, g.exp.left = cells[:len(cells)+n], g.exp.left-n
		}
		if stop == end {
			g.nextCell, g.nextChange = g.nextCell-end, g.nextChange-end
			return cells
		}
		g.moveOneCopy()
		g.restart(stop)
	}
}

// writePoisson writes cells until time reaches stop or the gaps run out. It returns their number and
// the time of the next. On its own, its loop keeps all that it needs in registers.
//
//go:noinline
func writePoisson(cells []cell.Cell, gaps []float64, time, stop, meanGap float64, first cell.Tick, leg int) (int, float64) {
	cells = cells[:len(gaps)]
	for n, gap := range gaps {
		if time >= stop {
			return n, time
		}
		born := first + cell.Tick(time)
		cells[n], time = cell.New(born.Ceil(), leg, born), time+gap*meanGap
	}
	return len(gaps), time
}

func (g *mmppCounts) moveOneCopy() {
	if g.totalLeaving == 0 {
		return
	}
	from, drawn := -1, g.exp.stream.Float64()*g.totalLeaving
	for i := range g.phases {
		from += int(math.Float64bits(g.phases[i].leavingBefore-drawn) >> 63) // no branch to mispredict
	}
	g.phases[from].copies--
	g.phases[g.phases[from].changes.pick(g.exp.stream).to].copies++
}
