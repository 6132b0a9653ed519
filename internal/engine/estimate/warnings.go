package estimate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

const (
	// fewGaps is the number of gaps in a replication below which its ends bias them by 1% or more.
	fewGaps = 100
	// fewPhaseDraws is the number of replications below which rare phases of periodic sources matter.
	fewPhaseDraws = 200
)

// warnings has at most one line for each kind of trouble, however many places have it.
// It also reports whether any says that the run is too short for its intervals.
func (p *Pool) warnings(rows []results.Metric) (warnings []string, tooShort bool) {
	warn := func(format string, applies func(index int, at *place) bool) {
		if places := p.placesWhere(applies); places != "" {
			warnings = append(warnings, fmt.Sprintf(format, places))
		}
	}
	remedy := "simulate for longer, or use --rare"
	if p.model.Run.Rare {
		remedy = "simulate for longer"
	}
	// The losses of a trace played once are a fact, and not an estimate.
	counted := func(index int) bool { return !p.plan.Replay && p.rare.loss(index) == nil }
	warn(text.NoLossSeen("%s")+": "+remedy, func(i int, at *place) bool {
		return at.canLose && at.offering > 0 && at.losing == 0 && at.kind == metric.Node && counted(i) && !p.rare.outOfReach(i)
	})
	warn(fmt.Sprintf("the loss of %%s rests on fewer than %d loss episodes, and may be far off: %s", interval.FewEpisodes, remedy),
		func(i int, at *place) bool {
			return at.losing > 0 && at.lossEpisodes(at.frozen) < interval.FewEpisodes && counted(i)
		})
	short := cmp.Or(p.overloadWarning(), p.burstWarning())
	if short != "" {
		warnings = append(warnings, short)
	}
	warn("periodic sources meet at %s and keep their phases for a whole replication, so the estimates rest on "+
		"few draws of those phases and miss the rare ones: use many short replications, such as --replications 1000",
		func(_ int, at *place) bool { return at.frozen && at.Flow == "" && p.replications < fewPhaseDraws })
	warn("a replication holds few departures of %s, and its ends cut the longest gaps: the gap metrics are too low; use more slots",
		func(_ int, at *place) bool {
			return at.gapped > 0 && at.gaps.sum[gapCount] < fewGaps*float64(p.replications)
		})
	warn("the distributions of %s stop at "+text.Count(tally.ExactBins)+`, and "beyond" holds the rest; `+
		"a quantile or an extreme above that is rounded by at most 0.025%%",
		func(_ int, at *place) bool {
			return at.delays.largest() > tally.ExactBins && !at.stranded || at.occupancy.largest() > tally.ExactBins
		})
	return slices.Concat(warnings, p.starvation(), p.farQuantiles(rows), p.rareWarnings()), short != ""
}

// starvation names the queues that were given up on, and not the nodes and flows that hold them.
func (p *Pool) starvation() []string {
	for _, kind := range []metric.Kind{metric.Queue, metric.Port, metric.Node, metric.Shaper, metric.EndToEnd} {
		if places := p.placesWhere(func(_ int, at *place) bool { return at.starved() && at.kind == kind }); places != "" {
			return []string{"cells starve at " + places + ": some still waited long after the run had ended, so any delay that " +
				"would include them is left out; lighten the load that goes before them, or share the link by weight"}
		}
	}
	return nil
}

// farQuantiles names the lowest level that was asked for and that the run is too short for.
func (p *Pool) farQuantiles(rows []results.Metric) []string {
	for _, level := range slices.Sorted(slices.Values(p.model.Quantiles)) {
		var first results.Metric
		short := make(map[tally.Place]bool)
		for _, row := range rows {
			if row.Note == results.TooFewCells && metric.Named(row.Metric).Level == level {
				first, short[tally.Place{Node: row.Node, Flow: row.Flow}] = cmp.Or(first, row), true
			}
		}
		if places := p.placesWhere(func(_ int, at *place) bool { return short[at.Place] }); places != "" {
			extreme, side := "most", "low"
			if level < 0.5 {
				extreme, side = "least", "high"
			}
			return []string{fmt.Sprintf("the run has too few cells for the %s of %s: a quantile so marked is only about the %s that "+
				"was seen, and may be far too %s; simulate for longer, or take the analytic value", first.Metric, places, extreme, side)}
		}
	}
	return nil
}

// placesWhere names the places that a test applies to, or is empty. A node stands for its ports,
// queues and flows, and a flow of one node is named once.
func (p *Pool) placesWhere(applies func(index int, at *place) bool) string {
	var names []string
	named, namedFlows := make(map[string]bool), make(map[string]bool)
	for i := range p.places {
		at := &p.places[i]
		port := at.Node[:max(strings.LastIndexByte(at.Node, ':'), 0)]
		covered := slices.ContainsFunc(at.nodes, func(node string) bool { return named[node] }) ||
			at.kind == metric.Queue && named[port] || at.kind == metric.EndToEnd && namedFlows[at.Flow] && len(at.nodes) == 1
		if covered || !applies(i, at) {
			continue
		}
		names = append(names, text.Place(at.Node, at.Flow))
		if namedFlows[at.Flow] = true; at.Flow == "" {
			named[at.Node] = true
		}
	}
	return text.List(names, text.NamedPlaces)
}
