package report

import (
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

// mostRows bounds a table, which a browser must lay out.
const mostRows = 5000

func (v run) tables() Section {
	s := Section{Heading: "Results"}
	s.Tables = append(s.Tables, v.table("Disagreements", true, func(m results.Metric) bool { return m.Verdict == results.Disagree }))
	main := v.mainMetrics()
	for _, name := range main {
		s.Tables = append(s.Tables, v.table(capital(text.Metric(name)), false, func(m results.Metric) bool {
			return m.Metric == name && !isPortOrItsQueue(m.Node) && (metric.Named(name).Packets || !v.repeats(m.Node, m.Flow))
		}))
	}
	ports := v.table("Ports", true, func(m results.Metric) bool { return isPortOrItsQueue(m.Node) && slices.Contains(main, m.Metric) })
	if slices.ContainsFunc(ports.Rows, func(r Row) bool { return metric.KindOf(r.Cells[0], "") == metric.Queue }) {
		ports.Caption = strings.Replace(ports.Caption, "Ports", "Ports and their queues", 1)
	}
	all := v.table("All metrics", true, func(results.Metric) bool { return true })
	ports.Folded, all.Folded = true, true
	s.Tables = append(s.Tables, ports, all)
	return s
}

// repeats is true of the journey of a flow that visits one node, and of a node's only flow.
func (v run) repeats(node, flow string) bool {
	kind := metric.KindOf(node, flow)
	return kind == metric.EndToEnd && v.visits[flow] == 1 || kind == metric.FlowAtNode && v.visitors[node] == 1
}

// table lists the chosen rows, place by place.
func (v run) table(caption string, nameMetric bool, chosen func(results.Metric) bool) Table {
	t := Table{Caption: caption, Header: slices.Concat([]string{"node", "flow"}, v.swept,
		[]string{"metric", "simulated", "time", "analytic", "time", "method", "verdict"})}
	var places [][2]string
	byPlace, rows := make(map[[2]string][]Row), 0
	for _, p := range v.Points {
		for _, m := range p.Metrics {
			if !chosen(m) {
				continue
			}
			if rows++; rows > mostRows {
				continue
			}
			place := [2]string{m.Node, m.Flow}
			if byPlace[place] == nil {
				places = append(places, place)
			}
			byPlace[place] = append(byPlace[place], v.row(p, m, nameMetric))
		}
	}
	for _, place := range places {
		t.Rows = append(t.Rows, byPlace[place]...)
	}
	if rows > mostRows {
		t.Caption += ": the first " + text.Count(mostRows) + " of " + text.Counted(rows, "row") + "; --format csv gives all"
	}
	return t
}

func (v run) row(p results.Point, m results.Metric, nameMetric bool) Row {
	cells := []string{text.Safe(m.Node), text.Safe(m.Flow)}
	switch kindOf(m) {
	case metric.EndToEnd:
		cells[0] = "end to end"
	case metric.Shaper:
		cells[0] = "shaper"
	case metric.Policer:
		cells[0] = "policer"
	case metric.Node, metric.Port, metric.Queue:
		cells[1] = "all"
	}
	for _, name := range v.swept {
		cells = append(cells, text.Param(p.Params[name]))
	}
	if cells = append(cells, ""); nameMetric {
		cells[len(cells)-1] = text.Metric(m.Metric)
	}
	tones := map[results.Verdict]Tone{results.Agree: Good, results.Disagree: Bad, results.Unresolved: Caution}
	verdict := string(m.Verdict)
	if m.RelativeError != nil {
		verdict += ", " + text.SignedPercent(*m.RelativeError)
	}
	return Row{Cells: slices.Concat(cells, simulatedCells(p, m), analyticCells(p, m), []string{verdict}), Tone: tones[m.Verdict]}
}

func simulatedCells(p results.Point, m results.Metric) []string {
	switch {
	case p.Replications == 0:
		return []string{"", ""}
	case m.Sim == nil:
		return []string{m.SimulatedText(), ""}
	case m.Sim.Cells == nil && metric.Named(m.Metric).Pooling == metric.Share:
		return []string{m.SimulatedText() + " (rare-event)", ""}
	}
	return []string{m.SimulatedText(), text.InTime(m.Metric, m.Sim.Mean, p.SlotSeconds)}
}

func analyticCells(p results.Point, m results.Metric) []string {
	switch a := m.Analytic; {
	case a == nil:
		return []string{"", "", ""}
	case a.Exact:
		return []string{text.Number(a.Value, 7), text.InTime(m.Metric, a.Value, p.SlotSeconds), a.Method + " (exact)"}
	default:
		return []string{"≈ " + text.Number(a.Value, 4), text.InTime(m.Metric, a.Value, p.SlotSeconds), a.Method + " (approximation)"}
	}
}
