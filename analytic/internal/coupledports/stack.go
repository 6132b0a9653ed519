package coupledports

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

const (
	// layersPerOctave is the number of layers while the level doubles. Between two edges the loss is
	// interpolated in its logarithm, which is all but straight over such a span.
	layersPerOctave = 8
	// unreached is the probability of a level from which on a limit counts as never met.
	unreached = 1e-50
	// highestLevel is where a queue without a limit counts as growing for ever.
	highestLevel = 1 << 32
)

// stack is one queue alone, solved for every limit at once. Its level is the cells left after a
// start, and its time is counted in starts. The layers are stacked from level 0 upwards, and each
// edge in turn is made the top, where the rest of a jump is lost.
type stack struct {
	steady  []float64
	steeper float64 // as in its walk
	// slack is the room that the queue needs above its level: for the cells between two starts, and
	// for the part of the room that whole packets leave unused.
	slack  float64
	edges  []int // layer k has the levels from edges[k] to before edges[k+1]
	layers []response
	steps  [][]step // by layer and phase
	// From the layer barrier on, marked cells are refused. open is the steps below it, and entries
	// counts the jumps into it.
	barrier int
	open    []step
	entries markov.Matrix
	cuts    []*cut // found when first needed
}

func newStack(ctx context.Context, m model) (*stack, error) {
	w := newWalk(m)
	s := &stack{steady: m.steady, steeper: w.steeper, slack: m.slack, edges: []int{0}, open: w.open, barrier: math.MaxInt}
	end := int(min(max(0, math.Ceil(m.limit-m.slack)), highestLevel)) + 1
	barrier := int(min(max(0, math.Round(m.markedLimit-m.slack)), highestLevel+1))
	// At the barrier a marked cell still keeps the queue from falling, but cannot raise it.
	atBarrier := slices.Clone(w.barred)
	for i := range atBarrier {
		atBarrier[i].down = w.open[i].down
	}
	var below markov.Matrix
	var doubles []layer
	var time []float64 // by phase: the starts until a queue that sinks into the stack rises out of it
	for level, origin := 0, 0; level < end; level = s.edges[len(s.edges)-1] {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		steps, next := w.open, min(end, barrier)
		if level == barrier {
			steps, next, doubles, origin, s.barrier = atBarrier, level+1, nil, level, len(s.layers)
		} else if level > barrier {
			steps, next = w.barred, end
		}
		if doubles == nil || level == barrier+1 {
			doubles = []layer{w.level(steps)}
		}
		doublings := bits.Len(uint(max(1, min((level-origin)/layersPerOctave, next-level)))) - 1
		for len(doubles) <= doublings {
			doubles = append(doubles, doubles[len(doubles)-1].doubled())
		}
		var r response
		switch {
		case level == 0:
			r, time = w.floor(steps), make([]float64, len(steps))
		case level == barrier:
			r, s.entries = doubles[0].upon(below)
		default:
			r, _ = doubles[doublings].upon(below)
		}
		time = markov.MulVec(r.through, time)
		floats.Add(time, r.time.RowSums())
		s.edges, s.layers, s.steps, below = append(s.edges, level+1<<doublings), append(s.layers, r), append(s.steps, steps), r.back
		if slices.Max(time) > 1/unreached {
			break
		}
	}
	if s.edges[len(s.layers)] > highestLevel {
		return nil, &markov.UnstableError{Drift: floats.Dot(m.steady, drifts(w.barred))}
	}
	s.cuts = make([]*cut, len(s.layers)+1)
	return s, nil
}

// cut is the queue's steady state under one limit, by phase and per start.
type cut struct {
	lost, barred []float64 // the cells refused at the limit, and the marked ones at the barrier
	idle, held   []float64 // the starts that would have sent, and the mean level
	// mass and height are by layer and phase, and height is above the layer's lowest level.
	mass, height markov.Matrix
}

// limit returns that of a cut. Cut 0 admits nothing, and cut k has k layers.
func (s *stack) limit(k int) float64 {
	if k == 0 {
		return 0
	}
	return float64(s.edges[k]-1) + s.slack
}

// locate returns the cut at or below a limit, and how far the limit is on the way to the next.
func (s *stack) locate(limit float64) (k int, beyond float64) {
	k = sort.Search(len(s.layers)-1, func(k int) bool { return s.limit(k+1) > limit })
	return k, min(1, max(0, (limit-s.limit(k))/(s.limit(k+1)-s.limit(k))))
}

// cut returns cut k, for k above 0 from the flow down through its layers.
func (s *stack) cut(k int) *cut {
	if s.cuts[k] != nil {
		return s.cuts[k]
	}
	n := len(s.steady)
	c := &cut{make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), markov.New(max(1, k), n), markov.New(max(1, k), n)}
	if s.cuts[k] = c; k == 0 {
		copy(c.mass.Data, s.steady)
		return c
	}
	flow := markov.Limit(s.layers[k-1].back, s.steady)
	for i, step := range s.steps[k-1] {
		c.lost[i] = flow[i] * (1 + step.more)
	}
	for j, r := range slices.Backward(s.layers[:k]) {
		markov.AddVecMul(c.mass.Row(j), flow, r.time)
		markov.AddVecMul(c.height.Row(j), flow, r.height)
		floats.Add(c.held, c.height.Row(j))
		floats.AddScaled(c.held, float64(s.edges[j]), c.mass.Row(j))
		for i := 0; j >= s.barrier && i < n; i++ {
			c.barred[i] += c.mass.At(j, i) * (s.open[i].drift() - s.steps[j][i].drift())
		}
		if j == s.barrier && j > 0 {
			for i, entries := range markov.VecMul(flow, s.entries) {
				c.barred[i] = max(0, c.barred[i]+entries*(s.open[i].more-s.steps[j][i].more))
			}
		}
		if j > 0 {
			flow = markov.VecMul(flow, r.through)
		}
	}
	for i, step := range s.steps[0] {
		c.idle[i] = c.mass.At(0, i) * step.down
	}
	scale := 1 / markov.Sum(c.mass.Data)
	if scale < unreached {
		clear(c.lost)
	}
	for _, values := range [][]float64{c.lost, c.barred, c.idle, c.held, c.mass.Data, c.height.Data} {
		floats.Scale(scale, values)
	}
	// The loss gets the true rate of decay. The mean level is right as it is.
	steepened := math.Exp(-s.steeper * float64(max(0, s.edges[min(k, s.barrier)]-1)))
	floats.Scale(steepened, c.lost)
	floats.Scale(steepened, c.barred)
	return c
}

// last returns the cut at the most room that the queue can have.
func (s *stack) last() *cut { return s.cut(len(s.layers)) }
