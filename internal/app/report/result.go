package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/app/recipe"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

// mostPlots bounds the plots of one section, and so the size of the page.
const mostPlots = 24

// run is a result with what its views all need.
type run struct {
	*results.Result
	swept   []string
	fixed   map[string]float64 // the params that all points share, by their name in lower case
	metrics []string           // all that any row has
	// visits counts the nodes and contracts of each flow, and visitors the flows of each node.
	visits, visitors map[string]int
}

// ForResult lays out the result of a run, or of a solve.
func ForResult(r *results.Result) Page {
	v := newRun(r)
	page := Page{
		Title: r.Title, Verdict: r.Summary(), Tone: v.tone(), Facts: r.Setup(), Warnings: r.Warnings(),
		Scenario: r.Scenario, Command: v.command(),
		Sections: []Section{v.networkSection(), v.sweepCurves(), v.tables(), v.distributions(), v.comparisons()},
	}
	if r.Version != "" {
		page.Facts = append(page.Facts, "made by atmsim "+r.Version)
	}
	for i := range page.Sections {
		if s := &page.Sections[i]; len(s.Plots) > mostPlots {
			s.Notes = append(s.Notes, fmt.Sprintf("These are the first %d of %d plots: the result file holds the data of all.", mostPlots, len(s.Plots)))
			s.Plots = s.Plots[:mostPlots]
		}
	}
	return page
}

func newRun(r *results.Result) run {
	v := run{Result: r, fixed: make(map[string]float64), visits: make(map[string]int), visitors: make(map[string]int)}
	params, seen := make([]map[string]float64, len(r.Points)), make(map[[2]string]bool)
	for i, p := range r.Points {
		params[i] = p.Params
		for _, m := range p.Metrics {
			if place := [2]string{m.Node, m.Flow}; m.Node != "" && m.Flow != "" && !seen[place] {
				seen[place] = true
				v.visits[m.Flow]++
				v.visitors[m.Node]++
			}
			if !slices.Contains(v.metrics, m.Metric) {
				v.metrics = append(v.metrics, m.Metric)
			}
		}
	}
	sweep := text.NewSweep(params)
	for _, name := range sweep.Fixed {
		v.fixed[strings.ToLower(name)] = params[0][name]
	}
	v.swept = sweep.Swept
	return v
}

func (v run) tone() Tone {
	switch {
	case v.Count(results.Disagree) > 0:
		return Bad
	case v.Partial:
		return Caution
	case v.Count(results.Agree) > 0:
		return Good
	}
	return ""
}

func (v run) networkSection() Section {
	var first, last map[string]float64
	if n := len(v.Points); n > 0 {
		first, last = v.Points[0].Params, v.Points[n-1].Params
	}
	s := Section{Heading: "Network", network: readNetwork(v.Scenario, v.fixed, last)}
	if other := readNetwork(v.Scenario, v.fixed, first); s.network != nil && other != nil && (len(other.boxes) != len(s.network.boxes) || len(other.links) != len(s.network.links)) {
		s.Notes = []string{"The network changes along the sweep. This is its last point."}
	}
	if s.network != nil && len(s.network.boxes) > mostBoxes {
		s.network, s.Notes = nil, []string{"The network is too large to draw: see the scenario below."}
	}
	return s
}

func (v run) command() string {
	if v.Scenario == "" {
		return ""
	}
	verb := "solve"
	if v.Partial || slices.ContainsFunc(v.Points, func(p results.Point) bool { return p.Replications > 0 }) {
		verb = "run"
	}
	return text.ShellCommand(append([]string{"atmsim", verb, "scenario.toml"}, recipe.Flags(v.Overrides)...))
}

// estimates is a simulated curve with its analytic ones. An analytic curve may be exact in part.
type estimates struct{ simulated, exact, approximate []Point }

func (e *estimates) add(x float64, m results.Metric) {
	if s := m.Sim; s != nil {
		e.simulated = append(e.simulated, NewPoint(x, s.Mean, s.Lo, s.Hi))
	}
	if a := m.Analytic; a != nil && a.Exact {
		e.exact = append(e.exact, Point{X: x, Y: a.Value})
	} else if a != nil {
		e.approximate = append(e.approximate, Point{X: x, Y: a.Value})
	}
}

func (e *estimates) series(name string, simulated Style) []Series {
	all := []Series{{name, Line, e.exact}, {name, Dashed, e.approximate}, {name, simulated, e.simulated}}
	for _, s := range all {
		slices.SortStableFunc(s.Points, func(a, b Point) int { return cmp.Compare(a.X, b.X) })
	}
	return slices.DeleteFunc(all, func(s Series) bool { return len(s.Points) == 0 })
}

// key says what the styles of a result's plots stand for.
func (v run) key() map[Style]string {
	key := map[Style]string{Markers: "simulated", Band: "simulated", Line: "exact", Dashed: "approximation"}
	if i := slices.IndexFunc(v.Points, func(p results.Point) bool { return p.Replications > 1 }); i >= 0 {
		level := ", " + text.Number(100*v.Points[i].Confidence, 6) + "% "
		key[Markers], key[Band] = key[Markers]+level+"interval", key[Band]+level+"band"
	}
	return key
}

// axisLabel gives the unit, with the length of a slot if all the points share one.
func (v run) axisLabel(name string) string {
	if name == results.Loss {
		return "loss (cells lost / offered)"
	}
	slot := v.Points[0].SlotSeconds
	differs := func(p results.Point) bool { return p.SlotSeconds == nil || *p.SlotSeconds != *slot }
	if slot == nil || !metric.Named(name).IsTime() || slices.ContainsFunc(v.Points, differs) {
		return text.Metric(name)
	}
	return name + " (slots of " + text.Duration(*slot) + ")"
}

// mainMetrics returns those that get a table and plots of their own: loss, delay and occupancy,
// and whatever of packets, tagging, quantiles and extremes the run has.
func (v run) mainMetrics() []string {
	main := []string{results.Loss, results.Delay, results.Occupancy}
	for _, name := range v.metrics {
		m := metric.Named(name)
		usual := name == results.DelayP99 || name == results.PacketDelayP99
		if !usual && (m.Packets || m.Of == metric.Marked || m.Pooling == metric.Quantile || m.IsExtreme()) {
			main = append(main, name)
		}
	}
	return main
}

// isPortOrItsQueue is true of the parts of a switch, which may be thousands.
func isPortOrItsQueue(node string) bool {
	kind := metric.KindOf(node, "")
	return kind == metric.Port || kind == metric.Queue && strings.Count(node, ":") > 1
}

func kindOf(m results.Metric) metric.Kind { return metric.KindOf(m.Node, m.Flow) }

func capital(text string) string {
	return strings.ToUpper(text[:1]) + strings.ReplaceAll(text[1:], "_", " ")
}
