package scenarios

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/text"
)

// Validated checks the model and returns a copy with the defaults filled in: Method,
// Run.Replications, Run.Confidence, each node's Service, each queue's Priority and Weight
// and each flow's Count and Priority are set, a switch has PortWeights, and every
// list of weights sums to 1. Validating that copy changes nothing more. The error is an *Error.
func (m Model) Validated() (Model, error) {
	valid, f := m.validated(make(loadCache))
	if f == nil {
		return valid, nil
	}
	table := f.section
	switch f.section {
	case "node":
		table = label(table, m.Nodes[f.index].Name, f.index)
	case "flow":
		table = label(table, m.Flows[f.index].Name, f.index)
	}
	return Model{}, &Error{Key: joinKey(table, f.key), Problem: f.problem, cause: f.cause}
}

func (m Model) validated(loads loadCache) (Model, *fault) {
	m.Nodes, m.Flows = slices.Clone(m.Nodes), slices.Clone(m.Flows)
	m.Method = cmp.Or(strings.ToLower(m.Method), "auto")
	m.Run.Replications, m.Run.Confidence = cmp.Or(m.Run.Replications, 20), cmp.Or(m.Run.Confidence, 0.95)
	if f := cmp.Or(m.checkTop(), cmp.Or(m.Run.check(), checkQuantiles(m.Quantiles)).in("run", 0), checkMethod(m.Method).in("analytic", 0)); f != nil {
		return m, f
	}
	net, f := newNetwork(m.Nodes, m.WholePackets)
	if f == nil {
		f = net.completeFlows(m.Flows)
	}
	if f == nil {
		f = net.checkLoads(m.Flows, loads)
	}
	return m, f
}

func (m Model) checkTop() *fault {
	if !(m.SlotSeconds >= 0) || math.IsInf(m.SlotSeconds, 1) {
		return faultf("slot", "%g seconds is out of range: give a time above 0", m.SlotSeconds)
	}
	return cmp.Or(checkNumberOf("node", len(m.Nodes), maxNodes), checkNumberOf("flow", len(m.Flows), maxFlows))
}

func checkNumberOf(key string, n, most int) *fault {
	switch {
	case n == 0:
		return faultf(key, "there is none: a scenario needs at least one [[%s]]", key)
	case n > most:
		return faultf(key, "%d %ss are more than the limit of %d: use fewer", n, key, most)
	}
	return nil
}

func (r Run) check() *fault {
	switch {
	case !(r.Confidence > 0 && r.Confidence < 1):
		return faultf("confidence", "%g is out of range: give a level between 0 and 1, such as 0.95", r.Confidence)
	case !(r.Precision >= 0 && r.Precision < 1):
		return faultf("precision", "%g is out of range: give a relative half-width between 0 and 1, such as 0.05 for 5%%", r.Precision)
	case r.Warmup != nil && (*r.Warmup < 0 || *r.Warmup > maxSlots):
		return checkRange("warmup", *r.Warmup, 0, maxSlots)
	}
	return cmp.Or(checkOptional("slots", r.Slots, maxSlots), checkRange("replications", r.Replications, 1, maxReplications))
}

func checkMethod(method string) *fault {
	if known := Methods(); !slices.Contains(known, method) {
		return faultf("method", "unknown method %q: %s", method, text.Hint(method, known))
	}
	return nil
}

// checkName also enters the name in taken, which holds each name's index.
func checkName(section, name string, index int, taken map[string]int) *fault {
	first, used := taken[name]
	switch {
	case strings.TrimSpace(name) == "":
		return faultf("name", "is empty: give the %s a name", section)
	case len(name) > maxNameBytes:
		return faultf("name", "is longer than the limit of %d bytes: shorten it", maxNameBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return faultf("name", "holds a control character: use only what can be printed")
	case used:
		return faultf("name", "%q is used twice, by %ss %d and %d: rename one", name, section, first+1, index+1)
	}
	taken[name] = index
	return nil
}

// shares returns a copy of the weights that sums to 1. Weights that already do keep their bits.
func shares(key string, weights []float64) ([]float64, *fault) {
	for _, w := range weights {
		if !(w >= 0 && w <= 1e100) {
			return nil, faultf(key, "the weight %g is out of range: give 0 or more", w)
		}
	}
	weights = slices.Clone(weights)
	sum := floats.SumCompensated(weights)
	if sum == 0 {
		return nil, faultf(key, "every weight is 0: make at least one greater")
	}
	if math.Abs(sum-1) > 1e-11 {
		for i := range weights {
			weights[i] /= sum
		}
	}
	return weights, nil
}
