package problem

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/results"
)

// Place names a row as the result file does: an empty Flow is the whole node or port, and an
// empty Node is a flow end to end.
type Place struct{ Node, Flow string }

// The nodes of the rows of a flow's contract.
const (
	Shaper  = ":shape"
	Policer = ":police"
)

// Row is what is known at one place.
type Row struct {
	// Method and Exact label the values that are Set from now on.
	Method string
	Exact  bool
	// Occupancy and Delay are distributions as results.Distribution defines them, or nil.
	Occupancy, Delay []float64

	values map[string]results.Analytic
}

// Set stores a metric, named as in package results. NaN and infinities stand for no value.
func (r *Row) Set(metric string, value float64) {
	r.Put(metric, results.Analytic{Value: value, Method: r.Method, Exact: r.Exact})
}

// Put is Set for a value with a label of its own.
func (r *Row) Put(metric string, value results.Analytic) {
	if math.IsNaN(value.Value) || math.IsInf(value.Value, 0) {
		delete(r.values, metric)
	} else {
		r.values[metric] = value
	}
}

// Get returns a metric, if the row has it. A nil row has none.
func (r *Row) Get(metric string) (results.Analytic, bool) {
	if r == nil {
		return results.Analytic{}, false
	}
	value, ok := r.values[metric]
	return value, ok
}

// Approximate relabels all that the row has, which may be nil, as an approximation.
func (r *Row) Approximate(method string) {
	if r == nil {
		return
	}
	r.Method, r.Exact = method, false
	for metric, value := range r.values {
		r.Set(metric, value.Value)
	}
}

// Answer collects rows, and the reasons for those that are missing. Its zero value is empty.
type Answer struct {
	rows     map[Place]*Row
	warnings []string
	refusals []refusal
}

// refusal is one reason, with all the nodes that it holds for.
type refusal struct {
	reason string
	nodes  []string
}

// Add starts the row of a place, in place of any earlier one.
func (a *Answer) Add(at Place, method string, exact bool) *Row {
	if a.rows == nil {
		a.rows = make(map[Place]*Row)
	}
	a.rows[at] = &Row{Method: method, Exact: exact, values: make(map[string]results.Analytic)}
	return a.rows[at]
}

// Row returns the row of a place, or nil.
func (a *Answer) Row(at Place) *Row { return a.rows[at] }

// Warn adds a line for the user, unless it is there already.
func (a *Answer) Warn(format string, args ...any) {
	if line := fmt.Sprintf(format, args...); !slices.Contains(a.warnings, line) {
		a.warnings = append(a.warnings, line)
	}
}

// Refuse records why the nodes have no values. The reason is a clause that does not name them,
// so that one line serves for all nodes with the same reason.
func (a *Answer) Refuse(reason error, nodes ...*Node) {
	for _, node := range nodes {
		a.refuse(reason.Error(), node.Name)
	}
}

func (a *Answer) refuse(reason string, nodes ...string) {
	i := slices.IndexFunc(a.refusals, func(r refusal) bool { return r.reason == reason })
	if i < 0 {
		i, a.refusals = len(a.refusals), append(a.refusals, refusal{reason: reason})
	}
	a.refusals[i].nodes = append(a.refusals[i].nodes, nodes...)
}

// WithholdUnmodelled gives the reason for each Unmodelled node, and removes whatever a method
// has said of it, or of a flow that crosses it.
func (a *Answer) WithholdUnmodelled(p *Problem) {
	nodes, flows := make(map[string]bool), make(map[string]bool)
	for _, node := range p.Nodes {
		if node.Unmodelled != nil && len(node.Flows) > 0 {
			a.Refuse(fmt.Errorf("%s does not apply: %w", p.Model.Method, node.Unmodelled), node)
			nodes[node.Name] = true
			for _, flow := range node.Flows {
				flows[flow.Name] = true
			}
		}
	}
	maps.DeleteFunc(a.rows, func(at Place, _ *Row) bool {
		node, _, _ := strings.Cut(at.Node, ":")
		return nodes[node] || at.Node == "" && flows[at.Flow]
	})
}

// Merge takes over the rows, warnings and reasons of another answer, which may be nil.
func (a *Answer) Merge(other *Answer) {
	if other == nil {
		return
	}
	if a.rows == nil {
		a.rows = make(map[Place]*Row)
	}
	maps.Copy(a.rows, other.rows)
	for _, line := range other.warnings {
		a.Warn("%s", line)
	}
	for _, r := range other.refusals {
		a.refuse(r.reason, r.nodes...)
	}
}
