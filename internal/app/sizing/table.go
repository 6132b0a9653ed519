package sizing

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// WriteTable writes the answer in words, over the targets on both sides of the boundary;
// for a sweep, a row for each point.
func (r *Result) WriteTable(w io.Writer) error {
	var out strings.Builder
	if r.Title != "" {
		out.WriteString(text.Wrap(r.Title, "") + "\n\n")
	}
	out.WriteString(text.Wrap(r.headline(), "") + "\n\n")
	header, rows := r.grid()
	table := text.Table{Header: header, Indent: "  "}
	for _, row := range rows {
		table.Add(row...)
	}
	out.WriteString(table.String() + "\n")
	for _, note := range r.notes() {
		out.WriteString(text.Wrap(note, "") + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func (r *Result) headline() string {
	a, name, targets := r.Answer, r.Vary.Param, strings.Join(r.Targets, " and ")
	span := fmt.Sprintf("from %s to %s", text.Param(r.Vary.From), text.Param(r.Vary.To))
	switch {
	case a == nil:
		goal := "boundary of"
		if !slices.ContainsFunc(r.Points, func(p Point) bool { return p.Answer.Goal != r.Points[0].Answer.Goal }) {
			goal = r.Points[0].Answer.Goal
		}
		return fmt.Sprintf("The %s %s %s with %s, by %s.", goal, name, span, targets, text.List(r.swept, 5))
	case a.Status == NotMet:
		return fmt.Sprintf("The target cannot be met: no %s %s gives %s. The nearest is %s = %s.", name, span, targets, name, text.Param(a.Nearest))
	case a.isUnseen():
		return fmt.Sprintf("The target is not confirmed: %s = %s is only the %s at which the simulation saw no loss, in too few cells to show %s.",
			name, text.Param(a.Nearest), a.Goal, targets)
	case a.Status == WholeRange:
		return fmt.Sprintf("Every %s %s gives %s, so the %s is %s = %s. Widen the range to find the boundary.",
			name, span, targets, a.Goal, name, text.Param(a.Nearest))
	}
	return fmt.Sprintf("%s = %s is the %s that gives %s.", name, text.Param(a.Nearest), a.Goal, targets)
}

func (r *Result) grid() (header []string, rows [][]string) {
	if r.Answer != nil {
		return []string{r.Vary.Param, "target", "worst at", "value", "time", "from", ""}, sides(r.Answer)
	}
	for _, p := range r.Points {
		var row []string
		for _, name := range r.swept {
			row = append(row, text.Param(p.Params[name]))
		}
		a := p.Answer
		value, shown := text.Param(a.Nearest), a.Inside
		switch a.Status {
		case NotMet:
			value, shown = "none (nearest "+value+")", a.Outside
		case WholeRange:
			value += " (whole range)"
		}
		row = append(row, value, a.interval())
		for _, c := range shown.Checks {
			row = append(row, c.text())
		}
		rows = append(rows, append(row, string(a.Basis)))
	}
	return slices.Concat(r.swept, []string{r.Vary.Param, "lies in"}, r.Targets, []string{"basis"}), rows
}

func sides(a *Answer) (rows [][]string) {
	for _, trial := range []*Trial{a.Inside, a.Outside} {
		if trial == nil {
			continue
		}
		value := text.Param(trial.Value)
		for _, c := range trial.Checks {
			var time string
			if c.Value != nil {
				time = text.InTime(c.Metric, *c.Value, trial.slotSeconds)
			}
			rows = append(rows, []string{value, c.Target, c.place(), c.text(), time, c.Method, c.verdict()})
			value = ""
		}
	}
	return rows
}

func (c Check) place() string {
	if c.Node == "" || c.Flow == "" {
		return c.Node + c.Flow
	}
	return c.Node + "/" + c.Flow
}

func (c Check) text() string {
	switch {
	case c.Value == nil:
		return "no cells"
	case c.estimate != nil:
		return c.estimate.String()
	}
	return text.Number(*c.Value, 5)
}

func (c Check) verdict() string {
	verdict := "missed"
	if c.Met {
		verdict = "met"
	}
	if c.Method == bySimulation && !c.Sure {
		verdict += ", not surely"
	}
	return verdict
}

// interval is where the true answer lies, for a simulated one.
func (a *Answer) interval() string {
	switch {
	case a.Basis != Simulated || a.Status == NotMet:
		return ""
	case a.Lo != nil && a.Hi != nil && *a.Lo == *a.Hi:
		return text.Param(*a.Lo)
	case a.Lo != nil && a.Hi != nil:
		return text.Param(*a.Lo) + " to " + text.Param(*a.Hi)
	case a.Lo != nil:
		return text.Param(*a.Lo) + " or more"
	case a.Hi != nil:
		return text.Param(*a.Hi) + " or less"
	}
	return "not established"
}

func (r *Result) notes() (notes []string) {
	add := func(note string) {
		if !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
	}
	for _, p := range r.Points {
		add(p.Answer.certainty(r.Vary.Param, r.Answer != nil))
	}
	for _, p := range r.Points {
		for _, note := range p.Answer.Notes {
			if r.Answer == nil {
				note = "At " + text.Settings(r.swept, p.Params) + ": " + note
			}
			add(note)
		}
	}
	if r.Partial {
		add("PARTIAL: the remaining points were not sized.")
	}
	return notes
}

// certainty says how far the answer can be trusted; alone is false for one row of a sweep.
func (a *Answer) certainty(param string, alone bool) string {
	const narrow = "More --replications or --slots narrow it."
	level := text.Number(100*a.confidence, 6) + "%"
	switch {
	case a.Basis == Exact && alone:
		return "This is exact."
	case a.Basis == Exact:
		return "exact: from an exact solver."
	case a.Basis == Approximate:
		return "An approximation, not confirmed by simulation: it may be well off."
	case !alone:
		return "simulation: the boundary of the estimates; \"lies in\" reaches to where their " + level + " intervals clear the limits."
	case a.Status == NotMet && a.Sure:
		return "By simulation, with the " + level + " interval clear of the limit."
	case a.Status == NotMet:
		return "By simulation, but not surely: the " + level + " interval reaches the limit. " + narrow
	}
	out := fmt.Sprintf("By simulation: at %s confidence, the true %s is %s.", level, param, a.interval())
	if !a.Sure {
		out += " The simulation could not confirm the targets on both sides."
	}
	if !a.Sure || *a.Lo != *a.Hi {
		out += " " + narrow
	}
	if a.Approximation != nil {
		out += fmt.Sprintf(" The approximation gave %s.", text.Param(*a.Approximation))
	}
	return out
}
