package sizing

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

// Answer is what was found at one point of the sweep.
type Answer struct {
	// End is the smallest value that meets the targets or, where the low end of the range does, the largest.
	End
	Status Status `json:"status"`
	// Nearest is Value, or where that is absent, the value tried that comes nearest to the targets.
	Nearest float64 `json:"nearest"`
	// Spans has the first and last value of each run that meets the targets, and OtherEnds the
	// boundaries of those besides End.
	Spans     [][2]float64 `json:"spans"`
	OtherEnds []End        `json:"other_ends"`
	// Trials are all the values that the final search tried, in rising order.
	Trials   []Trial  `json:"trials"`
	Notes    []string `json:"notes"`
	Warnings []string `json:"warnings"`

	confidence float64
	probes     int  // the values that any search tried
	exhaustive bool // those are all the values of the range
}

// End is one boundary between the values that meet the targets and those that do not.
type End struct {
	// Value meets every target. It is absent if none does.
	Value *float64 `json:"value"`
	// Goal is "smallest" or "largest".
	Goal  string `json:"goal"`
	Basis Basis  `json:"basis"`
	// Lo and Hi bound the true Value. Each is absent where nothing establishes it.
	Lo *float64 `json:"lo"`
	Hi *float64 `json:"hi"`
	// Sure is set when the status is established, and the answer lies between Lo and Hi.
	Sure bool `json:"sure"`
	// Approximation is where an approximate solver put a boundary that simulation then found.
	Approximation *float64 `json:"approximation"`
	// Inside meets the targets and Outside, the nearest value tried beyond it, does not. Either may be absent.
	Inside  *Trial `json:"inside"`
	Outside *Trial `json:"outside"`

	tooShort *Trial // a run that the interval would rest on, were it long enough
}

// Status says whether the range holds a boundary.
type Status string

// The statuses.
const (
	Found      Status = "found"
	WholeRange Status = "whole-range" // every value meets the targets, and Value is the tight end
	NotMet     Status = "not-met"
)

// Basis is what an answer rests on.
type Basis string

// The bases.
const (
	Exact       Basis = "exact"
	Simulated   Basis = bySimulation
	Approximate Basis = "approximation"
)

func (f family) answer(s *search, cuts map[float64]cut) (*Answer, error) {
	a := &Answer{Status: Found, Notes: []string{}, Warnings: []string{}}
	var ends []End
	lead := 0
	for i := range s.found {
		end, err := a.newEnd(s, &s.found[i])
		if err != nil {
			return nil, err
		}
		if ends = append(ends, end); s.found[0].inward < 0 && s.found[i].inward < 0 {
			lead = i
		}
	}
	b := s.found[lead]
	a.End, a.Nearest, a.Spans = ends[lead], b.nearest().Value, s.spans()
	a.OtherEnds = slices.Delete(ends, lead, lead+1)
	model, _ := f.at(a.Nearest) // it was read for the trial
	a.confidence = model.Run.Confidence
	a.explain(b, s, cuts, f.request.Range.Param)
	a.listTrials(s)
	return a, nil
}

func (a *Answer) newEnd(s *search, b *boundary) (End, error) {
	e := End{Goal: "smallest", Basis: Approximate}
	if b.inward < 0 {
		e.Goal = "largest"
	}
	a.warn(b.nearest())
	switch guess := s.guessOf(*b); {
	case b.isExact():
		e.Basis, e.Sure = Exact, true
	case !s.simulates:
	case guess != nil && s.liesBeyondSimulation(*guess, *b):
		a.Notes = append(a.Notes, fmt.Sprintf("From %s on, the simulation saw no loss, but in too few cells to confirm the target.", text.Param(b.inside.Value)))
		*b = *guess
		a.warn(b.inside)
	default:
		if e.Basis = Simulated; guess != nil {
			e.Approximation = &guess.inside.Value
		}
		if err := e.bracket(*b, s); err != nil {
			return e, err
		}
		a.warn(e.tooShort)
	}
	if e.Inside, e.Outside = b.inside, b.outside; b.inside == nil {
		e.Sure = s.missesSurely()
	} else if e.Value = &b.inside.Value; e.Basis == Exact {
		e.Lo, e.Hi = e.Value, e.Value
	}
	return e, nil
}

func (a *Answer) warn(of *Trial) {
	for i := 0; of != nil && i < len(of.warnings); i++ {
		a.Warnings = addNew(a.Warnings, of.warnings[i])
	}
}

func addNew(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

// guessOf returns the guide's boundary that stands for this one, or nil.
func (s *search) guessOf(b boundary) *boundary {
	for i := 0; s.guide != nil && b.inside != nil && i < len(s.guide.found); i++ {
		if guess := &s.guide.found[i]; guess.inside != nil && guess.inward == b.inward {
			return guess
		}
	}
	return nil
}

// liesBeyondSimulation reports whether the approximation is the better answer: the simulation has
// run out of losses short of it, and where it last saw some, the approximation was of their order.
func (s *search) liesBeyondSimulation(guess, b boundary) bool {
	if !b.isUnseen() || (guess.inside.Value-b.inside.Value)*b.inward < 0 {
		return false
	} else if b.outside == nil {
		return true
	}
	solved, err := s.guide.try(b.outside.Value)
	return err == nil && math.Abs(solved.excess-b.outside.excess) <= math.Ln10+b.outside.noise
}

// missesSurely reports whether it is established that no value meets the targets: every trial
// is a sure miss, and no turn is left to follow.
func (s *search) missesSurely() bool {
	_, turns := s.besideTurn()
	return !turns && !slices.ContainsFunc(s.trials(), func(t *Trial) bool { return !t.sure })
}

// bracket finds how far from a simulated boundary the intervals are clear of the limits.
func (e *End) bracket(b boundary, s *search) error {
	if b.inside == nil || b.inside.replayed {
		return nil
	}
	inner, outer := &e.Hi, &e.Lo
	if b.inward < 0 {
		inner, outer = outer, inner
	}
	safe, err := s.firstSure(b.inside, b.inward)
	if err != nil {
		return err
	}
	if safe != nil {
		// A short run misses rare congestion, so it is the side that meets the targets that is in doubt.
		if *inner = &safe.Value; safe.tooShort {
			e.tooShort = safe
		}
	}
	if b.outside == nil {
		*outer = &b.inside.Value
	} else if fails, err := s.firstSure(b.outside, b.inward); err != nil {
		return err
	} else if fails != nil {
		*outer = new(s.axis.next(fails.Value, b.inward))
	}
	e.Sure = e.Lo != nil && e.Hi != nil && e.tooShort == nil
	return nil
}

// explain sets the status, and notes what limits the answer.
func (a *Answer) explain(b boundary, s *search, cuts map[float64]cut, param string) {
	note := func(format string, args ...any) { a.Notes = append(a.Notes, fmt.Sprintf(format, args...)) }
	if b.inside == nil {
		a.Status = NotMet
		for _, o := range b.outside.overloads {
			note("%s", o)
		}
		if s.meetsEachTarget() {
			note("The targets pull in opposite directions: each is met somewhere, but never all together.")
		}
	} else if b.outside == nil {
		a.Status = WholeRange
	}
	for _, direction := range []float64{-1, +1} {
		switch c, isCut := cuts[direction]; {
		case !isCut || b.inside != nil && b.outside != nil:
		case b.inside != nil && direction == -b.inward:
			a.Status = Found
			note("No target sets this limit: at %s = %s the scenario is refused (%s).", param, text.Param(c.value), problemOf(c.reason))
		default:
			note("The range was cut short: at %s = %s the scenario is refused (%s).", param, text.Param(c.value), problemOf(c.reason))
		}
	}
	if len(s.unsolved) > 0 {
		note("The solvers have no value at %s of the values tried, from %s = %s to %s, so nothing is known of the range there.",
			text.Count(int64(len(s.unsolved))), param, text.Param(slices.Min(s.unsolved)), text.Param(slices.Max(s.unsolved)))
	}
	if b.isUnseen() {
		note("The simulation saw no loss at this value, but in too few cells to tell: the true answer may lie far beyond it.")
	} else if b.inside.has(func(c Check) bool { return c.unseen }) && !b.inside.replayed {
		note("Some place saw no loss, but in too few cells to confirm its target: simulate for longer, or name the place that matters.")
	}
}

func (s *search) meetsEachTarget() bool {
	trials := s.trials()
	for i := range trials[0].Checks {
		if !slices.ContainsFunc(trials, func(t *Trial) bool { return t.Checks[i].Met }) {
			return false
		}
	}
	return true
}

func (e End) boundary() boundary { return boundary{inside: e.Inside, outside: e.Outside} }

func (a *Answer) listTrials(s *search) {
	for _, trial := range s.trials() {
		brief := *trial
		brief.Metrics = nil
		a.Trials = append(a.Trials, brief)
	}
	probed := make(map[float64]bool)
	for from := s; from != nil; from = from.guide {
		for value := range from.tried {
			probed[value] = true
		}
	}
	a.probes = len(probed)
	a.exhaustive = s.axis.step > 0 && float64(len(s.tried)) > (s.axis.to-s.axis.from)/s.axis.step
}

func problemOf(err error) string {
	if bad, ok := errors.AsType[*scenarios.Error](err); ok {
		return bad.Key + ": " + bad.Problem
	}
	return err.Error()
}
