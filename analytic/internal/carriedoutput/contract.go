package carriedoutput

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// connection is one copy of a flow on its way through its shaper and its policer.
type connection struct {
	*network
	flow    *problem.Flow
	feed    *feed
	cells   traffic.Stream
	spacing float64 // the least time between two cells
}

// test is one half of the GCRA. It is a leaky bucket: a queue that sends a cell in every
// increment, in which a conforming cell would wait for tolerance at most.
type test struct{ increment, tolerance float64 }

// tests returns the peak test and the sustained one. One that is left out has no increment.
func tests(c *scenarios.Contract) (peak, sustained test) {
	if c.Tolerance != nil {
		peak.tolerance = *c.Tolerance
	}
	peak.increment, sustained.increment = traffic.Ratio(1, c.Peak), traffic.Ratio(1, c.Sustained)
	sustained.tolerance = peak.tolerance + float64(c.Burst-1)*(sustained.increment-peak.increment)
	return peak, sustained
}

func (c *connection) passContracts(ctx context.Context) error {
	if size := c.feed.size; size != nil {
		if c.spacing /= float64(len(size) - 1); !c.Model.WholePackets {
			c.spacing = 0
		}
		c.cells, c.feed.size = c.cells.Compounded(size), nil
	}
	if c.flow.Shape != nil {
		if err := c.shape(ctx); err != nil {
			return err
		}
	}
	if c.flow.Police != nil {
		return c.police(ctx)
	}
	return nil
}

// bucket solves a test's queue, which holds that many cells, and returns the cells that conform
// with their true variance. Up to the tolerance they are as they came, and beyond it they are the queue's output.
func (c *connection) bucket(ctx context.Context, t test, room float64) (fate fifo.Fate, output traffic.Stream, variance traffic.Curve, err error) {
	// The queue's starts are fixed where a bucket's follow its cells. That matters in a shallow one,
	// where a cell still holds its room for about this share of the next start's arrivals.
	const late = 0.4
	q := fifo.Queue{
		Step: t.increment, Service: 1, Late: late / room, Work: c.work, Room: func(traffic.Strand) float64 { return room },
		Inputs: []fifo.Input{{Stream: c.cells.Resampled(t.increment, c.phases)}},
	}
	s, err := q.Solve(ctx)
	if err != nil {
		return fate, output, variance, err
	}
	// Evenly spaced cells meet a shallow bucket in a fixed pattern, which no phases describe.
	if fate = s.Fates[0]; c.spacing > 1 && room < 3 {
		c.feed.doubts = append(c.feed.doubts, doubtSmooth)
	}
	output, err = q.Output(ctx, fifo.Exit{
		Strands: []traffic.Strand{fate.Strand}, Phases: c.phases,
		Kept: func(traffic.Strand) float64 { return 1 - fate.Loss }, Group: func(traffic.Strand) int { return 0 },
	})
	if err != nil {
		return fate, output, variance, err
	}
	output = output.Resampled(1, c.phases)
	before, after, depth := traffic.TrueVariance(c.cells), traffic.TrueVariance(output), t.tolerance/t.increment
	return fate, output, traffic.NewCurve(func(slots float64) float64 {
		// What meets the bucket is the deviation over that time, or one clump of cells.
		clump := before.At(slots) / c.cells.Load()
		swing := before.At(slots)*slots + clump*clump
		felt := traffic.Ratio(swing, swing+depth*depth)
		return (1-felt)*(1-fate.Loss)*before.At(slots) + felt*after.At(slots)
	}), nil
}

// shape takes the cells through the sustained test and then the peak test, and adds their waits.
func (c *connection) shape(ctx context.Context) error {
	peak, sustained := tests(c.flow.Shape)
	wait := fifo.Histogram{Bands: []fifo.Band{{Mass: 1}}}
	for _, t := range []test{sustained, peak} {
		if t.increment <= c.spacing*(1+1e-9) {
			continue
		}
		fate, output, variance, err := c.bucket(ctx, t, math.Inf(1))
		if err != nil {
			return err
		}
		if fate.Delay.Mean()-t.increment >= t.tolerance {
			c.cells, c.spacing = output, t.increment
		}
		c.cells = c.cells.AsDescribed().StandingFor(variance)
		here := fate.Delay.Beyond(t.increment + t.tolerance)
		if here.Mean() < wait.Mean() {
			here, wait = wait, here
		}
		wait = here.Delayed(wait.Mean(), 0)
	}
	fate := fifo.Fate{Offered: c.flow.Load(), Delay: wait, Continuous: c.feed.continuous}
	c.feed.continuous = false
	if at := (problem.Place{Node: problem.Shaper, Flow: c.flow.Name}); c.answer.Row(at) == nil {
		setRow(c.answer.Add(at, Method, false), listed([]fifo.Fate{fate}))
	}
	return nil
}

// police takes the cells through the peak test and then the sustained one.
func (c *connection) police(ctx context.Context) error {
	peak, sustained := tests(c.flow.Police)
	at := problem.Place{Node: problem.Policer, Flow: c.flow.Name}
	exactLoss, known := c.answer.Row(at).Get(results.Loss)
	exactTagged, _ := c.answer.Row(at).Get(results.Tagged)
	var loss, tagged float64
	for i, t := range []test{peak, sustained} {
		if t.increment <= c.spacing*(1+1e-9) || c.shapedTo(t) {
			continue
		}
		room := 1 + t.tolerance/t.increment
		if _, lag := c.flow.PacketSize(); c.Model.WholePackets {
			room += lag // a packet is judged by its first cell
		}
		fate, _, variance, err := c.bucket(ctx, t, room)
		if err != nil {
			return err
		}
		failing, tags := fate.Loss, i == 1 && c.flow.Police.Tag
		switch {
		case known && tags:
			failing = exactTagged.Value / (1 - loss)
		case known && (i == 1 || sustained.increment == 0 || c.flow.Police.Tag):
			failing = max(0, exactLoss.Value-loss) / (1 - loss)
		case known:
			failing = min(failing, exactLoss.Value)
		}
		if c.fail(failing, tags); tags {
			tagged = (1 - loss) * failing
		} else {
			loss, c.cells = loss+(1-loss)*failing, c.cells.AsDescribed().StandingFor(variance)
		}
	}
	if !known {
		row := c.answer.Add(at, Method, false)
		if row.Set(results.Loss, loss); c.flow.Police.Tag {
			row.Set(results.Tagged, tagged)
		}
	}
	return nil
}

// shapedTo reports whether the flow's shaper makes every cell pass a test.
func (c *connection) shapedTo(t test) bool {
	if c.flow.Shape == nil {
		return false
	}
	peak, sustained := tests(c.flow.Shape)
	// A shaped cell enters up to a slot after its time.
	return slices.ContainsFunc([]test{peak, sustained}, func(own test) bool {
		return own.increment >= t.increment && (own.tolerance+1)/own.increment <= t.tolerance/t.increment*(1+1e-9)
	})
}

// fail marks or drops that share of the cells: those above one rate, in whatever phase.
func (c *connection) fail(share float64, marks bool) {
	rates, own := c.cells.Rates[0], c.cells.Parts[0]
	passing, failing := make([]float64, len(rates)), make([]float64, len(rates))
	for low, high := 0.0, slices.Max(rates); high-low > 1e-14*high; {
		level := (low + high) / 2
		for i, rate := range rates {
			passing[i], failing[i] = min(rate, level), max(0, rate-level)
		}
		if c.cells.Mean(failing) > share*c.cells.Mean(rates) {
			low = level
		} else {
			high = level
		}
	}
	failed := traffic.Strand{}
	if marks {
		failed = traffic.Strand{Leg: own.Leg, Marked: true}
	}
	c.cells.Parts = nil
	c.cells.AddPart(own.Strand, passing, traffic.Reweighted(own.Residuals, 1-share))
	c.cells.AddPart(failed, failing, traffic.Reweighted(own.Residuals, share))
	c.cells = c.cells.Only(func(s traffic.Strand) bool { return s.Leg != nil })
}
