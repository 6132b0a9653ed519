package contractchain

import (
	"cmp"
	"context"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
)

// tats are the two TATs of a contract, counted from now.
type tats struct{ peak, sustained int }

type buckets struct{ shaper, policer tats }

type state struct {
	buckets
	phase int
}

// chain is a connection, seen at moments of its own choosing.
type chain interface {
	// start returns the law of the phase, with which the contract begins idle.
	start() []float64
	// firstCeiling returns the backlog at which to truncate the shaper at first, or 0 if there is none.
	firstCeiling() int
	// step emits the states that follow s, and adds what becomes of its cells to t with that weight.
	step(s state, ceiling int, emit func(next state, chance float64), t *tally, weight float64)
}

// The cost of a move and of a state, with their look-up, in the units of problem.Budget.
const moveWork, stateBytes = 500, 400

// explorer counts its work, never time, so that a model is solved or refused on every machine alike.
type explorer struct {
	ctx  context.Context
	left problem.Budget
}

func (e *explorer) afford(work float64) bool {
	e.left.Work -= work
	return e.left.Work >= 0
}

// solve raises the shaper's ceiling until no more than the share tail of the cells reach it.
func (e *explorer) solve(c chain, tail float64) (tally, error) {
	for ceiling := c.firstCeiling(); ; {
		t, ok := e.solveBelow(c, ceiling)
		if !ok {
			return t, cmp.Or(e.ctx.Err(), errTooLarge)
		}
		if ceiling == 0 || t.backlog.AtLeast().At(ceiling) <= tail*t.offered {
			return t, nil
		}
		ceiling = t.backlog.Normalised()[:ceiling].NextCeiling(tail)
	}
}

func (e *explorer) solveBelow(c chain, ceiling int) (t tally, ok bool) {
	var states []state
	numbers := make(map[state]int32)
	number := func(s state) int32 {
		n, known := numbers[s]
		if !known {
			n, states = int32(len(states)), append(states, s)
			numbers[s] = n
		}
		return n
	}
	for phase := range c.start() {
		number(state{phase: phase})
	}
	var rows [][]markov.Move
	for n, bytes := 0, 0.0; n < len(states); n++ {
		var row []markov.Move
		c.step(states[n], ceiling, func(next state, chance float64) { row = append(row, markov.Move{To: number(next), Chance: chance}) }, nil, 0)
		// Elimination takes several times the work of listing.
		rows, bytes = append(rows, row), bytes+stateBytes+40*float64(len(row))
		if !e.afford(moveWork*float64(len(row))) || !e.left.Allows(100*bytes/4, bytes) || n%256 == 0 && e.ctx.Err() != nil {
			return t, false
		}
	}
	var law []float64
	if law, e.left.Work = markov.SparseLimit(e.ctx, rows, c.start(), e.left.Work, e.left.Bytes); law == nil {
		return t, false
	}
	for n, s := range states {
		c.step(s, ceiling, func(state, float64) {}, &t, law[n])
	}
	return t, true
}
