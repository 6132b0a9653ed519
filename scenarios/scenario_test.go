package scenarios_test

import (
	"io/fs"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

func mustParse(t testing.TB, text string, options scenarios.Options) *scenarios.Scenario {
	t.Helper()
	scenario, err := scenarios.Parse("s.toml", []byte(text), options)
	if err != nil {
		t.Fatalf("%v\nin:\n%s", err, text)
	}
	return scenario
}

// oneFlow returns a scenario with top as its first lines, and source as the last of its flow.
func oneFlow(top, source string) string {
	return top + "\n[[node]]\nname = 'm'\nbuffer = 10\n[[flow]]\nname = 'f'\npath = ['m']\n" + source + "\n"
}

const everyKey = `title = "Café, 3 µs"
link_rate = "4.24 Mbps" # a slot of 0.1 ms
[run]
slots = 1000000
replications = 5
warmup = "10 ms"
seed = 9007199254740993
confidence = 0.9
precision = 0.05
measure = ["departures"]
rare = true
[analytic]
method = "mux-chain"
[params]
K = 8
[[node]]
name = "in"
buffer = "2*K"
service = 1.0
order = "arrivals-first"
admission = "round-robin"
link_delay = "0.26 ms"
[[node]]
name = "sw"
type = "switch"
ports = 2
buffer = 9
port_weights = [3, 1]
port_limit = 5
alpha = 2.0
[[flow]]
name = "a"
source = "bernoulli"
p = 0.25
batch = { size = 2 }
count = 3
priority = 7
port_weights = [1, 1]
routes = [{ path = ["in", "sw"], weight = 1 }, { path = ["sw:2"], weight = 3 }]
[[flow]]
name = "b"
source = "poisson"
load = 0.5
path = ["in"]
`

func TestEveryKeyReachesTheModel(t *testing.T) {
	scenario := mustParse(t, everyKey, scenarios.Options{})
	want := scenarios.Model{
		Params: map[string]float64{"K": 8}, SlotSeconds: 1e-4, Method: "mux-chain",
		Run: scenarios.Run{Slots: 1e6, Replications: 5, Warmup: new(int64(100)), Seed: 1<<53 + 1, Confidence: 0.9, Precision: 0.05, Departures: true, Rare: true},
		Nodes: []switching.Node{
			{Name: "in", Buffer: 16, Service: 1, Order: switching.ArrivalsFirst, Admission: switching.RoundRobin, LinkDelay: 3},
			{Name: "sw", Buffer: 9, Service: 1, Ports: 2, PortWeights: []float64{0.75, 0.25}, PortLimit: 5, Alpha: 2},
		},
		Flows: []scenarios.Flow{
			{Name: "a", Source: sources.Bernoulli{P: 0.25, Batch: sources.FixedBatch(2)}, Count: 3, Priority: 7, PortWeights: []float64{0.5, 0.5},
				Routes: []scenarios.Route{{Path: []scenarios.Hop{{Node: "in"}, {Node: "sw"}}, Weight: 0.25}, {Path: []scenarios.Hop{{Node: "sw", Port: 2}}, Weight: 0.75}}},
			{Name: "b", Source: sources.Poisson{Load: 0.5}, Count: 1, Priority: 2, Routes: []scenarios.Route{{Path: []scenarios.Hop{{Node: "in"}}, Weight: 1}}},
		},
	}
	if !reflect.DeepEqual(scenario, &scenarios.Scenario{Title: "Café, 3 µs", Text: everyKey, Models: []scenarios.Model{want}}) {
		t.Errorf("got  %+v\nwant %+v", scenario.Models, want)
	}
}

func TestOtherSpellingsReadAsTheCleanFile(t *testing.T) {
	encode := func(e encoding.Encoding) string {
		text, _ := e.NewEncoder().String(everyKey)
		return text
	}
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(everyKey) }
	want := mustParse(t, everyKey, scenarios.Options{})
	for name, text := range map[string]string{
		"BOM":          "\ufeff" + everyKey,
		"UTF-16":       encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"bare UTF-16":  encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"Windows-1252": encode(charmap.Windows1252),
		"CRLF":         replace("\n", "\r\n"),
		"CR":           replace("\n", "\r"),
		"pasted":       replace(" = ", "\u00a0=\u00a0"),
		"numbers":      replace("1000000", "1e6", "1.0", "1", "2.0", "2", "count = 3", "count = 3.0", "ports = 2", `ports = "2"`),
		"keys":         replace("[run]", "[RUN]", "buffer", "Buffer", "[[flow]]\nname = \"b", "[[Flow]]\n\"NAME\" = \"b", "size", "SIZE", "2*K", "2*k"),
		"keywords":     replace("switch", "Switch", "round-robin", "ROUND_ROBIN", "poisson", "Poisson", "true", "True", "mux-chain", "Mux-Chain", `"departures`, `"Departures`),
		"Mbit/s":       replace("Mbps", "Mbit/s"),
		"Mb/s":         replace(" Mbps", "Mb/s"),
		"MBPS":         replace("Mbps", "MBPS", " ms", " MS"),
		"expression":   replace("4.24 Mbps", "530*K kbps", "10 ms", "(K+2) ms"),
		"dotted":       replace("[analytic]\nmethod = \"mux-chain\"\n", "", "[run]", "analytic.method = 'mux-chain'\n[run]", "batch = { size = 2 }", "batch . size = 2"),
		"one hop":      replace(`["in"]`, `"in"`),
	} {
		got := mustParse(t, text, scenarios.Options{})
		if got.Title != want.Title || !reflect.DeepEqual(got.Models, want.Models) {
			t.Errorf("%s: got %q, %+v", name, got.Title, got.Models)
		}
	}
}

func TestSourcesComeOutInSlotUnits(t *testing.T) {
	// A slot is 0.1 ms, and carries 384 bits of payload.
	for keys, want := range map[string]float64{
		"source = 'bernoulli'\np = 0.2\nbatch = { pmf = [0.5, 0, 0.5] }":                      0.4,
		"source = 'cbr'\ninterval = '2 ms'":                                                   0.05,
		"source = 'cbr'\nrate = '384 kbps'":                                                   0.1,
		"source = 'cbr'\nrate = '48 kbyte/s'":                                                 0.1,
		"source = 'ibp'\nstay_on = 0.7\nstay_off = 0.9\nemit = 0.8\nbatch = { mean = 2 }":     0.4,
		"source = 'ibp'\nload = '3000 cells/s'\nscv = 20":                                     0.3,
		"source = 'mmbp'\ntransitions = [[0.7, 0.3], [0.1, 0.9]]\nemit = [0.8, 0.4]":          0.5,
		"source = 'dbmap'\nd = [[[0.5]], [[0.25]], [[0.25]]]":                                 0.75,
		"source = 'dbmap'\ntransitions = [[0.7, 0.3], [0.1, 0.9]]\npoisson = [2, '4 /ms']":    0.8,
		"source = 'poisson'\nload = '1/4'":                                                    0.25,
		"source = 'mmpp'\nrates = [0.8, 0.4]\nswitching = ['3000 /s', 0.1]":                   0.5,
		"source = 'mmpp'\nrates = [0.8, 0.4]\ngenerator = [[-0.3, 0.3], ['1 /ms', '-1 /ms']]": 0.5,
		"source = 'voice'": 64e3 / 384 * 1e-4 * 360 / 1010,
		"source = 'voice'\nrate = 0.5\non = '1 ms'\noff = 30": 0.125,
		"source = 'video'": 3.9e6 / 384 * 1e-4,
		"source = 'data'\npackets = '100 packets/s'\nbatch = {mean= 5}": 0.05,
	} {
		traits, _ := mustParse(t, oneFlow("slot = '100 µs'", keys), scenarios.Options{}).Models[0].Flows[0].Source.Describe()
		if !(math.Abs(traits.Load/want-1) <= 1e-12) {
			t.Errorf("%s\nhas load %v, want %v", keys, traits.Load, want)
		}
	}
}

func TestSweeps(t *testing.T) {
	for _, c := range []struct {
		params, set string
		want        []float64
	}{
		{"x = { from = 0.1, to = 0.7, step = 0.1 }", "", []float64{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}},
		{"x = { from = 0.3, to = -0.1, step = -0.1 }", "", []float64{0.3, 0.2, 0.1, 0, -0.1}},
		{"x = { from = 0, to = 1, step = 0.3 }", "", []float64{0, 0.3, 0.6, 0.9}},
		{"x = { from = 0, to = 1, step = '1/3' }", "", []float64{0, 1.0 / 3, 2.0 / 3, 1}},
		{"x = { from = 2, to = '2*n' }\nn = 2", "", []float64{2, 3, 4}},
		{"x = '10*a + b'\na = [1, 2]\nb = [3, '2*a']", "", []float64{13, 12, 23, 24}},
		{"x = [1, 2]", "7", []float64{7}},
		{"x = 1\nn = 4", "1,max(2,3), n/8", []float64{1, 3, 0.5}},
		{"x = 1", "0,5", []float64{0, 5}},
		{"x = 0.5", "[0,5]", []float64{0, 5}},
		{"x = 1", "[4, 5]", []float64{4, 5}},
		{"x = 1", "0.1..0.3:0.1", []float64{0.1, 0.2, 0.3}},
		{"x = 1", "1e1..12", []float64{10, 11, 12}},
	} {
		var options scenarios.Options
		if c.set != "" {
			options.Set = map[string]string{"X": c.set}
		}
		var got []float64
		for _, model := range mustParse(t, oneFlow("[params]\n"+c.params, "source = 'poisson'\nload = 'abs(x)'"), options).Models {
			if got = append(got, model.Params["x"]); model.Flows[0].Source != (sources.Poisson{Load: math.Abs(model.Params["x"])}) {
				t.Errorf("%s: x is %v in %+v", c.params, model.Params["x"], model.Flows[0])
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s, set to %q: got %v, want %v", c.params, c.set, got, c.want)
		}
	}
}

func TestACountOfZeroLeavesTheFlowOutOfThatPoint(t *testing.T) {
	text := oneFlow("[params]\nz = [1, 2]\nn = [0, 4]\nfixed = 1", "source = 'voice'\nrate = 1\non = 2\noff = 2\ncount = 'n'\n"+
		"[[flow]]\nname = 'g'\nsource = 'cbr'\ninterval = 4\npath = ['m']")
	s := mustParse(t, text, scenarios.Options{})
	if flows := s.Models[0].Flows; !slices.Equal(s.Swept, []string{"z", "n"}) || len(flows) != 1 || flows[0].Priority != 2 || s.Models[1].Flows[0].Count != 4 {
		t.Errorf("got %v, %+v", s.Swept, s.Models)
	}
}

func TestASweepMayStartFromNoTraffic(t *testing.T) {
	s := mustParse(t, oneFlow("[params]\nn = [0, 4]", "source = 'poisson'\nload = 0.1\ncount = 'n'"), scenarios.Options{})
	if traits, err := s.Models[0].Flows[0].Source.Describe(); err != nil || traits.Load != 0 || s.Models[1].Flows[0].Count != 4 {
		t.Errorf("got %+v, %v", s.Models, err)
	}
}

func TestPercentagesAndInfiniteBuffersRead(t *testing.T) {
	for _, buffer := range []string{"inf", "'Infinite'", "'unlimited'"} {
		m := mustParse(t, "[run]\nconfidence = '99.9%'\nprecision = '7 %'\n"+withNode("buffer = "+buffer, "path = ['n']"), scenarios.Options{}).Models[0]
		if m.Run.Confidence != 0.999 || m.Run.Precision != 0.07 || m.Nodes[0].Buffer != 0 {
			t.Errorf("%s: got %+v", buffer, m)
		}
	}
}

func TestOptionsReplaceTheFilesSettings(t *testing.T) {
	text := oneFlow("", "source = 'poisson'\nload = 0.5")
	if got := mustParse(t, text, scenarios.Options{}).Models[0]; got.Run != (scenarios.Run{Replications: 20, Seed: 1, Confidence: 0.95}) || got.Method != "auto" {
		t.Errorf("the defaults are %+v", got)
	}
	got := mustParse(t, text, scenarios.Options{Slots: 7, Replications: 3, Seed: new(uint64), Precision: 0.1, Method: "None", Rare: true}).Models[0]
	if got.Run != (scenarios.Run{Slots: 7, Replications: 3, Confidence: 0.95, Precision: 0.1, Rare: true}) || got.Method != "none" {
		t.Errorf("got %+v", got)
	}
}

func examples(t testing.TB) map[string]string {
	names, _ := fs.Glob(scenarios.Examples(), "*.toml")
	texts := make(map[string]string)
	for _, name := range names {
		text, _ := fs.ReadFile(scenarios.Examples(), name)
		texts[name] = string(text)
	}
	if texts["mux.toml"] == "" {
		t.Fatal("the examples are not embedded")
	}
	return texts
}

func TestEveryExampleReadsAndIsAlreadyValid(t *testing.T) {
	for name, text := range examples(t) {
		scenario := mustParse(t, text, scenarios.Options{})
		if scenario.Title == "" || !strings.Contains(text, "# ") {
			t.Errorf("%s needs a title and comments", name)
		}
		if again, err := scenario.Models[0].Validated(); err != nil || !reflect.DeepEqual(again, scenario.Models[0]) {
			t.Errorf("%s changes when validated again: %v", name, err)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	for b.Loop() {
		mustParse(b, everyKey, scenarios.Options{})
	}
}
