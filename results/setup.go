package results

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// Setup says how the result was made, in a line each for the params and the length of a slot,
// the length of the runs, and the precision asked for.
func (r *Result) Setup() (lines []string) {
	var parts []string
	sweep := r.sweep()
	if len(r.Points) > 1 && len(sweep.Swept) > 0 {
		parts = append(parts, text.Counted(len(r.Points), "point")+" over "+text.List(sweep.Swept, 8))
	}
	if len(sweep.Fixed) > 0 {
		parts = append(parts, text.Settings(sweep.Fixed, r.Points[0].Params))
	}
	if timed := r.pointsWhere(func(p Point) bool { return p.SlotSeconds != nil }); len(timed) > 0 {
		parts = append(parts, "a slot is "+span(timed, text.Duration, func(p Point) float64 { return *p.SlotSeconds }))
	}
	if len(parts) > 0 {
		lines = append(lines, strings.Join(parts, "; "))
	}
	if ran := r.pointsWhere(func(p Point) bool { return p.Replications > 0 }); len(ran) > 0 {
		lines = append(lines, runLengths(ran))
		if goal := ran[0].Precision; goal != nil {
			lines = append(lines, r.precisionOf(goal))
		}
	}
	return lines
}

func (r *Result) pointsWhere(chosen func(Point) bool) []Point {
	return slices.DeleteFunc(slices.Clone(r.Points), func(p Point) bool { return !chosen(p) })
}

func runLengths(ran []Point) string {
	replications := span(ran, text.Count, func(p Point) int64 { return int64(p.Replications) })
	intervals := text.Number(100*ran[0].Confidence, 6) + "% intervals"
	if replications += " replications"; replications == "1 replications" {
		replications, intervals = "1 replication", "no intervals"
	}
	slots := span(ran, text.Count, func(p Point) int64 { return p.Slots }) + " slots"
	if slots == "1 slots" {
		slots = "1 slot"
	}
	return fmt.Sprintf("%s of %s (warm-up %s, seed %d); %s", replications, slots,
		span(ran, text.Count, func(p Point) int64 { return p.Warmup }), ran[0].Seed, intervals)
}

func (r *Result) precisionOf(goal *Precision) string {
	missed := len(r.pointsWhere(func(p Point) bool { return p.Precision != nil && !p.Precision.Met }))
	switch written := "precision " + text.Number(100*goal.Target, 6) + "%"; {
	case missed == 0:
		return written + " met"
	case missed < len(r.Points):
		return written + " NOT met at " + text.Counted(missed, "point")
	default:
		return written + " NOT met"
	}
}

// span writes the one value that the points share, or "least to most".
func span[T cmp.Ordered](points []Point, write func(T) string, of func(Point) T) string {
	least, most := of(points[0]), of(points[0])
	for _, p := range points {
		least, most = min(least, of(p)), max(most, of(p))
	}
	if least == most {
		return write(least)
	}
	return write(least) + " to " + write(most)
}

func (r *Result) sweep() text.Sweep {
	params := make([]map[string]float64, len(r.Points))
	for i, p := range r.Points {
		params[i] = p.Params
	}
	return text.NewSweep(params)
}
