package sizing

import (
	"cmp"
	"slices"

	"github.com/atmsim/atmsim/internal/app/report"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
)

// Page returns the report; command is what reproduces it.
func (r *Result) Page(command string) report.Page {
	page := report.Page{
		Title: r.Title, Verdict: r.headline(), Tone: report.Good, Facts: r.notes(),
		Warnings: r.Warnings(), Scenario: r.Scenario, Command: command,
	}
	if r.Partial || slices.ContainsFunc(r.Points, func(p Point) bool {
		return p.Answer.Status != Found || slices.ContainsFunc(p.Answer.ends(), func(e End) bool { return !e.Sure })
	}) {
		page.Tone = report.Caution
	}
	var table report.Table
	var rows [][]string
	table.Header, rows = r.grid()
	for _, row := range rows {
		table.Rows = append(table.Rows, report.Row{Cells: row})
	}
	section := report.Section{Heading: "Admission region", Tables: []report.Table{table}}
	if r.Answer == nil {
		section.Plots = []report.Plot{r.regionPlot()}
	} else {
		if section.Heading = "The boundary"; r.Answer.Status == NotMet {
			page.Tone = report.Bad
		}
		for i := range r.Targets {
			section.Plots = append(section.Plots, r.targetPlot(i))
		}
	}
	page.Sections = []report.Section{section}
	return page
}

func (b Basis) style() report.Style {
	return map[Basis]report.Style{Exact: report.Line, Approximate: report.Dashed, Simulated: report.Markers}[b]
}

// targetPlot draws a target's metric at the values that the search tried, with its limit.
func (r *Result) targetPlot(target int) report.Plot {
	name := r.Answer.Trials[0].Checks[target].Metric
	values := report.Series{Name: name + " (" + string(r.Answer.Basis) + ")", Style: r.Answer.Basis.style()}
	limit := report.Series{Name: "limit", Style: report.Dashed}
	for _, trial := range r.Answer.Trials {
		if c := trial.Checks[target]; c.Value != nil {
			values.Points = append(values.Points, report.NewPoint(trial.Value, *c.Value, c.Lo, c.Hi))
			limit.Points = append(limit.Points, report.Point{X: trial.Value, Y: c.Limit})
		}
	}
	return report.Plot{
		Title: r.Targets[target], XLabel: r.Vary.Param, YLabel: text.Metric(name),
		LogY: metric.Named(name).Pooling == metric.Share, Series: []report.Series{values, limit},
	}
}

// regionPlot draws the answers against the last swept param, with a curve for each setting of the others.
func (r *Result) regionPlot() report.Plot {
	across, others := r.swept[len(r.swept)-1], r.swept[:len(r.swept)-1]
	plot := report.Plot{Title: "Where the targets are just met", XLabel: across, YLabel: r.Vary.Param}
	for _, p := range r.Points {
		for _, a := range p.Answer.ends() {
			if a.Value == nil {
				continue
			}
			series := report.Series{Name: cmp.Or(text.Settings(others, p.Params), string(a.Basis)), Style: a.Basis.style()}
			if r.goal() == "" {
				series.Name += ", " + a.Goal
			}
			at := slices.IndexFunc(plot.Series, func(s report.Series) bool { return s.Name == series.Name && s.Style == series.Style })
			if at < 0 {
				at, plot.Series = len(plot.Series), append(plot.Series, series)
			}
			plot.Series[at].Points = append(plot.Series[at].Points, report.NewPoint(p.Params[across], *a.Value, a.Lo, a.Hi))
		}
	}
	return plot
}
