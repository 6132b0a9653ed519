package results

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/display"
	"github.com/atmsim/atmsim/internal/interval"
)

// Interval returns the Student t interval of one of the point's rows at any two-sided
// confidence, inside the metric's range. ok is false for a row with no standard error.
func (p *Point) Interval(m Metric, confidence float64) (lo, hi float64, ok bool) {
	if m.Sim == nil || m.Sim.StdErr == nil || p.Replications < 2 {
		return 0, 0, false
	}
	halfWidth := interval.StudentT(p.Replications, 1-confidence) * *m.Sim.StdErr
	if m.Metric == Loss {
		lo, hi = interval.Proportion(m.Sim.Mean, halfWidth)
	} else {
		lo, hi = interval.Within(m.Sim.Mean, halfWidth, leastValue(m.Metric), math.Inf(1))
	}
	return lo, hi, true
}

func leastValue(metric string) float64 {
	switch metric {
	case Delay, DelayP99:
		return 1
	case GapCov1:
		return math.Inf(-1)
	}
	return 0
}

// String writes the estimate to the digits that its interval supports: "3.505 ± 0.008", or for
// a loss that was never seen, "none in 4.1e7 cells".
func (e *Estimate) String() string {
	switch {
	case e == nil:
		return "no cells"
	case e.Mean == 0 && e.Episodes != nil && e.Cells != nil:
		return "none in " + display.Rough(*e.Cells, "cell")
	case e.StdErr == nil && e.Lo != nil && e.Hi != nil && *e.Lo < *e.Hi:
		return fmt.Sprintf("%s [%s, %s]", display.Exact(e.Mean), display.Exact(*e.Lo), display.Exact(*e.Hi))
	}
	return display.Estimate(e.Mean, e.Lo, e.Hi)
}
