package sizing

import (
	"fmt"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// The sentences of this file are the claims that size makes. None may go beyond what the trials establish.

func (r *Result) headline() string {
	a, name, targets := r.Answer, r.Vary.Param, strings.Join(r.Targets, " and ")
	span := spanText([2]float64{r.Vary.From, r.Vary.To})
	switch {
	case a == nil && r.goal() == "":
		return fmt.Sprintf("The smallest and largest %s %s with %s, by %s.", name, span, targets, text.List(r.swept, 5))
	case a == nil:
		return fmt.Sprintf("The %s %s %s with %s, by %s.", r.goal(), name, span, targets, text.List(r.swept, 5))
	case a.Status == NotMet && a.Sure:
		return fmt.Sprintf("The target cannot be met: no %s %s gives %s. The nearest is %s = %s.", name, span, targets, name, text.Param(a.Nearest))
	case a.Status == NotMet:
		return fmt.Sprintf("No %s %s was found that gives %s, but one may exist. The nearest is %s = %s.", name, span, targets, name, text.Param(a.Nearest))
	case len(a.OtherEnds) > 0:
		var spans []string
		for _, span := range a.Spans {
			spans = append(spans, spanText(span))
		}
		return fmt.Sprintf("%s %s gives %s.", name, text.List(spans, 5), targets)
	case a.boundary().isUnseen():
		return fmt.Sprintf("The target is not confirmed: %s = %s is only the %s at which the simulation saw no loss, in too few cells to show %s.",
			name, text.Param(a.Nearest), a.Goal, targets)
	case a.Status == WholeRange:
		return fmt.Sprintf("Every %s %s gives %s, so the %s is %s = %s. Widen the range to find the boundary.",
			name, spanText(a.Spans[0]), targets, a.Goal, name, text.Param(a.Nearest))
	}
	return fmt.Sprintf("%s = %s is the %s that gives %s.", name, text.Param(a.Nearest), a.Goal, targets)
}

func spanText(span [2]float64) string {
	if span[0] == span[1] {
		return "= " + text.Param(span[0])
	}
	return fmt.Sprintf("from %s to %s", text.Param(span[0]), text.Param(span[1]))
}

// goal returns the one that all the values found share, or "".
func (r *Result) goal() string {
	var goals []string
	for _, p := range r.Points {
		for _, e := range p.Answer.ends() {
			if e.Value != nil {
				goals = addNew(goals, e.Goal)
			}
		}
	}
	if len(goals) > 1 {
		return ""
	}
	return append(goals, r.Points[0].Answer.Goal)[0]
}

// interval is where the true answer lies, for a simulated one.
func (e End) interval() string {
	switch {
	case e.Basis != Simulated:
	case e.Lo != nil && e.Hi != nil && *e.Lo == *e.Hi:
		return text.Param(*e.Lo)
	case e.Lo != nil && e.Hi != nil:
		return text.Param(*e.Lo) + " to " + text.Param(*e.Hi)
	case e.Lo != nil:
		return text.Param(*e.Lo) + " or more"
	case e.Hi != nil:
		return text.Param(*e.Hi) + " or less"
	}
	return ""
}

func (r *Result) notes() (notes []string) {
	for _, p := range r.Points {
		for _, e := range p.Answer.ends() {
			notes = addNew(notes, r.certainty(p.Answer, e))
		}
	}
	if a := r.Answer; a == nil {
		notes = append(notes, "Away from the boundaries each range was only probed.")
	} else if !a.exhaustive {
		notes = append(notes, fmt.Sprintf("The range was probed at %d values; a narrow dip or peak between them would be missed.", a.probes))
	}
	var remarks []string
	where := make(map[string][]string)
	for _, p := range r.Points {
		for _, note := range p.Answer.Notes {
			remarks, where[note] = addNew(remarks, note), append(where[note], text.Settings(r.swept, p.Params))
		}
	}
	for _, note := range remarks {
		if r.Answer == nil {
			note = "At " + strings.Join(where[note], "; ") + ": " + note
		}
		notes = append(notes, note)
	}
	if r.Partial {
		notes = append(notes, "PARTIAL: the remaining points were not sized.")
	}
	return notes
}

// certainty says how far one end of an answer can be trusted.
func (r *Result) certainty(a *Answer, e End) string {
	const narrow = " More --replications or --slots narrow it."
	level, subject := text.Number(100*a.confidence, 6)+"%", r.Vary.Param
	if len(a.OtherEnds) > 0 {
		subject = e.Goal + " " + subject
	}
	switch {
	case e.Basis == Approximate:
		return "An approximation, not confirmed by simulation: it may be well off."
	case e.boundary().nearest().replayed:
		return "By playing the trace once: this describes that recording, and has no interval."
	case r.Answer == nil && e.Basis == Exact:
		return "exact: from an exact solver."
	case r.Answer == nil:
		return `simulation: the boundary of the estimates; "lies in" reaches to where their ` + level + " intervals clear the limits."
	case e.Basis == Exact && a.exhaustive:
		return "This is exact."
	case e.Basis == Exact && slices.ContainsFunc(a.ends(), func(e End) bool { return e.Basis != Exact }):
		return fmt.Sprintf("The %s is exact.", subject)
	case e.Basis == Exact && e.Sure:
		return "This is exact, for the values shown."
	case a.Status == NotMet && e.Sure:
		return "By simulation, with the " + level + " interval clear of the limit at each value tried."
	case a.Status == NotMet:
		return "Not surely: some of the values tried could meet the targets." + narrow
	}
	out := fmt.Sprintf("By simulation: at %s confidence, the true %s is %s.", level, subject, e.interval())
	switch {
	case e.tooShort != nil:
		out = fmt.Sprintf("By simulation, but not surely: the runs put the true %s at %s, but are too short to be trusted, as the warnings say.", subject, e.interval())
	case e.interval() == "":
		out = fmt.Sprintf("By simulation, but not surely: on neither side of this %s is an interval clear of the limit.", subject) + narrow
	case !e.Sure:
		out = fmt.Sprintf("By simulation, but not surely: the runs show only that the true %s is %s.", subject, e.interval()) + narrow
	case *e.Lo != *e.Hi:
		out += narrow
	}
	if e.Approximation != nil {
		out += fmt.Sprintf(" The approximation gave %s.", text.Param(*e.Approximation))
	}
	return out
}
