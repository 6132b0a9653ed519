package queue

import (
	"context"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// Given is a multiplexer whose inputs the caller has already made into one process.
type Given struct {
	Node     switching.Node
	Arrivals markov.Process
	Flows    []GivenFlow
	// Departures asks for Solution.Gaps.
	Departures bool
	// Listed is the most levels to list of an unlimited buffer.
	Listed int
}

// GivenFlow says where a flow's cells stand among those of their slot.
type GivenFlow struct {
	// Places[i][r] is the mean number of its cells with r cells before them, in phase i.
	Places []markov.Law
	// Continuous cells also wait for the boundary.
	Continuous bool
}

// SolveGiven is Solve for such a multiplexer. The caller sees to the budget.
func SolveGiven(ctx context.Context, given Given) (*Solution, error) {
	p := &plan{Problem: Problem{Node: given.Node, Departures: given.Departures}, ranks: make([]int, len(given.Flows))}
	m := &mixture{plan: p, listed: given.Listed, tallies: make([]tally, len(given.Flows))}
	a := arrivals{process: given.Arrivals}
	for f, flow := range given.Flows {
		cells := positions{flow: f, laws: flow.Places}
		for i := 0; flow.Continuous && i < len(flow.Places); i++ {
			wait, square := poissonWaits(flow.Places[i])
			cells.waits[0], cells.waits[1] = append(cells.waits[0], wait), append(cells.waits[1], square)
		}
		a.positions = append(a.positions, cells)
	}
	if err := m.add(ctx, 1, a); err != nil {
		return nil, err
	}
	return m.solution(ctx), ctx.Err()
}

// poissonWaits weights positions by the wait for the boundary and by its square, as if the cells of
// the slot were Poisson: the later its place, the less a cell has waited.
func poissonWaits(law markov.Law) (wait, square markov.Law) {
	square.Add(1.0/3, law)
	moments := law.Moments()
	if moments[1] == 0 {
		wait.Add(0.5, law)
		return wait, square
	}
	rate := 2 * moments[1] / moments[0]
	for r, cells := range law {
		wait = append(wait, cells-float64(r+1)*law.At(r+1)/rate)
	}
	return wait, square
}
