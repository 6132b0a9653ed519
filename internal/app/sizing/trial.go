package sizing

import (
	"errors"
	"math"
	"slices"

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

	warnings    []string
	overloads   []overload
	load        float64 // the cells per slot that all nodes are offered
	slotSeconds *float64
}

// Check is one target at one value of the param. Value and Limit are in slots for a time.
type Check struct {
	Target string   `json:"target"`
	Node   string   `json:"node"`
	Flow   string   `json:"flow"`
	Metric string   `json:"metric"`
	Limit  float64  `json:"limit"`
	Value  *float64 `json:"value"` // absent where the place has no cells, which meets any target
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

// checkTarget holds the target to the point's simulated rows if it has any, else to its analytic ones.
func checkTarget(t Target, limit float64, places []tally.Place, remote map[string]bool, point *results.Point) (Check, error) {
	worst := Check{Target: t.text, Metric: t.metric, Limit: limit, Met: true, Sure: true, excess: math.Inf(-1)}
	var rows []Check
	for _, place := range places {
		c := worst
		c.Node, c.Flow = place.Node, place.Flow
		switch row := point.Find(place.Node, place.Flow, t.metric); {
		case row != nil && row.Sim != nil:
			c.takeEstimate(t, row.Sim, point.Replications)
		case row != nil && point.Replications == 0 && row.Analytic != nil:
			c.Value, c.Method, c.Sure = &row.Analytic.Value, row.Analytic.Method, row.Analytic.Exact
			c.remote = !c.Sure && remote[nodeOf(place)]
		case point.Replications == 0 && !isIdle(point, place):
			return c, errNoValue
		default:
			continue
		}
		c.Met = t.holds(*c.Value, limit)
		if c.excess = logRatio(*c.Value, limit); !t.atMost {
			c.excess = -c.excess
		}
		rows = append(rows, c)
	}
	for i, c := range rows {
		if i == 0 || c.excess > worst.excess {
			worst = c
		}
	}
	// One sure failure settles a target; meeting it takes every place.
	worst.Sure = !slices.ContainsFunc(rows, func(c Check) bool { return !c.Sure })
	if !worst.Met {
		worst.Sure = slices.ContainsFunc(rows, func(c Check) bool { return c.Sure && !c.Met })
	}
	worst.unseen = worst.Met && slices.ContainsFunc(rows, func(c Check) bool { return c.unseen })
	worst.remote = slices.ContainsFunc(rows, func(c Check) bool { return c.remote })
	return worst, nil
}

func (c *Check) takeEstimate(t Target, e *results.Estimate, replications int) {
	c.Value, c.Lo, c.Hi, c.Method, c.estimate = &e.Mean, e.Lo, e.Hi, bySimulation, e
	if e.Lo != nil && e.Hi != nil {
		c.Sure = t.holds(*e.Lo, c.Limit) == t.holds(*e.Hi, c.Limit)
		c.noise = logRatio(*e.Hi, c.Limit) - logRatio(e.Mean, c.Limit)
		return
	}
	c.noise = 1
	noLoss := t.metric == results.Loss && e.Mean == 0
	c.Sure = noLoss && replications > 1 && t.holds(0, c.Limit) == t.holds(e.Slack[1], c.Limit)
	c.unseen = noLoss && !c.Sure
}

// isOutOfDepth reports a loss too small for the run, so that a smaller one will be no surer.
func (c Check) isOutOfDepth() bool {
	return c.unseen || c.estimate != nil && c.estimate.Cells == nil && c.Lo == nil
}

// logRatio is log(value / limit), which for a loss is nearly straight in the buffer.
func logRatio(value, limit float64) float64 {
	if limit <= 0 || value < 0 {
		return value - limit
	}
	return math.Log(value / limit)
}

func isIdle(point *results.Point, place tally.Place) bool {
	load := point.Find(place.Node, place.Flow, results.Load)
	return load != nil && load.Analytic != nil && load.Analytic.Value == 0
}

// outcome is how a trial fares against some of the targets.
type outcome struct {
	met, sure     bool
	excess, noise float64 // of the target that fares worst
}

// against takes the targets that are marked, or all of them for nil.
func (t *Trial) against(marked []bool) outcome {
	o := outcome{met: true, sure: true, excess: math.Inf(-1)}
	surelyFails := false
	for i, c := range t.Checks {
		if marked == nil || marked[i] {
			if o.met, o.sure = o.met && c.Met, o.sure && c.Sure; c.excess > o.excess {
				o.excess, o.noise = c.excess, c.noise
			}
			surelyFails = surelyFails || c.Sure && !c.Met
		}
	}
	o.sure = o.sure || surelyFails
	return o
}

func (t *Trial) has(test func(Check) bool) bool {
	return t != nil && slices.ContainsFunc(t.Checks, test)
}

func (t *Trial) sawTooLittle() bool { return t.has(func(c Check) bool { return c.unseen }) }

// isBusier reports whether the trial has more traffic than the other, by more than a simulation's noise.
func (t *Trial) isBusier(other *Trial) bool { return t.load > 1.05*other.load }
