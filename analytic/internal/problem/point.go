package problem

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/results"
)

// Point returns the answer with its rows in the simulator's order. Metrics that the model does
// not ask for are left out.
func (a *Answer) Point(p *Problem) results.Point {
	point := results.Point{Params: p.Model.Params, Warnings: slices.Clone(p.Model.Warnings)}
	if p.Model.SlotSeconds > 0 {
		point.SlotSeconds = new(p.Model.SlotSeconds)
	}
	metrics := p.Model.Metrics()
	for _, at := range p.places() {
		row := a.rows[at]
		if row == nil {
			continue
		}
		for _, metric := range metrics {
			if value, ok := row.Get(metric); ok {
				point.Metrics = append(point.Metrics, results.Metric{Node: at.Node, Flow: at.Flow, Metric: metric, Analytic: &value})
			}
		}
		if at.Flow == "" {
			addDistribution(&point, at, results.Occupancy, row.Occupancy)
		}
		addDistribution(&point, at, results.Delay, row.Delay)
	}
	for _, r := range a.refusals {
		point.Warnings = append(point.Warnings, fmt.Sprintf("no analytic values for %s: %s", NameNodes(r.nodes), r.reason))
	}
	point.Warnings = append(point.Warnings, a.warnings...)
	return point
}

func addDistribution(point *results.Point, at Place, of string, law []float64) {
	if len(law) > 0 && !slices.ContainsFunc(law, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
		point.Distributions = append(point.Distributions, results.Distribution{Node: at.Node, Flow: at.Flow, Of: of, Analytic: law})
	}
}

func (p *Problem) places() (places []Place) {
	for _, contract := range []string{Shaper, Policer} {
		for _, flow := range p.Flows {
			places = append(places, Place{contract, flow.Name})
		}
	}
	for _, node := range p.Nodes {
		if node.IsSwitch() {
			places = append(places, Place{Node: node.Name})
		}
		for output := range node.Outputs() {
			places = append(places, Place{Node: node.OutputName(output)})
			for queue := range node.Queues {
				places = append(places, Place{Node: node.QueueName(output, queue)})
			}
		}
		for _, flow := range node.Flows {
			places = append(places, Place{node.Name, flow.Name})
		}
	}
	for _, flow := range p.Flows {
		places = append(places, Place{Flow: flow.Name})
	}
	return places
}

// NameNodes returns a phrase for one or more nodes that stays short however many they are.
func NameNodes(names []string) string {
	const most = 4
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	if len(names) == 1 {
		return "node " + quoted[0]
	}
	last := len(quoted) - 1
	if len(names) > most {
		quoted[last] = fmt.Sprintf("%d more", len(names)-last)
	}
	return "nodes " + strings.Join(quoted[:last], ", ") + " and " + quoted[last]
}
