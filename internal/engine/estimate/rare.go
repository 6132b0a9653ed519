package estimate

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
)

// The numbers of paths that must, in effect, carry a rare-event estimate.
const (
	pathsForMean     = 5    // for it to be shown at all
	pathsForInterval = 30   // for it to have an interval
	pathsForTrust    = 5000 // for the spread of the replications to be taken at its word
)

const (
	// unsettledShare is the share of an estimate that may be missing before a warning says so, unless
	// its own noise is larger.
	unsettledShare = 0.02
	// unseenShare is the share that cells with no estimate may add before the interval is withheld.
	unseenShare = 0.1
	// An estimate may lack this many paths like those that it has. A flow's matter if they would add half the node's loss.
	lackingPaths, lackingShare = 10, 0.5
	// apart is how many standard errors from a trusted estimate show that the plain run has missed something.
	apart = 3
)

// rareLosses pools the rare-event estimates of the replications, for cells or for packets. Its zero
// value is empty.
type rareLosses struct{ places []rarePlace }

type rarePlace struct {
	estimates, counted         moments // of those lost and offered: by the estimator, and by the plain run
	squares, unsettled, unseen float64
	episodes                   int64
	outcome                    tally.RareOutcome // the worst
	// hasThinFlow is set at a node where a flow has too few paths, and could matter.
	hasThinFlow bool
}

// rareOf returns the estimates for a metric, which are empty for most.
func (p *Pool) rareOf(m metric.Metric) *rareLosses {
	switch m.Name {
	case metric.Loss:
		return &p.rare
	case metric.PacketLoss:
		return &p.rarePackets
	}
	return new(rareLosses)
}

// add takes each replication in turn, whether or not it has such estimates.
func (r *rareLosses) add(replication *tally.Replication, places []tally.Place, packets bool) {
	for _, loss := range replication.Rare {
		if loss.Packets != packets {
			continue
		}
		if r.places == nil {
			r.places = make([]rarePlace, len(replication.Counts))
		}
		at, counts := &r.places[loss.Place], &replication.Counts[loss.Place]
		gone, kept := counts.Lost, counts.Delivered
		if packets && counts.Packets != nil {
			gone, kept = counts.Packets.Lost, counts.Packets.Complete
		}
		at.estimates.add(vector{lost: loss.Lost, offered: loss.Offered})
		at.counted.add(vector{lost: float64(gone), offered: float64(gone + kept)})
		at.squares, at.unsettled, at.unseen = at.squares+loss.Squares, at.unsettled+loss.Unsettled, at.unseen+loss.Unseen
		at.episodes, at.outcome = at.episodes+counts.LossEpisodes, max(at.outcome, loss.Outcome)
	}
	var node *rarePlace
	for i := range r.places {
		switch at := &r.places[i]; metric.KindOf(places[i].Node, places[i].Flow) {
		case metric.Node:
			node, at.hasThinFlow = at, false
		case metric.FlowAtNode:
			if paths := at.paths(); paths > 0 && paths < pathsForInterval &&
				lackingPaths*at.estimates.sum[lost]/paths > lackingShare*node.estimates.sum[lost] {
				node.hasThinFlow = true
			}
		}
	}
}

// at returns a place that was estimated, unless its counted loss is the better figure.
func (r *rareLosses) at(place int) *rarePlace {
	if r.places == nil {
		return nil
	}
	at := &r.places[place]
	if at.outcome >= tally.RareCommon || at.estimates.sum[offered] == 0 {
		return nil
	}
	if at.episodes >= interval.FewEpisodes {
		// Few episodes can give a narrow spread by luck.
		plain, v := at.counted.ratio(lost, offered), at.value()
		spread := max(plain.stdErr/plain.mean, 1/math.Sqrt(float64(at.episodes)))
		missesLoss := v.mean-plain.mean > apart*math.Hypot(v.stdErr, spread*plain.mean)
		if !missesLoss && (!at.trusted() || spread < v.stdErr/v.mean) {
			return nil
		}
	}
	return at
}

// paths is the effective sample size of the weights.
func (at *rarePlace) paths() float64 {
	if at.squares == 0 {
		return 0
	}
	return at.estimates.sum[lost] * at.estimates.sum[lost] / at.squares
}

func (at *rarePlace) trusted() bool {
	return at.outcome == tally.RareEstimated && at.hasPaths() && !at.mayLackUnseen()
}

func (at *rarePlace) hasPaths() bool { return at.paths() >= pathsForInterval && !at.hasThinFlow }

func (at *rarePlace) mayLackUnseen() bool { return at.unseen > unseenShare*at.estimates.sum[lost] }

// value widens the standard error where few paths carry the estimate: their weights are
// skewed, and a run that lacks its share of heavy ones is both low and narrow.
func (at *rarePlace) value() value {
	v := at.estimates.ratio(lost, offered)
	if paths := at.paths(); paths > 0 && paths < pathsForTrust {
		v.stdErr = max(v.stdErr, v.mean*math.Sqrt(1/paths-1.0/pathsForTrust)) * (1 + lackingPaths/paths)
	}
	v.stdErr += at.unsettled / at.estimates.sum[offered] / 2
	return v
}

// loss returns a new estimate to replace the counted loss of the place with that index, or nil
// to keep that. The pool works out Lo and Hi.
func (r *rareLosses) loss(place int) *results.Estimate {
	at := r.at(place)
	if at == nil || at.paths() < pathsForMean {
		return nil
	}
	v := at.value()
	if !at.trusted() {
		return &results.Estimate{Mean: v.mean, Slack: [2]float64{v.mean, 1 - v.mean}}
	}
	// A few paths as heavy as those that were met may have been missed.
	const missedPaths = 3
	e := &results.Estimate{Mean: v.mean, Slack: [2]float64{0, missedPaths*v.mean/at.paths() + at.unseen/at.estimates.sum[offered]}}
	if at.estimates.n > 1 {
		e.StdErr = &v.stdErr
	}
	return e
}

// outOfReach reports a node that the estimator found no way to a loss at.
func (r *rareLosses) outOfReach(place int) bool { return r.ended(place, tally.RareOutOfReach) }

func (r *rareLosses) ended(place int, outcome tally.RareOutcome) bool {
	return r.places != nil && r.places[place].outcome == outcome
}

// rareWarnings says which rare-event estimates are missing or in doubt, and why.
func (p *Pool) rareWarnings() (warnings []string) {
	warn := func(format string, applies func(index int, at *place) bool) {
		if places := p.placesWhere(applies); places != "" {
			warnings = append(warnings, fmt.Sprintf(format, places))
		}
	}
	estimated := func(test func(*rarePlace) bool) func(int, *place) bool {
		return func(i int, _ *place) bool {
			cells, packets := p.rare.at(i), p.rarePackets.at(i)
			return cells != nil && test(cells) || packets != nil && test(packets)
		}
	}
	warn("rare-event simulation found no way to a loss at %s: it is impossible, or below about 1e-50",
		func(i int, at *place) bool { return p.rare.outOfReach(i) && at.canLose && at.losing == 0 })
	warn("the pilot run of rare-event simulation met no loss at %s, though one may be possible, so the loss is left "+
		"as counted: more --slots lengthen the pilot too",
		func(i int, _ *place) bool { return p.rare.ended(i, tally.RareNotFound) })
	warn("too few paths carry the rare-event estimate of the loss of %s, so it has no interval and may be far too low, "+
		"or is left as counted: use more --replications or --slots",
		estimated(func(at *rarePlace) bool { return at.outcome == tally.RareEstimated && !at.hasPaths() }))
	warn("the rare-event estimate of the loss of %s leaves out cells of which its pilot run saw none lost, and those could matter: "+
		"it has no interval and may be far too low; more --slots lengthen the pilot too",
		estimated(func(at *rarePlace) bool { return at.hasPaths() && at.mayLackUnseen() }))
	warn("the paths of the rare-event estimate of the loss of %s multiplied far beyond what its pilot run foresaw, and were "+
		"stopped: it has no interval and may be far too low; use more --slots, which lengthens the pilot too",
		estimated(func(at *rarePlace) bool { return at.outcome == tally.RareCutShort }))
	warn("the loss of %s depends on rare phases of many cbr sources, which the build that ran it sought out only at a "+
		"multiplexer that they enter directly: the estimate has no interval and may be far too low",
		estimated(func(at *rarePlace) bool { return at.outcome == tally.RareFrozen }))
	warn("the loss of %s comes from more ports with traffic of their own than rare-event simulation follows: "+
		"the estimate has no interval and may be far too low",
		estimated(func(at *rarePlace) bool { return at.outcome == tally.RareOverlooked }))
	warn("the queue of %s remembers for longer than rare-event simulation looks back, so its loss may be too low: "+
		"the interval is widened to allow for that",
		estimated(func(at *rarePlace) bool {
			return at.unsettled > max(unsettledShare, 1/math.Sqrt(max(at.paths(), 1)))*at.estimates.sum[lost]
		}))
	return warnings
}
