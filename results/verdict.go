package results

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/metric"
)

const (
	// familyError is the chance that a correct run shows any disagreement.
	familyError = 1e-3
	// skewReserve divides each row's share of it: replications are only roughly normal.
	skewReserve = 4
	// A value agrees only within this many standard errors, however few the replications,
	agreeErrors = 8
	// and only with an estimate whose standard error is below this share of it.
	vague = 0.2
	// negligible is the relative difference that agrees if the slack explains it.
	negligible = 1e-3
)

// Judge gives a verdict to every row that has both a simulated and an analytic value. The
// chance that a correct run shows any Disagree is held at 0.1% over all its points together
// (Bonferroni), so call it once, when they are all there.
func (r *Result) Judge() {
	judges := r.judges()
	for i := range r.Points {
		p := &r.Points[i]
		j := judges[p]
		for k := range p.Metrics {
			m := &p.Metrics[k]
			m.Verdict, m.RelativeError = j.verdict(*m), nil
			if m.Verdict == Approximate && m.Sim.Mean != 0 {
				m.RelativeError = new((m.Analytic.Value - m.Sim.Mean) / math.Abs(m.Sim.Mean))
			}
		}
	}
}

func (r *Result) judges() map[*Point]judge {
	tests := 0
	for m := range r.rows() {
		if m.Sim != nil && m.Analytic != nil && m.Analytic.Exact {
			tests++
		}
	}
	judges := make(map[*Point]judge, len(r.Points))
	for i, p := range r.Points {
		j := judge{replications: p.Replications, miss: familyError / skewReserve / float64(max(tests, 1))}
		if p.Replications > 1 {
			j.t = interval.StudentT(p.Replications, j.miss)
		}
		judges[&r.Points[i]] = j
	}
	return judges
}

// Count returns the number of rows with that verdict.
func (r *Result) Count(verdict Verdict) (rows int) {
	for m := range r.rows() {
		if m.Verdict == verdict {
			rows++
		}
	}
	return rows
}

func (r *Result) rows() func(yield func(Metric) bool) {
	return func(yield func(Metric) bool) {
		for _, p := range r.Points {
			for _, m := range p.Metrics {
				if !yield(m) {
					return
				}
			}
		}
	}
}

// judge tests the rows of one point, each with the chance miss of a false alarm.
type judge struct {
	replications int
	miss, t      float64
}

func (j judge) verdict(m Metric) Verdict {
	switch {
	case m.Analytic == nil || j.replications == 0:
		return ""
	case m.Sim == nil:
		return Unresolved
	case !m.Analytic.Exact && (m.Note != "" || j.vagueLoss(m) && !sameToRounding(m)):
		return Unresolved
	case !m.Analytic.Exact:
		return Approximate
	case j.replications == 1:
		return Unresolved
	case sameToRounding(m) && m.Note == "":
		return Agree
	}
	lo, hi := j.plausible(m)
	switch value := m.Analytic.Value; {
	case !(value >= lo && value <= hi):
		return Disagree
	case j.confirms(m):
		return Agree
	}
	return Unresolved
}

// vagueLoss is true of a loss too poorly known to give an approximation's error by.
func (j judge) vagueLoss(m Metric) bool {
	return m.Sim.fewEpisodes() || m.isRareEvent() && m.Sim.Lo == nil && j.replications > 1
}

func (e *Estimate) fewEpisodes() bool { return e.Episodes != nil && *e.Episodes < interval.FewEpisodes }

// sameToRounding allows for a solver's arithmetic. A variance is a difference, so its error
// is absolute, and its root magnifies it.
func sameToRounding(m Metric) bool {
	tolerance := 1e-9 * math.Abs(m.Sim.Mean)
	switch metric.Named(m.Metric).Pooling {
	case metric.StdDev:
		tolerance += 1e-5
	case metric.SCV, metric.Covariance:
		tolerance += 1e-9
	}
	return math.Abs(m.Analytic.Value-m.Sim.Mean) <= tolerance
}

// plausible returns the range of true values that the simulation does not rule out.
// A positive metric is tested on a log scale: a run that misses its share of rare events
// has both a low mean and a low spread, and a plain t test would trust the two.
func (j judge) plausible(m Metric) (lo, hi float64) {
	e, se := m.Sim, j.stdErr(m)
	least, _ := metric.Named(m.Metric).Range(metric.KindOf(m.Node, m.Flow))
	below, above := j.t*se, j.t*se
	if size := e.Mean - least; size > 0 && !math.IsInf(size, 1) {
		spread := se / size
		// The second factor follows Wilson and Hilferty's cube root, which makes a mean of
		// gamma values normal; the logarithm alone leaves its lower tail too heavy.
		above = size * math.Expm1(j.t*spread*(1+j.t*spread/4))
		// Where one replication holds all that was seen, spread is 1, and only Markov's
		// inequality bounds the truth from below.
		below = size * min(-math.Expm1(-j.t*spread/max(1-spread, 0)), 1-j.miss)
	}
	lo, hi = e.Mean-below-e.Slack[0], e.Mean+above+e.Slack[1]
	if m.isShare() {
		lo = max(lo, e.Mean*j.miss)
	}
	return lo, hi
}

// stdErr is at least what one cell in each replication would make it, since a few
// replications of whole counts can tie by chance.
func (j judge) stdErr(m Metric) float64 {
	e := m.Sim
	if e.StdErr == nil {
		return 0
	}
	if e.Cells == nil || *e.Cells == 0 {
		return *e.StdErr
	}
	oneCell := math.Abs(e.Mean) / float64(*e.Cells)
	if m.isShare() {
		oneCell = 1 / float64(*e.Cells)
	}
	return max(*e.StdErr, oneCell*math.Sqrt(float64(j.replications)/12))
}

// confirms reports whether the simulation saw enough to vouch for a plausible value.
func (j judge) confirms(m Metric) bool {
	e := m.Sim
	off, size := math.Abs(m.Analytic.Value-e.Mean), math.Abs(e.Mean)
	switch {
	case e.Lo == nil || e.Hi == nil || e.fewEpisodes():
		return false
	case off <= negligible*size:
		return true
	case e.StdErr == nil:
		// A quantile's interval is whole slots wide, and may be right to the slot.
		half := max((*e.Hi-*e.Lo)/2, 0.5)
		return half <= max(1, 2*vague*size) && off <= 3*half
	}
	// A covariance may well be 0, so its size says nothing of how well it was measured.
	return (*e.StdErr < vague*size || metric.Named(m.Metric).Pooling == metric.Covariance) && off <= j.leeway(m)
}

// leeway is how far a value may lie from an estimate with a standard error, and agree.
func (j judge) leeway(m Metric) float64 { return min(j.t, agreeErrors) * j.stdErr(m) }
