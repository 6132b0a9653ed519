package scenarios_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/scenarios"
)

const leafSpine = `[params]
L = 4
S = "L / 2"
[[node]]
each = { l = "1..L" }
name = "leaf{l}"
type = "switch"
ports = "2 * S"
buffer = "100 * l"
[[node]]
each = { s = "1..S" }
name = "spine{s}"
type = "switch"
ports = "L"
buffer = 256
[[flow]]
each = { l = "1..L" }
name = "from{l}"
source = "bernoulli"
p = "10% * l / L"
routes = [{ each = { s = "1..S", d = ["1..l-1", "l+1..L"] }, path = ["leaf{l}:{s}", "spine{s}:{d}", "leaf{d}:{S + s}"], weight = "d" }]
`

func TestEachGivesTheModelThatIsWrittenOut(t *testing.T) {
	text := "[params]\nL = 4\nS = 2\n"
	for l := 1; l <= 4; l++ {
		text += fmt.Sprintf("[[node]]\nname = 'leaf%d'\ntype = 'switch'\nports = 4\nbuffer = %d\n", l, 100*l)
	}
	text += "[[node]]\nname = 'spine1'\ntype = 'switch'\nports = 4\nbuffer = 256\n[[node]]\nname = 'spine2'\ntype = 'switch'\nports = 4\nbuffer = 256\n"
	for l := 1; l <= 4; l++ {
		text += fmt.Sprintf("[[flow]]\nname = 'from%d'\nsource = 'bernoulli'\np = %v\n", l, 0.1*float64(l)/4)
		for route := range 8 {
			if s, d := 1+route/4, 1+route%4; d != l {
				text += fmt.Sprintf("[[flow.routes]]\npath = ['leaf%d:%d', 'spine%[2]d:%d', 'leaf%[3]d:%d']\nweight = %[3]d\n", l, s, d, 2+s)
			}
		}
	}
	if got, want := mustParse(t, leafSpine, scenarios.Options{}).Models, mustParse(t, text, scenarios.Options{}).Models; !reflect.DeepEqual(got, want) {
		t.Errorf("got\n%+v\nwant\n%+v", got, want)
	}
}

func TestANetworkOf48LeavesFits(t *testing.T) {
	flows := mustParse(t, leafSpine, scenarios.Options{Set: map[string]string{"L": "48"}}).Models[0].Flows
	if len(flows) != 48 || len(flows[47].Routes) != 24*47 {
		t.Errorf("%d flows, of %d routes", len(flows), len(flows[47].Routes))
	}
}

func TestARunOfHopsFollowsTheSweep(t *testing.T) {
	for path, want := range map[string]string{
		`"n{1..N}"`: "n1|n1 n2|n1 n2 n3", `"n{N..1}"`: "n1|n2 n1|n3 n2 n1", `["n1", "n{2..N}"]`: "n1|n1 n2|n1 n2 n3",
		`["n{N}", "n{N+1..N}"]`: "n1|n2|n3", `["n1", "n{2..N-1}", "n{N}"]`: "n1 n1|n1 n2|n1 n2 n3", `"n{1..N:2}"`: "n1|n1|n1 n3",
		`"n{mod(N, 2) * (N - 1) + 1}"`: "n1|n1|n3", `"a{1..2}"`: "a{1..2}|a{1..2}|a{1..2}",
	} {
		text := "params.N = [1, 2, 3]\nnode = [{ each.n = '1..N', name = 'n{n}', buffer = 'N' }, { name = 'a{1..2}' }]\n" +
			"[[flow]]\nname = 'f'\nsource = 'poisson'\nload = 0.1\npath = " + path
		var got []string
		for _, model := range mustParse(t, text, scenarios.Options{}).Models {
			var hops []string
			for _, hop := range model.Flows[0].Routes[0].Path {
				hops = append(hops, hop.Node)
			}
			if got = append(got, strings.Join(hops, " ")); model.Nodes[0].Buffer != int(model.Params["N"]) {
				t.Errorf("the index n hides the param N: %+v", model.Nodes[0])
			}
		}
		if strings.Join(got, "|") != want {
			t.Errorf("%s: got %q", path, got)
		}
	}
}

func TestUsualSpellingsMeanWhatTheySay(t *testing.T) {
	const template = "link_rate = %s\nparams.x = %s\nrun.quantiles = [%s]\n[[node]]\nname = 'm'\nrate = %s\nservice = %s\n[[flow]]\nname = 'f'\npath = 'm'\nsource = 'poisson'\nload = %s"
	got := mustParse(t, fmt.Sprintf(template, "'10G'", "'7%'", "'99.9%'", "'2.5 GbE'", "'90 %'", "'x'"), scenarios.Options{Duration: "1ms"})
	want := mustParse(t, fmt.Sprintf(template, "'10 Gbps'", "0.07", "0.999", "'2.5 Gbps'", "0.9", "0.07"), scenarios.Options{Slots: 23585})
	if !reflect.DeepEqual(got.Models, want.Models) {
		t.Errorf("got\n%+v\nwant\n%+v", got.Models, want.Models)
	}
}

func TestLikelySlipsAreWarnedOfOrGetTheirMend(t *testing.T) {
	scenario := func(top, node, flow string) string {
		return strings.ReplaceAll(top+"\n[[node]]\nname = 'm'\n"+node+"\n[[flow]]\nname = 'f'\npath = 'm'\n"+flow, "; ", "\n")
	}
	const poisson, sw = "source = 'poisson'; load = 0.5", "buffer = 9; type = 'switch'; ports = "
	for text, want := range map[string]string{
		scenario("cell_bytes = 1500", "", poisson):                      "warns cell_bytes: is 1500, but payload_bytes is still 48",
		scenario("cell_bytes = 64; payload_bytes = 48", "", poisson):    "",
		scenario("", "buffer = 9", "source = 'poisson'; load = 80"):     `warns flow "f": load: 80 is cells per slot, 80 times what its first node can send: for 80%, write 0.8 or "80%"`,
		scenario("", "", "source = 'poisson'; load = 80"):               `write 0.8 or "80%"`,
		scenario("", sw+"96", "source = 'poisson'; load = 80"):          "",
		scenario("", "buffer = 9", "source = 'poisson'; load = 1.5"):    "",
		scenario("", "", "source = 'bernoulli'; p = 80"):                `for a percentage, write "80%"`,
		scenario("params.x = [1,5, 2,5]", "", poisson):                  "warns x: the list on line 1 is read as 4 whole numbers",
		scenario("", "buffer = '100%'", poisson):                        "percentage of nothing",
		scenario("", "buffer = '7 % 2'", poisson):                       "mod(a, b)",
		scenario("", "buffer = '2 Mbps'", poisson):                      "give a number of cells, a size in kB, KiB, MB or MiB, or a time",
		scenario("", "link_delay = '2 msx'", poisson):                   `"msx" is not a unit: give a time, such as "2 ms", in slots, ns, us, ms, s, min or h`,
		scenario("", "each = { i = '1..2' }", poisson):                  "put the indices in the name",
		scenario("", "each = { i = '3..1' }", poisson):                  `write "3..1:-1"`,
		scenario("", "each = '1..2'", poisson):                          `write it like { i = "1..N" }`,
		scenario("", "each = { i = '1..N' }", poisson):                  `s.toml:4: node 1: each: i: in "N"`,
		scenario("", "each = { i = '1..1e300' }", poisson):              "shorter ranges",
		scenario("", "each = { i = '1..200', j = '1..200' }", poisson):  "more than the limit of 10000",
		"# mine\nnode:\n  - name: m\n    buffer: 9\n":                   "looks like YAML, and a scenario is TOML",
		`{"node": [{"name": "m"}]}`:                                     "looks like JSON, and a scenario is TOML",
		scenario("[params.K]; from = 2; to = 4; [params]", "", poisson): "",
	} {
		read, err := scenarios.Parse("s.toml", []byte(text), scenarios.Options{})
		got := fmt.Sprint(err)
		if err == nil {
			got = strings.Join(append([]string{"warns"}, read.Models[0].Warnings...), " ")
		}
		if !strings.Contains(got, want) || want == "" && got != "warns" {
			t.Errorf("%s\nwant %s\n got %s", text, want, got)
		}
	}
}
