package switchchain

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/superpose"
)

const (
	// exactAccuracy is the relative error that the iteration may leave in the probability of a state.
	exactAccuracy = 1e-9
	// largestBuffer keeps the count of the states cheap, and a queue within 15 bits.
	largestBuffer = 4096
	// entryWork is the work of one entry of a sparse matrix, in four phases.
	entryWork = 7
	// alwaysEliminated is the size up to which elimination is no slower than iteration.
	alwaysEliminated = 300
)

// shape is the size of a chain, counted or estimated.
type shape struct {
	states, embedded, phases float64
	offers, leave            float64 // entries for each state: in one offer matrix, and in leave
	kinds                    float64
	timed                    float64 // the continuous phases
	digits                   float64 // the phases of each slotted stream, summed
	blocks                   float64
	latticeSize
}

func (s shape) stepWork() float64 {
	return entryWork*(s.products*(s.states*(s.offers+1)+30)+s.blocks*s.timed*s.states*(s.leave+3)) +
		s.embedded*s.phases*(1.5*s.digits+2*restart)
}

func (s shape) bytes() float64 {
	return s.states*(100+40*((s.kinds+2)*s.offers+s.leave)+32*(s.vectors+3*s.timed+2)) + 8*(restart+5)*s.embedded*s.phases + 16*s.timed*s.timed + 64*s.points
}

// work is that of building the chain and of taking that many steps.
func (s shape) work(steps float64) float64 {
	return 600*s.states*(s.offers+s.leave) + 100*s.points*s.kinds*(s.kinds+1) + steps*s.stepWork()
}

func (s *shape) setArrivals(a *arrivals) {
	s.phases, s.timed, s.blocks, s.digits = float64(len(a.steady)), float64(a.timed.jumps.Rows), float64(len(a.blocks)), 0
	s.latticeSize = a.latticeSize()
	for _, in := range a.slotted {
		s.digits += float64(in.Phases())
	}
}

func (s *shape) setSpace(space *space) {
	s.states, s.embedded, s.kinds, s.offers = float64(space.size), float64(len(space.embedded)), float64(len(space.offers)), 0
	s.leave = float64(len(space.leave.entries)) / s.states
	for _, offer := range space.offers {
		s.offers += float64(len(offer.entries)) / s.states / s.kinds
	}
}

// estimate returns the shape of the chain as far as it is known before anything is built, and the
// work of building the streams.
func (m *model) estimate() (s shape, streams float64) {
	s = shape{states: tooMany, embedded: tooMany, phases: 1, timed: 1, kinds: float64(len(m.kinds))}
	for _, group := range m.groups() {
		if s.phases, streams = s.phases*group.Phases(), streams+group.Work(); group.Unit.Continuous() {
			s.timed *= group.Phases()
		}
	}
	s.blocks = math.Ceil(s.phases / s.timed / laneCount)
	s.products, streams = s.blocks*s.timed, streams+2000*s.phases*float64(len(m.groups()))
	if m.fullest() <= largestBuffer {
		s.states = m.countStates(1, 0)
		s.embedded = s.states
		if m.room.arrivalsFirst {
			s.states = m.countStates(2, 0)
		}
		if m.service < 1 {
			s.embedded = s.states
		} else if !m.room.arrivalsFirst {
			s.embedded = m.countStates(1, 1)
		}
	}
	// Ports of a class with equal queues make one entry, and n cells make at most √(2n) different queues.
	runs := min(float64(m.ports()), float64(len(m.classes))+math.Sqrt(float64(m.fullest())))
	s.offers, s.leave = 0.8*runs, 1
	if m.service < 1 {
		s.leave = math.Pow(2, min(runs, 0.6*float64(m.fullest())))
	}
	return s, streams
}

// usualSteps is about how many steps the iteration takes.
func (m *model) usualSteps() float64 { return 60 + 12*float64(m.room.longest())/m.service }

// tooLargeError reports a chain that its budget does not cover.
type tooLargeError struct {
	shape  shape
	work   float64
	budget problem.Budget
}

func (e *tooLargeError) Error() string {
	size := fmt.Sprintf("about %.2g", e.shape.states*e.shape.phases)
	if e.shape.states >= tooMany || math.IsInf(e.shape.phases, 1) {
		size = fmt.Sprintf("more than %.0e", tooMany)
	}
	text := fmt.Sprintf("the switch's chain has %s states, which is past the size budget", size)
	if e.fitsSolve() {
		text += "; atmsim solve has a larger one"
	}
	return text
}

// Unwrap gives the cost in the form that all the solvers' callers know.
func (e *tooLargeError) Unwrap() error {
	return &queue.TooLargeError{Cost: queue.Cost{Budget: queue.Budget{Work: e.work, Bytes: e.shape.bytes()}}}
}

// fitsSolve reports whether the larger budget of atmsim solve covers the chain.
func (e *tooLargeError) fitsSolve() bool {
	return e.budget.Quick && problem.FullBudget().Allows(e.work, e.shape.bytes())
}

// arrivalsWithin builds the arrivals if the budget covers that many solutions of a chain of
// that size, whose shape it completes.
func (m *model) arrivalsWithin(ctx context.Context, size *shape, streams, solutions float64, budget problem.Budget) (*arrivals, error) {
	// Until the streams are built the work is only a lower bound, and can only rule a chain out.
	work := func() float64 { return streams + solutions*size.work(m.usualSteps()) }
	if streams > budget.Work || 16*size.timed*size.timed > budget.Bytes || !problem.FullBudget().Allows(work(), size.bytes()) {
		return nil, &tooLargeError{*size, math.Inf(1), budget}
	}
	a, err := newArrivals(ctx, m)
	if err != nil {
		return nil, err
	}
	if size.setArrivals(a); !budget.Allows(work(), size.bytes()) {
		return nil, &tooLargeError{*size, work(), budget}
	}
	return a, nil
}

// solveChain solves the chain of all the queues and phases.
func (m *model) solveChain(ctx context.Context, budget problem.Budget, accuracy float64) (*solution, error) {
	size, streams := m.estimate()
	a, err := m.arrivalsWithin(ctx, &size, streams, 1, budget)
	if err != nil {
		return nil, err
	}
	space, err := newSpace(ctx, m)
	if err != nil {
		return nil, err
	}
	size.setSpace(space)
	c, states := newChain(space, a), size.embedded*size.phases
	eliminates := budget.Allows(states*(size.stepWork()+states*states/2), 16*states*states)
	var out *solution
	if states > alwaysEliminated || !eliminates {
		work := 2 * budget.Work
		if eliminates {
			work = states * states * states / 2
		}
		out, err = m.iterate(ctx, c, accuracy, work/size.stepWork())
	}
	if _, stuck := errors.AsType[*markov.ConvergenceError](err); eliminates && out == nil && (err == nil || stuck) {
		var law []float64
		if law, err = c.eliminate(ctx); err == nil {
			out = observe(m, c, law)
		}
	}
	if err != nil {
		return nil, err
	}
	out.roughLoss = m.roughLoss(a)
	return out, nil
}

// iterate solves the chain, and goes on with a lower floor until that is well below every loss.
func (m *model) iterate(ctx context.Context, c *chain, accuracy, mostSteps float64) (*solution, error) {
	s, law := newGMRES(c, len(c.moved), accuracy, m.memory(), mostSteps), c.empty()
	if err := s.advance(ctx, law, min(s.mostSteps, 2*m.room.longest())); err != nil {
		return nil, err
	}
	for {
		if err := s.solve(ctx, law); err != nil {
			return nil, err
		}
		out := observe(m, c, law)
		least := out.leastLost()
		if s.floor <= least*1e-6 || s.floor <= markov.Floor {
			out.dropBelow(s.floor)
			return out, nil
		}
		s.floor = max(markov.Floor, min(least, s.floor)*1e-10)
	}
}

// memory returns the slots for which the queues may keep an error that a residual hardly shows.
// Where a port can get exactly one cell in each slot, its queue stands still until a source switches.
func (m *model) memory() float64 {
	slots := float64(m.room.longest()) / m.service
	for _, k := range m.kinds {
		for _, group := range k.groups {
			if m.service > 0.99 && slices.Max(k.weights) > 0.99 && !group.Unit.Continuous() {
				slots = max(slots, group.TimeScale)
			}
		}
	}
	return slots
}

// roughLoss returns the loss below which the counts that were left out as negligible may matter.
func (m *model) roughLoss(a *arrivals) float64 {
	const rough = superpose.Negligible * 1e12
	most := 0
	for _, group := range m.groups() {
		if group.Unbounded {
			return rough
		}
		most += group.Units * (len(slices.MaxFunc(group.Unit.Cells, func(a, b markov.Law) int { return len(a) - len(b) })) - 1)
	}
	for _, b := range a.blocks {
		listed := 0
		for _, law := range b.cells {
			listed += len(law) - 1
		}
		if listed == most {
			return 0
		}
	}
	return rough
}

// leastLost returns the least rate of losses, of any flow at any port, that is not 0.
func (o *solution) leastLost() float64 {
	least := 1.0
	for _, f := range slices.Concat(o.tallies...) {
		if f.lost > 0 {
			least = min(least, f.lost)
		}
	}
	return least
}

// dropBelow clears the entries of the distributions that the iteration did not resolve.
func (o *solution) dropBelow(floor float64) {
	laws := append([]markov.Law{o.total}, o.ports...)
	for _, f := range slices.Concat(o.tallies...) {
		laws = append(laws, f.delays)
	}
	for _, law := range laws {
		for i, p := range law {
			if p < floor {
				law[i] = 0
			}
		}
	}
}
