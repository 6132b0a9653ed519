package coupledports

import (
	"errors"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// The bounds of a queue's phases, and of a grid's points. At the most, the paper's sixteen sources on
// four time scales give their loss to 1%, and a step of the grid of 256 ports is far less than their deviation.
const (
	fewestPhases, mostPhases = 3, 64
	fewestPoints, mostPoints = 32, 512
)

// What a solution usually takes: the matrix products of a stack, the caps at which a pool is tried in all
// rounds, the phases of a server, and the inputs for each sum that is large enough to be reduced.
const usualProducts, usualCaps, usualServer, usualJoined = 700, 40, 4, 3

// resolution is how finely the budget lets a switch be described. It does not depend on the buffer, so
// that the values change smoothly with that.
type resolution struct {
	node *problem.Node
	// phases is for a queue, streams for a sum of inputs, and common for the environment.
	phases, streams, common int
	// sums is the convolutions that add up the queues, and rivalry is set where a port has several.
	sums    float64
	rivalry bool
	work    float64 // for each of the stacks, the sums of inputs and the pools
}

func newResolution(node *problem.Node, classes []*portClass, common [][]*part, budget problem.Budget) resolution {
	r, inCommon := resolution{node: node, phases: mostPhases, work: budget.Work / 2}, slices.Concat(common...)
	queues, modulated, beside := 0.0, float64(max(0, len(common)-1)), false
	for _, class := range classes {
		inputs := make(map[int]float64) // by queue: its own modulated ones
		for _, p := range class.parts[0] {
			own := p.input.Phases() > 1 && !slices.Contains(inCommon, p)
			inputs[p.queue] += truth(own)
			beside = beside || own && inCommon != nil && p.queue == inCommon[0].queue
		}
		for _, count := range inputs {
			modulated += max(0, count-1)
		}
		queues, r.rivalry = queues+float64(len(inputs)), r.rivalry || len(inputs) > 1
		r.sums += float64(len(inputs)) * (3 + 2*math.Log2(float64(len(class.ports))))
	}
	for r.phases > fewestPhases && queues*usualProducts*markov.ProductWork(float64(r.phases)) > r.work {
		r.phases--
	}
	for r.streams = r.phases; r.streams > fewestPhases && modulated/usualJoined*reduce.Work(float64(r.streams*r.streams), float64(r.streams)) > r.work; {
		r.streams--
	}
	if inCommon != nil {
		if r.common = r.arrivals(inCommon[0].queue); beside {
			r.common = int(math.Sqrt(float64(r.common))) + 1
		}
		r.common = max(fewestPhases, min(r.common, r.streams))
	}
	return r
}

// arrivals returns the phases that are left to the arrivals of a queue beside those of its server.
func (r resolution) arrivals(queue int) int {
	for i, other := range r.node.Queues {
		if r.rivalry && i != queue && max(1, other.Priority) <= max(1, r.node.Queues[queue].Priority) {
			return r.phases / usualServer
		}
	}
	return r.phases
}

// own returns the phases for a queue's other inputs, beside so many of the environment.
func (r resolution) own(queue, common int) int {
	return max(fewestPhases, min(r.streams, r.arrivals(queue)/common))
}

// points returns those of a grid, in an environment of that many phases.
func (r resolution) points(phases int, budget problem.Budget) (int, error) {
	points := math.Sqrt(r.work / usualCaps / r.sums / float64(phases))
	switch {
	case points >= fewestPoints:
		return int(min(mostPoints, points)), nil
	case budget.Quick:
		return 0, errors.New("it has too many unlike queues for the size budget; atmsim solve has a larger one")
	}
	return 0, errors.New("it has too many unlike queues for the size budget")
}
