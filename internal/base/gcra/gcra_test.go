package gcra

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/internal/base/proptest"
)

func TestACellInEverySlot(t *testing.T) {
	for _, c := range []struct {
		rule Rule
		want string // C passes, t is tagged, x is dropped
	}{
		{New(1.0/4, 0, 0, 6, false), "CCCxxxCxxxCxxxC"},
		{New(1.0/2, 1.0/5, 4, 0, false), "CxCxCxCxxxxCxxxxCxxxxC"},
		{New(1.0/2, 1.0/5, 4, 0, true), "CxCxCxCxtxtxCxtxCxtxtxC"},
		{New(0, 1.0/3, 2, 0, true), "CCtCttCttC"},
		{New(0.3, 0, 0, 2.0/3, false), "CxxCxxCxxxCxxCxxCxxxC"}, // equality passes, although 10/3 is not a whole number of ticks
	} {
		var state State
		var got []byte
		for slot := range len(c.want) {
			got = append(got, "Ctx"[c.rule.Police(&state, cell.At(int64(slot)), 1)])
		}
		if string(got) != c.want {
			t.Errorf("%+v gives %s, want %s", c.rule, got, c.want)
		}
	}
}

// aSlotLater moves the origin of time. A TAT in the past is as good as one at the origin.
func aSlotLater(s State) State {
	return State{max(s.Peak-cell.At(1), 0), max(s.Sustained-cell.At(1), 0)}
}

// The law of the state is carried from slot to slot until it settles.
func TestBernoulliCellsFailInTheKnownShares(t *testing.T) {
	for tolerance, want := range map[float64]float64{0: 0.375, 6: 0.093141, 20: 0.009895} {
		rule, law, fails := New(1.0/4, 0, 0, tolerance, false), map[State]float64{{}: 1}, 0.0
		for range 3000 {
			next := make(map[State]float64)
			fails = 0
			for idle, p := range law {
				busy := idle
				if rule.Police(&busy, 0, 1) == Drop {
					fails += p
				}
				next[aSlotLater(idle)] += 0.8 * p
				next[aSlotLater(busy)] += 0.2 * p
			}
			law = next
		}
		expect.Near(t, "the share that fails", fails, want, 5e-7/want)
	}
}

type contract struct {
	peak, sustained float64
	burst           int
}

func drawContract(t *rapid.T) contract {
	sustained := rapid.Float64Range(0.02, 2).Draw(t, "sustained")
	c := contract{sustained * rapid.Float64Range(1, 8).Draw(t, "peak/sustained"), sustained, rapid.IntRange(1, 12).Draw(t, "burst")}
	return rapid.SampledFrom([]contract{c, {c.peak, 0, 0}, {0, c.sustained, c.burst}}).Draw(t, "rates")
}

func drawTimes(t *rapid.T) (times []cell.Tick) {
	var now cell.Tick
	for _, gap := range rapid.SliceOfN(rapid.SampledFrom([]float64{0, 0, 0, 0.3, 1, 1, 2.7, 40}), 20, 120).Draw(t, "gaps") {
		now += cell.Tick(gap * cell.TicksPerSlot)
		times = append(times, now)
	}
	return times
}

func TestAShapedFlowPassesItsOwnContract(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		c := drawContract(t)
		rule := New(c.peak, c.sustained, c.burst, 1, false)
		var shaper, policer State
		var previous int64
		for _, time := range drawTimes(t) {
			cells := rapid.IntRange(1, 3).Draw(t, "cells")
			boundary := rule.Shape(&shaper, time, cells)
			if boundary < max(previous, time.Ceil()) || rule.Police(&policer, cell.At(boundary), cells) != Pass {
				t.Fatalf("the cell of time %v enters at %d, after one at %d: too early", time.Slots(), boundary, previous)
			}
			previous = boundary
		}
	})
}

func TestNoWindowHoldsMoreConformingCellsThanTheContractAllows(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		c, tolerance := drawContract(t), rapid.Float64Range(0, 5).Draw(t, "tolerance")
		rule := New(c.peak, c.sustained, c.burst, tolerance, rapid.Bool().Draw(t, "tags"))
		var state State
		var passed []float64
		for _, time := range drawTimes(t) {
			if rule.Police(&state, time, 1) == Pass {
				passed = append(passed, time.Slots())
			}
		}
		credit := float64(c.burst - 1) // what the burst tolerance is worth at the sustained rate
		if c.peak > 0 {
			credit *= 1 - c.sustained/c.peak
		}
		for i, first := range passed {
			for more, last := range passed[i:] {
				window := last - first + tolerance + 1e-4
				if c.peak > 0 && !(float64(more) <= window*c.peak) || c.sustained > 0 && !(float64(more) <= window*c.sustained+credit) {
					t.Fatalf("%d cells pass from %v to %v", more+1, first, last)
				}
			}
		}
	})
}
