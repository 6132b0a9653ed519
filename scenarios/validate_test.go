package scenarios_test

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/atmsim/atmsim/internal/base/proptest"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func TestOnlyASurelyOverloadedQueueIsRefused(t *testing.T) {
	const nodes = `node = [{name = "open"}, {name = "next"}, {name = "lossy", buffer = 5}, {name = "slow", service = 0.5},
		{name = "sw", type = "switch", ports = 2, port_weights = [3, 1]}, {name = "capped", type = "switch", ports = 2, port_limit = 4}]`
	for flow, overloaded := range map[string]bool{
		`source = "poisson", load = 0.999, path = ["open", "next"]`:                        false,
		`source = "poisson", load = 0.1, count = 10, path = ["open"]`:                      true,
		`source = "cbr", interval = 10, count = 10, path = ["open", "next"]`:               false,
		`source = "bernoulli", p = 1, path = ["sw:2"]`:                                     false,
		`source = "cbr", interval = 10, count = 11, path = ["open"]`:                       true,
		`source = "cbr", interval = 2, path = ["slow"]`:                                    true,
		`source = "cbr", interval = 0.5, routes = [{path = ["open"]}, {path = ["next"]}]`:  true,
		`source = "poisson", load = 0.6, path = ["open", "slow"]`:                          true,
		`source = "poisson", load = 0.6, path = ["lossy", "slow"]`:                         false,
		`source = "poisson", load = 0.6, path = ["open", "next", "open"]`:                  true,
		`source = "poisson", load = 1.3, path = ["sw"]`:                                    false,
		`source = "poisson", load = 1.4, path = ["sw"]`:                                    true,
		`source = "poisson", load = 1.4, path = ["sw"], port_weights = [1, 1]`:             false,
		`source = "poisson", load = 5, path = ["capped", "open"]`:                          false,
		`source = "poisson", load = 1.5, routes = [{path = ["open"]}, {path = ["lossy"]}]`: false,
	} {
		_, err := scenarios.Parse("", []byte(nodes+"\nflow = [{name = 'f', "+flow+"}]"), scenarios.Options{})
		if (err != nil) != overloaded || overloaded && !errors.Is(err, scenarios.ErrOverloaded) {
			t.Errorf("%s: got %v", flow, err)
		}
	}
}

// A class with a limit that is offered more than its share takes all of that share.
func TestAClassIsRefusedIfThoseWithALimitLeaveItTooLittle(t *testing.T) {
	const byWeight, between = `{class = "a", weight = 9, limit = 200}, {class = "b"}, {class = "c"}`,
		`{class = "a"}, {class = "b", priority = 2, limit = 200}, {class = "c", priority = 3}`
	for _, c := range []struct {
		top, queues, more string
		loads             [3]float64
		overloaded        bool
	}{
		{"", byWeight, "", [3]float64{2, 0.15, 0.1}, true},   // 2/11 is left
		{"", byWeight, "", [3]float64{2, 0.09, 0.09}, false}, // each is within its 1/11
		{"", byWeight, "", [3]float64{0.5, 0.3, 0.15}, false},
		{"", between, "", [3]float64{0.5, 0.6, 0.05}, true},
		{"", between, "", [3]float64{0.5, 0.4, 0.09}, false},
		{`forwarding = "packets"`, between, ", packet = {size = 201}", [3]float64{0, 1, 0.1}, false}, // no packet of b fits
	} {
		text := fmt.Sprintf("%s\nnode = [{name = 'n', queues = [%s]}]\nflow = [", c.top, c.queues)
		for i, load := range c.loads {
			text += fmt.Sprintf("{name = '%c', source = 'poisson', load = %g, path = 'n'%s},", 'a'+i, load, c.more)
		}
		if _, err := scenarios.Parse("", []byte(text+"]"), scenarios.Options{}); (err != nil) != c.overloaded || c.overloaded && !errors.Is(err, scenarios.ErrOverloaded) {
			t.Errorf("%s at %v: got %v", c.queues, c.loads, err)
		}
	}
}

func builtModel(ports int) scenarios.Model {
	return scenarios.Model{
		Nodes: []switching.Node{{Name: "n", Buffer: 5, Ports: ports}},
		Flows: []scenarios.Flow{{Name: "f", Source: sources.Poisson{Load: 0.5}, Routes: []scenarios.Route{{Path: []scenarios.Hop{{Node: "n"}}}}}},
	}
}

func TestAModelBuiltInGoGetsTheSameChecks(t *testing.T) {
	for want, spoil := range map[string]func(*scenarios.Model){
		"node: there is none":       func(m *scenarios.Model) { m.Nodes = nil },
		"slot: NaN":                 func(m *scenarios.Model) { m.SlotSeconds = math.NaN() },
		"run: warmup":               func(m *scenarios.Model) { m.Run.Warmup = new(int64(-1)) },
		"run: confidence":           func(m *scenarios.Model) { m.Run.Confidence = math.NaN() },
		"analytic: method":          func(m *scenarios.Model) { m.Method = "magic" },
		"node 1: name":              func(m *scenarios.Model) { m.Nodes[0].Name = "" },
		`node "n": buffer`:          func(m *scenarios.Model) { m.Nodes[0].Buffer = -1 },
		`node "n": admission`:       func(m *scenarios.Model) { m.Nodes[0].Admission = 9 },
		`node "n": port_limit`:      func(m *scenarios.Model) { m.Nodes[0].PortLimit = 2 },
		`flow "f": source`:          func(m *scenarios.Model) { m.Flows[0].Source = nil },
		`flow "f": count`:           func(m *scenarios.Model) { m.Flows[0].Count = -1 },
		`flow "f": path`:            func(m *scenarios.Model) { m.Flows[0].Routes = nil },
		`flow "f": routes`:          func(m *scenarios.Model) { m.Flows[0].Routes[0].Weight = math.NaN() },
		`flow "f": p: 2 is not a p`: func(m *scenarios.Model) { m.Flows[0].Source = sources.Bernoulli{P: 2} },
	} {
		model := builtModel(0)
		spoil(&model)
		if _, err := model.Validated(); !errors.As(err, new(*scenarios.Error)) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}

func TestValidatedIsIdempotentAndLeavesItsModelAlone(t *testing.T) {
	proptest.Check(t, func(t *rapid.T) {
		weights := rapid.SliceOfN(rapid.Float64Range(1e-9, 1e9), 1, 300).Draw(t, "weights")
		model := builtModel(len(weights))
		model.Nodes[0].PortWeights, model.Flows[0].PortWeights = weights, weights
		model.Flows[0].Routes = slices.Repeat(model.Flows[0].Routes, len(weights))
		for i, weight := range weights {
			model.Flows[0].Routes[i].Weight = weight
		}
		before := fmt.Sprint(model)
		once, err := model.Validated()
		if twice, _ := once.Validated(); err != nil || !reflect.DeepEqual(once, twice) || fmt.Sprint(model) != before {
			t.Fatalf("%v\n%v\n%v", err, once, twice)
		}
	})
}
