package sizing

import (
	"errors"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

// Answer is the boundary at one point of the sweep.
type Answer struct {
	// Value is the smallest or largest value that meets every target, or absent if none does.
	Value *float64 `json:"value"`
	// Goal is "smallest" or "largest".
	Goal   string `json:"goal"`
	Status Status `json:"status"`
	// Nearest is Value, or where that is absent, the value that comes nearest to the targets.
	Nearest float64 `json:"nearest"`
	Basis   Basis   `json:"basis"`
	// Lo and Hi bound the true Value. Each is absent where nothing establishes it.
	Lo *float64 `json:"lo"`
	Hi *float64 `json:"hi"`
	// Sure is set when the status is established, and the answer lies between Lo and Hi.
	Sure bool `json:"sure"`
	// Approximation is where an approximate solver put a boundary that simulation then found.
	Approximation *float64 `json:"approximation"`
	// Inside meets the targets and Outside, its neighbour, does not. Either may be absent.
	Inside  *Trial `json:"inside"`
	Outside *Trial `json:"outside"`
	// Trials are all the values that the final search tried, in rising order.
	Trials   []Trial  `json:"trials"`
	Notes    []string `json:"notes"`
	Warnings []string `json:"warnings"`

	confidence float64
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

func (f family) answer(b boundary, s *search, cuts map[float64]cut) *Answer {
	nearest := b.nearest()
	a := &Answer{Goal: "smallest", Status: Found, Nearest: nearest.Value, Basis: Approximate, Notes: []string{}, Warnings: []string{}}
	if b.inward < 0 {
		a.Goal = "largest"
	}
	a.Inside, a.Outside = b.inside, b.outside
	model, _ := f.at(nearest.Value) // it was read for the trial
	a.confidence = model.Run.Confidence
	switch {
	case b.inside == nil:
		a.Status = NotMet
		for _, o := range b.outside.overloads {
			a.Notes = append(a.Notes, o.String())
		}
	case !b.inside.Met:
		a.Status, a.Inside, a.Outside = NotMet, nil, b.inside
		a.Notes = append(a.Notes, "The targets pull in opposite directions: where some are first met, another is already missed.")
	case b.outside == nil:
		a.Status = WholeRange
		if c, isCut := cuts[-b.inward]; isCut {
			a.Status = Found
			a.Notes = append(a.Notes, fmt.Sprintf("No target sets this limit: at %s = %s the scenario is refused (%s).",
				f.request.Range.Param, text.Param(c.value), problemOf(c.reason)))
		}
	}
	if c, isCut := cuts[b.inward]; isCut && (b.inside == nil || b.outside == nil) {
		a.Notes = append(a.Notes, fmt.Sprintf("The range was cut short: at %s = %s the scenario is refused (%s).",
			f.request.Range.Param, text.Param(c.value), problemOf(c.reason)))
	}
	if a.Status != NotMet {
		a.Value = &a.Nearest
	}
	if s.simulates {
		a.Basis = Simulated
	} else if b.isExact() {
		a.Basis, a.Lo, a.Hi, a.Sure = Exact, a.Value, a.Value, true
	}
	if a.isUnseen() {
		a.Notes = append(a.Notes, "The simulation saw no loss at this value, but in too few cells to tell: the true answer may lie far beyond it.")
	}
	a.Warnings = append(a.Warnings, nearest.warnings...)
	a.listTrials(s)
	return a
}

// isUnseen reports whether Value is merely where the simulation stopped seeing losses.
func (a *Answer) isUnseen() bool { return a.Basis == Simulated && a.Inside.sawTooLittle() }

func (a *Answer) listTrials(s *search) {
	a.Trials = nil
	for _, trial := range s.trials() {
		brief := *trial
		brief.Metrics = nil
		a.Trials = append(a.Trials, brief)
	}
}

func problemOf(err error) string {
	if bad, ok := errors.AsType[*scenarios.Error](err); ok {
		return bad.Key + ": " + bad.Problem
	}
	return err.Error()
}

// beyondSimulation marks an approximate answer whose loss the simulation could not see.
func (a *Answer) beyondSimulation(simulated *Trial) *Answer {
	a.Notes = append(a.Notes, "Simulation saw no loss at this value, but in too few cells to confirm the target.")
	a.Warnings = append(a.Warnings, simulated.warnings...)
	return a
}

// bracket finds how far from the simulated boundary the intervals are clear of the limits.
func (a *Answer) bracket(b boundary, s *search) error {
	if a.Status == NotMet {
		a.Sure = a.Outside.against(nil).sure
		return nil
	}
	safe, err := s.firstSure(b, b.inside, b.inward)
	if err != nil {
		return err
	}
	inner, outer := &a.Hi, &a.Lo
	if b.inward < 0 {
		inner, outer = outer, inner
	}
	if safe != nil {
		*inner = &safe.Value
	}
	*outer = a.Value
	if b.outside != nil {
		fails, err := s.firstSure(b, b.outside, -b.inward)
		if err != nil {
			return err
		}
		if *outer = nil; fails != nil {
			*outer = new(s.axis.next(fails.Value, b.inward))
		}
	}
	others := slices.Clone(b.bounding)
	for i := range others {
		others[i] = !others[i]
	}
	a.Sure = a.Lo != nil && a.Hi != nil && b.inside.against(others).sure
	a.listTrials(s)
	return nil
}
