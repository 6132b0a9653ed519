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
	var networks []*network
	for _, model := range []scenarios.Model{models[0], models[len(s.points)-1], models[len(models)-1]} {
		n, err := newNetwork(model)
		if err != nil {
			return err
		}
		networks = append(networks, n)
	}
	for _, t := range s.request.Targets {
		var all, apt []tally.Place
		for _, n := range networks {
			all, apt = append(all, n.places...), append(apt, n.placesWith(t.metric)...)
		}
		_, err := t.limitIn(models[0].SlotSeconds)
		if err == nil && t.placesAmong(apt) == nil {
			err = t.misplaced(all, apt)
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
	solved, err := f.solve(ctx, a)
	simulated := f.simulator(ctx, a)
	switch {
	case err == nil && (solved.inexactSide() == nil || f.request.NoSimulation):
		return f.answer(solved, cuts)
	case err == nil:
		err = simulated.follow(solved)
	case errors.Is(err, errNoValue) && f.request.NoSimulation:
		err = errors.New("the solvers have no value for these targets (atmsim solve says why): leave out --no-simulation")
	case errors.Is(err, errNoValue):
		err = simulated.explore()
	}
	if err != nil {
		return nil, err
	}
	return f.answer(simulated, cuts)
}

// solve searches within the solvers' small budget, and turns to the large one only where that
// can make the answer exact, or where the method that the user named needs it.
func (f family) solve(ctx context.Context, a axis) (*search, error) {
	quick, full := f.solver(ctx, a, analytic.Options{Quick: true}), f.solver(ctx, a, analytic.Options{})
	err := quick.explore()
	if model, _ := f.at(a.from); errors.Is(err, errNoValue) && model.Method != "auto" {
		full.tried = quick.tried
		return full, full.explore()
	} else if err != nil {
		return nil, err
	}
	inexact := quick.inexactSide()
	if inexact == nil || inexact.has(func(c Check) bool { return c.remote }) {
		return quick, nil
	}
	first, err := full.try(inexact.Value)
	if err == nil && first.isExact() {
		if err = full.follow(quick); err == nil {
			return full, nil
		}
	}
	if errors.Is(err, errNoValue) {
		err = nil
	}
	return quick, err
}

// inexactSide returns a trial that the answer rests on and that is not exact, or nil. That no
// value meets the targets rests on all of them.
func (s *search) inexactSide() *Trial {
	var needed []*Trial
	for _, b := range s.found {
		if needed = append(needed, b.sides()...); b.inside == nil {
			needed = append(needed, s.trials()...)
		}
	}
	if i := slices.IndexFunc(needed, func(t *Trial) bool { return !t.isExact() }); i >= 0 {
		return needed[i]
	}
	return nil
}
