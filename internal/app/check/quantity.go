package check

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// The metrics that are worked out from those of the result file.
const (
	occupancyMode = "occupancy_mode"
	gapM2         = "gap_m2"
	gapF2         = "gap_f2"
	gapF3         = "gap_f3"
	gapF4         = "gap_f4"
)

func metrics() []string {
	return append(metric.Names(), occupancyMode, "P(occupancy=N)", "P(delay=N)", "P(occupancy>N)", "P(delay>N)", gapM2, gapF2, gapF3, gapF4)
}

// quantity is what a figure measures: a metric at a place. Several nodes stand for the sum over
// them, and several flows for their cells taken together.
type quantity struct {
	nodes, flows []string // [""] where there is none
	metric       string
	// distribution is results.Occupancy or results.Delay for the probability of its entry.
	distribution string
	entry        int
	above        bool // for that of the values above the entry
}

var entryForm = regexp.MustCompile(`^p\((occupancy|delay)([=>])(\d{1,9})\)$`)

// newQuantity checks the names against the model. With an error it returns the column at fault.
func newQuantity(model scenarios.Model, node, flow, name string) (q quantity, column string, err error) {
	q.metric = strings.ToLower(strings.Join(strings.Fields(name), ""))
	if parts := entryForm.FindStringSubmatch(q.metric); parts != nil {
		q.entry, _ = strconv.Atoi(parts[3]) // the form allows digits only
		q.distribution, q.above, q.metric = parts[1], parts[2] == ">", fmt.Sprintf("P(%s%s%d)", parts[1], parts[2], q.entry)
	} else if m, known := metric.Lookup(q.metric); known {
		q.metric = m.Name
	} else if !slices.Contains(metrics(), q.metric) {
		return q, metricColumn, fmt.Errorf("there is no metric %q: %s", name, text.Hint(name, metrics()))
	}
	if node == "" && flow == "" {
		if len(model.Nodes) > 1 {
			return q, "node", errors.New("the row has no place: give a node, a flow, or both")
		}
		node = model.Nodes[0].Name
	}
	if q.nodes, err = splitNames("node", node, nodeNames(model)); err != nil {
		return q, "node", err
	}
	for _, name := range q.nodes {
		if q.flows, err = splitNames("flow", flow, flowsAt(model, name)); err != nil && name != "" {
			err = fmt.Errorf("at %q, %w", name, err)
		}
		if err != nil {
			return q, "flow", err
		}
	}
	return q, metricColumn, q.suitsPlace()
}

// splitNames reads one name, or several joined by "+".
func splitNames(kind, written string, known []string) ([]string, error) {
	// An accented letter has two encodings, which look the same.
	find := func(name string) int {
		return slices.IndexFunc(known, func(k string) bool { return norm.NFC.String(k) == norm.NFC.String(name) })
	}
	if written == "" {
		return []string{""}, nil
	}
	if i := find(written); i >= 0 {
		return []string{known[i]}, nil
	}
	if len(known) == 0 {
		return nil, fmt.Errorf("no %s has a row: leave this cell empty", kind)
	}
	names := strings.Split(written, "+")
	for i, name := range names {
		name = strings.TrimSpace(name)
		found := find(name)
		if found < 0 {
			return nil, fmt.Errorf("there is no %s %q: %s", kind, name, text.Hint(name, known))
		}
		if names[i] = known[found]; slices.Contains(names[:i], names[i]) {
			return nil, fmt.Errorf("%q is there twice: name it once", names[i])
		}
	}
	return names, nil
}

// nodeNames lists the nodes with their ports and queues, and the contracts.
func nodeNames(model scenarios.Model) (names []string) {
	for _, node := range model.Nodes {
		names = append(names, node.Name)
		for port := range node.Outputs() {
			output := node.Name
			if node.Ports > 0 {
				output = fmt.Sprintf("%s:%d", node.Name, port+1)
				names = append(names, output)
			}
			for _, queue := range node.Queues {
				names = append(names, output+":"+queue.Class)
			}
		}
	}
	return append(names, metric.PolicerNode, metric.ShaperNode)
}

// flowsAt lists the flows that visit a node or have a contract, or with no node, all of them.
func flowsAt(model scenarios.Model, node string) (names []string) {
	for _, flow := range model.Flows {
		hasContract := node == metric.PolicerNode && flow.Police != nil || node == metric.ShaperNode && flow.Shape != nil
		if node == "" || hasContract || slices.ContainsFunc(flow.Routes, func(route scenarios.Route) bool {
			return slices.ContainsFunc(route.Path, func(hop scenarios.Hop) bool { return hop.Node == node })
		}) {
			names = append(names, flow.Name)
		}
	}
	return names
}

func (q quantity) suitsPlace() error {
	m, isRow := metric.Lookup(q.metric)
	switch kind := metric.KindOf(q.nodes[0], q.flows[0]); {
	case (kind == metric.Policer || kind == metric.Shaper) && q.flows[0] == "":
		return errors.New("each flow has a contract of its own: give the flow")
	case isRow && !m.AppliesTo(kind):
		return fmt.Errorf("%s has no %s: a result file shows which places have it", q.place(), q.metric)
	case (q.distribution == results.Occupancy || q.metric == occupancyMode) && q.flows[0] != "":
		return errors.New("only nodes and ports have a distribution of occupancy: leave the flow empty")
	case len(q.nodes) > 1 && !q.isAdditive() && q.metric != results.Delay:
		return fmt.Errorf("%s does not add up over nodes: name one node", q.metric)
	case len(q.flows) > 1 && !q.isAdditive() && q.weight() == "":
		return fmt.Errorf("%s cannot be pooled over flows: name one flow", q.metric)
	}
	return nil
}

func (q quantity) isAdditive() bool { return metric.Named(q.metric).Pooling == metric.PerSlot }

// weight names the metric that counts the cells which this one is a mean over, if it is one.
func (q quantity) weight() string {
	return map[string]string{results.Loss: results.Load, results.Delay: results.Throughput}[q.metric]
}

func (q quantity) needsDepartures() bool { return strings.HasPrefix(q.metric, "gap_") }

func (q quantity) isProbability() bool {
	return q.distribution != "" || metric.Named(q.metric).Pooling == metric.Share
}

func (q quantity) node() string { return strings.Join(q.nodes, "+") }

func (q quantity) flow() string { return strings.Join(q.flows, "+") }

// place names the place in few words: "n1", "voice at n1" or "voice end to end".
func (q quantity) place() string {
	switch {
	case q.flow() == "":
		return q.node()
	case q.node() == "":
		return q.flow() + " end to end"
	}
	return q.flow() + " at " + q.node()
}
