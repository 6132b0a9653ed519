package sources

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// twoPhase generates any number of identical two-phase units from the count of those that are on.
// It draws how long the count holds, then the new count, so its cost does not grow with the copies.
type twoPhase struct {
	onCount
	on                int
	holds             int64 // slots until the count changes
	whileOn, whileOff trials
	single            bool // every batch is one cell
	batch             batchSampler
	exp               exponentials
	offCells          []cell.Cell
	runs              []steadyRun // scratch, as is opensRun
	opensRun          []uint8
}

// What it costs to draw a new count, beside drawing a batch where each unit is followed on its own:
// from a table, for each switch that widens the table, and with no table. Past maxSeparateUnits the
// units are not worth their memory.
const (
	tabledCountCost, tabledSwitchCost, binomialCountCost = 0.5, 0.02, 10
	maxSeparateUnits                                     = 1 << 21
)

// startTwoPhase generates units that follow s, and that also send with chance emitOff while off.
func startTwoPhase(s IBP, emitOff float64, units int, stream *Stream) Generator {
	g := &twoPhase{
		onCount: onCount{units: units, up: 1 - s.StayOff, down: 1 - s.StayOn, stream: stream},
		single:  s.Batch.Mean() == 1, batch: newBatchSampler(s.Batch), exp: exponentials{stream: stream},
	}
	on, cost := g.up/(g.up+g.down), float64(binomialCountCost)
	if g.tabled() {
		cost = tabledCountCost*min(g.changes(), 1) + tabledSwitchCost*g.changes()
	}
	if batches := float64(units) * (on*s.Emit + (1-on)*emitOff); cost > batches && units <= maxSeparateUnits {
		moves := [][]float64{{s.StayOff, g.up}, {g.down, s.StayOn}}
		return startMarkov(MMBP{moves, []float64{emitOff, s.Emit}, s.Batch}, units, stream)
	}
	if g.tabled() {
		g.levels = make([]*level, units+1)
	}
	g.on = random.Binomial(stream, units, on)
	g.holds = 1 + int64(g.exp.next()*g.level(g.on).hold)
	g.whileOn, g.whileOff = newTrials(s.Emit, &g.exp), newTrials(emitOff, &g.exp)
	return &builtIn{CellWriter: g}
}

func (g *twoPhase) AppendCells(cells []cell.Cell, from, until int64, leg int) []cell.Cell {
	if g.whileOn.chance == 0 && g.whileOff.chance == 0 {
		return cells
	}
	start := len(cells)
	if g.whileOn.chance == 1 && g.whileOff.chance == 0 && g.single && g.levels != nil && g.units <= maxSteadyUnits {
		for ; from < until; from += maxSteadySlots {
			cells = g.appendSteady(cells, from, min(until-from, maxSteadySlots), leg)
		}
		return cells
	}
	for from < until {
		run := min(g.holds, until-from)
		if g.whileOn.chance > 0 {
			cells = g.appendSuccesses(cells, &g.whileOn, from, run, g.on, leg)
		}
		if g.whileOff.chance > 0 {
			g.offCells = g.appendSuccesses(g.offCells, &g.whileOff, from, run, g.units-g.on, leg)
		}
		from += run
		if g.holds -= run; g.holds == 0 {
			g.on = g.change(g.on)
			g.holds = 1 + int64(g.exp.next()*g.level(g.on).hold)
		}
	}
	cells, g.offCells = mergeInto(cells, start, g.offCells), g.offCells[:0]
	return cells
}

// steadyRun is a stretch of slots with the same number of cells in each. Cell k of the block lies in
// slot (offset + k × step) >> steadyBits of it.
type steadyRun struct{ offset, step int64 }

// Within these bounds, the fixed point of a steadyRun is exact and does not overflow.
const (
	steadyBits                     = 37
	maxSteadySlots, maxSteadyUnits = 1 << 12, 1 << 12
)

// appendSteady is for units that send one cell in every slot while on. It first lists the runs, and
// then writes all cells in one loop, since a loop for each run would be mispredicted at its end.
func (g *twoPhase) appendSteady(cells []cell.Cell, from, slots int64, leg int) []cell.Cell {
	runs, opens := cell.Sized(&g.runs, int(slots)+1), g.opensRun
	on, holds, level := g.on, g.holds, g.level(g.on)
	var listed, total int64
	for done := int64(0); done < slots; {
		if total >= int64(len(opens)) {
			opens = append(opens, make([]uint8, total+1)...)
		}
		// A run with no cells is overwritten by the next.
		run := min(holds, slots-done)
		runs[listed+1], opens[total] = steadyRun{done<<steadyBits - total*level.step, level.step}, 1
		listed, total, done = listed+int64(uint64(-on)>>63), total+run*int64(on), done+run
		if holds -= run; holds == 0 {
			on = level.lowest + level.next.Pick(g.stream.Uint64())
			level = g.level(on)
			holds = 1 + int64(g.exp.next()*level.hold)
		}
	}
	if total >= int64(len(opens)) {
		opens = append(opens, make([]uint8, total+1)...)
	}
	g.on, g.holds, g.opensRun = on, holds, opens
	at := len(cells)
	cells = slices.Grow(cells, int(total))[:at+int(total)]
	writeSteady(cells[at:], opens, runs, from+1, leg)
	clear(opens[:total+1])
	return cells
}

//go:noinline
func writeSteady(cells []cell.Cell, opens []uint8, runs []steadyRun, first int64, leg int) {
	current := 0
	for k, opened := range opens[:len(cells)] {
		current += int(opened)
		run := &runs[current]
		slot := first + (run.offset+int64(k)*run.step)>>steadyBits
		cells[k] = cell.New(slot, leg, cell.At(slot))
	}
}

// appendSuccesses lets each of the units make one trial in each of the run slots.
func (g *twoPhase) appendSuccesses(cells []cell.Cell, t *trials, from, run int64, units, leg int) []cell.Cell {
	all, trial := run*int64(units), t.failures
	for trial < all && g.single {
		gaps := g.exp.rest()
		cells = slices.Grow(cells, len(gaps))
		var n int
		n, trial = writeSuccesses(cells[len(cells):cap(cells)], gaps, trial, all, t.perSuccess, 1/float64(units), from+1, leg)
		cells, g.exp.left = cells[:len(cells)+n], g.exp.left-n
	}
	for ; trial < all; trial += 1 + int64(g.exp.next()*t.perSuccess) {
		slot := from + 1 + trial/int64(units)
		cells = appendCopies(cells, cell.New(slot, leg, cell.At(slot)), g.batch.draw(g.stream))
	}
	t.failures = trial - all
	return cells
}

// writeSuccesses is writePoisson for trials, of which a slot takes 1/perTrial.
//
//go:noinline
func writeSuccesses(cells []cell.Cell, gaps []float64, trial, all int64, perSuccess, perTrial float64, first int64, leg int) (int, int64) {
	cells = cells[:len(gaps)]
	for n, gap := range gaps {
		if trial >= all {
			return n, trial
		}
		slot := first + int64((float64(trial)+0.5)*perTrial) // the half keeps it exact, with no division
		cells[n], trial = cell.New(slot, leg, cell.At(slot)), trial+1+int64(gap*perSuccess)
	}
	return len(gaps), trial
}

// mergeInto merges more into the cells that begin at start, from the back and so in place.
func mergeInto(cells []cell.Cell, start int, more []cell.Cell) []cell.Cell {
	i, j := len(cells)-1, len(more)-1
	cells = append(cells, more...)
	for i >= start && j >= 0 {
		pair := [2]cell.Cell{cells[i], more[j]}
		second := int(uint64(pair[0].Born-pair[1].Born) >> 63) // no branch to mispredict
		cells[i+j+1] = pair[second]
		i, j = i-1+second, j-second
	}
	copy(cells[start:], more[:j+1])
	return cells
}
