package results

import (
	"cmp"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
)

// A table is cut down, step by step, until it has no more entries than this.
const (
	shortTable = 64
	longSweep  = 160
	worstPorts = 6
)

func (o *outline) shorten(sweep bool) {
	idle := func(s *section) bool { return s.kind() == metric.Queue && s.most(Load) == 0 }
	if o.size() > fewPlaces && o.drop(idle) {
		o.leftOut = append(o.leftOut, "the queues with no cells")
	}
	if o.size() > shortTable {
		o.keepWorstPorts()
	}
	journeys := make(map[string]bool)
	for _, s := range o.sections {
		journeys[s.flow] = journeys[s.flow] || s.node == "" && s.has(Loss, Delay)
	}
	if o.size() > shortTable && o.drop(func(s *section) bool { return s.kind() == metric.FlowAtNode && journeys[s.flow] }) {
		o.leftOut = append(o.leftOut, "the flows node by node")
	}
	// The queues of a multiplexer stay: a sweep is often about them.
	detail := func(s *section) bool { return s.kind() == metric.FlowAtNode || s.port() != "" }
	if sweep && o.size() > longSweep && o.drop(detail) {
		o.leftOut = []string{"the ports and flows of each node"}
	}
}

// keepWorstPorts drops the other ports, with their queues.
func (o *outline) keepWorstPorts() {
	var ports []*section
	parts := 0
	for _, s := range o.sections {
		if s.port() != "" {
			parts++
		}
		if s.kind() == metric.Port {
			ports = append(ports, s)
		}
	}
	if len(ports) <= worstPorts || parts <= 2*worstPorts {
		return
	}
	slices.SortStableFunc(ports, func(a, b *section) int { return cmp.Compare(b.most(Delay), a.most(Delay)) })
	o.drop(func(s *section) bool {
		return s.port() != "" && !slices.ContainsFunc(ports[:worstPorts], func(worst *section) bool { return worst.node == s.port() })
	})
	o.leftOut = append(o.leftOut, text.Counted(len(ports)-worstPorts, "port")+" with less delay")
}

// port returns the port of a switch that the place is, or is a queue of; else "".
func (p place) port() string {
	switch {
	case p.kind() == metric.Port:
		return p.node
	case p.kind() == metric.Queue && strings.Count(p.node, ":") > 1:
		return p.node[:strings.LastIndexByte(p.node, ':')]
	}
	return ""
}

// most is the greatest value of a metric at any point.
func (s *section) most(name string) (value float64) {
	for _, e := range s.entries {
		value = max(value, e.value(name))
	}
	return value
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
