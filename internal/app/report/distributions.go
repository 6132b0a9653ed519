package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

const (
	// mostSteps is the most points in a curve; a longer one is averaged over equal steps.
	mostSteps = 250
	// An analytic curve is drawn down to this share of the least simulated probability,
	belowSimulated = 1e-3
	// or with no simulation, down to this.
	leastDrawn = 1e-40
	wholeNode  = "all flows"
)

// named is a distribution to draw.
type named struct {
	name  string
	exact bool
	results.Distribution
}

// distributions gives each node a plot of occupancy and one of delay, and one more to the flows
// end to end. A single point shows the node with its ports, queues and flows; a sweep shows the node
// at several points.
func (v run) distributions() Section {
	var titles []string
	groups, shown := make(map[string][]named), v.samplePoints()
	for _, p := range shown {
		exact := exactPlaces(p)
		for _, d := range p.Distributions {
			title, name := v.groupOf(d)
			if len(v.Points) > 1 {
				name = text.Settings(v.swept, p.Params)
			}
			if title == "" {
				continue
			}
			if groups[title] == nil {
				titles = append(titles, title)
			}
			groups[title] = append(groups[title], named{name, exact[[3]string{d.Node, d.Flow, d.Of}], d})
		}
	}
	s := Section{Heading: "Distributions"}
	for _, title := range titles {
		long, short := byLength(groups[title])
		if s.Plots = append(s.Plots, v.distributionPlot(title, long)); short != nil {
			s.Plots = append(s.Plots, v.distributionPlot(title+": the short tails", short))
		}
	}
	if s.Plots = slices.DeleteFunc(s.Plots, Plot.isBlank); len(shown) < len(v.Points) && len(s.Plots) > 0 {
		s.Notes = []string{"These show " + text.Count(int64(len(shown))) + " of the " + text.Counted(len(v.Points), "point") + "."}
	}
	return s
}

// byLength sets apart the curves that would shrink to a few dots beside the longest, as a
// protected class does beside the others.
func byLength(curves []named) (long, short []named) {
	const dwarfed = 20 // times as long
	floor := drawnFloor(curves)
	_, longest := drawnRange(curves, floor)
	for _, c := range curves {
		if _, last := drawnRange([]named{c}, floor); longest > mostSteps && dwarfed*last < longest {
			short = append(short, c)
		} else {
			long = append(long, c)
		}
	}
	return long, short
}

// samplePoints picks as many as there are colours, evenly from the first to the last.
func (v run) samplePoints() (shown []results.Point) {
	colours := len(palette())
	if len(v.Points) <= colours {
		return v.Points
	}
	for i := range colours {
		shown = append(shown, v.Points[i*(len(v.Points)-1)/(colours-1)])
	}
	return shown
}

// exactPlaces holds the metrics with an exact value: a distribution is as exact as its mean.
func exactPlaces(p results.Point) map[[3]string]bool {
	exact := make(map[[3]string]bool)
	for _, m := range p.Metrics {
		if m.Analytic != nil && m.Analytic.Exact {
			exact[[3]string{m.Node, m.Flow, m.Metric}] = true
		}
	}
	return exact
}

// groupOf returns the title of the plot that a distribution belongs in, or "", and its name there.
func (v run) groupOf(d results.Distribution) (title, name string) {
	node, part, _ := strings.Cut(d.Node, ":")
	kind, sweep := metric.KindOf(d.Node, d.Flow), len(v.Points) > 1
	switch {
	case d.Of != results.Delay && d.Of != results.Occupancy, v.repeats(d.Node, d.Flow):
		return "", ""
	case kind == metric.EndToEnd && sweep:
		return "Delay of flow " + d.Flow + ", end to end", ""
	case kind == metric.EndToEnd:
		return "Delay end to end", d.Flow
	case kind == metric.Node:
		return capital(d.Of) + " at " + node, wholeNode
	case sweep && kind == metric.Queue && !isPortOrItsQueue(d.Node):
		return capital(d.Of) + " at queue " + d.Node, ""
	case sweep:
		return "", ""
	case kind == metric.Port:
		return capital(d.Of) + " at the ports of " + node, "port " + part
	case kind == metric.Queue && (len(d.Sim) > 1 || len(d.Analytic) > 1):
		return capital(d.Of) + " at the queues of " + node, "queue " + part
	case kind == metric.Shaper:
		return capital(d.Of) + " at the shapers", d.Flow
	case kind == metric.FlowAtNode:
		return "Delay at " + node, "flow " + d.Flow
	}
	return "", ""
}

func (v run) distributionPlot(title string, curves []named) Plot {
	plot := Plot{Title: title, XLabel: v.axisLabel(curves[0].Of), YLabel: "probability", LogY: true, Key: v.key()}
	if len(curves) == 1 && curves[0].name == wholeNode {
		curves[0].name = ""
	}
	if len(curves) > len(palette()) {
		// The colours go to the whole node, and then to those that fare worst.
		slices.SortStableFunc(curves, func(a, b named) int { return cmp.Compare(b.rank(), a.rank()) })
	}
	plot.noteLeftOut(len(curves))
	curves = curves[:min(len(curves), mostCurves)]
	floor := drawnFloor(curves)
	first, last := drawnRange(curves, floor)
	step := 1 + (last-first)/mostSteps
	for _, c := range curves {
		e := estimates{simulated: c.steps(c.Sim, true, first, last, step, 0)}
		if analytic := c.steps(c.Analytic, false, first, last, step, floor); c.exact {
			e.exact = analytic
		} else {
			e.approximate = analytic
		}
		plot.Series = append(plot.Series, e.series(c.name, Band)...)
	}
	if step > 1 {
		plot.Note += "Each point is the mean of " + text.Counted(step, "value") + ". "
	}
	if slices.ContainsFunc(curves, func(c named) bool { return c.Beyond > 0 }) {
		plot.Note += "Values above 65,536 are not drawn. "
	}
	return plot
}

func (c named) rank() (mean float64) {
	pmf := c.Sim
	if pmf == nil {
		pmf = c.Analytic
	}
	if c.Flow == "" && c.name == wholeNode {
		return largest
	}
	for n, p := range pmf {
		mean += float64(n) * p
	}
	return mean
}

func drawnFloor(curves []named) float64 {
	seen := extent{log: true}
	for _, c := range curves {
		for _, p := range c.Sim {
			seen.include(p)
		}
	}
	return max(seen.least*belowSimulated, leastDrawn)
}

// drawnRange returns the first and the last entry that any curve has above the floor.
func drawnRange(curves []named, floor float64) (first, last int) {
	var drawn extent
	for _, c := range curves {
		for _, pmf := range [][]float64{c.Sim, c.Analytic} {
			for n, p := range pmf {
				if p >= floor {
					drawn.include(float64(n))
				}
			}
		}
	}
	return int(drawn.least), int(drawn.most)
}

// steps averages a curve, and its band if asked, over steps of that many entries. The last
// entry stands alone: it may be the peak of a full buffer.
func (c named) steps(pmf []float64, banded bool, first, last, step int, floor float64) (points []Point) {
	last = min(last, len(pmf)-1)
	for from := first; from <= last; {
		until := max(min(from+step, last), from+1)
		p, width := Point{X: float64(from+until-1) / 2}, float64(until-from)
		for ; from < until; from++ {
			if p.Y += pmf[from] / width; banded && from < len(c.Lo) && c.Lo[from] != nil && c.Hi[from] != nil {
				p.Lo, p.Hi = p.Lo+*c.Lo[from]/width, p.Hi+*c.Hi[from]/width
			}
		}
		if p.Y < floor {
			p.Y = 0
		}
		points = append(points, p)
	}
	return points
}
