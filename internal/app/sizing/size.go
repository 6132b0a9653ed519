// Package sizing finds the value of a param at which a scenario just meets its targets.
package sizing

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/analytic"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

// Request is one use of `atmsim size`.
type Request struct {
	// File names the scenario, and Read reads it with some options.
	File    string
	Read    func(scenarios.Options) (*scenarios.Scenario, error)
	Options scenarios.Options
	Range   Range
	Targets []Target
	// NoSimulation leaves an approximate answer unconfirmed.
	NoSimulation bool
	Workers      int
	// Progress is told what is being evaluated.
	Progress func(doing string)
}

// Sizing is a request that has been checked against its scenario.
type Sizing struct {
	request  Request
	scenario *scenarios.Scenario
	swept    []string
	points   []map[string]float64
}

// New checks the request. Its errors are all bad input.
func New(request Request) (*Sizing, error) {
	s := &Sizing{request: request}
	whole := family{request: &s.request}
	if own, err := request.Read(request.Options); err == nil {
		names := slices.Sorted(maps.Keys(own.Models[0].Params))
		at := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, request.Range.Param) })
		if at < 0 {
			return nil, s.badInput("--vary "+request.Range.Param, unknownParam(request.Range.Param, names))
		}
		s.request.Range.Param = names[at]
	}
	var err error
	if _, s.scenario, err = whole.firstValid(whole.openAxis().probes()); err != nil {
		return nil, err
	}
	s.swept = s.scenario.Swept
	for _, model := range s.scenario.Models {
		pinned := make(map[string]float64)
		for _, name := range s.swept {
			pinned[name] = model.Params[name]
		}
		s.points = append(s.points, pinned)
	}
	return s, s.checkTargets(whole)
}

func unknownParam(name string, known []string) error {
	if len(known) == 0 {
		return fmt.Errorf("unknown param: the scenario has none; put %s = 1 under [params], and write %q where it is used", name, name)
	}
	return fmt.Errorf("unknown param: %s", text.Hint(name, known))
}

func (s *Sizing) badInput(key string, problem error) error {
	return &scenarios.Error{File: s.request.File, Key: key, Problem: problem.Error()}
}

// checkTargets looks at both ends of the range and the sweep, since a count of 0 leaves a flow out.
func (s *Sizing) checkTargets(whole family) error {
	models := s.scenario.Models
	if _, high, err := whole.firstValid(whole.openAxis().probes()[1:]); err == nil {
		models = slices.Concat(models, high.Models)
	}
	var places []tally.Place
	for _, model := range []scenarios.Model{models[0], models[len(s.points)-1], models[len(models)-1]} {
		own, err := busyPlaces(model)
		if err != nil {
			return err
		}
		places = append(places, own...)
	}
	for _, t := range s.request.Targets {
		_, err := t.limitIn(models[0].SlotSeconds)
		if err == nil && t.placesAmong(places) == nil {
			err = t.unknownPlace(places)
		}
		if err != nil {
			return s.badInput("--target "+t.text, err)
		}
	}
	return nil
}

// Run answers every point of the sweep. If it is interrupted or fails, it returns the points
// that it has answered, marked as partial, beside the error.
func (s *Sizing) Run(ctx context.Context) (*Result, error) {
	result := s.newResult()
	for _, pinned := range s.points {
		answer, err := family{&s.request, pinned}.size(ctx)
		if err != nil {
			result.Partial = true
			return result, err
		}
		result.Points = append(result.Points, Point{pinned, answer})
	}
	if len(s.swept) == 0 {
		result.Answer = result.Points[0].Answer
	}
	return result, nil
}

// size tries the cheapest way first, and each answer is the next one's starting guess.
func (f family) size(ctx context.Context) (*Answer, error) {
	a, cuts, err := f.validAxis()
	if err != nil {
		return nil, err
	}
	solved, guess, err := f.solve(ctx, a)
	switch {
	case err != nil && !errors.Is(err, errNoValue):
		return nil, err
	case err == nil && (guess.isExact() || f.request.NoSimulation):
		return f.answer(guess, solved, cuts), nil
	case f.request.NoSimulation:
		return nil, errors.New("the solvers have no value for these targets (atmsim solve says why): leave out --no-simulation")
	}
	simulated := f.newSearch(ctx, a, f.request.simulator())
	var b boundary
	if solved == nil {
		b, err = simulated.fromScratch()
	} else if first, tryErr := simulated.try(simulated.axis.snap(guess.nearest().Value)); tryErr != nil {
		return nil, tryErr
	} else if first.sawTooLittle() && first.Met {
		return f.answer(guess, solved, cuts).beyondSimulation(first), nil
	} else {
		b, err = simulated.near(guess, guess.nearest().Value)
	}
	if err != nil {
		return nil, err
	}
	answer := f.answer(b, simulated, cuts)
	if solved != nil && guess.inside != nil {
		answer.Approximation = &guess.inside.Value
	}
	return answer, answer.bracket(b, simulated)
}

// solve searches within the solvers' small budget, and turns to the large one only where that
// can make the answer exact, or where the method that the user named needs it.
func (f family) solve(ctx context.Context, a axis) (*search, boundary, error) {
	quick := f.newSearch(ctx, a, f.request.solver(analytic.Options{Quick: true}))
	full := f.newSearch(ctx, a, f.request.solver(analytic.Options{}))
	guess, err := quick.fromScratch()
	if model, _ := f.at(a.from); errors.Is(err, errNoValue) && model.Method != "auto" {
		maps.Copy(full.tried, quick.tried)
		quick = full
		guess, err = full.fromScratch()
	}
	if err != nil {
		return nil, guess, err
	}
	if guess.isExact() || guess.nearest().has(func(c Check) bool { return c.remote }) {
		return quick, guess, nil
	}
	for value, trial := range quick.tried {
		if !trial.has(func(c Check) bool { return !c.Sure }) {
			full.tried[value] = trial
		}
	}
	unsure := guess.nearest()
	if unsure.against(nil).sure {
		unsure = guess.outside
	}
	first, err := full.try(unsure.Value)
	if err == nil && first.against(nil).sure {
		var b boundary
		if b, err = full.near(guess, first.Value); err == nil {
			return full, b, nil
		}
	}
	if errors.Is(err, errNoValue) {
		err = nil
	}
	return quick, guess, err
}

// isExact is for a boundary that a solver found.
func (b boundary) isExact() bool {
	exact := func(t *Trial) bool { return t == nil || t.against(nil).sure }
	return exact(b.inside) && exact(b.outside)
}
