package results

import (
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
)

// longName is the most that a grid's nameRoom can be.
const longName = 22

// column is a metric in a grid: with its interval, as a brief number, or as a time.
type column struct {
	metric       string
	brief, timed bool
}

// grid gives each entry a line of simulated values, and below it a line of analytic ones.
type grid struct {
	columns []column
	swept   []string
	isSweep bool
	// nameRoom is the widest name that shares a line with its values.
	nameRoom int
	// bare leaves the units out of the headings.
	bare bool
}

// grids returns the main grid, those of the metrics that only some runs have, and the key to all.
func (r *Result) grids(o *outline) []string {
	g := grid{swept: r.sweep().Swept, isSweep: len(r.Points) > 1, nameRoom: longName, columns: []column{
		{metric: Load, brief: true}, {metric: Loss}, {metric: Delay}, {metric: Delay, timed: true},
		{metric: DelayP99, brief: true}, {metric: Occupancy},
	}}
	for _, optional := range []string{Load, DelayP99} {
		if !g.table(o).Fits() {
			g.columns = slices.DeleteFunc(g.columns, func(c column) bool { return c.metric == optional })
		}
	}
	// A name on a line of its own reads better than a number broken over two.
	for !g.isSweep && g.nameRoom > 0 && !g.table(o).Fits() {
		g.nameRoom /= 2
	}
	g.bare = !g.table(o).Fits()
	blocks, units := []string{g.table(o).String()}, ""
	if g.bare {
		units = "Times are in slots, occupancy in cells, and rates in cells per slot."
	}
	for _, group := range o.furtherMetrics() {
		blocks = append(blocks, g.split(o, group)...)
	}
	rest := text.List(append(o.leftOut, "the other metrics"), len(o.leftOut)+1)
	return append(blocks, paragraph(units, r.methodKey(), r.rareEventKey(), "--format csv and json also give "+rest+"."))
}

// furtherMetrics returns those that the main grid lacks and that the scenario asked for, in groups
// that share their places.
func (o *outline) furtherMetrics() [][]string {
	const tagging, delayTails, occupancyTails, packets, gaps = 0, 1, 2, 3, 4
	groups, seen := make([][]string, gaps+1), make(map[string]bool)
	for _, row := range o.rows {
		if seen[row.Metric] {
			continue
		}
		seen[row.Metric] = true
		group := delayTails
		switch m := metric.Named(row.Metric); {
		case m.Packets:
			group = packets
		case m.Of == metric.Marked:
			group = tagging
		case m.Of == metric.Gap && m.Power <= 2:
			group = gaps
		case m.Name == DelayP99 || m.Pooling != metric.Quantile && !m.IsExtreme():
			continue
		case m.Of == metric.Held:
			group = occupancyTails
		}
		groups[group] = append(groups[group], row.Metric)
	}
	return groups
}

// split gives the metrics as many grids as they need to fit.
func (g grid) split(o *outline, metrics []string) (blocks []string) {
	g.columns = nil
	for _, name := range metrics {
		added, wider := []column{{metric: name}, {metric: name, timed: true}}, g
		if wider.columns = slices.Concat(g.columns, added); g.columns != nil && !wider.table(o).Fits() {
			blocks, wider.columns = append(blocks, g.table(o).String()), added
		}
		g = wider
	}
	if g.columns != nil {
		blocks = append(blocks, g.table(o).String())
	}
	return blocks
}

func (g grid) table(o *outline) *text.Table {
	t := &text.Table{Header: []string{""}}
	if g.isSweep && len(g.swept) > 0 {
		t.Header = slices.Clone(g.swept)
		t.Header[0] = "  " + t.Header[0]
	}
	for _, c := range g.columns {
		t.Header = append(t.Header, c.title(g.bare))
	}
	t.Header = append(t.Header, "verdict")
	shown := slices.DeleteFunc(slices.Clone(o.sections), func(s *section) bool { return !g.shows(s) })
	for i, s := range shown {
		g.introduce(t, s, shown[:i])
		for _, e := range s.entries {
			labels := g.labels(t, s, e)
			simulated, analytic := g.lines(e)
			if simulated != nil {
				t.Add(slices.Concat(labels, simulated)...)
				clear(labels)
			}
			if analytic != nil {
				t.Add(slices.Concat(labels, analytic)...)
			}
		}
	}
	return t
}

// shows reports whether the place has any of the columns.
func (g grid) shows(s *section) bool {
	return slices.ContainsFunc(g.columns, func(c column) bool { return s.has(c.metric) })
}

func (c column) title(bare bool) string {
	switch {
	case c.timed:
		return "time"
	case c.brief:
		return strings.TrimPrefix(c.metric, "delay_")
	case bare:
		return c.metric
	}
	return text.Metric(c.metric)
}

// introduce writes what comes between one section and the next.
func (g grid) introduce(t *text.Table, s *section, before []*section) {
	var last place
	if len(before) > 0 {
		last = before[len(before)-1].place
	}
	switch {
	case g.isSweep:
		if len(before) > 0 {
			t.AddLine("")
		}
		t.AddLine(s.heading())
	case s.node == "" && (last.node != "" || len(before) == 0):
		t.AddLine("end to end")
	case s.kind() == metric.Shaper && last.node != s.node:
		t.AddLine("shaper")
	case s.kind() == metric.Policer && last.node != s.node:
		t.AddLine("policer")
	case s.kind() == metric.FlowAtNode && metric.Owner(last.node) != s.node:
		t.AddLine(s.node)
	}
}

// labels returns the cells before an entry's values. A long name gets a line of its own.
func (g grid) labels(t *text.Table, s *section, e entry) []string {
	if g.isSweep {
		labels := make([]string, max(len(g.swept), 1))
		for i, name := range g.swept {
			labels[i] = text.Param(e.point.Params[name])
		}
		labels[0] = "  " + labels[0]
		return labels
	}
	name := s.node
	if s.flow != "" {
		name = "  " + s.flow
	} else if s.isPart() {
		name = "  " + s.node
	} else if s.soleFlow != "" {
		name += " (" + s.soleFlow + ")"
	}
	if text.Width(text.Safe(name)) > g.nameRoom {
		t.AddLine(name)
		name = " "
	}
	return []string{name}
}
