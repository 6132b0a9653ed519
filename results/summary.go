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
		if bounds := o.sharpness(r.judges()); bounds != "" {
			parts = append(parts, "The agreement is to within "+bounds+".")
		}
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

// headline is the two metrics that users size by.
func headline() []string { return []string{Delay, Loss} }

// sharpness says how far off the least sharp of the agreeing values could be, and still agree.
func (o *outline) sharpness(judges map[*Point]judge) string {
	widest := make(map[string]float64)
	for p, m := range o.rows {
		if m.Verdict == Agree && m.Sim.StdErr != nil && m.Sim.Mean > 0 {
			widest[m.Metric] = max(widest[m.Metric], judges[p].leeway(m)/m.Sim.Mean, negligible)
		}
	}
	var bounds []string
	for _, name := range headline() {
		if share := widest[name]; share > 0 {
			bounds = append(bounds, text.Percent(share)+" in "+name)
		}
	}
	return strings.Join(bounds, " and ")
}

// approximationSummary gives the worst errors that the simulation's own noise does not explain:
// from the nearer end of an interval to the approximation.
func (o *outline) approximationSummary() string {
	worst, noise := make(map[string]float64), make(map[string]float64)
	for _, m := range o.rows {
		if m.Verdict != Approximate || m.Sim.Lo == nil || m.Sim.Mean <= 0 {
			continue
		}
		noise[m.Metric] = max(noise[m.Metric], (*m.Sim.Hi-*m.Sim.Lo)/2/m.Sim.Mean)
		nearest := min(max(m.Analytic.Value, *m.Sim.Lo), *m.Sim.Hi)
		if off := m.Analytic.Value/nearest - 1; math.Abs(off) > max(math.Abs(worst[m.Metric]), negligible/10) {
			worst[m.Metric] = off
		}
	}
	var beyond, within []string
	for _, name := range headline() {
		if off, isOff := worst[name]; isOff {
			beyond = append(beyond, text.SignedPercent(off)+" in "+name)
		} else if share, judged := noise[name]; judged {
			within = append(within, name+" (up to ±"+text.Percent(share)+")")
		}
	}
	summary := "Approximations give " + text.Counted(o.count(Approximate), "value")
	switch {
	case beyond != nil && within != nil:
		summary += ", off at worst by " + beyond[0] + " beyond the simulation's noise, and within it in " + within[0]
	case beyond != nil:
		summary += ", off at worst by " + strings.Join(beyond, " and ") + " beyond the simulation's noise"
	case within != nil:
		summary += ", within the simulation's noise in " + strings.Join(within, " and ")
	}
	return summary + "."
}
