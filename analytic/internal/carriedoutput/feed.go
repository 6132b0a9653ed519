package carriedoutput

import (
	"context"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/sources"
)

// feed is what all copies of a flow bring to the network, behind their contracts.
type feed struct {
	// events has a part for its marked or its unmarked ones, or both, on the flow's first leg.
	events traffic.Stream
	// size is the law of the cells in an event, or nil where the events are cells.
	size       markov.Law
	load       float64
	continuous bool
	// covariance is that of two shares of the flow, divided by both shares.
	covariance traffic.Curve
	doubts     []string
	err        error // why it cannot be described
}

func (n *network) feed(ctx context.Context, flow *problem.Flow) *feed {
	if n.feeds[flow] == nil {
		f := new(feed)
		f.err, n.feeds[flow] = n.describe(ctx, flow, f), f
	}
	return n.feeds[flow]
}

func (n *network) describe(ctx context.Context, flow *problem.Flow, f *feed) error {
	source, err := traffic.NewSource(flow)
	if err != nil {
		return err
	}
	if err := f.doubtPeriods(flow); err != nil {
		return err
	}
	labelled := func(s traffic.Stream) traffic.Stream {
		return s.Split(func(_ traffic.Strand, add func(traffic.Strand, float64)) {
			add(traffic.Strand{Leg: flow.First[0], Marked: flow.CLP}, 1)
		})
	}
	if f.size, f.continuous = source.Size, flow.Traits.Continuous; flow.Shape == nil && flow.Police == nil {
		f.events = labelled(source.Copies(flow.Count, n.phases))
	} else {
		c := connection{network: n, flow: flow, feed: f, cells: traffic.Copies(labelled(source.Unit), source.Units, n.phases), spacing: source.Spacing}
		if err := c.passContracts(ctx); err != nil {
			return fmt.Errorf("the contract of flow %q has no solution: %w", flow.Name, err)
		}
		f.events = traffic.Copies(c.cells, flow.Count, n.phases)
	}
	cells := 1.0
	if f.size != nil {
		cells = f.size.Moments()[1]
	}
	f.load = cells * f.events.Load()
	f.covariance = traffic.Curve{}.Plus(cells*cells, clumping(f.events))
	return nil
}

// doubtPeriods notes the periods of an on-off source that phases describe poorly.
func (f *feed) doubtPeriods(flow *problem.Flow) error {
	source := flow.Traits.OnOff
	if flow.Traits.Packets != nil {
		source = flow.Traits.Packets.Events.OnOff
	}
	if source == nil || source.On.Law == sources.Exponential && source.Off.Law == sources.Exponential {
		return nil
	}
	f.doubts = append(f.doubts, doubtPeriods)
	unbounded := slices.ContainsFunc(flow.First, func(leg *problem.Leg) bool { return !leg.Node.CanLose() })
	if source.On.Law == sources.Pareto && source.On.Shape <= 2 && (flow.Shape != nil || unbounded && flow.Police == nil) {
		return fmt.Errorf("the on periods of flow %q have no finite variance, so an unlimited queue may have no mean: give it a buffer", flow.Name)
	}
	return nil
}

// take returns the events of some of the flow's strands, of which keep gives the shares to take.
func (f *feed) take(strands []traffic.Strand, keep func(traffic.Strand) float64) traffic.Stream {
	return f.events.Split(func(from traffic.Strand, add func(traffic.Strand, float64)) {
		for _, s := range strands {
			if s.Marked == from.Marked {
				add(s, s.Share*keep(s))
			}
		}
	})
}

// streams is take in cells.
func (f *feed) streams(strands []traffic.Strand, keep func(traffic.Strand) float64) (streams []traffic.Stream) {
	if f.size == nil {
		return []traffic.Stream{f.take(strands, keep)}
	}
	// The cells of a stream draw their strands one by one, but those of a packet stay together.
	for _, s := range strands {
		streams = append(streams, f.take([]traffic.Strand{s}, keep).Compounded(f.size))
	}
	return streams
}
