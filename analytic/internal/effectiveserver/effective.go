package effectiveserver

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/sources"
)

// mostTrials bounds the search for an effective service time, which takes about ten.
const mostTrials = 60

// alone solves the connection by itself at a server whose slot lasts that long. The solution's
// times are in such slots.
func (c connection) alone(ctx context.Context, slot float64, departures bool, budget queue.Budget) (*queue.Solution, error) {
	scaled := func(values []float64) []float64 { return floats.ScaleTo(make([]float64, len(values)), slot, values) }
	input := c.input
	input.Flow, input.Continuous = 0, &sources.Modulated{Rates: scaled(input.Continuous.Rates), Stationary: input.Continuous.Stationary}
	for _, row := range c.input.Continuous.Generator {
		input.Continuous.Generator = append(input.Continuous.Generator, scaled(row))
	}
	// The means need no long distribution, which queue.Solve would list up to its budget.
	q := queue.Problem{Priorities: []int{1}, Inputs: []queue.Input{input}, Departures: departures}
	budget.Work = min(budget.Work, queue.Estimate(q).Work)
	return queue.Solve(ctx, q, budget)
}

// effectiveSlot returns the service time with which the connection alone has the given delay.
// It searches by the Illinois method on the reciprocal of the delay, which is 0 at saturation.
func (c connection) effectiveSlot(ctx context.Context, delay float64, budget queue.Budget) (float64, error) {
	const tolerance = 1e-9
	miss := func(slot float64) (float64, error) {
		s, err := c.alone(ctx, slot, false, budget)
		if err != nil {
			return 0, err
		}
		return delay/(slot*s.Total.Delay) - 1, nil
	}
	older, olderMiss, slot := 1/c.load, -1.0, 1.0
	slotMiss, err := miss(slot)
	if err != nil || slotMiss <= tolerance {
		return slot, err
	}
	for range mostTrials {
		next := slot - slotMiss*(slot-older)/(slotMiss-olderMiss)
		nextMiss, err := miss(next)
		if err != nil || max(nextMiss, -nextMiss) <= tolerance {
			return next, err
		}
		if nextMiss*slotMiss < 0 {
			older, olderMiss = slot, slotMiss
		} else {
			olderMiss /= 2
		}
		slot, slotMiss = next, nextMiss
	}
	return 0, errors.New("the search for the effective service time did not converge")
}

// departures returns the MMPP that stands for the connection's cells as they leave a node where
// they have the given delay, and false if it had to be Poisson.
func (c connection) departures(ctx context.Context, delay float64, budget queue.Budget) (*sources.Modulated, bool, error) {
	slot, err := c.effectiveSlot(ctx, delay, budget)
	if err != nil {
		return nil, false, err
	}
	s, err := c.alone(ctx, slot, true, budget)
	if err != nil {
		return nil, false, err
	}
	gaps := s.Gaps.Moments
	source, matched := fit(gapStatistics{[3]float64{slot * gaps[0], slot * slot * gaps[1], slot * slot * slot * gaps[2]}, slot * slot * s.Gaps.Cov1})
	return source, matched, nil
}
