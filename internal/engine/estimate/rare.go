package estimate

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
)

// The numbers of paths that must, in effect, carry a rare-event estimate.
const (
	pathsForMean     = 5   // for it to be shown at all
	pathsForInterval = 30  // for it to have an interval
	pathsForTrust    = 200 // for the spread of the replications to be taken at its word
)

// unsettledShare is the share of an estimate that may be missing before a warning says so.
const unsettledShare = 0.02

// rareLosses pools the rare-event estimates of the replications. Its zero value is empty.
type rareLosses struct{ places []rarePlace }

type rarePlace struct {
	estimates, counted moments // of lost and offered cells: by the estimator, and by the plain run
	squares, unsettled float64
	episodes           int64
	outcome            tally.RareOutcome // the worst
}

// add takes each replication in turn, whether or not it has such estimates.
func (r *rareLosses) add(replication *tally.Replication) {
	if r.places == nil && len(replication.Rare) > 0 {
		r.places = make([]rarePlace, len(replication.Counts))
	}
	for _, loss := range replication.Rare {
		at, counts := &r.places[loss.Place], &replication.Counts[loss.Place]
		at.estimates.add(vector{lost: loss.Lost, offered: loss.Offered})
		at.counted.add(vector{lost: float64(counts.Lost), offered: float64(counts.Lost + counts.Delivered)})
		at.squares, at.unsettled = at.squares+loss.Squares, at.unsettled+loss.Unsettled
		at.episodes, at.outcome = at.episodes+counts.LossEpisodes, max(at.outcome, loss.Outcome)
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
		plain := at.counted.ratio(lost, offered)
		spread := max(plain.stdErr/plain.mean, 1/math.Sqrt(float64(at.episodes)))
		if v := at.value(); !at.trusted() || spread < v.stdErr/v.mean {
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
	return at.outcome == tally.RareEstimated && at.paths() >= pathsForInterval
}

// value widens the standard error where few paths carry the estimate: their weights are
// skewed, and a run that lacks its share of heavy ones is both low and narrow.
func (at *rarePlace) value() value {
	v := at.estimates.ratio(lost, offered)
	if paths := at.paths(); paths > 0 && paths < pathsForTrust {
		v.stdErr = max(v.stdErr, v.mean/math.Sqrt(paths)) * (1 + 10/paths)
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
	e := &results.Estimate{Mean: v.mean, Slack: [2]float64{0, missedPaths * v.mean / at.paths()}}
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
		return func(i int, _ *place) bool { at := p.rare.at(i); return at != nil && test(at) }
	}
	warn("rare-event simulation found no way to a loss at %s: it is impossible, or below about 1e-50",
		func(i int, at *place) bool { return p.rare.outOfReach(i) && at.losing == 0 })
	warn("the pilot run of rare-event simulation met no loss at %s, though one may be possible, so the loss is left "+
		"as counted: more --slots lengthen the pilot too",
		func(i int, _ *place) bool { return p.rare.ended(i, tally.RareNotFound) })
	warn("too few paths carry the rare-event estimate of the loss of %s, so it has no interval and may be far too low, "+
		"or is left as counted: use more --replications or --slots",
		estimated(func(at *rarePlace) bool { return at.outcome == tally.RareEstimated && !at.trusted() }))
	warn("the paths of the rare-event estimate of the loss of %s multiplied far beyond what its pilot run foresaw, and were "+
		"stopped: it has no interval and may be far too low; use more --slots, which lengthens the pilot too",
		estimated(func(at *rarePlace) bool { return at.outcome == tally.RareCutShort }))
	warn("the loss of %s depends on rare phases of many cbr sources, which rare-event simulation seeks out only at a "+
		"multiplexer that they enter directly: the estimate has no interval and may be far too low",
		estimated(func(at *rarePlace) bool { return at.outcome == tally.RareFrozen }))
	warn("the loss of %s comes from more ports with traffic of their own than rare-event simulation follows: "+
		"the estimate has no interval and may be far too low",
		estimated(func(at *rarePlace) bool { return at.outcome == tally.RareOverlooked }))
	warn("the queue of %s remembers for longer than rare-event simulation looks back, so its loss may be too low: "+
		"the interval is widened to allow for that",
		estimated(func(at *rarePlace) bool { return at.unsettled > unsettledShare*at.estimates.sum[lost] }))
	return warnings
}
