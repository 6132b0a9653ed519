package carriedoutput

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// sizes says how finely a queue and its links are modelled.
type sizes struct {
	work       float64 // what one task may spend: solving the queue, or making one link
	stream     int     // the most phases of a source, a link or a partial sum
	node       int     // the most phases of all that arrives
	groups     int     // the most groups of legs that a link tells apart
	mix        int     // the most phases of a tape
	milestones int
}

// The largest sizes are those past which the error hardly falls.
const (
	fewestPhases = 4
	coarsePhases = 8
	streamPhases = 32
	nodePhases   = 64
	linkGroups   = 3
	linkWork     = 2e9
	allLinksWork = 1e10
)

// largest returns the largest size within bounds whose cost fits the work, or the least if none does.
func largest(least, most int, work float64, cost func(size float64) float64) int {
	size := most
	for size > least && cost(float64(size)) > work {
		size--
	}
	return size
}

// newSizes is for a queue whose input takes that many joins to sum.
func newSizes(work float64, joins int) sizes {
	s := sizes{work: work, node: nodePhases, groups: linkGroups}
	s.stream = largest(fewestPhases, streamPhases, work/2, func(n float64) float64 { return float64(joins) * reduce.Work(n*n, n) })
	return s
}

// forLink chooses the sizes of a link with that many groups, of a queue with that many phases.
func (s sizes) forLink(groups int, service, phases float64) sizes {
	tokens := float64(groups) + 1
	if service < 1 {
		tokens += float64(groups)
	}
	milestones := func(size float64) float64 { return 3 + math.Round(size*0.75) }
	size := largest(2, 16, min(s.work, linkWork), func(size float64) float64 {
		states, tape := milestones(size)*min(size, phases)*tokens, min(size, phases)*(tokens+1)
		return 8*markov.ProductWork(states) + reduce.Work(states, float64(s.stream)) + 14*(20+2*milestones(size))*markov.ProductWork(tape)
	})
	s.mix, s.milestones = size, int(milestones(float64(size)))
	return s
}
