package text

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// Sweep sorts the params of a run's points by how they change.
type Sweep struct {
	All   []string // by name
	Fixed []string // by name
	Swept []string // the slowest to change first, which is their order in the scenario
}

// NewSweep takes the params of each point.
func NewSweep(points []map[string]float64) Sweep {
	changes := make(map[string]int)
	for i, params := range points {
		for name, value := range params {
			if changes[name] += 0; i > 0 && value != points[i-1][name] {
				changes[name]++
			}
		}
	}
	s := Sweep{All: slices.Sorted(maps.Keys(changes))}
	for _, name := range s.All {
		if changes[name] > 0 {
			s.Swept = append(s.Swept, name)
		} else {
			s.Fixed = append(s.Fixed, name)
		}
	}
	slices.SortStableFunc(s.Swept, func(a, b string) int { return cmp.Compare(changes[a], changes[b]) })
	return s
}

// Settings writes the named params with their values: "buffer = 8, rho = 0.6".
func Settings(names []string, values map[string]float64) string {
	settings := make([]string, len(names))
	for i, name := range names {
		settings[i] = name + " = " + Param(values[name])
	}
	return strings.Join(settings, ", ")
}

// Param writes a value as a user would have typed it, without the rounding of a range.
func Param(value float64) string { return Number(value, 12) }
