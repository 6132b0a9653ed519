package check

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
)

// Verdict is what the check makes of one figure.
type Verdict string

// The verdicts. Misprint and Unreproduced come from the figures file, and are never passes.
const (
	Pass         Verdict = "pass"
	Fail         Verdict = "fail"
	Unresolved   Verdict = "unresolved" // the run was too short to fail the figure
	Misprint     Verdict = "misprint"
	Unreproduced Verdict = "unreproduced"
)

const (
	// falseAlarm is the chance that a correct build fails the whole check.
	falseAlarm = 1e-3
	// safety divides it further, for what skew does to the t interval beyond the lean in widened.
	safety = 4
)

// missPerFigure shares the chance of a false alarm among the simulated figures (Bonferroni).
func missPerFigure(figures int) float64 { return falseAlarm / safety / float64(max(figures, 1)) }

// shown returns the 95% interval.
func (e measured) shown(q quantity, replications int) (lo, hi float64) {
	halfWidth := studentT(replications, 1-confidence) * e.stdErr
	if q.isProbability() {
		return interval.Proportion(e.mean, halfWidth)
	}
	return interval.Within(e.mean, halfWidth, q.least(), math.Inf(1))
}

// widened returns the interval of t standard errors, allowing for skew.
//
// A replication's delay or loss is skewed upward, and a run that met too few long bursts has
// both a low mean and a low spread. To second order (Hall, 1992), a skewness of γ moves the end
// of a t interval by γ t² / (3 √n) standard errors. The mean delay of a busy queue has γ near 6
// times its coefficient of variation, the most of any metric here, and then that comes to
// 2 w² / mean for a half-width w. Only the upper end moves, or for a probability near 1, the lower.
func (e measured) widened(q quantity, t float64) (lo, hi float64) {
	w := t * e.stdErr
	lean := func(room float64) float64 {
		if w == 0 || q.least() < 0 {
			return 0
		}
		return 2 * w * min(w/math.Abs(room), 1)
	}
	lo, hi = e.mean-w, e.mean+w+lean(e.mean)
	if q.isProbability() {
		lo, hi = lo-lean(1-e.mean), min(hi, 1)
		if e.mean > 0 {
			lo = max(lo, math.SmallestNonzeroFloat64) // what has happened is not impossible
		}
	}
	return max(lo, q.least()), hi
}

func (q quantity) least() float64 {
	if q.metric == results.GapCov1 {
		return math.Inf(-1)
	}
	return 0
}

const tooShort = "the run is too short to judge this figure: give it more slots or replications"

// judge compares the figure with our estimate, whose widened interval is from lo to hi.
// The reason is empty for a pass.
func (f figure) judge(e measured, lo, hi float64) (Verdict, string) {
	targets := []*target{f.printed, f.reference}
	if f.status != "" {
		targets[0] = nil
	}
	unresolved := false
	for i, t := range targets {
		switch {
		case t == nil || t.meets(lo, hi):
		case t.value != 0 && t.meets(lo-e.slack[0], hi+e.slack[1]):
			unresolved = true // bursts too rare for this run could make up the difference
		default:
			allowed := t.allowance() + e.mean - lo
			if t.value > e.mean {
				allowed = t.allowance() + hi - e.mean
			}
			return Fail, fmt.Sprintf("ours is %s from %s, where %s is allowed", text.Number(math.Abs(e.mean-t.value), 3),
				[]string{"the printed figure", "the reference"}[i], text.Number(allowed, 3))
		}
	}
	switch {
	case unresolved:
		return Unresolved, tooShort
	case f.status != "":
		return f.status, f.note
	case !e.resolves(f.first(), max(hi-e.mean, e.mean-lo)):
		return Unresolved, tooShort
	}
	return Pass, ""
}

// resolves reports whether the run could have told the figure from twice itself, or from 0.
// Where the run saw no spread at all, what it may have missed decides, unless it meets the
// figure to the last bit, as with a delay of 1 where no cell can wait.
func (e measured) resolves(t *target, halfWidth float64) bool {
	if e.stdErr == 0 && e.mean != t.value {
		halfWidth = max(e.slack[0], e.slack[1])
	}
	size := math.Abs(t.value) + t.allowance()
	return size == 0 || halfWidth <= size
}
