package results

import (
	"slices"
	"strings"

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
}

// grids returns the main grid, one of the gaps if they were measured, and the key to both.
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
	blocks := []string{g.table(o).String()}
	for m := range r.rows() {
		if m.Metric == GapMean {
			g.columns = []column{{metric: GapMean}, {metric: GapMean, timed: true}, {metric: GapSCV}, {metric: GapCov1}}
			blocks = append(blocks, g.table(o).String())
			break
		}
	}
	rest := text.List(append(o.leftOut, "the other metrics"), len(o.leftOut)+1)
	return append(blocks, paragraph(r.methodKey(), r.rareEventKey(), "--format csv and json also give "+rest+"."))
}

func (g grid) table(o *outline) *text.Table {
	t := &text.Table{Header: []string{""}}
	if g.isSweep && len(g.swept) > 0 {
		t.Header = slices.Clone(g.swept)
		t.Header[0] = "  " + t.Header[0]
	}
	for _, c := range g.columns {
		t.Header = append(t.Header, c.title())
	}
	t.Header = append(t.Header, "verdict")
	for i, s := range o.sections {
		g.introduce(t, s, o.sections[:i])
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

func (c column) title() string {
	switch {
	case c.timed:
		return "time"
	case c.brief:
		return strings.TrimPrefix(c.metric, "delay_")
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
	case s.isFlowAtNode() && strings.Split(last.node, ":")[0] != s.node:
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
	} else if s.isPort() {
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

// lines returns nil for a line with nothing on it.
func (g grid) lines(e entry) (simulated, analytic []string) {
	simulated, analytic = make([]string, len(g.columns)), make([]string, len(g.columns))
	var shown []Metric
	for i, c := range g.columns {
		m := e.find(c.metric)
		if m == nil {
			continue
		}
		if e.point.Replications > 0 {
			simulated[i] = c.simulated(e.point, *m)
		}
		if m.Analytic != nil {
			analytic[i] = c.analytic(e.point, *m)
		}
		if analytic[i] != "" {
			shown = append(shown, *m)
		}
	}
	if strings.Join(simulated, "") == "" {
		simulated = nil
	}
	if strings.Join(analytic, "") == "" {
		return simulated, nil
	}
	return simulated, append(analytic, lineVerdict(e, shown))
}

func (c column) simulated(p *Point, m Metric) string {
	switch {
	case m.Sim == nil && (c.brief || c.timed):
		return ""
	case c.timed:
		return text.InTime(m.Metric, m.Sim.Mean, p.SlotSeconds)
	case c.brief:
		return text.Number(m.Sim.Mean, 3)
	}
	return m.simulatedText()
}

// analytic marks a value as exact or approximate. The brief columns have one only
// where nothing was simulated.
func (c column) analytic(p *Point, m Metric) string {
	sign := "≈ "
	if m.Verdict == Disagree {
		sign = "≠ "
	} else if m.Analytic.Exact {
		sign = "= "
	}
	switch {
	case (c.timed || c.brief) && p.Replications > 0:
		return ""
	case c.timed:
		return text.InTime(m.Metric, m.Analytic.Value, p.SlotSeconds)
	case c.brief:
		return sign + text.Number(m.Analytic.Value, 3)
	case m.RelativeError != nil:
		return sign + m.analyticText() + " (" + text.SignedPercent(*m.RelativeError) + ")"
	}
	return sign + m.analyticText()
}

// lineVerdict is a disagreement in any of the entry's metrics, or else the weakest verdict of those shown.
func lineVerdict(e entry, shown []Metric) string {
	with := func(verdict Verdict, rows []Metric) []Metric {
		return slices.DeleteFunc(slices.Clone(rows), func(m Metric) bool { return m.Verdict != verdict })
	}
	if len(with(Disagree, e.rows)) > 0 {
		return strings.ToUpper(string(Disagree))
	}
	if unresolved := with(Unresolved, shown); len(unresolved) == 1 && len(shown) > 1 {
		return unresolved[0].Metric + " " + string(Unresolved)
	}
	for _, verdict := range []Verdict{Unresolved, Approximate, Agree} {
		if len(with(verdict, shown)) > 0 {
			return string(verdict)
		}
	}
	return ""
}

// methodKey names the methods behind the signs of a grid.
func (r *Result) methodKey() string {
	methods := make(map[bool][]string)
	for m := range r.rows() {
		if a := m.Analytic; a != nil && !slices.Contains(methods[a.Exact], a.Method) {
			methods[a.Exact] = append(methods[a.Exact], a.Method)
		}
	}
	var key []string
	if exact := methods[true]; exact != nil {
		key = append(key, "= exact, by "+text.List(exact, len(exact)))
	}
	if rough := methods[false]; rough != nil {
		key = append(key, "≈ approximate, by "+text.List(rough, len(rough)))
		if r.Count(Approximate) > 0 {
			key[len(key)-1] += " (with its error)"
		}
	}
	if r.Count(Disagree) > 0 {
		key = append(key, "≠ disagrees")
	}
	return strings.Join(key, "; ")
}
