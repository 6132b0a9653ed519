package sizing

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/scenarios"
)

// family is the models of one point of the sweep, as the param varies.
type family struct {
	request *Request
	pinned  map[string]float64 // the other swept params
}

func (f family) read(value float64) (*scenarios.Scenario, error) {
	options := f.request.Options
	options.Set = maps.Clone(options.Set)
	if options.Set == nil {
		options.Set = make(map[string]string)
	}
	set := func(name string, value float64) {
		maps.DeleteFunc(options.Set, func(other, _ string) bool { return strings.EqualFold(strings.TrimSpace(other), name) })
		options.Set[name] = text.Exact(value)
	}
	for name, value := range f.pinned {
		set(name, value)
	}
	set(f.request.Range.Param, value)
	return f.request.Read(options)
}

func (f family) at(value float64) (scenarios.Model, error) {
	scenario, err := f.read(value)
	if err != nil {
		return scenarios.Model{}, err
	}
	return scenario.Models[0], nil
}

// probes returns the ends of the range and values spread between them, densely near the ends.
func (a axis) probes() []float64 {
	values := []float64{a.from, a.to, a.next(a.from, +1), a.next(a.to, -1)}
	for share := 0.5; share > 1e-4; share /= 2 {
		values = append(values, a.snap(a.from+share*(a.to-a.from)), a.snap(a.to-share*(a.to-a.from)))
	}
	return values
}

// firstValid returns a value at which the scenario can be read, or the error at the first.
func (f family) firstValid(values []float64) (value float64, scenario *scenarios.Scenario, err error) {
	var first error
	for _, value := range values {
		if scenario, err = f.read(value); err == nil {
			return value, scenario, nil
		} else if first == nil {
			first = err
		}
	}
	return 0, nil, first
}

// openAxis returns the range's axis: in whole numbers if it has no step and the scenario needs them.
func (f family) openAxis() axis {
	r := f.request.Range
	a := newAxis(r.From, r.To, r.Step)
	needsWhole := func(value float64) bool {
		_, err := f.read(value + a.spacing(value)/math.Pi)
		return errors.Is(err, scenarios.ErrNotWhole)
	}
	if r.Step == 0 && math.Ceil(r.From) <= r.To && slices.ContainsFunc(a.probes()[:6], needsWhole) {
		return newAxis(math.Ceil(r.From), r.To, 1)
	}
	return a
}

// cut is an end of the range that was given up, because the scenario is not valid there.
type cut struct {
	value  float64 // the first that is not valid
	reason error
}

// validAxis cuts off the ends at which the scenario is refused, such as an overloaded unlimited buffer.
func (f family) validAxis() (a axis, cuts map[float64]cut, err error) {
	a = f.openAxis()
	valid, _, err := f.firstValid(a.probes())
	if err != nil {
		return a, nil, err
	}
	whole, cuts := a, make(map[float64]cut)
	for _, direction := range []float64{-1, +1} {
		good, bad := valid, whole.end(direction)
		_, reason := f.read(bad)
		if reason == nil {
			continue
		}
		for value, ok := whole.between(good, bad, 0.5); ok; value, ok = whole.between(good, bad, 0.5) {
			if _, err := f.read(value); err != nil {
				bad, reason = value, err
			} else {
				good = value
			}
		}
		if errors.Is(reason, scenarios.ErrNotWhole) {
			return a, nil, fmt.Errorf("%w; give --vary a step that keeps it whole, as in %s=%s..%s:2", reason, f.request.Range.Param, plain(a.from), plain(a.to))
		}
		if cuts[direction] = (cut{bad, reason}); direction < 0 {
			a.from = good
		} else {
			a.to = good
		}
	}
	return a, cuts, nil
}
