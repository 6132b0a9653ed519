package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

// mostCurves bounds the curves of one plot.
const mostCurves = 64

// sweepCurves plots the main metrics against the param with the most values, for the nodes, the
// queues, the flows and their contracts. Each setting of the other params has its own curves.
func (v run) sweepCurves() Section {
	s := Section{Heading: "Sweep"}
	if len(v.swept) == 0 {
		return s
	}
	for _, name := range v.mainMetrics() {
		m := metric.Named(name)
		kinds := []metric.Kind{metric.Node, metric.Queue}
		if m.Packets || v.flowsDifferFromNodes() && m.Of != metric.Held {
			kinds = append(kinds, metric.EndToEnd)
		}
		for _, kind := range append(kinds, metric.Shaper, metric.Policer) {
			if plot := v.sweepPlot(name, kind); !plot.isBlank() {
				s.Plots = append(s.Plots, plot)
			}
		}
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

// sweepPlot draws the rows of the metric at one kind of place.
func (v run) sweepPlot(name string, kind metric.Kind) Plot {
	along, others := v.sweepAxis()
	plot := Plot{XLabel: along, YLabel: v.axisLabel(name), LogY: isShare(name), Key: v.key()}
	unit, seconds := v.timeUnit(name)
	if seconds > 0 {
		plot.YLabel = name + " (" + unit + ")"
	}
	var places []string
	var ids [][2]string
	curves := make(map[[2]string]*estimates)
	for _, p := range v.Points {
		for _, m := range p.Metrics {
			if m.Metric != name || kindOf(m) != kind || kind == metric.Queue && isIdle(m) || isImpossible(m) {
				continue
			}
			id := [2]string{cmp.Or(m.Flow, m.Node), text.Settings(others, p.Params)}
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
	plot.Title = sweepTitle(name, kind, places)
	for _, id := range ids[:min(len(ids), mostCurves)] {
		curve := id[1]
		if len(places) > 1 && curve != "" {
			curve = id[0] + ", " + curve
		} else if len(places) > 1 {
			curve = id[0]
		}
		plot.Series = append(plot.Series, curves[id].series(curve, Markers)...)
	}
	plot.noteLeftOut(len(ids))
	plot.dropVanishing()
	plot.chooseScales()
	return plot
}

func sweepTitle(name string, kind metric.Kind, places []string) string {
	noun := map[metric.Kind]string{metric.Node: "node", metric.Queue: "queue", metric.EndToEnd: "flow", metric.Shaper: "shaper", metric.Policer: "policer"}[kind]
	title := capital(name) + " by " + noun
	if len(places) == 1 {
		title = capital(name) + " of " + noun + " " + places[0]
	}
	if kind == metric.EndToEnd {
		title += ", end to end"
	}
	return title
}

// isIdle is true of a row that no cell lies behind.
func isIdle(m results.Metric) bool {
	if m.Sim != nil {
		return m.Sim.Cells != nil && *m.Sim.Cells == 0
	}
	return m.Analytic == nil
}

// isImpossible is true of a loss where no rule can lose a cell, which a log axis has no place for.
func isImpossible(m results.Metric) bool {
	return isShare(m.Metric) && m.Sim != nil && m.Sim.Mean == 0 && m.Sim.Slack[1] == 0
}

func isShare(name string) bool { return metric.Named(name).Pooling == metric.Share }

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
