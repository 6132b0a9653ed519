package sizing

import (
	"cmp"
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

func (r *Result) grid() (header []string, rows [][]string) {
	if r.Answer != nil {
		for _, e := range r.Answer.ends() {
			rows = append(rows, e.sides()...)
		}
		return []string{r.Vary.Param, "target", "worst at", "value", "time", "from", ""}, rows
	}
	for _, p := range r.Points {
		var settings []string
		for _, name := range r.swept {
			settings = append(settings, text.Param(p.Params[name]))
		}
		for _, e := range p.Answer.ends() {
			shown := cmp.Or(e.Inside, e.Outside)
			value := text.Param(shown.Value)
			switch a := p.Answer; {
			case a.Status == NotMet && a.Sure:
				value = "none (nearest " + value + ")"
			case a.Status == NotMet:
				value = "none found (nearest " + value + ")"
			case a.Status == WholeRange:
				value += " (whole range)"
			case r.goal() == "":
				value += " (" + e.Goal + ")"
			}
			row := append(settings, value, e.interval())
			if e.Basis == Simulated && e.Value != nil && !e.Sure && !shown.replayed {
				row[len(row)-1] = strings.TrimPrefix(e.interval()+", not surely", ", ")
			}
			for _, c := range shown.Checks {
				row = append(row, c.text())
			}
			rows, settings = append(rows, append(row, string(e.Basis))), make([]string, len(settings))
		}
	}
	return slices.Concat(r.swept, []string{r.Vary.Param, "lies in"}, r.Targets, []string{"basis"}), rows
}

// ends returns all the boundaries, in rising order.
func (a *Answer) ends() []End {
	ends := append([]End{a.End}, a.OtherEnds...)
	slices.SortStableFunc(ends, func(x, y End) int { return cmp.Compare(*x.Value, *y.Value) })
	return ends
}

func (e End) sides() (rows [][]string) {
	for _, trial := range e.boundary().sides() {
		value := text.Param(trial.Value)
		for _, c := range trial.Checks {
			var time string
			if c.Value != nil {
				time = text.InTime(c.Metric, *c.Value, trial.slotSeconds)
			}
			rows = append(rows, []string{value, c.Target, c.place(), c.text(), time, c.Method, c.verdict(trial)})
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
		return c.Reason
	case c.estimate != nil:
		return c.estimate.String()
	}
	return text.Number(*c.Value, 5)
}

func (c Check) verdict(of *Trial) string {
	verdict := "missed"
	if c.Met {
		verdict = "met"
	}
	if c.Method == bySimulation && !c.Sure && !of.replayed {
		verdict += ", not surely"
	}
	return verdict
}
