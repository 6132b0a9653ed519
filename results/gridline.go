package results

import (
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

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
	return m.markedText()
}

// analytic marks a value as exact or approximate. The brief columns have one only
// where nothing was simulated.
func (c column) analytic(p *Point, m Metric) string {
	sign := m.sign()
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
