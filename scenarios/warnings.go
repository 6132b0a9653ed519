package scenarios

import (
	"regexp"
	"strings"

	"github.com/atmsim/atmsim/internal/base/tomldoc"
	switching "github.com/atmsim/atmsim/switch"
)

// asPercentage returns the value of a key if it is a bare number that may have been meant as a percentage.
func (t *table) asPercentage(key string) (percent float64, may bool) {
	const most = 200
	v := t.value.Get(key)
	if v == nil {
		return 0, false
	}
	x, unit, err := evaluate(v, t.params)
	return x, err == nil && !unit.Given() && x > 1 && x <= most
}

// warnOfPercentages warns of a load that is several times what the flow's first nodes can send, and
// that they could send if it were a percentage. A switch of many ports may well be offered 80.
func warnOfPercentages(flows []Flow, tables []*table, nodes []switching.Node) {
	const several = 4
	capacity := make(map[string]float64)
	for _, node := range nodes {
		capacity[node.Name] = float64(max(node.Ports, 1))
	}
	for i, flow := range flows {
		load, may := tables[i].asPercentage("load")
		if !may {
			continue
		}
		first, room := make(map[Hop]bool), 0.0
		for _, route := range flow.Routes {
			if len(route.Path) == 0 || first[route.Path[0]] {
				continue
			} else if first[route.Path[0]] = true; route.Path[0].Port > 0 {
				room++
			} else {
				room += capacity[route.Path[0].Node]
			}
		}
		if offered := load * float64(max(flow.Count, 1)); room > 0 && offered > several*room {
			tables[i].warn("load", `%g is cells per slot, %.3g times what its first node can send: for %g%%, write %g or "%[1]g%%"`, load, offered/room, load, load/100)
		}
	}
}

// warnOfPairs warns of the lists whose commas may be decimal ones.
func (t *table) warnOfPairs(v *tomldoc.Value) {
	for _, item := range v.Items {
		if t.warnOfPairs(item); item.Paired {
			t.warn(item.Name, "the list on line %d is read as %d whole numbers: if its commas are decimal ones, write points", item.Line, len(item.Items))
		}
	}
}

var (
	jsonStart = regexp.MustCompile(`^\s*(\{|\[\s*\{)`)
	yamlStart = regexp.MustCompile(`^(\s*#.*\n)*\s*(---|%YAML|(- +)?["\w-]+:(\s|$))`)
)

// otherLanguage says what to do about text that is not TOML because it is something else.
func otherLanguage(text string) (mend string) {
	const want = `, and a scenario is TOML: write key = value, with [[node]] and [[flow]] above their keys; "atmsim examples mux" prints one to start from`
	switch {
	case jsonStart.MatchString(text) && strings.Contains(text, `"points"`):
		return "this looks like a result file, and a scenario in TOML is wanted: to see a result, use atmsim report"
	case jsonStart.MatchString(text):
		return "this looks like JSON" + want
	case yamlStart.MatchString(text) && !strings.Contains(text, "[[node]]"):
		return "this looks like YAML" + want
	}
	return ""
}
