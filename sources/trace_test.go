package sources

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/internal/base/random"
)

// drawRecording also returns the time of each cell. Times are in tenths, which binary cannot hold.
func drawRecording(t *rapid.T) (r Recording, tenths []int) {
	sized, paced := rapid.Bool().Draw(t, "sized"), rapid.Bool().Draw(t, "paced")
	now := 0
	for range rapid.IntRange(1, 20).Draw(t, "records") {
		now += rapid.IntRange(0, 30).Draw(t, "gap")
		cells, spacing := 1, 0
		if r.Times = append(r.Times, float64(now)/10); sized {
			cells = rapid.IntRange(1, 4).Draw(t, "cells")
			r.Cells = append(r.Cells, uint32(cells))
		}
		if sized && paced {
			spacing = rapid.IntRange(0, 12).Draw(t, "spacing")
			r.Spacing = append(r.Spacing, float64(spacing)/10)
		}
		for j := range cells {
			tenths = append(tenths, now+j*spacing)
		}
		now = tenths[len(tenths)-1]
	}
	r.Period, r.Slotted = float64(max(now+rapid.IntRange(0, 10).Draw(t, "rest"), 1))/10, rapid.Bool().Draw(t, "slotted")
	return r, tenths
}

// playFor returns the times from the start of the run, and holds each block to the contract of Fill.
func playFor(t *rapid.T, g Generator, slots int64, continuous bool) (all []float64) {
	block := rapid.Int64Range(1, 40).Draw(t, "block")
	for done := int64(0); done < slots; done += block {
		block = min(block, slots-done)
		times := g.Fill([]float64{-1}, int(block))[1:]
		for _, time := range times {
			if !(time > 0 && time <= float64(block)) || !continuous && time != math.Floor(time) || !slices.IsSorted(times) {
				t.Fatalf("a block of %d slots has the times %v", block, times)
			}
			all = append(all, float64(done)+time)
		}
	}
	return all
}

func TestReplayGivesExactlyTheRecordedCells(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		r, tenths := drawRecording(t)
		unit, lead := rapid.SampledFrom([]int{1, 3, 10}).Draw(t, "unit"), rapid.IntRange(0, 1).Draw(t, "lead")
		trace, err := NewTrace(r)
		if err != nil {
			t.Fatal(err)
		}
		if trace = trace.Retimed(float64(unit), lead); tenths[0] == 0 {
			lead = 1
		}
		traits, _ := trace.Describe()
		got := playFor(t, trace.Replay(1, nil), traits.Length, traits.Continuous)
		if later := playFor(t, trace.Replay(1, nil), 3*traits.Length, traits.Continuous); len(got) != len(tenths) || len(later) != len(tenths) {
			t.Fatalf("%d cells in the trace's length and %d in all, want %d", len(got), len(later), len(tenths))
		}
		for i, time := range got {
			want := 10*lead + unit*tenths[i]
			if !(math.Abs(time-float64(want)/10) <= 1e-7) || int(math.Ceil(time)) != (want+9)/10 {
				t.Fatalf("cell %d comes at %v, want %v", i, time, float64(want)/10)
			}
		}
		if copies := playFor(t, trace.Replay(5, random.New(1, 0, "")), traits.Length, traits.Continuous); len(copies) != 5*len(tenths) {
			t.Fatalf("5 copies sent %d cells, want %d", len(copies), 5*len(tenths))
		}
	})
}

func TestWrappedCopiesSendEveryCellOnceALap(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		r, tenths := drawRecording(t)
		trace, _ := NewTrace(r)
		trace = trace.Retimed(rapid.SampledFrom([]float64{1, 10}).Draw(t, "unit"), 0)
		traits, _ := trace.Describe()
		// Ten laps take a whole number of slots.
		copies, slots := rapid.IntRange(1, 5).Draw(t, "copies"), math.Round(10*float64(len(tenths))/traits.Load)
		g := trace.Start(copies, random.New(rapid.Uint64().Draw(t, "seed"), 0, ""))
		if got, want := len(playFor(t, g, int64(slots), traits.Continuous)), 10*copies*len(tenths); got != want {
			t.Fatalf("%d cells in ten laps, want %d", got, want)
		}
	})
}

func TestOffsetsAreUniformInTime(t *testing.T) {
	// All the cells are in the first tenth, so a start at a random cell would meet far too many.
	trace, _ := NewTrace(Recording{Times: []float64{0.5, 1.5, 2.5, 3.5, 4.5}, Period: 50})
	const copies = 20_000
	got := float64(len(trace.Start(copies, random.New(1, 0, "")).Fill(nil, 1)))
	if want := 0.1 * copies; !(math.Abs(got-want) <= 4*math.Sqrt(want)) {
		t.Errorf("%g cells in the first slot, want about %g", got, want)
	}
}

func TestNewTraceRefusesABadRecording(t *testing.T) {
	for name, r := range map[string]Recording{
		"empty":       {Period: 1},
		"falling":     {Times: []float64{2, 1}, Period: 3},
		"negative":    {Times: []float64{-1}, Period: 3},
		"nan":         {Times: []float64{math.NaN()}, Period: 3},
		"short":       {Times: []float64{1, 4}, Period: 3},
		"no cells":    {Times: []float64{1}, Cells: []uint32{0}, Period: 3},
		"uneven":      {Times: []float64{1, 2}, Cells: []uint32{1}, Period: 3},
		"overlapping": {Times: []float64{1, 2}, Cells: []uint32{3, 1}, Spacing: []float64{1, 1}, Period: 9},
		"vast":        {Times: []float64{1, 1}, Cells: []uint32{9e6, 9e6}, Period: 9},
	} {
		if _, err := NewTrace(r); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	if _, err := (Trace{}).Describe(); err == nil {
		t.Error("the zero Trace: no error")
	}
}

// BenchmarkTraceFill compares a replay with the source that was recorded.
func BenchmarkTraceFill(b *testing.B) {
	poisson := Poisson{Load: 0.8}
	trace, _ := NewTrace(Recording{Times: poisson.Start(1, random.New(1, 0, "")).Fill(nil, 1e6), Period: 1e6})
	for name, source := range map[string]Source{"poisson": poisson, "trace": trace} {
		b.Run(name, func(b *testing.B) {
			g, cells := source.Start(1, random.New(1, 0, "")), 0
			var times []float64
			for b.Loop() {
				times = g.Fill(times[:0], 1000)
				cells += len(times)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(cells), "ns/cell")
		})
	}
}
