package sources

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/arrival"
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// markovUnit is one unit of a Chain or a Modulated source, as the moves out of each phase.
type markovUnit struct {
	continuous bool
	units      int // in one copy
	stationary []float64
	moves      [][]move
	batches    []batchSampler // by term
	exp        exponentials
}

// move is a change of phase, or a batch that is not empty, or both.
type move struct {
	to, term int32
	weight   float64 // a probability per slot, or in continuous time a rate
}

// silent is the term of a move that sends nothing.
const silent = -1

func newMarkovUnit(traits Traits, stream *Stream) *markovUnit {
	u := &markovUnit{continuous: traits.Chain == nil, units: 1, exp: exponentials{stream: stream}}
	var terms []Term
	var hidden [][]float64
	if m := traits.Modulated; u.continuous {
		u.stationary, terms = m.Stationary, m.terms()
		hidden = sumTerms(terms, func(b Batch) float64 { return b.Prob(0) - 1 })
		for i, row := range m.Generator {
			for j, rate := range row {
				hidden[i][j] += rate
			}
		}
	} else {
		u.stationary, u.units, terms = traits.Chain.Stationary, traits.Chain.Units, traits.Chain.Terms
		hidden = sumTerms(terms, func(b Batch) float64 { return b.Prob(0) })
	}
	u.moves = make([][]move, len(hidden))
	add := func(moves [][]float64, term int, share float64) {
		for i, row := range moves {
			for j, weight := range row {
				if weight*share > 0 && (term != silent || j != i) {
					u.moves[i] = append(u.moves[i], move{int32(j), int32(term), weight * share})
				}
			}
		}
	}
	add(hidden, silent, 1)
	for t, term := range terms {
		add(term.Moves, t, term.Cells.notEmpty())
		u.batches = append(u.batches, newBatchSampler(term.Cells))
	}
	return u
}

// pace returns a unit's mean number of batches and of silent moves per slot, and the batches per
// slot in its busiest phase.
func (u *markovUnit) pace() (batches, hidden, peak float64) {
	for i, moves := range u.moves {
		sending := weightOf(sendingMoves(moves))
		batches, peak = batches+u.stationary[i]*sending, max(peak, sending)
		hidden += u.stationary[i] * (weightOf(moves) - sending)
	}
	return batches, hidden, peak
}

// sendingMoves drops the silent moves, which come first.
func sendingMoves(moves []move) []move {
	for len(moves) > 0 && moves[0].term == silent {
		moves = moves[1:]
	}
	return moves
}

func weightOf(moves []move) (sum float64) {
	for _, m := range moves {
		sum += m.weight
	}
	return sum
}

// choice draws one of some moves by weight.
type choice struct {
	moves []move
	table random.Alias // nil where there are none
	// wait, times an exponential number, is the time to the first of them: in continuous time
	// as it is, and else as the whole slots that pass without one.
	wait float64
}

func (u *markovUnit) choiceOf(moves []move) choice {
	if len(moves) == 0 {
		return choice{moves: []move{{term: silent}}} // never reached, as the wait is endless
	}
	c, weights := choice{moves: moves, wait: 1 / weightOf(moves)}, make([]float64, len(moves))
	for i, m := range moves {
		weights[i] = m.weight
	}
	if !u.continuous {
		c.wait = 1 / random.Hazard(weightOf(moves))
	}
	c.table = random.NewAlias(weights)
	return c
}

func (c *choice) pick(stream *Stream) *move {
	if len(c.moves) == 1 {
		return &c.moves[0]
	}
	return &c.moves[c.table.Pick(stream.Uint64())]
}

// waitFor draws the ticks until the first of the moves.
func (u *markovUnit) waitFor(c *choice) float64 {
	if c.table == nil {
		return math.Inf(1)
	}
	slots := c.wait * u.exp.next()
	if !u.continuous {
		slots = math.Floor(slots) + 1
	}
	return slots * cell.TicksPerSlot
}

// separateUnits follows each unit of many independent copies on its own.
type separateUnits struct {
	*markovUnit
	choices []choice   // by phase
	gaps    *gapTables // in place of those, where silent moves are many
	// Each unit's next move.
	times []cell.Tick
	next  []plannedMove
	// Scratch: the units that are due, and the ticks to their next moves.
	due   []int32
	waits []float64
}

type plannedMove struct{ to, term, connection int32 }

func (u *markovUnit) connectApart(copies int) drawing {
	n := copies * u.units
	g := &separateUnits{markovUnit: u, times: make([]cell.Tick, n), next: make([]plannedMove, n)}
	batches, hidden, peak := u.pace()
	if g.gaps = newGapTables(u, batches, hidden); g.gaps != nil {
		hidden = g.gaps.timeouts
	} else {
		for _, moves := range u.moves {
			g.choices = append(g.choices, u.choiceOf(moves))
		}
	}
	phases := random.NewAlias(u.stationary)
	for i := range n {
		g.next[i] = plannedMove{to: int32(phases.Pick(u.exp.stream.Uint64())), connection: int32(i / u.units)}
	}
	g.plan(dueBy(g.times, 0, &g.due))
	return drawing{g.draw, !u.continuous, float64(n), float64(n) * (batches + hidden), peak * float64(u.units)}
}

// plan replaces the moves of the units that are due by those that follow, and sets their times.
func (g *separateUnits) plan(due []int32) {
	waits := cell.Sized(&g.waits, len(due))
	if g.gaps != nil {
		g.gaps.plan(due, g.next, waits, g.exp.stream)
	} else {
		for at, i := range due {
			m := &g.next[i]
			c := &g.choices[m.to]
			next := c.pick(g.exp.stream)
			m.to, m.term, waits[at] = next.to, next.term, g.waitFor(c)
		}
	}
	for at, i := range due {
		g.times[i] = later(g.times[i], waits[at])
	}
}

// draw takes all the units that are due through one move, again and again. Unlike the moves of one
// unit, those of several do not wait for each other in the processor.
func (g *separateUnits) draw(events []arrival.Event, _, until int64) []arrival.Event {
	last := cell.At(until)
	for due := dueBy(g.times, last, &g.due); len(due) > 0; due = stillDue(due, g.times, last) {
		for _, i := range due {
			if m := &g.next[i]; m.term != silent {
				cells := g.batches[m.term].draw(g.exp.stream)
				events = append(events, arrival.Event{Time: g.times[i], Connection: m.connection, Cells: int32(cells)})
			}
		}
		g.plan(due)
	}
	return events
}
