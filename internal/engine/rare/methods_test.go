package rare

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func estimatorOf(t *testing.T, model scenarios.Model) *Estimator {
	t.Helper()
	whole, err := topology.New(model)
	if err != nil {
		t.Fatal(err)
	}
	return New(model, whole, new(tally.Plan))
}

func modelOf(t *testing.T, text string) scenarios.Model {
	t.Helper()
	scenario, err := scenarios.Parse("test.toml", []byte(text), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return scenario.Models[0]
}

// setField gives a field that is zero, or neutral, a value that is neither.
func setField(field reflect.Value, tag reflect.StructTag) {
	switch field.Kind() {
	case reflect.Bool:
		field.SetBool(true)
	case reflect.Int:
		field.SetInt(int64(1 + len(tag.Get("neutral"))))
	case reflect.Float64:
		field.SetFloat(0.9)
	case reflect.String:
		if field.IsZero() {
			field.SetString("x")
		}
	case reflect.Pointer:
		field.Set(reflect.New(field.Type().Elem()))
	case reflect.Slice:
		if field.Len() == 0 {
			field.Set(reflect.MakeSlice(field.Type(), 1, 1))
			setField(field.Index(0), "")
		}
	}
}

// A field that is in neither list must be refused, at its node and behind it. So a new one fails here
// if a method takes it on by accident. List a new discipline under bySplitting, which runs the stepper.
func TestEachFieldIsModelledOrRefused(t *testing.T) {
	byBoth := strings.Fields(`Node.Name Node.Buffer Node.Service Node.Order Node.Admission Node.LinkDelay Node.PortWeights Node.PortLimit
		Node.Alpha Flow.Name Flow.Source Flow.Count Flow.Priority Flow.Routes Flow.PortWeights Flow.Class Flow.CLP
		Route.Path Route.Weight Hop.Node Hop.Port`)
	bySplitting := strings.Fields(`Node.Rate Node.Ports Node.PortRates Node.Queues Node.CLPLimit Node.PushOut Node.Discard Node.EPDLimit
		Queue.Class Queue.Priority Queue.Weight Queue.Limit Queue.Reserved Queue.Alpha Queue.CLPLimit Flow.Shape Flow.Police`)
	parts := []func(*scenarios.Model) any{
		func(m *scenarios.Model) any { return &m.Nodes[0] },
		func(m *scenarios.Model) any { m.Nodes[0].Queues = []switching.Queue{{}}; return &m.Nodes[0].Queues[0] },
		func(m *scenarios.Model) any { return &m.Flows[0] },
		func(m *scenarios.Model) any { return &m.Flows[0].Routes[0] },
		func(m *scenarios.Model) any { return &m.Flows[0].Routes[0].Path[0] },
	}
	for _, part := range parts {
		for i, fields := 0, 1; i < fields; i++ {
			model := modelOf(t, `node = [{ name = "a", buffer = 9 }, { name = "b", buffer = 9 }]
				flow = [{ name = "f", source = "poisson", load = 0.5, path = ["a", "b"] }]`)
			value := reflect.ValueOf(part(&model)).Elem()
			field := value.Type().Field(i)
			fields = value.NumField()
			if setField(value.Field(i), field.Tag); model.Nodes[0].Ports > 0 {
				model.Nodes[0].PortWeights = []float64{1}
			}
			name, want := value.Type().Name()+"."+field.Name, []int(nil)
			if slices.Contains(byBoth, name) {
				want = []int{2, 1}
			} else if slices.Contains(bySplitting, name) {
				want = []int{1, 1}
			}
			e := estimatorOf(t, model)
			var got []int
			for _, target := range e.targets {
				if !target.net.isPolicer() {
					got = append(got, len(target.methods))
				}
			}
			if !slices.Equal(got, want) || (want == nil) != (len(e.Warnings) > 0) {
				t.Errorf("%s: the nodes have %v methods, want %v; the warnings are %q", name, got, want, e.Warnings)
			}
		}
	}
}

func TestSourcesThatAreNotMarkovAreRefused(t *testing.T) {
	for _, source := range []sources.Source{
		sources.OnOff{Interval: 2, On: sources.Period{Mean: 5, Law: sources.Fixed}, Off: sources.Period{Mean: 9}},
		sources.OnOff{Interval: 2, On: sources.Period{Mean: 5}, Off: sources.Period{Mean: 9, Law: sources.Pareto, Shape: 1.5}},
		sources.Phased{Source: sources.CBR{Interval: 3}, Offset: 1},
		sources.Packets{Events: sources.Phased{Source: sources.CBR{Interval: 9}}, Size: sources.FixedBatch(2)},
	} {
		model := modelOf(t, `node = [{ name = "a", buffer = 9 }]
			flow = [{ name = "f", source = "poisson", load = 0.5, path = ["a"], police = { peak = 0.5 } }]`)
		model.Flows[0].Source = source
		if e := estimatorOf(t, model); len(e.targets) > 0 || len(e.Warnings) == 0 {
			t.Errorf("%+v: there are %d targets, and the warnings %q", source, len(e.targets), e.Warnings)
		}
	}
}

func TestServeIsTheSteppedMultiplexerOnCounts(t *testing.T) {
	for _, order := range []switching.Order{switching.DeparturesFirst, switching.ArrivalsFirst} {
		mux, stream := switching.Node{Buffer: 4, Order: order}, random.New(1, 0, "serve")
		rules := switching.Stepper(mux, cell.Wiring{Legs: []cell.Leg{{}}})
		x, held := rules.Empty(), 0
		for now := int64(1); now < 2000; now++ {
			cells, served := stream.IntN(7)*stream.IntN(2)*stream.IntN(2)/2, min(stream.IntN(4), 1)
			if served == 0 && held > 0 {
				rules.Retry(&x, 0)
			}
			var fates cell.Step
			rules.Step(&x, nil, now, slices.Repeat([]cell.Cell{cell.New(now, 0, 0)}, cells), make([]int32, cells), &fates)
			kept := slices.DeleteFunc(slices.Clone(fates.Stays), func(stay int64) bool { return stay == 0 })
			var lost int
			if held, lost = serve(&mux, held, served, cells); int64(held) != x.Held || lost != len(fates.Stays)-len(kept) {
				t.Fatalf("%v, boundary %d: it holds %d and loses %d, and the stepper %d and %d", order, now, held, lost, x.Held, len(fates.Stays)-len(kept))
			}
		}
	}
}

func TestPortsBeyondTheGaugesAreJoinedOrOwnedUpTo(t *testing.T) {
	const ports = mostGauges + 2
	var weights, flows string
	for port := 1; port <= ports; port++ {
		weights += fmt.Sprintf("%d,", 1000-port)
		flows += fmt.Sprintf(`{ name = "f%d", source = "poisson", load = 0.4, path = ["sw:%[1]d"] },`, port)
	}
	gaugesOf := func(flows string) ([]*gauge, bool) {
		node := fmt.Sprintf(`node = [{ name = "sw", type = "switch", ports = %d, port_limit = 9, port_weights = [%s] }]`, ports, weights)
		n := estimatorOf(t, modelOf(t, node+"\nflow = ["+flows+"]")).targets[0].net
		n.describe(t.Context())
		return newGauges(n, n.whole())
	}
	if _, complete := gaugesOf(flows); complete {
		t.Error("ports with flows of their own are left out in silence")
	}
	if gauges, complete := gaugesOf(`{ name = "f", source = "poisson", load = 25, path = ["sw"] }`); !complete || len(gauges[0].ports) != ports {
		t.Errorf("%d of %d ports with one mix of traffic are followed", len(gauges[0].ports), ports)
	}
}

// Slow sources take all the slots that they are allowed, and a precision's budget must foresee that.
func TestWorkCoversWhatTheTunedRunTakes(t *testing.T) {
	n := estimatorOf(t, modelOf(t, `node = [{ name = "sw", type = "switch", ports = 16, port_limit = 8 }]
		flow = [{ name = "f", source = "ibp", count = 16, stay_on = 0.99, stay_off = 0.9975, path = ["sw"] }]`)).targets[0].net
	n.describe(t.Context())
	job := job{seed: 1, slots: 200, warmup: 50_000, effort: 1}
	tuned, _ := tuneSplitting(t.Context(), n, job)
	if taken, foreseen := tuned[0].sampler.(*splitter).budget, splittingHops(n, job); !(taken < 1.5*foreseen && taken > foreseen/1.5) {
		t.Errorf("a replication takes %g hops, and %g were foreseen", taken, foreseen)
	}
}
