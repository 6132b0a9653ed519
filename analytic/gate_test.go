package analytic

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// tandem has a flow through the nodes "a" and "b", and one that has the node "apart" to itself.
func tandem() *scenarios.Model {
	flow := func(name string, path ...scenarios.Hop) scenarios.Flow {
		return scenarios.Flow{Name: name, Source: sources.Bernoulli{P: 0.1}, Count: 2, Routes: []scenarios.Route{{Path: path}}}
	}
	return &scenarios.Model{
		Nodes: []switching.Node{{Name: "a", Buffer: 4}, {Name: "b", Buffer: 4}, {Name: "apart", Buffer: 4}},
		Flows: []scenarios.Flow{flow("x", scenarios.Hop{Node: "a"}, scenarios.Hop{Node: "b"}), flow("y", scenarios.Hop{Node: "apart"})},
	}
}

// prepare gives a model what a field needs to be valid.
func prepare(m *scenarios.Model, field string) {
	switch node, flow := &m.Nodes[0], &m.Flows[0]; field {
	case "PortWeights", "PortRates", "PortLimit", "Alpha", "Port":
		node.Ports = 2
	case "Discard", "EPDLimit":
		flow.Source = sources.Packets{Events: flow.Source, Size: sources.FixedBatch(2)}
		if field == "EPDLimit" {
			node.Discard = switching.EarlyPacket
		}
	}
}

// fill gives a field a value that is not its zero.
func fill(t *testing.T, field reflect.Value) {
	switch value := field.Addr().Interface().(type) {
	case *[]float64:
		*value = []float64{0.5, 0.75}
	case *[]switching.Queue:
		*value = []switching.Queue{{Class: "x"}}
	case **scenarios.Contract:
		*value = &scenarios.Contract{Peak: 0.5}
	case *float64:
		*value = 0.75
	case *bool:
		*value = true
	case *string:
		*value = "x"
	case *int:
		*value = 2
	default:
		if !field.CanInt() {
			t.Fatalf("teach this test a value of type %s", field.Type())
		}
		field.SetInt(1)
	}
}

// A method must not give values for a node whose fields it has not all declared, nor behind it.
func TestEveryMethodDeclaresOrRefusesEveryField(t *testing.T) {
	for _, owner := range []func(*scenarios.Model) any{
		func(m *scenarios.Model) any { return &m.Nodes[0] },
		func(m *scenarios.Model) any {
			m.Nodes[0].Queues = []switching.Queue{{Class: "x"}}
			return &m.Nodes[0].Queues[0]
		},
		func(m *scenarios.Model) any { return &m.Flows[0] },
		func(m *scenarios.Model) any { return &m.Flows[0].Routes[0] },
		func(m *scenarios.Model) any { return &m.Flows[0].Routes[0].Path[0] },
	} {
		for _, field := range reflect.VisibleFields(reflect.TypeOf(owner(tandem())).Elem()) {
			model := tandem()
			value := reflect.ValueOf(owner(model)).Elem()
			t.Run(value.Type().Name()+"."+field.Name, func(t *testing.T) {
				if prepare(model, field.Name); value.FieldByIndex(field.Index).IsZero() {
					fill(t, value.FieldByIndex(field.Index))
				}
				if field.Name == "Together" {
					model.Flows[0].Police = &scenarios.Contract{Peak: 0.5} // else it becomes a source
				}
				p, err := problem.New(*model, problem.QuickBudget())
				if err != nil {
					t.Fatal(err)
				}
				named := func(f string) bool {
					return strings.Contains(strings.ReplaceAll(f, "_", ""), "."+strings.ToLower(field.Name))
				}
				if !slices.ContainsFunc(p.Nodes[0].Features, named) {
					t.Fatalf("it is none of the features %q", p.Nodes[0].Features)
				}
				for _, m := range append(methods(), auto()) {
					wantGated(t, *model, m, p.Nodes[0].Features)
				}
			})
		}
	}
}

func wantGated(t *testing.T, model scenarios.Model, m method, features feature.Set) {
	unhandled := features.Check(m.handles)
	if unhandled == nil && m.name != "auto" {
		return
	}
	model.Method = m.name
	point, err := Solve(t.Context(), model, Options{Quick: true})
	if err != nil {
		t.Fatal(err)
	}
	solved, warnings := func(node, flow string) bool { return point.Find(node, flow, results.Delay) != nil }, fmt.Sprint(point.Warnings)
	switch {
	case m.name == "auto" && !solved("apart", ""):
		t.Errorf("auto leaves out a node that the field has no bearing on: %s", warnings)
	case unhandled == nil && !(solved("a", "") && solved("b", "") && solved("", "x")):
		t.Errorf("auto declares it, and gives no values: %s", warnings)
	case unhandled != nil && (solved("a", "") || solved("b", "") || solved("", "x")):
		t.Errorf("%s gives values, though %v", m.name, unhandled)
	case unhandled != nil && !strings.Contains(warnings, unhandled.Error()):
		t.Errorf("%s does not say that %v: %s", m.name, unhandled, warnings)
	}
}

func TestEveryMethodThatAScenarioMayNameExists(t *testing.T) {
	names := []string{"auto", "none"}
	for _, m := range methods() {
		names = append(names, m.name)
	}
	if slices.Sort(names); !slices.Equal(names, slices.Sorted(slices.Values(scenarios.Methods()))) {
		t.Errorf("the table has %q, and scenarios take %q", names, scenarios.Methods())
	}
}
