package report

import (
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/repeat"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
)

// network is the graph of a scenario. It is read from the TOML and not from a model, so that
// it needs no trace file and shows a swept value by its name.
type network struct {
	boxes  []*box
	links  []*link
	params map[string]float64 // those with one value, by their name in lower case
}

// box is a node, or the flows that start at one.
type box struct {
	lines          []string
	isNode, isExit bool
	column, row    int
}

type link struct {
	from, to *box
	flows    []string
}

// mostRepeated values make a network far larger than can be drawn.
const mostRepeated = 100_000

// readNetwork returns nil for text that is not a scenario. It repeats nodes, flows and hops as the
// params of one point do, and names those that are not fixed.
func readNetwork(scenario string, fixed, point map[string]float64) *network {
	root, err := tomldoc.Parse(scenario)
	if err != nil {
		return nil
	}
	r := networkReader{network: &network{params: fixed}, nodes: make(map[string]*box), sources: make(map[*box]*box), budget: mostRepeated}
	var params quantity.Params
	for name, value := range point {
		params = repeat.With(params, name, value)
	}
	r.each(items(root, "node"), params, func(node *tomldoc.Value, params quantity.Params) {
		b := &box{lines: r.describeNode(node), isNode: true}
		b.lines[0] = nameOf(node, params)
		r.nodes[b.lines[0]], r.boxes = b, append(r.boxes, b)
	})
	if len(r.boxes) > mostBoxes {
		return r.network
	}
	r.each(items(root, "flow"), params, func(flow *tomldoc.Value, params quantity.Params) {
		r.follow(flow, params, flow, params)
		r.each(items(flow, "routes"), params, func(route *tomldoc.Value, inner quantity.Params) { r.follow(flow, params, route, inner) })
	})
	if r.failed || len(r.links) == 0 {
		return nil
	}
	return r.network
}

type networkReader struct {
	*network
	nodes   map[string]*box
	sources map[*box]*box // by the node that they feed
	budget  repeat.Budget
	failed  bool
}

func (r *networkReader) each(tables []*tomldoc.Value, params quantity.Params, visit func(*tomldoc.Value, quantity.Params)) {
	for _, table := range tables {
		copies, err := r.budget.Each(table, params)
		if r.failed = r.failed || err != nil; r.failed {
			return
		}
		for _, indices := range copies {
			visit(table, indices)
		}
	}
}

func nameOf(table *tomldoc.Value, params quantity.Params) string {
	if name, err := repeat.Name(textOf(table, "name"), params); err == nil && table.Get("each") != nil {
		return name
	}
	return textOf(table, "name")
}

func (r *networkReader) nodeAt(hop string) *box {
	name, _, _ := strings.Cut(hop, ":")
	return r.nodes[name]
}

// follow links the nodes on a route of a flow.
func (r *networkReader) follow(flow *tomldoc.Value, ofFlow quantity.Params, route *tomldoc.Value, ofRoute quantity.Params) {
	var last *box
	name := nameOf(flow, ofFlow)
	for _, entry := range items(route, "path") {
		hops, err := r.budget.Hops(entry.Text, ofRoute, func(hop string) bool { return r.nodeAt(hop) != nil })
		for _, hop := range hops {
			node := r.nodeAt(hop)
			if r.failed = r.failed || err != nil || node == nil; r.failed {
				return
			}
			if last == nil {
				last = r.source(r.sources, node, r.describeFlow(flow, name))
			}
			r.connect(last, node, name)
			last = node
		}
	}
	if last != nil {
		last.isExit = true
	}
}

// source adds a flow to the box of those that start at the node.
func (n *network) source(sources map[*box]*box, node *box, flow string) *box {
	b := sources[node]
	if b == nil {
		b = &box{}
		sources[node], n.boxes = b, append(n.boxes, b)
	}
	if !slices.Contains(b.lines, flow) {
		b.lines = append(b.lines, flow)
	}
	return b
}

func (n *network) connect(from, to *box, flow string) {
	i := slices.IndexFunc(n.links, func(l *link) bool { return l.from == from && l.to == to })
	if i < 0 {
		i, n.links = len(n.links), append(n.links, &link{from: from, to: to})
	}
	if l := n.links[i]; len(l.flows) == 0 || l.flows[len(l.flows)-1] != flow {
		l.flows = append(l.flows, flow)
	}
}

// items returns the entries of a list, or a lone value as a list of one.
func items(table *tomldoc.Value, key string) []*tomldoc.Value {
	switch value := table.Get(key); {
	case value == nil:
		return nil
	case value.Kind == tomldoc.List:
		return value.Items
	default:
		return []*tomldoc.Value{value}
	}
}

func textOf(table *tomldoc.Value, key string) string { return scalar(table.Get(key)) }

// scalar returns a text or a number, or "".
func scalar(value *tomldoc.Value) string {
	switch {
	case value == nil:
		return ""
	case value.Kind == tomldoc.Integer || value.Kind == tomldoc.Float:
		return text.Param(value.Number)
	default:
		return value.Text
	}
}

// arrange puts each node one column after its furthest feeder, links that close a ring aside,
// and each source in the column before its node. It returns the numbers of columns and rows.
func (n *network) arrange() (columns, rows int) {
	onward := make(map[*box][]*box)
	for _, l := range n.links {
		onward[l.from] = append(onward[l.from], l.to)
	}
	order := n.flowOrder(onward)
	for i, b := range order {
		for _, next := range onward[b] {
			if slices.Index(order, next) > i {
				next.column = max(next.column, b.column+1)
			}
		}
	}
	filled := make(map[int]int)
	for _, b := range n.boxes { // the nodes come first
		if !b.isNode {
			b.column = onward[b][0].column - 1
		}
		b.row = filled[b.column]
		if !b.isNode && b.column == 0 {
			b.row = onward[b][0].row // level with its node
		}
		filled[b.column] = max(filled[b.column], b.row) + 1
		columns, rows = max(columns, b.column+1), max(rows, b.row+1)
	}
	return columns, rows
}

// flowOrder sorts the boxes so that only the links that close a ring point backward.
func (n *network) flowOrder(onward map[*box][]*box) (order []*box) {
	seen := make(map[*box]bool)
	var visit func(*box)
	visit = func(b *box) {
		if !seen[b] {
			seen[b] = true
			for _, next := range onward[b] {
				visit(next)
			}
			order = append(order, b)
		}
	}
	for _, l := range n.links {
		visit(l.from)
	}
	slices.Reverse(order)
	for _, b := range n.boxes {
		if b.isNode {
			b.column = 1 // also one that no flow visits
		}
	}
	return order
}
