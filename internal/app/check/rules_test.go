package check

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/atmsim/atmsim/scenarios"
	switching "github.com/atmsim/atmsim/switch"
)

// fault breaks one field of every node or queue, as a slip in the engine would.
type fault struct {
	name  string
	owner reflect.Type
	field int
	put   func(reflect.Value)
}

// faultsOf takes the rules from the type's fields, so that a new one must be caught too.
func faultsOf(t *testing.T, owner reflect.Type) (faults []fault) {
	for i := range owner.NumField() {
		field := owner.Field(i)
		add := func(how string, put func(reflect.Value)) {
			faults = append(faults, fault{owner.Name() + "." + field.Name + " " + how, owner, i, put})
		}
		_, isChoice := reflect.Zero(field.Type).Interface().(fmt.Stringer)
		switch {
		case slices.Contains([]string{"Name", "Ports", "Class"}, field.Name): // these name the rows
		case field.Type == reflect.TypeFor[[]switching.Queue]():
			faults = append(faults, faultsOf(t, field.Type.Elem())...)
		case isChoice:
			for choice := reflect.New(field.Type).Elem(); ; {
				value := choice.Int() + 1
				if choice.SetInt(value); fmt.Sprint(choice) == strconv.FormatInt(value, 10) {
					break // it has no word, so it is past the last
				}
				add(fmt.Sprint(choice, " ignored"), func(v reflect.Value) {
					if v.Int() == value {
						v.SetZero()
					}
				})
			}
		default:
			// Of priorities and weights only the ratios count.
			if add("ignored", reflect.Value.SetZero); !slices.Contains([]string{"Priority", "Weight", "PortWeights"}, field.Name) {
				add("off by a factor of two", func(v reflect.Value) { scale(t, v) })
			}
		}
	}
	return faults
}

// scale doubles a number, or halves one that may be a probability or a rate.
func scale(t *testing.T, v reflect.Value) {
	switch {
	case v.CanInt():
		v.SetInt(2 * v.Int())
	case v.CanFloat() && v.Float() > 1:
		v.SetFloat(2 * v.Float())
	case v.CanFloat() && v.Float() < 1:
		v.SetFloat(v.Float() / 2)
	case v.Kind() == reflect.Slice:
		for i := range v.Len() {
			scale(t, v.Index(i))
		}
	case !v.CanFloat():
		t.Fatalf("teach this test to break a %s", v.Type())
	}
}

// putInto breaks the nodes of a model one by one, sparing any that the fault would make invalid.
func (f fault) putInto(model *scenarios.Model) (changed bool) {
	for i, sound := range model.Nodes {
		node := sound
		node.Queues, node.PortRates = slices.Clone(node.Queues), slices.Clone(node.PortRates)
		if f.owner == reflect.TypeOf(node) {
			f.put(reflect.ValueOf(&node).Elem().Field(f.field))
		}
		for k := 0; f.owner != reflect.TypeOf(node) && k < len(node.Queues); k++ {
			f.put(reflect.ValueOf(&node.Queues[k]).Elem().Field(f.field))
		}
		if sound.Discard == switching.EarlyPacket && (node.Discard != sound.Discard || node.EPDLimit == 0) {
			node.Discard, node.EPDLimit = switching.PartialPacket, 0 // the two only go together
		}
		model.Nodes[i] = node
		if valid, err := model.Validated(); err != nil || reflect.DeepEqual(valid.Nodes[i], sound) {
			model.Nodes[i] = sound
		} else {
			changed = true
		}
	}
	return changed
}

// Only simulated figures judge a fault, with intervals as wide as in the whole check. The runs are
// cut short to save time, which makes a fault harder to catch.
func TestEachRuleOfANodeIsCaughtWhenItIsBroken(t *testing.T) {
	_, _, simulated := plan(published(t))
	var names []string
	shortened := func(name string) *Experiment {
		e := published(t, name)[0]
		for i := range e.Scenario.Models {
			run := &e.Scenario.Models[i].Run
			run.Slots, run.Replications = min(run.Slots, 3000), min(run.Replications, 10)
		}
		return e
	}
	// A figure outside its interval fails the check, as unresolved if the run is short.
	misses := func(e *Experiment) bool {
		return slices.ContainsFunc(simulatedRows(t, e, simulated), func(r Row) bool {
			return r.Verdict == Fail || r.Verdict == Unresolved && !r.figure.first().meets(*r.WideLo, *r.WideHi)
		})
	}
	for _, e := range published(t, "classic") {
		if e.Scenario.Models[0].Run.Rare {
			continue
		} else if names = append(names, e.Name); misses(shortened(e.Name)) {
			t.Fatalf("%s fails with no fault", e.Name)
		}
	}
	for _, f := range faultsOf(t, reflect.TypeFor[switching.Node]()) {
		caught := slices.ContainsFunc(names, func(name string) bool {
			e, changed := shortened(name), false
			for i := range e.Scenario.Models {
				changed = f.putInto(&e.Scenario.Models[i]) || changed
			}
			return changed && misses(e)
		})
		if !caught {
			t.Errorf("with %s, every classic experiment passes", f.name)
		}
	}
}

func TestTheSolversGiveTheClassicResultsWhichAreCountedApart(t *testing.T) {
	experiments := published(t, "ibpx-peaks", "classic")
	for _, e := range experiments {
		e.keep(func(f figure) bool { return f.method != simulation })
	}
	outcome := run(t, Options{}, experiments...)
	for _, r := range outcome.Rows {
		if r.Verdict != Pass {
			t.Errorf("%s, %s: %s", r.Experiment, r.name(), r.Reason)
		}
	}
	if lines := outcome.subtotals(); len(lines) != 2 || lines[0] != "The five papers, 6 figures: 6 pass, 0 fail" {
		t.Errorf("the subtotals are %q", lines)
	}
}
