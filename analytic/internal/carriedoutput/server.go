package carriedoutput

import (
	"context"
	"errors"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	switching "github.com/atmsim/atmsim/switch"
)

// server is one FIFO queue with its input: a multiplexer, or a port of a switch.
type server struct {
	switching.Node
	streams []stream
}

func (s server) load() (load float64) {
	for _, in := range s.streams {
		load += in.load()
	}
	return load
}

// phases returns the number of phases of the input, before any is reduced.
func (s server) phases() float64 {
	phases := 1.0
	for _, in := range s.streams {
		phases *= float64(in.Phases())
	}
	return phases
}

// rise returns about the most cells that come in a slot.
func (s server) rise() float64 {
	var longest, cells float64
	for _, in := range s.streams {
		longest, cells = max(longest, float64(in.longest())), cells+float64(in.longest())
	}
	return min(cells, longest+16+2*s.load())
}

// saturated reports whether the queue grows without bound.
func (s server) saturated() bool {
	return s.Buffer == 0 && s.load() >= s.Service*(1-1e-9) && !s.passes()
}

// passes reports whether every cell leaves in the slot after it came.
func (s server) passes() bool {
	return len(s.streams) == 1 && s.streams[0].longest() <= 1 && !s.streams[0].continuous &&
		s.Service == 1 && (s.Buffer != 1 || s.Order == switching.DeparturesFirst)
}

// served is a solved queue. Its flows are the legs.
type served struct {
	*queue.Solution
	legs   []*problem.Leg
	coarse bool // set where the budget left few phases
}

// chainWork is about the work of the chain of levels and phases, and of the flows' distributions.
func (s server) chainWork(phases float64) float64 {
	rise, top := s.rise(), float64(s.Buffer)
	if s.Buffer == 0 {
		return markov.MatrixGWork(rise, phases)
	}
	return markov.LevelsWork(top, rise, phases, true) + top*s.levelWork(phases)
}

// levelWork is about the work of counting one level into the flows' distributions.
func (s server) levelWork(phases float64) float64 {
	var legs float64
	for _, in := range s.streams {
		legs += float64(len(in.legs))
	}
	work := 3 * legs * phases * (s.rise() + 4)
	if s.Service < 1 {
		work += 2000 * legs / s.Service
	}
	return work
}

// errLongBuffer is the reason where even the fewest phases are beyond the budget.
var errLongBuffer = errors.New("its buffer or its batches are too long for the size budget, which is larger under atmsim solve than under run")

// solve draws on spare for what its least size costs beyond sizes.work.
func (s server) solve(ctx context.Context, sizes sizes, departures bool, spare *float64) (served, error) {
	if s.passes() {
		s.Buffer = 2 // room enough, also for a link that is always busy
	}
	enough := min(s.phases(), 2*coarsePhases)
	if endless := s; s.Buffer > 0 && s.chainWork(enough) > sizes.work {
		// A long buffer that as good as never fills costs less without its end.
		if endless.Buffer = 0; !endless.saturated() && endless.chainWork(enough) < s.chainWork(enough) {
			solved, err := endless.solve(ctx, sizes, departures, spare)
			if err == nil && solved.endAt(s.Buffer) {
				return solved, nil
			}
		}
	}
	sizes.node = largest(fewestPhases, sizes.node, sizes.work, s.chainWork)
	phases := min(s.phases(), float64(sizes.node))
	over := max(0, s.chainWork(phases)-sizes.work)
	if over > *spare {
		return served{}, errLongBuffer
	}
	*spare -= over
	a := newArrivals(s.streams, s.Admission, sizes)
	given := queue.Given{Node: s.Node, Arrivals: a.process(), Departures: departures}
	given.Listed = int(min(1<<18, max(256, sizes.work/(s.levelWork(phases)+s.rise()*(2*phases*phases+20*phases)))))
	var legs []*problem.Leg
	for _, p := range a.parts {
		given.Flows, legs = append(given.Flows, p.GivenFlow), append(legs, p.leg)
	}
	solution, err := queue.SolveGiven(ctx, given)
	return served{solution, legs, min(sizes.node, sizes.stream) < coarsePhases && s.phases() >= coarsePhases}, err
}

// endAt turns the solution for an unlimited buffer into one for a buffer that it all but never
// fills, and reports whether that is so. The loss follows the geometric tail of the occupancy.
func (s served) endAt(buffer int) bool {
	last := len(s.Occupancy) - 1
	if last >= buffer || markov.Sum(s.Occupancy) < 1-10*markov.Unlisted {
		return false
	}
	span := max(1, last/4)
	decay := min(1, math.Pow(s.Occupancy[last]/s.Occupancy[last-span], 1/float64(span)))
	s.Total.Loss = s.Occupancy[last] * math.Pow(decay, float64(buffer-last))
	for f := range s.Flows {
		s.Flows[f].Loss = s.Total.Loss
	}
	return true
}

// pool returns the measures of the cells of several legs together.
func pool(parts []queue.Measures) queue.Measures {
	if len(parts) == 1 {
		return parts[0]
	}
	var sum queue.Measures
	var square float64
	for _, m := range parts {
		sum.Load, sum.Throughput, sum.Occupancy = sum.Load+m.Load, sum.Throughput+m.Throughput, sum.Occupancy+m.Occupancy
	}
	for _, m := range parts {
		share := ratio(m.Throughput, sum.Throughput)
		sum.Loss += ratio(m.Load, sum.Load) * m.Loss
		sum.Delay += share * m.Delay
		square += share * (m.Delay*m.Delay + m.DelayStdDev*m.DelayStdDev)
		sum.Delays.Add(share, m.Delays)
	}
	sum.DelayStdDev, sum.DelayP99 = math.Sqrt(markov.Variance(sum.Delay, square)), sum.Delays.Percentile99()
	return sum
}
