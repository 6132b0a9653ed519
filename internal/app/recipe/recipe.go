// Package recipe keeps a scenario together with all that it was made from, so that a result can
// say how it was made and a run folder can make it again.
package recipe

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// Recipe is a scenario with the changes that the command line made, and the files that it names.
type Recipe struct {
	*scenarios.Scenario
	// Name is the scenario's file, for messages.
	Name      string
	Overrides results.Overrides
	// Files holds the content of each trace, by its name in the scenario.
	Files map[string][]byte
}

// Parse makes a recipe from what an earlier one held.
func Parse(name, text string, overrides results.Overrides, files map[string][]byte) (*Recipe, error) {
	options := scenarios.Options{
		Set: overrides.Set, Slots: overrides.Slots, Duration: overrides.Duration, Replications: overrides.Replications, Seed: overrides.Seed,
		Precision: overrides.Precision, Method: overrides.Method, Rare: overrides.Rare,
		ReadFile: func(name string) ([]byte, error) {
			if data, ok := files[name]; ok {
				return data, nil
			}
			return nil, fmt.Errorf("no copy of %q was kept", name)
		},
	}
	scenario, err := scenarios.Parse(name, []byte(text), options)
	if err != nil {
		return nil, err
	}
	return &Recipe{Scenario: scenario, Name: name, Overrides: overrides, Files: files}, nil
}

// Overrides returns the record of the options.
func Overrides(o scenarios.Options) results.Overrides {
	return results.Overrides{
		Set: o.Set, Slots: o.Slots, Duration: o.Duration, Replications: o.Replications, Seed: o.Seed,
		Precision: o.Precision, Method: o.Method, Rare: o.Rare,
	}
}

// Flags returns the command-line arguments that make the overrides.
func Flags(o results.Overrides) (args []string) {
	for _, name := range slices.Sorted(maps.Keys(o.Set)) {
		args = append(args, "--set", name+"="+o.Set[name])
	}
	add := func(given bool, words ...string) {
		if given {
			args = append(args, words...)
		}
	}
	add(o.Slots > 0, "--slots", fmt.Sprint(o.Slots))
	add(o.Duration != "", "--slots", o.Duration)
	add(o.Replications > 0, "--replications", fmt.Sprint(o.Replications))
	if o.Seed != nil {
		add(true, "--seed", fmt.Sprint(*o.Seed))
	}
	add(o.Precision > 0, "--precision", fmt.Sprint(o.Precision))
	add(o.Method != "", "--method", o.Method)
	add(o.Rare, "--rare")
	return args
}

// With returns the recipe with further changes on top of its own.
func (r *Recipe) With(changes scenarios.Options) (*Recipe, error) {
	if len(Flags(Overrides(changes))) == 0 {
		return r, nil
	}
	o := r.Overrides
	set := make(map[string]string)
	maps.Copy(set, o.Set)
	maps.Copy(set, changes.Set)
	if changes.Slots > 0 || changes.Duration != "" {
		o.Slots, o.Duration = changes.Slots, changes.Duration
	}
	return Parse(r.Name, r.Text, results.Overrides{
		Set: set, Slots: o.Slots, Duration: o.Duration, Replications: cmp.Or(changes.Replications, o.Replications),
		Seed: cmp.Or(changes.Seed, o.Seed), Precision: cmp.Or(changes.Precision, o.Precision),
		Method: cmp.Or(changes.Method, o.Method), Rare: changes.Rare || o.Rare,
	}, r.Files)
}

// Stamp records in the result what it was made from, and by which version of atmsim.
func (r *Recipe) Stamp(result *results.Result, version string) {
	result.Version, result.Title, result.Scenario, result.Overrides = version, r.Title, r.Text, r.Overrides
}
