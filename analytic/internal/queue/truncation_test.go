package queue

import (
	"testing"

	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func TestALongBufferCostsOnlyTheLevelsInUse(t *testing.T) {
	bursts, small := sources.IBP{StayOn: 0.8, StayOff: 0.97, Emit: 1}, Budget{Work: 1e9, Bytes: 1e8}
	for _, traffic := range []Input{
		input(t, bursts, 4, 0), input(t, sources.Poisson{Load: 0.7}, 1, 0), input(t, sources.Bernoulli{P: 0.1, Batch: sources.FixedBatch(5)}, 1, 0),
	} {
		node := switching.Node{Buffer: 10_000_000, Order: switching.ArrivalsFirst}
		got, err := Solve(t.Context(), feed(node, traffic), small)
		if err != nil {
			t.Fatal(err)
		}
		want := solved(t, feed(switching.Node{}, traffic))
		near(t, "loss", got.Total.Loss, 0, 0, 0)
		near(t, "delay", got.Total.Delay, want.Total.Delay, 1e-9, 0)
		near(t, "deviation", got.Total.DelayStdDev, want.Total.DelayStdDev, 1e-9, 0)
	}
}

func TestABufferWhoseEndIsReachedIsNotShortened(t *testing.T) {
	for _, source := range []sources.Source{sources.Bernoulli{P: 0.6}, sources.Bernoulli{P: 0.5}, sources.Bernoulli{P: 0.49}} {
		if s := solveTruncated(t.Context(), feed(switching.Node{Buffer: 5000}, input(t, source, 2, 0)), ample); s != nil {
			t.Errorf("%+v: the buffer was cut to %d", source, len(s.Occupancy))
		}
	}
}
