package sizing

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
)

// Trial is one value of the param, held against the targets.
type Trial struct {
	Value float64 `json:"value"`
	Met   bool    `json:"met"`
	// Checks has one entry for each target, at the place where it fares worst.
	Checks []Check `json:"checks"`
	// Metrics has every row. Only the two sides of a boundary keep it.
	Metrics []results.Metric `json:"metrics,omitempty"`

	sure          bool
	excess, noise float64 // of the check that fares worst
	simulated     bool
	replayed      bool // all its traffic is recorded, and was played once
	tooShort      bool // the run is too short for its intervals to be trusted
	warnings      []string
	overloads     []overload
	load          float64 // the cells per slot that all nodes are offered
	slotSeconds   *float64
}

// Check is one target at one value of the param. Value and Limit are in slots for a time.
type Check struct {
	Target string   `json:"target"`
	Node   string   `json:"node"`
	Flow   string   `json:"flow"`
	Metric string   `json:"metric"`
	Limit  float64  `json:"limit"`
	Value  *float64 `json:"value"`
	// Reason says why Value is absent.
	Reason string   `json:"reason,omitempty"`
	Lo     *float64 `json:"lo"`
	Hi     *float64 `json:"hi"`
	Method string   `json:"method"` // a solver, or "simulation"
	Met    bool     `json:"met"`
	// Sure is set when Met rests on exact values, or on intervals that are clear of the limit.
	Sure bool `json:"sure"`

	excess   float64 // the logarithm of how far past the limit the value is: below 0 inside it
	noise    float64 // about how far the interval reaches from excess
	unseen   bool    // the simulation saw no loss, in too few cells to tell
	remote   bool    // an approximate value is of one of the remoteNodes
	estimate *results.Estimate
}

const bySimulation = "simulation"

// errNoValue means that the solvers have no value for a target.
var errNoValue = errors.New("no analytic value")

// judge holds one simulated or solved point against targets.
type judge struct {
	*network
	point    *results.Point
	unsteady map[tally.Place]bool // the places with no steady state, and whether that is sure
	remote   map[string]bool
}

func (n *network) judge(targets []Target, point *results.Point) (*Trial, error) {
	j := judge{n, point, n.unsteadyPlaces(point), n.remoteNodes(point)}
	trial := &Trial{Metrics: point.Metrics, warnings: point.Warnings, simulated: point.Replications > 0, load: n.load}
	if n.model.SlotSeconds > 0 {
		trial.slotSeconds = new(n.model.SlotSeconds)
	}
	for _, t := range targets {
		c, err := j.checkTarget(t)
		if err != nil {
			return nil, err
		}
		trial.Checks = append(trial.Checks, c)
	}
	worst := worstOf(trial.Checks)
	trial.Met, trial.sure, trial.excess, trial.noise = worst.Met, worst.Sure, worst.excess, worst.noise
	// Rare-event simulation does not rest on the length of the plain run, and withholds its own intervals.
	trial.tooShort = point.TooShort && trial.has(func(c Check) bool { return c.estimate != nil && !c.isRareEvent() })
	trial.overloads = n.overloads(point, trial.Checks)
	return trial, nil
}

func (j judge) checkTarget(t Target) (Check, error) {
	limit, err := t.limitIn(j.model.SlotSeconds)
	if err != nil {
		return Check{}, err
	}
	blank := Check{Target: t.text, Metric: t.metric, Limit: limit}
	places := t.placesAmong(j.placesWith(t.metric))
	if len(places) == 0 { // a count of 0 leaves a flow out
		return blank.without("no cells", t.atMost, true), nil
	}
	checks := make([]Check, len(places))
	for i, place := range places {
		if checks[i], err = j.checkPlace(blank, t, place); err != nil {
			return Check{}, err
		}
	}
	return worstOf(checks), nil
}

func (j judge) checkPlace(c Check, t Target, place tally.Place) (Check, error) {
	c.Node, c.Flow = place.Node, place.Flow
	m, simulated := metric.Named(t.metric), j.point.Replications > 0
	if simulated {
		c.Method = bySimulation
	}
	sure, isUnsteady := j.unsteady[place]
	switch row := j.point.Find(place.Node, place.Flow, t.metric); {
	case j.isIdle(place):
		return c.without("no cells", t.atMost, true), nil
	case isUnsteady && (m.Of == metric.Sojourn || m.Of == metric.Held):
		return c.without("no steady state", false, sure), nil
	case row != nil && row.Sim != nil:
		c.takeEstimate(t, row.Sim, j.point.Replications)
	case row != nil && row.Note == results.Starved:
		return c.without("starved", false, true), nil
	case simulated:
		// Cells that came and gave no value count against the target.
		load := j.point.Find(place.Node, place.Flow, results.Load)
		return c.without("too few cells", t.atMost && load != nil && load.Sim != nil && load.Sim.Mean == 0, false), nil
	case row != nil && row.Analytic != nil:
		c.Value, c.Method, c.Sure = &row.Analytic.Value, row.Analytic.Method, row.Analytic.Exact
		c.remote = !c.Sure && j.remote[metric.Owner(place.Node)]
	default:
		return c, errNoValue
	}
	if c.Met, c.excess = t.holds(*c.Value, c.Limit), logRatio(*c.Value, c.Limit); !t.atMost {
		c.excess = -c.excess
	}
	return c, nil
}

// without returns the check of a place that has no value.
func (c Check) without(reason string, met, sure bool) Check {
	if c.Reason, c.Met, c.Sure, c.excess = reason, met, sure, math.Inf(1); met {
		c.excess = math.Inf(-1)
	}
	return c
}

// worstOf returns the check that fares worst, speaking for all: one sure miss settles them, and
// meeting them takes every one.
func worstOf(checks []Check) Check {
	worst := checks[0]
	for _, c := range checks {
		if worst.Met && !c.Met || worst.Met == c.Met && c.excess > worst.excess {
			worst = c
		}
	}
	some := func(test func(Check) bool) bool { return slices.ContainsFunc(checks, test) }
	worst.Sure = some(func(c Check) bool { return c.Sure && !c.Met }) || !some(func(c Check) bool { return !c.Sure })
	worst.unseen = worst.Met && some(func(c Check) bool { return c.unseen })
	worst.remote = some(func(c Check) bool { return c.remote })
	return worst
}

func (c *Check) takeEstimate(t Target, e *results.Estimate, replications int) {
	c.Value, c.Lo, c.Hi, c.estimate = &e.Mean, e.Lo, e.Hi, e
	switch m := metric.Named(t.metric); {
	case m.IsExtreme(): // a longer run can only take it further
		c.Sure = t.holds(e.Mean, c.Limit) == (t.atMost == (m.Pooling == metric.Minimum))
	case e.Lo != nil && e.Hi != nil:
		c.Sure = t.holds(*e.Lo, c.Limit) == t.holds(*e.Hi, c.Limit)
		c.noise = logRatio(*e.Hi, c.Limit) - logRatio(e.Mean, c.Limit)
	default:
		noneSeen := m.Pooling == metric.Share && e.Mean == 0
		c.Sure = noneSeen && replications > 1 && t.holds(0, c.Limit) == t.holds(e.Slack[1], c.Limit)
		c.noise, c.unseen = 1, noneSeen && !c.Sure
	}
}

func (c Check) lacksInterval() bool { return c.estimate != nil && c.Lo == nil }

// isOutOfDepth reports a value that the run cannot bound, so that a smaller one will be no surer.
func (c Check) isOutOfDepth() bool { return !c.Sure && c.Lo == nil }

// isRareEvent reports an estimate by rare-event simulation.
func (c Check) isRareEvent() bool { return c.estimate != nil && c.estimate.Cells == nil }

// logRatio is log(value / limit), which for a loss is nearly straight in the buffer.
func logRatio(value, limit float64) float64 {
	if limit <= 0 || value < 0 {
		return value - limit
	}
	return math.Log(value / limit)
}

func (t *Trial) has(test func(Check) bool) bool {
	return t != nil && slices.ContainsFunc(t.Checks, test)
}

func (t *Trial) isExact() bool { return t.sure && !t.simulated }

// gap is how far the trial is from the limit, on either side.
func (t *Trial) gap() float64 { return math.Abs(t.excess) }

func byGap(a, b *Trial) int { return cmp.Compare(a.gap(), b.gap()) }

// isLevelWith reports whether noise or rounding could explain the difference between two trials.
func (t *Trial) isLevelWith(other *Trial) bool {
	return t.excess == other.excess || math.Abs(t.excess-other.excess) <= t.noise+other.noise+rounding
}
