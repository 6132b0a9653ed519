package results

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/display"
)

// Summary returns the verdict on the whole run, in a sentence or two.
func (r *Result) Summary() string {
	summary := r.solvedSummary()
	if r.simulated() {
		summary = r.verdictSummary()
	}
	if r.Partial {
		return "PARTIAL: the run did not finish. " + summary
	}
	return summary
}

func (r *Result) verdictSummary() string {
	var parts []string
	agree, disagree := r.Count(Agree), r.Count(Disagree)
	switch {
	case disagree > 0:
		parts = append(parts, fmt.Sprintf("DISAGREE: simulation and exact analysis differ on %d of %s.",
			disagree, display.Counted(agree+disagree, "value")))
	case agree > 0:
		parts = append(parts, fmt.Sprintf("Simulation and exact analysis agree on %s and differ on none.", display.Counted(agree, "value")))
	}
	if r.Count(Approximate) > 0 {
		parts = append(parts, r.approximationSummary())
	}
	if n := r.Count(Unresolved); n > 0 {
		parts = append(parts, fmt.Sprintf("Unresolved, as the run saw too little to judge: %s.", display.Counted(n, "value")))
	}
	if len(parts) == 0 {
		return "Simulation only: there is no analytic value to check it against."
	}
	return strings.Join(parts, " ")
}

func (r *Result) simulated() bool {
	return slices.ContainsFunc(r.Points, func(p Point) bool { return p.Replications > 0 })
}

func (r *Result) solvedSummary() string {
	var exact, approximate int
	for m := range r.rows() {
		if m.Analytic != nil && m.Analytic.Exact {
			exact++
		} else if m.Analytic != nil {
			approximate++
		}
	}
	switch {
	case exact+approximate == 0:
		return "There is no result: nothing was simulated or solved."
	case approximate == 0:
		return "Analysis only: every value is exact."
	case exact == 0:
		return "Analysis only: every value is an approximation; atmsim run shows how far off it is."
	}
	return fmt.Sprintf("Analysis only: %s exact and %s approximate; atmsim run shows how far off those are.",
		display.Counted(exact, "value"), display.Count(int64(approximate)))
}

// approximationSummary gives the worst error in the two metrics that users size by.
func (r *Result) approximationSummary() string {
	worst := make(map[string]float64)
	for m := range r.rows() {
		if m.RelativeError != nil && math.Abs(*m.RelativeError) >= math.Abs(worst[m.Metric]) {
			worst[m.Metric] = *m.RelativeError
		}
	}
	var errors []string
	for _, metric := range []string{Loss, Delay} {
		if off, ok := worst[metric]; ok {
			errors = append(errors, display.SignedPercent(off)+" in "+metric)
		}
	}
	text := "Approximations give " + display.Counted(r.Count(Approximate), "value")
	if len(errors) > 0 {
		text += ", off at worst by " + strings.Join(errors, " and ")
	}
	return text + "."
}

// Warnings returns the warnings of all points, each once. In a sweep, one that does not hold
// at every point says where it does.
func (r *Result) Warnings() []string {
	var distinct []string
	points, swept := make(map[string][]string), r.sweep().Swept
	for _, p := range r.Points {
		for _, warning := range p.Warnings {
			if points[warning] == nil {
				distinct = append(distinct, warning)
			}
			points[warning] = append(points[warning], display.Settings(swept, p.Params))
		}
	}
	for i, warning := range distinct {
		at := slices.Compact(points[warning])
		if len(at) == len(r.Points) || at[0] == "" {
			continue
		}
		if distinct[i] = at[0]; len(at) > 1 {
			distinct[i] += " and " + display.Counted(len(at)-1, "more point")
		}
		distinct[i] = "at " + distinct[i] + ": " + warning
	}
	return distinct
}

// Setup says in a sentence or two how the result was made: the length of the runs, the params
// that stay fixed, and the length of a slot.
func (r *Result) Setup() string {
	var parts []string
	sweep := r.sweep()
	if len(r.Points) > 1 && len(sweep.Swept) > 0 {
		parts = append(parts, display.Counted(len(r.Points), "point")+" over "+display.List(sweep.Swept, 8))
	}
	if len(sweep.Fixed) > 0 {
		parts = append(parts, display.Settings(sweep.Fixed, r.Points[0].Params))
	}
	ran := slices.DeleteFunc(slices.Clone(r.Points), func(p Point) bool { return p.Replications == 0 })
	if len(ran) > 0 {
		parts = append(parts, runLengths(ran)+precisionOf(ran))
	}
	slots := span(r.Points, display.Duration, func(p Point) float64 { return *cmp.Or(p.SlotSeconds, new(0.0)) })
	if len(r.Points) > 0 && r.Points[0].SlotSeconds != nil {
		parts = append(parts, "a slot is "+slots)
	}
	return strings.Join(parts, "; ")
}

func runLengths(ran []Point) string {
	replications := span(ran, display.Count, func(p Point) int64 { return int64(p.Replications) })
	intervals := display.Number(100*ran[0].Confidence, 6) + "% intervals"
	if replications += " replications"; replications == "1 replications" {
		replications, intervals = "1 replication", "no intervals"
	}
	return fmt.Sprintf("%s of %s slots (warm-up %s, seed %d); %s", replications,
		span(ran, display.Count, func(p Point) int64 { return p.Slots }),
		span(ran, display.Count, func(p Point) int64 { return p.Warmup }), ran[0].Seed, intervals)
}

func precisionOf(ran []Point) string {
	goal := ran[0].Precision
	if goal == nil {
		return ""
	}
	missed := len(slices.DeleteFunc(slices.Clone(ran), func(p Point) bool { return p.Precision == nil || p.Precision.Met }))
	switch text := "; precision " + display.Number(100*goal.Target, 6) + "%"; {
	case missed == 0:
		return text + " met"
	case missed < len(ran):
		return text + " NOT met at " + display.Counted(missed, "point")
	default:
		return text + " NOT met"
	}
}

// span writes the one value that the points share, or "least to most".
func span[T cmp.Ordered](points []Point, write func(T) string, of func(Point) T) string {
	if len(points) == 0 {
		return ""
	}
	least, most := of(points[0]), of(points[0])
	for _, p := range points {
		least, most = min(least, of(p)), max(most, of(p))
	}
	if least == most {
		return write(least)
	}
	return write(least) + " to " + write(most)
}

func (r *Result) sweep() display.Sweep {
	params := make([]map[string]float64, len(r.Points))
	for i, p := range r.Points {
		params[i] = p.Params
	}
	return display.NewSweep(params)
}

// String writes the estimate to the digits that its interval supports: "3.505 ± 0.008", or for
// a loss that was never seen, "none in 4.1e7 cells".
func (e *Estimate) String() string {
	switch {
	case e == nil:
		return "no cells"
	case e.Mean == 0 && e.Episodes != nil && e.Cells != nil:
		return "none in " + display.Rough(*e.Cells, "cell")
	case e.StdErr == nil && e.Lo != nil && e.Hi != nil && *e.Lo < *e.Hi:
		return fmt.Sprintf("%s [%s, %s]", display.Exact(e.Mean), display.Exact(*e.Lo), display.Exact(*e.Hi))
	}
	return display.Estimate(e.Mean, e.Lo, e.Hi)
}
