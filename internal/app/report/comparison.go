package report

import (
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/results"
)

// comparisons sets the flows, and the ports and the queues of each node, side by side.
func (v run) comparisons() Section {
	const fewest = 4
	s := Section{Heading: "Flows, ports and queues side by side"}
	if len(v.Points) != 1 {
		return s
	}
	var groups []group
	rows := make(map[group]map[string][]results.Metric)
	for _, m := range v.Points[0].Metrics {
		g := group{kindOf(m), metric.Owner(m.Node)}
		if g.kind != metric.EndToEnd && g.kind != metric.Port && (g.kind != metric.Queue || isIdle(m)) {
			continue
		}
		if rows[g] == nil {
			groups, rows[g] = append(groups, g), make(map[string][]results.Metric)
		}
		rows[g][m.Metric] = append(rows[g][m.Metric], m)
	}
	for _, g := range groups {
		for _, name := range []string{results.Loss, results.Delay} {
			if members := rows[g][name]; len(members) >= fewest {
				s.Plots = append(s.Plots, v.comparison(g, members))
			}
		}
	}
	s.Plots = slices.DeleteFunc(s.Plots, Plot.isBlank)
	return s
}

// group is the flows end to end, or the ports or the queues of one node.
type group struct {
	kind metric.Kind
	node string
}

func (v run) comparison(g group, members []results.Metric) Plot {
	name := members[0].Metric
	plot := Plot{Title: capital(name) + " by flow, end to end", XLabel: "flow", YLabel: v.axisLabel(name), LogY: isShare(name), Key: v.key()}
	if g.kind != metric.EndToEnd {
		plot.XLabel = map[metric.Kind]string{metric.Port: "port", metric.Queue: "queue"}[g.kind]
		plot.Title = capital(name) + " by " + plot.XLabel + " of " + g.node
	}
	var simulated estimates
	for i, m := range members {
		plot.Categories = append(plot.Categories, m.Flow+strings.TrimPrefix(m.Node, g.node+":"))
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
