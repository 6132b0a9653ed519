package report

import (
	"slices"
	"strings"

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

// readNetwork returns nil for text that is not a scenario.
func readNetwork(scenario string, params map[string]float64) *network {
	root, err := tomldoc.Parse(scenario)
	if err != nil {
		return nil
	}
	n, nodes, sources := &network{params: params}, make(map[string]*box), make(map[*box]*box)
	for _, node := range items(root, "node") {
		b := &box{lines: n.describeNode(node), isNode: true}
		nodes[b.lines[0]], n.boxes = b, append(n.boxes, b)
	}
	for _, flow := range items(root, "flow") {
		for _, route := range append([]*tomldoc.Value{flow}, items(flow, "routes")...) {
			var last *box
			for _, hop := range items(route, "path") {
				name, _, _ := strings.Cut(hop.Text, ":")
				node := nodes[name]
				if node == nil {
					return nil
				}
				if last == nil {
					last = n.source(sources, node, n.describeFlow(flow))
				}
				n.connect(last, node, textOf(flow, "name"))
				last = node
			}
			if last != nil {
				last.isExit = true
			}
		}
	}
	if len(n.links) == 0 {
		return nil
	}
	return n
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
