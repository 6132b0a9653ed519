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
}

// What it costs to draw a new count, with tables and without, beside drawing a batch where each
// unit is followed on its own; and the most units that are worth their memory there.
const (
	tabledCountCost, binomialCountCost = 0.5, 10
	maxSeparateUnits                   = 1 << 21
)

// startTwoPhase generates units that follow s, and that also send with chance emitOff while off.
func startTwoPhase(s IBP, emitOff float64, units int, stream *Stream) Generator {
	g := &twoPhase{
		onCount: onCount{units: units, up: 1 - s.StayOff, down: 1 - s.StayOn, stream: stream},
		single:  s.Batch.Mean() == 1, batch: newBatchSampler(s.Batch), exp: exponentials{stream: stream},
	}
	on, cost := g.up/(g.up+g.down), float64(binomialCountCost)
	if g.tabled() {
		cost = tabledCountCost * min(g.changes(), 1)
	}
	if batches := float64(units) * (on*s.Emit + (1-on)*emitOff); cost > batches && units <= maxSeparateUnits {
		moves := [][]float64{{s.StayOff, g.up}, {g.down, s.StayOn}}
		return startMerged(MMBP{moves, []float64{emitOff, s.Emit}, s.Batch}, units, stream)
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
	for from < until {
		run := min(g.holds, until-from)
		if g.whileOn.chance == 1 && g.single {
			cells = appendEverySlot(cells, from, int(run), g.on, leg)
		} else if g.whileOn.chance > 0 {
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

// appendEverySlot adds perSlot cells to each of the run slots that follow boundary from.
func appendEverySlot(cells []cell.Cell, from int64, run, perSlot, leg int) []cell.Cell {
	if perSlot == 0 {
		return cells
	}
	// Four cells are written whatever the count: spare writes cost less than a mispredicted loop.
	const stride = 4
	at := len(cells)
	cells = slices.Grow(cells, run*perSlot+stride)[:at+run*perSlot+stride]
	for slot := from + 1; run > 0; run, slot, at = run-1, slot+1, at+perSlot {
		c := cell.New(slot, leg, cell.At(slot))
		for k := 0; k < perSlot; k += stride {
			four := (*[stride]cell.Cell)(cells[at+k:])
			four[0], four[1], four[2], four[3] = c, c, c, c
		}
	}
	return cells[:at]
}

// appendSuccesses lets each of the units make one trial in each of the run slots.
func (g *twoPhase) appendSuccesses(cells []cell.Cell, t *trials, from, run int64, units, leg int) []cell.Cell {
	all, trial := run*int64(units), t.failures
	if trial < all {
		// Multiplying by this finds a trial's slot without a division; the half keeps it exact.
		perTrial := 1 / float64(units)
		for ; trial < all; trial += 1 + int64(g.exp.next()*t.perSuccess) {
			slot := from + 1 + int64((float64(trial)+0.5)*perTrial)
			if c := cell.New(slot, leg, cell.At(slot)); g.single {
				cells = append(cells, c)
			} else {
				cells = appendCopies(cells, c, g.batch.draw(g.stream))
			}
		}
	}
	t.failures = trial - all
	return cells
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
