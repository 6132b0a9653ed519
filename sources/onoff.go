package sources

import (
	"cmp"
	"math"
)

// OnOff sends a cell every Interval slots while it is on, in continuous time. The clock that spaces
// the cells stops while it is off, so its mean rate is exactly On / (On + Off) / Interval.
type OnOff struct {
	Interval float64
	On, Off  Period
}

// Period is the law of a length of time.
type Period struct {
	Mean float64
	Law  PeriodLaw
	// Shape is the exponent of a Pareto law's tail, above 1. Up to 2, the variance is infinite.
	Shape float64
}

// PeriodLaw is the family of a Period.
type PeriodLaw int

// The families. A Pareto period exceeds t with probability (least / t)^Shape, from its least length on.
const (
	Exponential PeriodLaw = iota
	Fixed
	Pareto
)

// String returns the law as a scenario spells it.
func (l PeriodLaw) String() string {
	if l < Exponential || l > Pareto {
		return "unknown"
	}
	return [...]string{"exponential", "fixed", "pareto"}[l]
}

func (p Period) check(key string, least float64) error {
	switch {
	case !(p.Mean >= least && p.Mean <= 1e12):
		return badParam(key, "%g slots is out of range: give a time from %g to 1e12 slots", p.Mean, least)
	case p.Law < Exponential || p.Law > Pareto:
		return badParam(key, "its law is unknown: give Exponential, Fixed or Pareto")
	case p.Law == Pareto && !(p.Shape > 1 && p.Shape <= 1000):
		return badParam(key, "a shape of %g is out of range: give one above 1, where the mean is finite, up to 1000", p.Shape)
	case p.Law != Pareto && p.Shape != 0:
		return badParam(key, "only a Pareto period has a shape: remove it")
	}
	return nil
}

// heavySCV stands in for a larger or infinite squared coefficient of variation, which only guides
// the length of runs.
const heavySCV = 25

func (p Period) scv() float64 {
	switch p.Law {
	case Fixed:
		return 0
	case Pareto:
		return 1 / max(p.Shape*(p.Shape-2), 1.0/heavySCV)
	}
	return 1
}

// draw returns a whole period.
func (p *Period) draw(exp *exponentials) float64 {
	switch p.Law {
	case Fixed:
		return p.Mean
	case Pareto:
		return p.Mean * (1 - 1/p.Shape) * math.Exp(exp.next()/p.Shape)
	}
	return p.Mean * exp.next()
}

// drawRest returns what is left of a period at a random moment, whose density is P(period > t) / Mean.
func (p *Period) drawRest(exp *exponentials) float64 {
	switch u := exp.stream.Float64(); p.Law {
	case Fixed:
		return p.Mean * u
	case Pareto:
		if share := 1 - 1/p.Shape; u > share {
			return p.Mean * share * math.Exp(exp.next()/(p.Shape-1))
		}
		return p.Mean * u
	}
	return p.Mean * exp.next()
}

// maxPeriodsPerCell bounds the periods that must be drawn for one cell.
const maxPeriodsPerCell = 1000

// Describe implements Source.
func (s OnOff) Describe() (Traits, error) {
	if err := cmp.Or(checkInterval(s.Interval), s.On.check("on", 1.0/maxSwitching), s.Off.check("off", 0)); err != nil {
		return Traits{}, err
	}
	on, off := s.On.Mean, s.Off.Mean
	if s.Interval > maxPeriodsPerCell*on {
		return Traits{}, badParam("on", "%g slots is too short for cells that are %g slots apart: give at least 1/%d of that, "+
			"and check the units of both", on, s.Interval, maxPeriodsPerCell)
	}
	cycle, scv := on+off, s.On.scv()+s.Off.scv()
	timeScale := on * off / cycle * max(1, scv/2)
	if s.On.Law == Fixed || s.Off.Law == Fixed {
		timeScale = max(timeScale, cycle)
	}
	return Traits{
		Load: on / cycle / s.Interval, Continuous: true, TimeScale: max(1, timeScale, s.Interval), Peak: 1 / s.Interval,
		Variance: math.Pow(on*off/cycle/s.Interval, 2) * scv / cycle, // that of an alternating renewal process
		OnOff:    &s,
	}, nil
}

// Start implements Source.
func (s OnOff) Start(copies int, stream *Stream) Generator { return startMerged(s, copies, stream) }
