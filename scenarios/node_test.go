package scenarios_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/base/expect"
	"github.com/atmsim/atmsim/scenarios"
	switching "github.com/atmsim/atmsim/switch"
)

func modelOf(t *testing.T, text string) scenarios.Model {
	t.Helper()
	scenario, err := scenarios.Parse("s.toml", []byte(text), scenarios.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return scenario.Models[0]
}

func TestRatesAndLengthsReachTheModel(t *testing.T) {
	model := modelOf(t, `
		node = [
		  { name = "edge", rate = "155.52 Mbps", buffer = "2 ms", clp_limit = "1 KiB", push_out = "clp" },
		  { name = "core", type = "switch", ports = 2, port_rates = ["622.08 Mbps", 0.5], buffer = "0.1 MB", discard = "epd", epd_limit = 9, queues = [
		    { class = "f", priority = 2, weight = "1500 bytes", limit = 70, reserved = 3, alpha = 0.5, clp_limit = 8 }, { class = "g" }] },
		]
		flow = [{ name = "f", source = "cbr", rate = "64 kbps", packet = { size = 2 }, clp = 1, path = ["edge", "core"] }]`)
	expect.Near(t, "the slot", model.SlotSeconds, 424/622.08e6, 1e-15)
	expect.Near(t, "the edge's rate", model.Nodes[0].Rate, 0.25, 1e-15)
	model.Nodes[0].Rate = 0.25
	want := []switching.Node{
		{Name: "edge", Rate: 0.25, Service: 1, Buffer: 733, CLPLimit: 19, PushOut: switching.PushOutMarked},
		{
			Name: "core", Service: 1, Ports: 2, PortWeights: []float64{0.5, 0.5}, PortRates: []float64{1, 0.5}, Buffer: 1886,
			Discard: switching.EarlyPacket, EPDLimit: 9, Queues: []switching.Queue{
				{Class: "f", Priority: 2, Weight: 28, Limit: 70, Reserved: 3, Alpha: 0.5, CLPLimit: 8}, {Class: "g", Priority: 1, Weight: 1},
			},
		},
	}
	if !reflect.DeepEqual(model.Nodes, want) || !model.Flows[0].CLP || len(model.Warnings) > 0 {
		t.Errorf("got %+v, want the nodes %+v", model, want)
	}
}

func TestAServiceInBitsKeepsItsMeaningAndWarns(t *testing.T) {
	model := modelOf(t, "link_rate = '10 Gbps'\n[[node]]\nname = 'n'\nservice = '1 Gbps'\n[[flow]]\nname = 'f'\nsource = 'poisson'\nload = 0.01\npath = ['n']")
	expect.Near(t, "service", model.Nodes[0].Service, 0.1*53/48, 1e-12)
	if len(model.Warnings) != 1 || !strings.Contains(model.Warnings[0], "random server") || !strings.Contains(model.Warnings[0], "write rate") {
		t.Errorf("got the warnings %q", model.Warnings)
	}
}

func TestARuleThatNothingBringsIntoPlayIsNamed(t *testing.T) {
	const packets, tags = "\npacket = { size = 2 }", "\npolice = { sustained = 0.4, burst = 9, action = 'tag' }"
	for _, c := range []struct{ top, node, flow, want string }{
		{"", "", "\npriority = 1", `flow "f": priority: has no effect`},
		{"", "admission = 'priority'", "\npriority = 1", ""},
		{"", "discard = 'ppd'", "", `node "n": discard: has no effect`},
		{"", "discard = 'ppd'", packets, ""},
		{"forwarding = 'packets'\n", "", "", "forwarding: has no effect"},
		{"forwarding = 'packets'\n", "", packets, ""},
		{"", "push_out = 'clp'", "", `node "n": push_out: has no effect`},
		{"", "queues = [{ class = 'f', clp_limit = 2 }]", "", `node "n": clp_limit: has no effect`},
		{"", "clp_limit = 2", tags, ""},
		{"", "clp_limit = 2", "\nclp = 0", ""},
	} {
		got := mustParse(t, c.top+withNode("buffer = 9\n"+c.node, toN+c.flow), scenarios.Options{}).Models[0].Warnings
		if len(got) != min(len(c.want), 1) || c.want != "" && !strings.HasPrefix(got[0], c.want) {
			t.Errorf("%+v: got the warnings %q", c, got)
		}
	}
}
