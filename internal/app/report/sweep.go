package report

import (
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

// mostCurves bounds the curves of one plot.
const mostCurves = 64

// sweepCurves plots the main metrics against the param with the most values, for the nodes and
// for the flows. Each setting of the other params has its own curves.
func (v run) sweepCurves() Section {
	s := Section{Heading: "Sweep"}
	if len(v.swept) == 0 {
		return s
	}
	for _, metric := range mainMetrics() {
		plots := []Plot{v.sweepPlot(metric, "node", func(m results.Metric) string {
			if m.Flow != "" || isPort(m.Node) {
				return ""
			}
			return m.Node
		})}
		if v.flowsDifferFromNodes() && metric != results.Occupancy {
			plots = append(plots, v.sweepPlot(metric, "flow", func(m results.Metric) string {
				if m.Node != "" {
					return ""
				}
				return m.Flow
			}))
		}
		s.Plots = append(s.Plots, slices.DeleteFunc(plots, Plot.isBlank)...)
	}
	return s
}

func (v run) flowsDifferFromNodes() bool {
	for _, nodes := range v.visits {
		if nodes > 1 {
			return true
		}
	}
	return len(v.visits) > 1
}

// isBlank is true of a plot without data, and of the loss where the analysis says there is none.
func (p Plot) isBlank() bool {
	measured, unsolved := false, p.LogY
	for _, s := range p.Series {
		unsolved = unsolved && s.Style == Markers
		measured = measured || slices.ContainsFunc(s.Points, func(point Point) bool { return point.Y != 0 || !p.LogY })
	}
	return len(p.Series) == 0 || !measured && !unsolved
}

// sweepPlot draws the rows of the metric that nameOf gives a name.
func (v run) sweepPlot(metric, kind string, nameOf func(results.Metric) string) Plot {
	along, others := v.sweepAxis()
	plot := Plot{XLabel: along, YLabel: v.axisLabel(metric), LogY: metric == results.Loss, Key: v.key()}
	unit, seconds := v.timeUnit(metric)
	if seconds > 0 {
		plot.YLabel = metric + " (" + unit + ")"
	}
	var places []string
	var ids [][2]string
	curves := make(map[[2]string]*estimates)
	for _, p := range v.Points {
		for _, m := range p.Metrics {
			if m.Metric != metric || nameOf(m) == "" {
				continue
			}
			id := [2]string{nameOf(m), text.Settings(others, p.Params)}
			if curves[id] == nil {
				curves[id], ids = &estimates{}, append(ids, id)
			}
			if !slices.Contains(places, id[0]) {
				places = append(places, id[0])
			}
			if seconds > 0 {
				m = scaled(m, *p.SlotSeconds/seconds)
			}
			curves[id].add(p.Params[along], m)
		}
	}
	if plot.Title = capital(metric) + " by " + kind; len(places) == 1 {
		plot.Title = capital(metric) + " of " + kind + " " + places[0]
	}
	if kind == "flow" {
		plot.Title += ", end to end"
	}
	for _, id := range ids[:min(len(ids), mostCurves)] {
		name := id[1]
		if len(places) > 1 && name != "" {
			name = id[0] + ", " + name
		} else if len(places) > 1 {
			name = id[0]
		}
		plot.Series = append(plot.Series, curves[id].series(name, Markers)...)
	}
	plot.noteLeftOut(len(ids))
	plot.dropVanishing()
	plot.chooseScales()
	return plot
}

// timeUnit returns a unit for a metric in slots whose length is swept, since those cannot
// share an axis. Otherwise its length in seconds is 0.
func (v run) timeUnit(name string) (unit string, seconds float64) {
	shortest, longest := math.Inf(1), 0.0
	for _, p := range v.Points {
		if p.SlotSeconds == nil {
			return "", 0
		}
		shortest, longest = min(shortest, *p.SlotSeconds), max(longest, *p.SlotSeconds)
	}
	switch {
	case !metric.Named(name).IsTime() || shortest == longest:
		return "", 0
	case longest < 1e-4:
		return "µs", 1e-6
	}
	return "ms", 1e-3
}

// scaled returns the values that a curve takes from m, times the factor.
func scaled(m results.Metric, factor float64) (product results.Metric) {
	if s := m.Sim; s != nil {
		product.Sim = &results.Estimate{Mean: factor * s.Mean}
		if s.Lo != nil && s.Hi != nil {
			product.Sim.Lo, product.Sim.Hi = new(factor**s.Lo), new(factor**s.Hi)
		}
	}
	if a := m.Analytic; a != nil {
		product.Analytic = &results.Analytic{Value: factor * a.Value, Exact: a.Exact}
	}
	return product
}

// dropVanishing keeps analytic losses of no practical size from flattening all the others.
func (p *Plot) dropVanishing() {
	const vanishing = 1e-30
	_, y := p.extents()
	if !p.LogY || y.least >= vanishing || y.most < 1e-20 {
		return
	}
	for i, s := range p.Series {
		if s.Style != Markers {
			p.Series[i].Points = slices.DeleteFunc(s.Points, func(point Point) bool { return point.Y < vanishing })
		}
	}
	p.Note += "Analytic values below 1e-30 are not drawn. "
}

func (p *Plot) noteLeftOut(curves int) {
	if curves > mostCurves {
		p.Note += "Of " + text.Counted(curves, "curve") + ", " + text.Count(mostCurves) + " are drawn. "
	}
}

// chooseScales makes an axis logarithmic where its values span decades.
func (p *Plot) chooseScales() {
	x, y := p.extents()
	var steps []float64
	for _, s := range p.Series {
		for _, point := range s.Points {
			steps = append(steps, point.X)
		}
	}
	slices.Sort(steps)
	// A range in even steps has its middle value near the middle, however small its first.
	p.LogX = x.least > 0 && x.most >= 30*x.least && steps[len(steps)/2] < x.most/3
	p.LogY = p.LogY || y.least > 0 && y.most >= 100*y.least
}

// sweepAxis returns the swept param with the most values, and the others.
func (v run) sweepAxis() (along string, others []string) {
	most := 0
	for _, name := range v.swept {
		values := make(map[float64]bool)
		for _, p := range v.Points {
			values[p.Params[name]] = true
		}
		if len(values) >= most {
			along, most = name, len(values)
		}
	}
	return along, slices.DeleteFunc(slices.Clone(v.swept), func(name string) bool { return name == along })
}

// comparisons sets the flows, and the ports of each switch, side by side.
func (v run) comparisons() Section {
	const fewest = 4
	s := Section{Heading: "Flows and ports side by side"}
	if len(v.Points) != 1 {
		return s
	}
	var groups []string // a switch's name, or "" for the flows
	rows := make(map[[2]string][]results.Metric)
	for _, m := range v.Points[0].Metrics {
		if group, _, port := strings.Cut(m.Node, ":"); port || m.Node == "" {
			if rows[[2]string{group, m.Metric}] = append(rows[[2]string{group, m.Metric}], m); !slices.Contains(groups, group) {
				groups = append(groups, group)
			}
		}
	}
	for _, group := range groups {
		for _, metric := range []string{results.Loss, results.Delay} {
			if members := rows[[2]string{group, metric}]; len(members) >= fewest {
				s.Plots = append(s.Plots, v.comparison(group, members))
			}
		}
	}
	s.Plots = slices.DeleteFunc(s.Plots, Plot.isBlank)
	return s
}

func (v run) comparison(group string, members []results.Metric) Plot {
	metric := members[0].Metric
	plot := Plot{
		Title: capital(metric) + " by flow, end to end", XLabel: "flow", YLabel: v.axisLabel(metric),
		LogY: metric == results.Loss, Key: v.key(),
	}
	if group != "" {
		plot.Title, plot.XLabel = capital(metric)+" by port of "+group, "port"
	}
	var simulated estimates
	for i, m := range members {
		plot.Categories = append(plot.Categories, m.Flow+strings.TrimPrefix(m.Node, group+":"))
		simulated.add(float64(i+1), results.Metric{Sim: m.Sim})
		// An analytic value is a level across its category: no line joins two of them.
		var level estimates
		level.add(float64(i+1)-0.4, results.Metric{Analytic: m.Analytic})
		level.add(float64(i+1)+0.4, results.Metric{Analytic: m.Analytic})
		plot.Series = append(plot.Series, level.series("", Markers)...)
	}
	plot.Series = append(plot.Series, simulated.series("", Markers)...)
	return plot
}
