package problem

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/results"
)

// Place names a row as the result file does: an empty Flow is the whole node or port, and an
// empty Node is a flow end to end.
type Place struct{ Node, Flow string }

// The nodes of the rows of a flow's contract.
const (
	Shaper  = metric.ShaperNode
	Policer = metric.PolicerNode
)

// Row is what is known at one place.
type Row struct {
	// Method and Exact label the values that are Set from now on.
	Method string
	Exact  bool
	// These are distributions as results.Distribution defines them, of any length, or nil.
	// Point takes the quantiles from them.
	Occupancy, Delay, PacketDelay []float64
	// ownLaws names those that are by Method, though the mean may be by another.
	ownLaws []string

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

// Value returns a metric, or NaN if the row lacks it.
func (r *Row) Value(metric string) float64 {
	if v, ok := r.Get(metric); ok {
		return v.Value
	}
	return math.NaN()
}

// Answer collects rows, and the reasons for those that are missing. Its zero value is empty.
type Answer struct {
	rows     map[Place]*Row
	warnings []string
	// refusals are why nodes have no values, and doubts why theirs may be far off.
	refusals, doubts causes
	// shuffled is where an exact method has taken round-robin admission for random.
	shuffled causes
}

// causes lists each cause once, with all the nodes that it holds for.
type causes []cause

type cause struct {
	text  string
	nodes []string
}

func (c *causes) add(text string, nodes ...string) {
	i := slices.IndexFunc(*c, func(other cause) bool { return other.text == text })
	if i < 0 {
		i, *c = len(*c), append(*c, cause{text: text})
	}
	for _, node := range nodes {
		if !slices.Contains((*c)[i].nodes, node) {
			(*c)[i].nodes = append((*c)[i].nodes, node)
		}
	}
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
		a.refusals.add(reason.Error(), node.Name)
	}
}

// Doubt records why the node's values may be far off, in a clause that does not name it.
func (a *Answer) Doubt(cause string, node *Node) { a.doubts.add(cause, node.Name) }

// Shuffled records that a method has taken the node's round-robin admission for random.
func (a *Answer) Shuffled(method string, node *Node) {
	a.shuffled.add(method+" takes round-robin admission for random, so the values that this can change are only approximate", node.Name)
}

// DropShuffled removes the values that this has made approximate, for a method that follows the rounds.
func (a *Answer) DropShuffled() {
	if len(a.shuffled) == 0 {
		return
	}
	a.shuffled = nil
	maps.DeleteFunc(a.rows, func(_ Place, row *Row) bool { return !row.Exact })
}

// Doubts reports whether Doubt has been called for the node.
func (a *Answer) Doubts(node *Node) bool {
	return slices.ContainsFunc(a.doubts, func(c cause) bool { return slices.Contains(c.nodes, node.Name) })
}

// Withhold removes whatever a method has said of a node that is Unmodelled or fails Check, and of
// the flows that cross it end to end, and gives the reason.
func (a *Answer) Withhold(p *Problem) {
	nodes, flows := make(map[string]bool), make(map[string]bool)
	for _, node := range p.Nodes {
		if len(node.Flows) == 0 {
			continue
		}
		if node.Unmodelled != nil {
			a.Refuse(fmt.Errorf("%s does not apply: %w", p.Model.Method, node.Unmodelled), node)
		} else if err := a.Check(node); err != nil {
			a.Refuse(fmt.Errorf("those of %s are impossible: %w", p.Model.Method, err), node)
		} else {
			continue
		}
		nodes[node.Name] = true
		for _, flow := range node.Flows {
			flows[flow.Name] = true
		}
	}
	maps.DeleteFunc(a.rows, func(at Place, _ *Row) bool { return nodes[metric.Owner(at.Node)] || at.Node == "" && flows[at.Flow] })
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
		a.refusals.add(r.text, r.nodes...)
	}
	for _, d := range slices.Concat(other.doubts, other.shuffled) {
		a.doubts.add(d.text, d.nodes...)
	}
}

// Fill is Merge in which the values and distributions that a has stay.
func (a *Answer) Fill(other *Answer) {
	for at, row := range other.rows {
		if own := a.rows[at]; own != nil {
			maps.Copy(row.values, own.values)
			row.takeLaw(results.Delay, &row.Delay, own.Delay)
			row.takeLaw(results.Occupancy, &row.Occupancy, own.Occupancy)
			row.takeLaw(results.PacketDelay, &row.PacketDelay, own.PacketDelay)
		}
	}
	a.Merge(other)
}

// takeLaw puts a better method's distribution in place of the row's. If that has none, the row's
// stays, and its quantiles must not take the label of the better mean.
func (r *Row) takeLaw(of string, law *[]float64, better []float64) {
	if better != nil {
		*law = better
	} else {
		r.ownLaws = append(r.ownLaws, of)
	}
}

// Credit names the method that some metrics were fitted to, and takes over the warnings of its answer.
func (a *Answer) Credit(other *Answer, method string, metrics ...string) {
	for _, row := range a.rows {
		for _, metric := range metrics {
			if value, ok := row.Get(metric); ok {
				value.Method = method
				row.Put(metric, value)
			}
		}
	}
	a.Merge(&Answer{warnings: other.warnings, doubts: other.doubts})
}
