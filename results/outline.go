package results

import (
	"cmp"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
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
	case m != nil && m.Note == Starved:
		return math.Inf(1)
	case m != nil && m.Sim != nil:
		return m.Sim.Mean
	case m != nil && m.Analytic != nil:
		return m.Analytic.Value
	}
	return 0
}

func (p place) isPart() bool     { return p.kind() == metric.Port || p.kind() == metric.Queue }
func (p place) isContract() bool { return p.kind() == metric.Shaper || p.kind() == metric.Policer }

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
			if m.neverTags() {
				continue
			}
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

// neverTags is true of the share that a policer marks, where it only drops.
func (m Metric) neverTags() bool {
	return m.Metric == Tagged && (m.Sim == nil || m.Sim.Mean == 0 && m.Sim.Slack[1] == 0) && (m.Analytic == nil || m.Analytic.Value == 0)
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

// count returns the number of rows with that verdict, less those that have no value at all,
// and the extremes, which cannot be solved.
func (o *outline) count(verdict Verdict) (rows int) {
	for _, m := range o.rows {
		if m.Verdict == verdict && (m.Sim != nil || m.Analytic != nil) && !metric.Named(m.Metric).IsExtreme() {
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
		node := metric.Owner(s.node)
		if _, seen := first[node]; !seen {
			first[node] = 3 * i
		}
		if rank[s] = first[node]; s.isPart() {
			rank[s]++
		} else if s.kind() == metric.FlowAtNode {
			rank[s] += 2
		}
	}
	slices.SortStableFunc(o.sections, func(a, b *section) int { return cmp.Compare(rank[a], rank[b]) })
}

// dropRepeats leaves out the journey of a flow that visits one node, but for its packets; the flow
// of a node that has one; and a flow that has a queue of its name to itself.
func (o *outline) dropRepeats(index map[place]*section) {
	visits, visitors := make(map[string][]*section), make(map[string]int)
	for _, s := range o.sections {
		if s.kind() == metric.FlowAtNode || s.isContract() {
			visits[s.flow] = append(visits[s.flow], s)
			visitors[s.node]++
		}
	}
	o.drop(func(s *section) bool {
		switch whole, queue := index[place{node: s.node}], index[place{node: s.node + ":" + s.flow}]; {
		case s.kind() == metric.EndToEnd:
			cells, packets := s.only(false), s.only(true)
			if len(visits[s.flow]) != 1 || !cells.repeats(visits[s.flow][0]) {
				return false
			}
			s.entries = packets.entries
			return !s.has(PacketLoss, Goodput, PacketDelay)
		case s.kind() != metric.FlowAtNode:
			return false
		case visitors[s.node] == 1 && whole != nil && s.repeats(whole):
			whole.soleFlow = s.flow
			return true
		default:
			return queue != nil && queue.kind() == metric.Queue && s.repeats(queue)
		}
	})
}

// only returns the section with just its rows of packets, or just the others.
func (s *section) only(packets bool) *section {
	part := &section{place: s.place}
	for _, e := range s.entries {
		rows := slices.DeleteFunc(slices.Clone(e.rows), func(m Metric) bool { return metric.Named(m.Metric).Packets != packets })
		part.entries = append(part.entries, entry{e.point, rows})
	}
	return part
}

// has reports whether any point has any of the metrics here.
func (s *section) has(metrics ...string) bool {
	return slices.ContainsFunc(s.entries, func(e entry) bool {
		return slices.ContainsFunc(metrics, func(name string) bool { return e.find(name) != nil })
	})
}

func (s *section) repeats(other *section) bool {
	return slices.EqualFunc(s.entries, other.entries, func(a, b entry) bool {
		return !slices.ContainsFunc(a.rows, func(m Metric) bool {
			twin := b.find(m.Metric)
			return twin == nil || m.Analytic != nil && twin.Analytic == nil || m.Verdict == Disagree && twin.Verdict != Disagree ||
				(m.Metric == Delay || m.Metric == Load) && text.Number(a.value(m.Metric), 9) != text.Number(b.value(m.Metric), 9)
		})
	})
}

func (s *section) heading() string {
	if s.soleFlow != "" {
		return text.Heading(s.node, "") + ", with flow " + s.soleFlow
	}
	return text.Heading(s.node, s.flow)
}
