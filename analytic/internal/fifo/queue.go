// Package fifo approximates one first-in first-out queue with Markov-modulated inputs: the delay
// and loss of each strand of its traffic, and the stream in which any of them leave. Its chains
// step from one start of the output to the next, so a slow link costs no more than a fast one.
// docs/background/carried-output.md has the equations.
package fifo

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/analytic/internal/turns"
	switching "github.com/atmsim/atmsim/switch"
)

// Queue is a queue with its independent inputs.
type Queue struct {
	// Step is the slots from one start to the next, and that of every stream here.
	Step float64
	// Service is the probability that a cell leaves at a start.
	Service float64
	// Late is the probability that a departing cell still holds its room when an arrival comes.
	Late      float64
	Admission switching.Admission
	Rotation  turns.Rotation
	// Room returns the length below which a strand's cells are admitted: a real number, or +Inf.
	Room func(traffic.Strand) float64
	// Continuous, unless nil, tells the cells that come between boundaries: half a slot earlier, and before all others.
	Continuous func(traffic.Strand) bool
	Inputs     []Input
	// Interruptions each take the starts in which they bring a cell.
	Interruptions []traffic.Stream
	// Work is what solving the queue, or making one output, may spend.
	Work float64
}

// Input is a stream with the time of its cells within a step.
type Input struct {
	traffic.Stream
	// A cell comes Wait ± Spread/2 slots before the next start.
	Wait, Spread float64
}

// Solution is the steady state of a Queue.
type Solution struct {
	// Fates has an entry for each part of each input.
	Fates []Fate
	// Occupancy is that at the starts.
	Occupancy Histogram
	// Correction is the factor by which the residuals changed the mean delay.
	Correction float64
	// Coarse is set where the budget left few phases to traffic that needs them.
	Coarse bool
}

// Fate is what becomes of a strand's cells.
type Fate struct {
	traffic.Strand
	Part          int     // its place in a list of fates that is going to be reordered
	Offered, Loss float64 // cells per slot, and the share lost
	// Delay runs from the boundary at which a cell is admitted.
	Delay      Histogram
	Continuous bool
}

// Sent returns the cells per slot that get through.
func (f Fate) Sent() float64 { return f.Offered * (1 - f.Loss) }

func (q Queue) continuous(s traffic.Strand) bool { return q.Continuous != nil && q.Continuous(s) }

// Streams returns the streams of the inputs.
func (q Queue) Streams() (streams []traffic.Stream) {
	for _, in := range q.Inputs {
		streams = append(streams, in.Stream)
	}
	return streams
}

// Load returns the cells per slot that are offered.
func (q Queue) Load() (load float64) {
	for _, in := range q.Inputs {
		load += in.Load()
	}
	return load
}

// Capacity returns the cells per slot that the queue sends while it is busy.
func (q Queue) Capacity() float64 {
	capacity := q.Service / q.Step
	for _, s := range q.Interruptions {
		capacity *= 1 - s.Load()*q.Step
	}
	return capacity
}

// rooms returns the distinct values of Room, in rising order.
func (q Queue) rooms() (rooms []float64) {
	for _, in := range q.Inputs {
		for _, p := range in.Parts {
			rooms = append(rooms, q.Room(p.Strand))
		}
	}
	slices.Sort(rooms)
	return slices.Compact(rooms)
}

// excess returns by how much the load that is never refused exceeds the capacity.
func (q Queue) excess() float64 {
	var load float64
	for _, in := range q.Inputs {
		for _, p := range in.Parts {
			if math.IsInf(q.Room(p.Strand), 1) {
				load += in.PartLoad(p)
			}
		}
	}
	return load - q.Capacity()
}

// Saturated reports whether the queue grows without bound.
func (q Queue) Saturated() bool {
	return math.IsInf(slices.Max(q.rooms()), 1) && q.excess() >= -1e-9*q.Capacity() && !q.Passes()
}

// Passes reports whether every cell leaves at the start after its first.
func (q Queue) Passes() bool {
	return len(q.Inputs) == 1 && q.Inputs[0].Longest() <= 1 && q.Service == 1 && len(q.Interruptions) == 0 && q.rooms()[0] >= 1+q.Late
}

// Solve returns the steady state. The errors are *markov.UnstableError, ErrLongBatches and the context's.
func (q Queue) Solve(ctx context.Context) (*Solution, error) {
	if q.Saturated() {
		return nil, &markov.UnstableError{Drift: q.excess()}
	}
	sizes := q.sizes()
	if q.Passes() {
		q.Room = func(traffic.Strand) float64 { return 2 } // enough, also for a link that is always busy
	}
	if q.joinWork(fewestPhases) > max(q.Work, leastWork) {
		return nil, ErrLongBatches
	}
	a := q.arrivals(sizes)
	stretch := q.levelMap(a)
	described := q
	described.Room = func(s traffic.Strand) float64 { return stretch.room(q.Room(s)) }
	found, err := described.find(ctx, a, sizes)
	if err != nil {
		return nil, err
	}
	s, top := &Solution{Coarse: min(sizes.stream, found.Phases()) < coarsePhases && q.phases() >= 2*coarsePhases && q.bursty()}, slices.Max(q.rooms())
	var before, after float64
	for n, level := range found.levels {
		held := level
		if level.Mean > 0 {
			held.Mean, held.Width = min(top, 1+stretch.apply(level.Mean-1)), stretch.width(level)
		}
		s.Occupancy.Bands = append(s.Occupancy.Bands, held)
		before, after = before+level.Mass*max(0, level.Mean-1), after+level.Mass*max(0, held.Mean-1)
		found.levels[n].Mean, found.levels[n].Width = min(top-1, stretch.apply(level.Mean)), stretch.width(level)
	}
	s.Correction = (1 + after) / (1 + before)
	passage := newPassage(found)
	for _, in := range q.Inputs {
		for _, p := range in.Parts {
			f := found.strands[len(s.Fates)]
			s.Fates = append(s.Fates, Fate{
				Strand: p.Strand, Offered: in.PartLoad(p), Loss: f.loss, Continuous: q.continuous(p.Strand),
				Delay: passage.delay(found.levels, f.ahead, q.Service).inSlots(q.Step, in.Wait, in.Spread),
			})
		}
	}
	stretch.shareOut(q, s.Fates, after, q.overlooked(found))
	return s, ctx.Err()
}

// finding is what the arrivals find, by any of the kernels.
type finding struct {
	phaseChain
	// levels are the lengths of the queue, or ranges of them, each with its probability.
	levels []Band
	// strands has an entry for each part of each input.
	strands []strandFinding
	// held is the mean level in each phase, times its probability; or nil.
	held []float64
}

type strandFinding struct {
	loss    float64
	offered []float64 // by phase
	// ahead weights the cells admitted by their phase and by the level that they find.
	ahead markov.Matrix
}

// find takes the chain of every level where the budget covers that, and else the aggregated one.
func (q Queue) find(ctx context.Context, a arrivals, sizes sizes) (*finding, error) {
	rooms := q.rooms()
	top, rise := rooms[len(rooms)-1], a.rise()
	// The aggregated chain takes batches for geometric, which shows where few of them fill the buffer.
	const fewBatches = 8
	enough := min(a.Phases(), sizes.stream)
	if top < fewBatches*rise {
		enough = min(enough, coarsePhases)
	}
	cost := func(phases float64) float64 { return levelsWork(top, rise, phases, a) }
	if cost(float64(enough)) <= max(q.Work, leastWork) {
		return q.solveBetween(ctx, a.shrunk(largest(enough, a.Phases(), q.Work, cost)))
	}
	// Below a buffer that is as good as never full, the delays are those without one.
	unlimited, err := q.solveUnlimited(ctx, a, rooms[0])
	if err != nil || unlimited != nil && math.IsInf(rooms[0], 1) {
		return unlimited, err
	}
	found, err := q.solveAggregated(ctx, sizes)
	if err != nil || unlimited == nil {
		return found, err
	}
	for n, f := range found.strands {
		unlimited.strands[n].loss = f.loss
	}
	return unlimited, nil
}
