package check

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/app/report"
)

// Page returns the outcome as a report: the counts, what did not pass, and each experiment.
func (o *Outcome) Page() report.Page {
	page := report.Page{Title: "atmsim check", Verdict: headline(o.Rows), Tone: report.Good, Warnings: o.Warnings}
	page.Facts = append(o.subtotals(), "atmsim "+o.Version+". Simulated values have 95% intervals. Misprints and unreproduced figures never count as passes.")
	if o.Failures() > 0 {
		page.Tone = report.Bad
	}
	var counts report.Table
	var cells [][]string
	counts.Header, cells = o.summary()
	for _, row := range cells {
		counts.Rows = append(counts.Rows, report.Row{Cells: row})
	}
	page.Sections = append(page.Sections, report.Section{Heading: "Summary", Tables: []report.Table{counts}})
	page.Sections = slices.Concat(page.Sections, o.listing("Failures", Fail, Unresolved), o.listing("Misprints", Misprint))
	for _, rows := range byExperiment(o.Rows) {
		page.Sections = append(page.Sections, section(rows))
	}
	if len(o.experiments) == 1 {
		page.Scenario = o.experiments[0].Scenario.Text
	}
	return page
}

func (v Verdict) tone() report.Tone {
	switch v {
	case Pass:
		return report.Good
	case Fail, Unresolved:
		return report.Bad
	}
	return report.Caution
}

// listing is the section of the figures with those verdicts, if there are any.
func (o *Outcome) listing(heading string, verdicts ...Verdict) []report.Section {
	table := report.Table{Header: []string{"experiment", "source", "figure", "printed", "reference", "ours", "reason"}}
	for _, r := range o.Rows {
		if slices.Contains(verdicts, r.Verdict) {
			cells := []string{r.Experiment, r.Source, r.name(), r.figure.printed.String(), r.figure.reference.String(), r.ours(), r.Reason}
			table.Rows = append(table.Rows, report.Row{Cells: cells})
		}
	}
	if len(table.Rows) == 0 {
		return nil
	}
	return []report.Section{{Heading: heading, Tables: []report.Table{table}}}
}

func section(rows []Row) report.Section {
	e := rows[0].experiment
	s := report.Section{Heading: e.Name, Notes: e.about(), Plots: plots(rows)}
	for _, rows := range byMethod(rows) {
		b := newBlock(rows)
		table := report.Table{Caption: b.caption, Header: b.header}
		for i, cells := range b.cells {
			table.Rows = append(table.Rows, report.Row{Cells: cells, Tone: rows[i].Verdict.tone()})
		}
		if s.Tables = append(s.Tables, table); len(b.notes) > 0 {
			notes := report.Table{Header: []string{"note", "reason"}}
			for i, note := range b.notes {
				notes.Rows = append(notes.Rows, report.Row{Cells: []string{fmt.Sprintf("[%d]", i+1), note}})
			}
			s.Tables = append(s.Tables, notes)
		}
	}
	return s
}

// mostPlots keeps an experiment's section short.
const mostPlots = 4

// plots draws the distributions, and the quantities that have figures along a sweep of one param.
func plots(rows []Row) (all []report.Plot) {
	swept := rows[0].experiment.Scenario.Swept
	curves := groupBy(rows, func(r Row) [3]string {
		if r.figure.distribution != "" && !r.figure.above {
			return [3]string{r.figure.place(), "P " + r.figure.distribution, r.settings}
		}
		return [3]string{r.figure.place(), r.Metric}
	})
	// Whole paths are what a reader looks for first.
	slices.SortStableFunc(curves, func(a, b []Row) int { return cmp.Compare(min(len(a[0].Node), 1), min(len(b[0].Node), 1)) })
	for _, curve := range curves {
		first := curve[0]
		plot := report.Plot{Title: first.figure.place() + ": " + first.Metric, YLabel: first.Metric}
		var x func(Row) float64
		switch {
		case first.figure.distribution != "" && !first.figure.above:
			plot.Title, plot.XLabel, plot.YLabel = first.figure.place()+" "+first.settings, first.figure.distribution, "probability"
			x = func(r Row) float64 { return float64(r.figure.entry) }
		case len(swept) == 1:
			plot.XLabel, x = swept[0], func(r Row) float64 { return r.Params[swept[0]] }
		default:
			continue
		}
		if len(groupBy(curve, x)) >= 3 && len(all) < mostPlots {
			plot.Series = series(curve, x)
			all = append(all, plot)
		}
	}
	return all
}

func series(rows []Row, x func(Row) float64) (all []report.Series) {
	for _, rows := range byMethod(rows) {
		slices.SortStableFunc(rows, func(a, b Row) int { return cmp.Compare(x(a), x(b)) })
		printed := report.Series{Name: rows[0].Method + ", printed", Style: report.Markers}
		ours := report.Series{Name: rows[0].Method + ", ours", Style: report.Dashed}
		if rows[0].Method == simulation {
			ours.Style = report.Band
		}
		for _, r := range rows {
			if r.Printed != nil {
				point := report.Point{X: x(r), Y: *r.Printed}
				if r.HalfWidth != nil {
					point.Lo, point.Hi = max(point.Y-*r.HalfWidth, r.figure.least()), point.Y+*r.HalfWidth
				}
				printed.Points = append(printed.Points, point)
			}
			if r.Ours != nil {
				point := report.Point{X: x(r), Y: *r.Ours}
				if r.Lo != nil {
					point.Lo, point.Hi = *r.Lo, *r.Hi
				}
				ours.Points = append(ours.Points, point)
			}
		}
		all = append(all, printed, ours)
	}
	return slices.DeleteFunc(all, func(s report.Series) bool { return len(s.Points) == 0 })
}
