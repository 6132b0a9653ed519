package scenarios_test

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/scenarios"
)

const poisson = "source = 'poisson'\nload = 0.5"

func withTop(lines string) string    { return oneFlow(lines, poisson) }
func withSource(lines string) string { return oneFlow("", lines) }

// withNode has one flow of load 0.5 through a node named n.
func withNode(node, flow string) string {
	return "[[node]]\nname = 'n'\n" + node + "\n[[flow]]\nname = 'f'\n" + poisson + "\n" + flow + "\n"
}

const (
	twoPorts = "type = 'switch'\nports = 2\n"
	toN      = "path = ['n']"
)

// badScenarios marks the line that the error must name with "#!", and gives its key and a part of its problem.
var badScenarios = []struct{ text, key, problem string }{
	{withSource("source = 'poisson'\nlaod = 0.5 #!"), `flow "f": laod`, `did you mean "load"`},
	{withSource("sorce = 'poisson' #!\nload = 0.5"), `flow "f": sorce`, `did you mean "source"`},
	{withSource("source = 'posson' #!\nload = 0.5"), `flow "f": source`, `did you mean "poisson"`},
	{withSource(poisson + "\nstay_on = 0.5 #!"), `flow "f": stay_on`, "unknown key: use one of"},
	{withSource(poisson + "\nLoad = 0.6 #!"), "Load", `twice, first as "load" on line 9`},
	{withSource(poisson + "\npath = ['m'] #!"), "path", "twice"},
	{withSource("source = 'poisson'\nload = 0,5 #!"), "load", "decimal comma"},
	{withSource("source = 'poisson'\nload = '0,5' #!"), `flow "f": load`, "decimal point"},
	{withSource("source = 'bernoulli'\np = 0.1\nbatch = { mean = 2,5 } #!"), "mean", "decimal comma"},
	{withTop("[params]\nx = [0,5, 0,75] #!"), "x", "decimal comma"},
	{withTop("[run]\nslots = 1,000,000 #!"), "slots", "between thousands"},
	{withSource("source = 'poisson'\nload = NaN #!"), `flow "f": load`, "nan is not a finite number"},
	{withSource("source = 'poisson'\nload = '1/0' #!"), `flow "f": load`, "not a finite number"},
	{withSource("source = poisson #!"), "source", "in quotes"},
	{withSource("source = “poisson” #!"), "source", "curly quotes"},
	{withSource("source = 'poisson #!"), "source", "not closed"},
	{withTop("slot = 2 ms #!"), "slot", "in quotes"},
	{withTop("[[node]]\nname = 'hub:east' #!"), `node "hub:east": name`, "holds a colon"},
	{withNode("rate = 1.5 #!", toN), `node "n": rate`, "set link_rate"},
	{"link_rate = '1 Mbps'\n" + withNode("rate = '2 Mbps' #!", toN), `node "n": rate`, "set link_rate"},
	{withNode("rate = 0 #!", toN), `node "n": rate`, "above 0"},
	{withNode(twoPorts+"rate = 0.9\nport_rates = [1, 1] #!", toN), `node "n": port_rates`, "keep one"},
	{withNode(twoPorts+"port_rates = [1] #!", toN), `node "n": port_rates`, "one for each"},
	{withNode(twoPorts+"port_rates = [1, 0.5]\nbuffer = '9 slots' #!", toN), `node "n": buffer`, "different rates"},
	{withNode("buffer = '40 B' #!", toN), `node "n": buffer`, "0 cells of 53 bytes"},
	{withNode("buffer = '2 Mb' #!", toN), `node "n": buffer`, "bits or bytes"},
	{withNode("queues = [{ class = 'a' }]", toN+"\nclass = 'b' #!"), `flow "f": class`, `add { class = "b" }`},
	{withNode("queues = [{ class = 'f' }, { class = 'f' }] #!", toN), `node "n": queues`, "used twice"},
	{withNode("queues = [{ class = '3' }] #!", toN), `node "n": queues`, "would read as a port"},
	{withNode(twoPorts+"buffer = 9\nqueues = [{ class = 'f', reserved = 5 }] #!", toN), `node "n": queues`, "comes to 10 cells"},
	{withNode("buffer = 9\nqueues = [{ class = 'f', alpha = 1 }]\npush_out = 'longest' #!", toN), `node "n": push_out`, "does not go with alpha"},
	{withNode("push_out = 'clp' #!", toN), `node "n": push_out`, "give the node a buffer"},
	{withNode("epd_limit = 5 #!", toN), `node "n": epd_limit`, `set discard = "epd"`},
	{"forwarding = 'packets'\n" + withNode("discard = 'ppd' #!", toN), `node "n": discard`, "remove one"},
	{withNode("rate = 0.5\nbuffer = inf #!", toN), `node "n": buffer`, "can send 0.5"},
	{withNode("queues = [{ class = 'g', limit = 20 }, { class = 'f', priority = 2 }]\nbuffer = inf #!", toN+"\n[[flow]]\nname = 'g'\nsource = 'poisson'\nload = 0.7\n"+toN),
		`node "n": buffer`, `class "g" starves`},
	{withNode("queues = [{ class = 'f', weight = 0.7 }] #!", toN), `node "n": queues: queue 1: weight`, "7 and 3"},
	{withNode("queues = [{ class = 'f', buffer = 7 }] #!", toN), `node "n": queues: queue 1: buffer`, "use one of class, priority, weight, limit"},
	{withNode("reserved = 7 #!", toN), `node "n": reserved`, "in a node's queues"},
	{withSource(poisson + "\nweight = 3 #!"), `flow "f": weight`, "in a node's queues, and in a flow's routes"},
	{withSource(poisson + "\nrate = 0.5 #!"), `flow "f": rate`, "for source = cbr, onoff, voice"},
	{withSource(poisson + "\nshape = { rate = 0.6 } #!"), `flow "f": shape: rate`, "use one of peak, sustained, burst"},
	{withSource(poisson + "\npacket = { size = '1500 B' } #!"), `flow "f": packet: size`, "{ bytes = 1500 }"},
	{withSource(poisson + "\npolice = { sustained = 0.6, burst = '40 B' } #!"), `flow "f": police: burst`, "0 cells of 48 bytes"},
	{withTop("[run]\nquantiles = [1e-300] #!"), "run: quantiles", "from 1e-12"},
	{withTop("[run]\nseed = -1 #!"), "run: seed", "negative"},
	{withTop("[run]\nslots = 1e12 #!"), "run: slots", "out of range"},
	{withTop("[run]\nslots = 10.5 #!"), "run: slots", "whole"},
	{withTop("[run]\nreplications = 0 #!"), "run: replications", "out of range"},
	{withTop("[run]\nconfidence = 95 #!"), "run: confidence", "such as 0.95"},
	{withTop("[run]\nmeasure = ['departure'] #!"), "run: measure", `did you mean "departures"`},
	{withTop("[run]\nlink_rate = '1 Mbps' #!"), "run: link_rate", "at the top"},
	{withTop("[run]\n[Run] #!"), "Run", "twice"},
	{withTop("[analytic]\nmethod = 'muxchain' #!"), "analytic: method", `did you mean "mux-chain"`},
	{withTop("link_rate = 155.52 #!"), "link_rate", "needs a unit"},
	{withTop("link_rate = '10 MB/s' #!"), "link_rate", "bits or bytes"},
	{withTop("link_rate = '2 ms' #!"), "link_rate", "give a rate"},
	{withTop("link_rate = '1 Mbps'\nslot = '1 ms' #!"), "slot", "keep one"},
	{withTop("payload_bytes = 64 #!"), "payload_bytes", "do not fit"},
	{withSource("source = 'cbr'\nrate = '64 kbps' #!"), `flow "f": rate`, "link_rate"},
	{withSource("source = 'cbr'\nrate = 1e9 #!"), `flow "f": rate`, "out of range"},
	{withSource("source = 'cbr'\ninterval = 2\nrate = 0.5 #!"), `flow "f": rate`, "either interval or rate"},
	{withSource("source = 'bernoulli'\np = 1.5 #!"), `flow "f": p`, "not a probability"},
	{withSource("source = 'bernoulli'\np = [0.1, 0.2] #!"), `flow "f": p`, "under [params]"},
	{withSource("source = 'bernoulli'\np = 0.1\nbatch = 3 #!"), `flow "f": batch`, "{ size = 3 }"},
	{withSource("source = 'bernoulli'\np = 0.1\nbatch = { pmf = [0.5, 0.4] } #!"), `flow "f": batch`, "sums to 0.9"},
	{withSource("source = 'data'\npackets = 100 #!"), `flow "f": packets`, "100 /s"},
	{withSource("source = 'mmbp'\nemit = [0, 1]\ntransitions = [[0.5, 0.4], [0.5, 0.5]] #!"), `flow "f": transitions`, "row 1 sums to 0.9"},
	{withSource("source = 'mmbp'\nemit = [0, 1]\ntransitions = [[1, 0], [0, 1]] #!"), `flow "f": transitions`, "no unique steady state"},
	{withSource("source = 'mmbp'\nemit = [0, 1]\ntransitions = [\n[1, 0],\n['x', 1], #!\n]"), `flow "f": transitions`, `"x" is not a number`},
	{withSource("source = 'mmpp'\nrates = [0, 1]\nswitching = [0, 0] #!"), `flow "f": switching`, "no unique steady state"},
	{withSource("source = 'ibp'\nload = 0.1\nscv = 0.1 #!"), `flow "f": scv`, "no IBP has"},
	{withSource(poisson + "\ncount = 0 #!"), `flow "f": count`, "out of range"},
	{withSource(poisson + "\n[[flow]]\nname = 'f' #!\npath = ['m']\n" + poisson), `flow "f": name`, "used twice"},
	{withSource(poisson + "\n[[flow]] #!\npath = ['m']\n" + poisson), `flow 2: name`, "is missing"},
	{withSource(poisson + "\n[[node]]\nname = 'm:2' #!"), `node "m:2": name`, "holds a colon"},
	{withSource(poisson + "\n[[nodes]] #!"), "nodes", `did you mean "node"`},
	{withNode("", "path = ['N'] #!"), `flow "f": path`, `unknown node "N": did you mean "n"`},
	{withNode("", "routes = [{ path = ['x'] }] #!"), `flow "f": routes`, "unknown node"},
	{withNode("", "routes = [\n{ path = ['n'], weight = 2 },\n{ path = ['n'] }, #!\n]"), `flow "f": routes: route 2: weight`, "is missing"},
	{withNode("", "routes = [{ path = ['n'], weight = 0 }] #!"), `flow "f": routes`, "every weight is 0"},
	{withNode("", "path = [] #!"), `flow "f": path`, "is empty"},
	{withNode("", "path = ['n:1'] #!"), `flow "f": path`, "is a multiplexer"},
	{withNode("", "path = ['n']\nport_weights = [1] #!"), `flow "f": port_weights`, "no effect"},
	{withNode("buffer = 0 #!", "path = ['n']"), `node "n": buffer`, "unlimited if the key is left out"},
	{withNode("buffer = 1e9 #!", "path = ['n']"), `node "n": buffer`, "limit"},
	{withNode("service = 0 #!", "path = ['n']"), `node "n": service`, "above 0"},
	{withNode("service = 1e-9 #!", "path = ['n']"), `node "n": service`, "out of range"},
	{withNode("alpha = 1 #!", "path = ['n']"), `node "n": alpha`, `type = "switch"`},
	{withNode(twoPorts+"alpha = 1 #!", "path = ['n']"), `node "n": alpha`, "give the node a buffer"},
	{withNode(twoPorts+"port_weights = [1, 2, 3] #!", "path = ['n']"), `node "n": port_weights`, "3 weights"},
	{withNode(twoPorts+"port_weights = [1, -1] #!", "path = ['n']"), `node "n": port_weights`, "0 or more"},
	{withNode(twoPorts, "path = ['n']\nport_weights = [1] #!"), `flow "f": port_weights`, "2 ports"},
	{withNode(twoPorts, "path = ['n:3'] #!"), `flow "f": path`, "ports 1 to 2"},
	{withNode(twoPorts, "path = ['n:0'] #!"), `flow "f": path`, "counted from 1"},
	{"[[node]] #!" + withNode("service = 0.5", "path = ['n']")[8:], `node "n": buffer`, "overloaded"},
	{"[[node]] #!" + withNode("buffer = 5", "path = ['n']\ncount = 1e6")[8:], `node "n"`, "more than the limit"},
	{withTop("[params]\na = 'b' #!\nb = '2*A'"), "params: a", "a → b → a"},
	{withTop("[params]\nrho = 1\nb = 'rh' #!"), "params: b", `did you mean "rho"`},
	{withTop("[params]\nt = '2 ms' #!"), "params: t", `"t ms"`},
	{withTop("[params]\nmy-load = 1 #!"), "params: my-load", "letters, digits"},
	{withTop("[params]\nx = [] #!"), "params: x", "empty"},
	{withTop("[params]\nx = { from = 0, to = 1, step = 0 } #!"), "params: x: step", "never leads"},
	{withTop("[params]\nx = { from = 0, to = 1, stp = 1 } #!"), "params: x: stp", `did you mean "step"`},
	{withTop("[params]\nx = { from = 0.1, to = 0.7 } #!"), "params: x: step", "is missing"},
	{withTop("[params]\nn = [1, 2]\nx = { from = 1, to = 'n' } #!"), "params: x: to", "swept"},
	{withTop("[params]\nx = { from = 0, to = 1, step = 1e-300 } #!"), "params: x: step", "limit"},
	{withTop("[params]\nx = { from = 1, to = 200 }\ny = { from = 1, to = 200 } #!"), "params: y", "limit"},
	{"[params] #!\nx = { from = 1, to = 9000 }\n" + withNode("type = 'switch'\nports = 4000", "path = ['n']"), "params", "limit"},
	{oneFlow("[params]\nx = [0.5, 2]", "source = 'bernoulli'\np = 'x' #!"), `flow "f": p`, "(at x = 2)"},
	{withTop("x = " + strings.Repeat("[", 1e6) + " #!"), "x", "nesting"},
	{withTop("x = " + strings.Repeat("{a=", 1e5) + " #!"), "a", "nesting"},
	{withTop(strings.Repeat("a.", 1e5) + "a = 1 #!"), "", "nesting"},
	{withSource("source = 'poisson'\nload = '" + strings.Repeat("(", 100) + "' #!"), `flow "f": load`, "nests deeper"},
	{withSource("source = 'poisson'\nload = '" + strings.Repeat("1+", 1e4) + "1' #!"), `flow "f": load`, "longer than the limit"},
	{withTop("[" + strings.Repeat("a", 200) + "] #!"), strings.Repeat("a", 200), "at most 128"},
	{withTop("x = [" + strings.Repeat("'', ", 600_000) + "] #!"), "x", "600000 values"},
	{"", "node", "at least one [[node]]"},
	{strings.Repeat("\n", 9<<20), "", "8 MiB"},
}

func TestBadScenariosNameTheLineTheKeyAndTheMend(t *testing.T) {
	for _, c := range badScenarios {
		line := 0
		if before, _, marked := strings.Cut(c.text, "#!"); marked {
			line = strings.Count(before, "\n") + 1
		}
		_, err := scenarios.Parse("s.toml", []byte(c.text), scenarios.Options{})
		bad, ok := errors.AsType[*scenarios.Error](err)
		if !ok || bad.File != "s.toml" || bad.Line != line || bad.Key != c.key || !strings.Contains(bad.Error(), c.problem) || len(bad.Error()) > 1000 {
			t.Errorf("want line %d, %s, %q; got %v in\n%.300s", line, c.key, c.problem, err, c.text)
		}
	}
}

func TestBadOptionsNameTheFlag(t *testing.T) {
	for want, options := range map[string]scenarios.Options{
		`s.toml: --set ro: unknown param: did you mean "rho"?`: {Set: map[string]string{"ro": "1"}},
		"s.toml: --set rho: is given twice":                    {Set: map[string]string{"RHO": "1", "rho": "2"}},
		"s.toml: --set rho: a comma":                           {Set: map[string]string{"rho": "0,05"}},
		"s.toml: --set rho: step: is missing":                  {Set: map[string]string{"rho": "0.1..0.7"}},
		`s.toml: --set rho: in "nan"`:                          {Set: map[string]string{"rho": "nan"}},
		"s.toml: --set rho: 0,5 seems to hold a decimal comma": {Set: map[string]string{"rho": "0,5"}},
		"s.toml: --set rho: names a second param":              {Set: map[string]string{"rho": "0.5,K=2"}},
		"s.toml: --set rho: a range is":                        {Set: map[string]string{"rho": "0.1:0.7:0.1"}},
		"s.toml: --slots: -1 is out of range":                  {Slots: -1},
		"s.toml: --method: unknown method":                     {Method: "magic"},
	} {
		if _, err := scenarios.Parse("s.toml", []byte(withTop("[params]\nrho = 0.4")), options); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}

func TestErrorsTellTheirKind(t *testing.T) {
	_, missing := scenarios.Load(filepath.Join(t.TempDir(), "none.toml"), scenarios.Options{})
	_, fraction := scenarios.Parse("", []byte(withNode("buffer = '5/2'", "path = ['n']")), scenarios.Options{})
	_, overload := scenarios.Parse("", []byte(withNode("", "path = ['n', 'n']")), scenarios.Options{})
	if !errors.Is(missing, fs.ErrNotExist) || !errors.Is(fraction, scenarios.ErrNotWhole) || !errors.Is(overload, scenarios.ErrOverloaded) {
		t.Errorf("got\n%v\n%v\n%v", missing, fraction, overload)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(everyKey, "8..16:4", "0.5\n")
	f.Add(withSource("source = 'trace'\nfile = 'a'\nkind = 'counts'\nunit = 'cells'\ninterval = 2\npace = 3"), "", "1\n0\n2\n")
	for _, text := range examples(f) {
		f.Add(text, "", "")
	}
	for _, c := range badScenarios {
		if len(c.text) < 1000 {
			f.Add(c.text, "", "")
		}
	}
	f.Fuzz(func(t *testing.T, text, setting, trace string) {
		options := scenarios.Options{ReadFile: func(string) ([]byte, error) { return []byte(trace), nil }}
		if setting != "" {
			options.Set = map[string]string{"K": setting}
		}
		scenario, err := scenarios.Parse("s.toml", []byte(text), options)
		if err != nil {
			if bad, ok := errors.AsType[*scenarios.Error](err); !ok || bad.Problem == "" || strings.ContainsAny(bad.Error(), "\n\x1b") {
				t.Fatalf("the error is %#v", err)
			}
			return
		}
		if again, err := scenario.Models[0].Validated(); err != nil || !reflect.DeepEqual(again, scenario.Models[0]) {
			t.Fatalf("the model changes when validated again: %v", err)
		}
	})
}
