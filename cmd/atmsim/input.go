package main

import "github.com/atmsim/atmsim/scenarios"

// input is the scenario that a command was given.
type input struct {
	*scenarios.Scenario
	// paths holds the files that were read for it, which no output may replace.
	paths []string
}

// loadScenario reads the scenario file, or the built-in scenario of that name if there is no
// such file, with the changes that the flags make.
func (f *sharedFlags) loadScenario(name string) (*input, error) {
	scenario, err := scenarios.Load(name, f.scenario)
	if err != nil {
		return nil, inputError{err}
	}
	return &input{Scenario: scenario, paths: []string{name}}, nil
}
