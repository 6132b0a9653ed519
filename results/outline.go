package results

import (
	"cmp"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
)

// A table is cut down, step by step, until it has no more entries than this.
const (
	shortTable = 64
	longSweep  = 160
	worstPorts = 6
)

// section is one place, over all the points.
type section struct {
	place
	soleFlow string // the one flow of a node, whose rows would repeat the node's
	entries  []entry
}

// entry is one place at one point.
type entry struct {
	point *Point
	rows  []Metric
}

func (e entry) find(metric string) *Metric {
	if i := slices.IndexFunc(e.rows, func(m Metric) bool { return m.Metric == metric }); i >= 0 {
		return &e.rows[i]
	}
	return nil
}

// value is the simulated value of a metric, or else the analytic one, or else 0.
func (e entry) value(metric string) float64 {
	switch m := e.find(metric); {
	case m != nil && m.Sim != nil:
		return m.Sim.Mean
	case m != nil && m.Analytic != nil:
		return m.Analytic.Value
	}
	return 0
}

func (p place) isPort() bool       { return p.flow == "" && strings.Contains(p.node, ":") }
func (p place) isFlowAtNode() bool { return p.flow != "" && p.node != "" }

// outline is the places that a table shows.
type outline struct {
	sections []*section
	leftOut  []string
}

// outline returns all the places but those that repeat another.
func (r *Result) outline() *outline {
	o, index := &outline{}, make(map[place]*section)
	for i := range r.Points {
		p := &r.Points[i]
		for _, m := range p.Metrics {
			s := index[m.key().place]
			if s == nil {
				s = &section{place: m.key().place}
				index[s.place], o.sections = s, append(o.sections, s)
			}
			if len(s.entries) == 0 || s.entries[len(s.entries)-1].point != p {
				s.entries = append(s.entries, entry{point: p})
			}
			last := &s.entries[len(s.entries)-1]
			last.rows = append(last.rows, m)
		}
	}
	o.groupByNode()
	o.dropRepeats(index)
	return o
}

// rows yields the rows of each place, with their points.
func (o *outline) rows(yield func(*Point, Metric) bool) {
	for _, s := range o.sections {
		for _, e := range s.entries {
			for _, m := range e.rows {
				if !yield(e.point, m) {
					return
				}
			}
		}
	}
}

// count returns the number of rows with that verdict, less those that have no value at all.
func (o *outline) count(verdict Verdict) (rows int) {
	for _, m := range o.rows {
		if m.Verdict == verdict && (m.Sim != nil || m.Analytic != nil) {
			rows++
		}
	}
	return rows
}

// groupByNode brings in the places that only later points have, such as more ports.
func (o *outline) groupByNode() {
	first := map[string]int{"": 3 * len(o.sections)}
	rank := make(map[*section]int)
	for i, s := range o.sections {
		node, _, _ := strings.Cut(s.node, ":")
		if _, seen := first[node]; !seen {
			first[node] = 3 * i
		}
		if rank[s] = first[node]; s.isPort() {
			rank[s]++
		} else if s.isFlowAtNode() {
			rank[s] += 2
		}
	}
	slices.SortStableFunc(o.sections, func(a, b *section) int { return cmp.Compare(rank[a], rank[b]) })
}

// dropRepeats leaves out the journey of a flow that visits one node, and the flow of a node that has one.
func (o *outline) dropRepeats(index map[place]*section) {
	visits, visitors := make(map[string][]*section), make(map[string]int)
	for _, s := range o.sections {
		if s.isFlowAtNode() {
			visits[s.flow] = append(visits[s.flow], s)
			visitors[s.node]++
		}
	}
	o.drop(func(s *section) bool {
		if s.node == "" {
			return len(visits[s.flow]) == 1 && s.repeats(visits[s.flow][0])
		}
		whole := index[place{node: s.node}]
		if s.flow == "" || visitors[s.node] > 1 || whole == nil || !s.repeats(whole) {
			return false
		}
		whole.soleFlow = s.flow
		return true
	})
}

func (s *section) repeats(other *section) bool {
	return slices.EqualFunc(s.entries, other.entries, func(a, b entry) bool {
		return !slices.ContainsFunc(a.rows, func(m Metric) bool {
			twin := b.find(m.Metric)
			return twin == nil || m.Analytic != nil && twin.Analytic == nil || m.Verdict == Disagree && twin.Verdict != Disagree ||
				m.Metric == Delay && text.Number(a.value(Delay), 9) != text.Number(b.value(Delay), 9)
		})
	})
}

func (o *outline) shorten(sweep bool) {
	if o.size() > shortTable {
		o.keepWorstPorts()
	}
	journeys := make(map[string]bool)
	for _, s := range o.sections {
		journeys[s.flow] = journeys[s.flow] || s.node == ""
	}
	if o.size() > shortTable && o.drop(func(s *section) bool { return s.isFlowAtNode() && journeys[s.flow] }) {
		o.leftOut = append(o.leftOut, "the flows node by node")
	}
	if sweep && o.size() > longSweep && o.drop(func(s *section) bool { return s.isFlowAtNode() || s.isPort() }) {
		o.leftOut = []string{"the ports and flows of each node"}
	}
}

func (o *outline) keepWorstPorts() {
	ports := slices.DeleteFunc(slices.Clone(o.sections), func(s *section) bool { return !s.isPort() })
	if len(ports) <= 2*worstPorts {
		return
	}
	most := func(s *section, metric string) (value float64) {
		for _, e := range s.entries {
			value = max(value, e.value(metric))
		}
		return value
	}
	slices.SortStableFunc(ports, func(a, b *section) int { return cmp.Compare(most(b, Delay), most(a, Delay)) })
	o.drop(func(s *section) bool { return s.isPort() && !slices.Contains(ports[:worstPorts], s) })
	o.leftOut = append(o.leftOut, text.Counted(len(ports)-worstPorts, "port")+" with less delay")
}

// drop reports whether there was any section to drop.
func (o *outline) drop(unwanted func(*section) bool) bool {
	before := len(o.sections)
	o.sections = slices.DeleteFunc(o.sections, unwanted)
	return len(o.sections) < before
}

func (o *outline) size() (entries int) {
	for _, s := range o.sections {
		entries += len(s.entries)
	}
	return entries
}

func (s *section) heading() string {
	if s.soleFlow != "" {
		return text.Heading(s.node, "") + ", with flow " + s.soleFlow
	}
	return text.Heading(s.node, s.flow)
}
