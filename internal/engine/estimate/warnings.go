package estimate

import (
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
)

const (
	// namedPlaces is how many places a warning names before it counts the rest.
	namedPlaces = 3
	// fewGaps is the number of gaps in a replication below which its ends bias them by 1% or more.
	fewGaps = 100
	// fewBursts is the number of bursts, of at least longBurst cells, below which intervals cover poorly.
	fewBursts, longBurst = 100, 10
	// fewPhaseDraws is the number of replications below which rare phases of periodic sources matter.
	fewPhaseDraws = 200
)

// warnings has at most one line for each kind of trouble, however many places have it.
func (p *Pool) warnings() (warnings []string) {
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
	warn("no loss was seen for %s, which is not to say that there is none: "+remedy, func(i int, at *place) bool {
		return at.canLose && at.offering > 0 && at.losing == 0 && at.Flow == "" && !at.port && counted(i) && !p.rare.outOfReach(i)
	})
	warn(fmt.Sprintf("the loss of %%s rests on fewer than %d loss episodes, and may be far off: %s", interval.FewEpisodes, remedy),
		func(i int, at *place) bool {
			return at.losing > 0 && at.lossEpisodes() < interval.FewEpisodes && counted(i)
		})
	warn(fmt.Sprintf("the whole run holds fewer than %d bursts of %%s: delay and loss may lie far outside their "+
		"intervals; simulate for longer", fewBursts), func(_ int, at *place) bool {
		bursts := at.burstRate * float64(p.replications) * float64(p.plan.Slots)
		return at.burst >= longBurst && bursts > 0 && bursts < fewBursts
	})
	warn("periodic sources meet at %s and keep their phases for a whole replication, so the estimates rest on "+
		"few draws of those phases and miss the rare ones: use many short replications, such as --replications 1000",
		func(_ int, at *place) bool { return at.frozen && at.Flow == "" && p.replications < fewPhaseDraws })
	warn("a replication holds few departures of %s, and its ends cut the longest gaps: the gap metrics are too low; use more slots",
		func(_ int, at *place) bool {
			return at.gapped > 0 && at.gaps.sum[gapCount] < fewGaps*float64(p.replications)
		})
	warn("the distributions of %s stop at "+text.Count(tally.ExactBins)+`, and "beyond" holds the rest; `+
		"a delay_p99 above that is rounded up by at most 0.025%%",
		func(_ int, at *place) bool { return max(at.delays.largest(), at.occupancy.largest()) > tally.ExactBins })
	return append(warnings, p.rareWarnings()...)
}

// placesWhere names the places that a test applies to, or is empty. A node stands for its ports
// and flows, and a flow of one node is named once.
func (p *Pool) placesWhere(applies func(index int, at *place) bool) string {
	var names []string
	named := make(map[string]bool)
	for i := range p.places {
		at := &p.places[i]
		covered := slices.ContainsFunc(at.nodes, func(node string) bool { return named[node] })
		if covered || at.Node == "" && len(at.nodes) == 1 || !applies(i, at) {
			continue
		}
		names = append(names, text.Place(at.Node, at.Flow))
		if at.Flow == "" {
			named[at.Node] = true
		}
	}
	return text.List(names, namedPlaces)
}
