package problem

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/results"
)

// Point returns the answer with its rows in the simulator's order. Metrics that the model does
// not ask for are left out.
func (a *Answer) Point(p *Problem) results.Point {
	point := results.Point{Params: p.Model.Params, Warnings: slices.Clone(p.Model.Warnings)}
	if p.Model.SlotSeconds > 0 {
		point.SlotSeconds = new(p.Model.SlotSeconds)
	}
	metrics, unreached, cut := p.Model.Metrics(), 0, 0.0
	for _, at := range p.places() {
		row := a.rows[at]
		if row == nil {
			continue
		}
		for _, name := range metrics {
			m := metric.Named(name)
			if !m.AppliesTo(metric.KindOf(at.Node, at.Flow)) {
				continue
			}
			if m.Pooling == metric.Quantile && !row.setQuantile(m) {
				unreached++
			}
			if value, ok := row.Get(name); ok {
				point.Metrics = append(point.Metrics, results.Metric{Node: at.Node, Flow: at.Flow, Metric: name, Analytic: &value})
			}
		}
		if at.Flow == "" {
			cut = max(cut, addDistribution(&point, at, results.Occupancy, row.Occupancy))
		}
		cut = max(cut, addDistribution(&point, at, results.Delay, row.Delay))
	}
	for _, r := range a.refusals {
		point.Warnings = append(point.Warnings, fmt.Sprintf("no analytic values for %s: %s", NameNodes(r.nodes), r.text))
	}
	for _, d := range slices.Concat(a.doubts, a.shuffled) {
		point.Warnings = append(point.Warnings, fmt.Sprintf("%s: %s", NameNodes(d.nodes), d.text))
	}
	point.Warnings = append(point.Warnings, a.warnings...)
	if unreached > 0 {
		point.Warnings = append(point.Warnings, fmt.Sprintf("%d quantiles have no analytic value, as they lie past what the solver listed of their distributions", unreached))
	}
	if cut > noticeableCut {
		point.Warnings = append(point.Warnings, fmt.Sprintf("the analytic distributions end at %d, which leaves out a probability of up to %.2g; the metrics count it all", lastListed, cut))
	}
	return point
}

// setQuantile takes a quantile that the row lacks from its distribution, if it has one. It
// reports false if the distribution ends too soon.
func (r *Row) setQuantile(m metric.Metric) bool {
	law, like := r.Delay, results.Delay
	if m.Packets {
		law, like = r.PacketDelay, results.PacketDelay
	} else if m.Of == metric.Held {
		law, like = r.Occupancy, results.Occupancy
	}
	label, known := r.Get(like)
	if _, given := r.Get(m.Name); given || !known || len(law) == 0 {
		return true
	}
	// A mean can be exact where the distribution is not, and then the deviation says so.
	if spread, ok := r.Get(results.DelayStdDev); ok && !spread.Exact {
		label = spread
	}
	if slices.Contains(r.ownLaws, like) {
		label = results.Analytic{Method: r.Method, Exact: r.Exact}
	}
	count, listed := markov.Law(law).Quantile(m.Tail)
	if label.Value = float64(count); listed {
		r.Put(m.Name, label)
	}
	return listed
}

const (
	// lastListed is the last entry of a distribution in a result, as in the simulator's.
	lastListed = 1 << 16
	// noticeableCut is the probability past that entry from which the user is told.
	noticeableCut = 1e-8
)

// addDistribution returns the probability that it leaves out.
func addDistribution(point *results.Point, at Place, of string, law []float64) float64 {
	if len(law) == 0 || slices.ContainsFunc(law, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }) {
		return 0
	}
	listed := min(len(law), lastListed+1)
	point.Distributions = append(point.Distributions, results.Distribution{Node: at.Node, Flow: at.Flow, Of: of, Analytic: slices.Clone(law[:listed])})
	return markov.Sum(law[listed:])
}

func (p *Problem) places() (places []Place) {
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
		places = append(places, Place{Shaper, flow.Name}, Place{Policer, flow.Name})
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
