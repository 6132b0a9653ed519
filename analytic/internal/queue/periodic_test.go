package queue

import (
	"math"
	"testing"

	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func TestPeriodicMatchesTheMixtureOverOffsets(t *testing.T) {
	for _, c := range []struct {
		copies   []int
		interval float64
	}{{[]int{1, 1}, 7}, {[]int{2, 3}, 6}, {[]int{4, 2}, 6}, {[]int{1, 3}, 4.5}, {[]int{2, 1}, 3.25}} {
		clock := sources.CBR{Interval: c.interval}
		p := feed(switching.Node{}, input(t, clock, c.copies[0], 0), input(t, clock, c.copies[1], 0))
		got, want := Periodic(t.Context(), c.copies, c.interval, math.MaxInt, ample), solved(t, p)
		matchLaws(t, "occupancy", got.Occupancy, want.Occupancy, 1e-10)
		for f, flow := range want.Flows {
			matchLaws(t, "delays", got.Flows[f].Delays, flow.Delays, 1e-10)
			near(t, "a flow's occupancy", got.Flows[f].Occupancy, flow.Occupancy, 1e-10, 0)
			near(t, "deviation", got.Flows[f].DelayStdDev, flow.DelayStdDev, 1e-9, 0)
		}
	}
}

func TestPeriodicRefusesWhatLosesCells(t *testing.T) {
	if Periodic(t.Context(), []int{5}, 4.9, 100, ample) != nil || Periodic(t.Context(), []int{5}, 9, 4, ample) != nil {
		t.Error("it solved an overload, or a buffer that five cells at once overflow")
	}
	if Periodic(t.Context(), []int{5}, 9, 5, ample) == nil {
		t.Error("it refused a buffer with room for all")
	}
}
