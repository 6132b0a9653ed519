package nodechain

import (
	"context"
	"fmt"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
)

// The cost of the steps that are not plain arithmetic, in the units of problem.Budget.
const (
	entryWork      = 2   // a weight that is read and added, from memory that is seldom in the cache
	cachedWork     = 0.5 // the same in a law of up to cachedEntries
	cachedEntries  = 1 << 14
	runWork        = 10  // a run of a table
	callWork       = 300 // the allocation of a law
	transitionWork = 900 // an outcome of the rules, or an edge of a graph, with its look-up
	runBytes       = 32
	stateBytes     = 240
)

func entriesWork(entries int) float64 {
	if entries <= cachedEntries {
		return cachedWork * float64(entries)
	}
	return entryWork * float64(entries)
}

// meter counts work and memory, never time, so that a model is solved or refused on every machine
// alike. Once it has an error, the loops end early and their results mean nothing.
type meter struct {
	ctx  context.Context
	left problem.Budget
	err  error
	// spare holds the memory of laws that are done with, which saves the collector most of its work.
	spare [][]float64
}

// tooLarge is the error of a chain that is past the budget. Its fields are 0 where that was not foreseen.
type tooLarge struct{ states, work, bytes float64 }

func (e tooLarge) Error() string {
	if e.states == 0 || e.states > 1e30 {
		return "the exact chain is past the budget"
	}
	return fmt.Sprintf("the exact chain has about %.2g states, which is past the budget", e.states)
}

// Unwrap lets the dispatcher tell whether a larger budget would do.
func (e tooLarge) Unwrap() error {
	return &queue.TooLargeError{Cost: queue.Cost{Budget: queue.Budget{Work: e.work, Bytes: e.bytes}}}
}

func (m *meter) spend(work float64) {
	if m.left.Work -= work; m.left.Work < 0 && m.err == nil {
		m.err = tooLarge{}
	}
}

func (m *meter) hold(bytes float64) {
	if m.left.Bytes -= bytes; m.left.Bytes < 0 && m.err == nil {
		m.err = tooLarge{}
	}
}

// expect fails the meter at once unless that much is left, for a chain of about that many states.
func (m *meter) expect(states, work, bytes float64) bool {
	if !m.left.Allows(work, bytes) && m.err == nil {
		m.err = tooLarge{states, work, bytes}
	}
	return m.ok()
}

func (m *meter) ok() bool {
	if m.err == nil {
		m.err = m.ctx.Err()
	}
	return m.err == nil
}

// Once the means are known, the distributions may take this share of the remaining budget, but no
// more than some ten seconds' work.
const optionalShare, optionalWork = 0.5, 2e10

// try runs work that can be done without, and reports whether its part of the budget sufficed. Its
// memory is free again afterwards.
func (m *meter) try(work func()) bool {
	if !m.ok() {
		return false
	}
	before := m.left
	m.left.Work = min(optionalShare*before.Work, optionalWork)
	before.Work -= m.left.Work
	work()
	done := m.err == nil
	before.Work += max(0, m.left.Work)
	m.left, m.err = before, m.ctx.Err()
	return done
}
