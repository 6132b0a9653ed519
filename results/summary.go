package results

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// Summary returns the verdict on the whole run, in a sentence or two. It counts a value once
// where rows repeat it, as those of a node and of its only flow do.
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
	o := r.outline()
	agree, disagree := o.count(Agree), o.count(Disagree)
	switch {
	case disagree > 0:
		parts = append(parts, fmt.Sprintf("DISAGREE: simulation and exact analysis differ on %d of %s.",
			disagree, text.Counted(agree+disagree, "value")))
	case agree > 0:
		parts = append(parts, fmt.Sprintf("Simulation and exact analysis agree on %s and differ on none.", text.Counted(agree, "value")))
	}
	if o.count(Approximate) > 0 {
		parts = append(parts, o.approximationSummary())
	}
	if n := o.count(Unresolved); n > 0 && !slices.ContainsFunc(r.Points, func(p Point) bool { return p.Replications > 1 }) {
		parts = append(parts, fmt.Sprintf("One replication is too few to judge %s.", text.Counted(n, "value")))
	} else if n > 0 {
		parts = append(parts, fmt.Sprintf("Too little was seen to judge %s.", text.Counted(n, "value")))
	}
	if len(parts) == 0 {
		return "Simulation only: there is no analytic value to check it against."
	}
	if n := o.count(""); n > 0 {
		parts = append(parts, fmt.Sprintf("There is no analytic value for %s more.", text.Count(int64(n))))
	}
	return strings.Join(parts, " ")
}

func (r *Result) simulated() bool {
	return slices.ContainsFunc(r.Points, func(p Point) bool { return p.Replications > 0 })
}

func (r *Result) solvedSummary() string {
	var exact, approximate int
	for _, m := range r.outline().rows {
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
		text.Counted(exact, "value"), text.Count(int64(approximate)))
}

// approximationSummary gives the worst error in the two metrics that users size by.
func (o *outline) approximationSummary() string {
	worst := make(map[string]float64)
	for _, m := range o.rows {
		if m.RelativeError != nil && math.Abs(*m.RelativeError) >= math.Abs(worst[m.Metric]) {
			worst[m.Metric] = *m.RelativeError
		}
	}
	var errors []string
	for _, metric := range []string{Loss, Delay} {
		if off, ok := worst[metric]; ok {
			errors = append(errors, text.SignedPercent(off)+" in "+metric)
		}
	}
	text := "Approximations give " + text.Counted(o.count(Approximate), "value")
	if len(errors) > 0 {
		text += ", off at worst by " + strings.Join(errors, " and ")
	}
	return text + "."
}
