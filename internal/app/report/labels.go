package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
)

func (n *network) describeNode(node *tomldoc.Value) []string {
	lines := []string{textOf(node, "name"), "multiplexer", "unlimited buffer"}
	if ports := n.quantity(node, "ports"); ports != "" {
		lines[1] = "switch, " + ports + " ports"
	}
	if buffer := n.quantity(node, "buffer"); !meansUnlimited(buffer) {
		lines[2] = "buffer " + buffer
	}
	if service := n.quantity(node, "service"); service != "" && service != "1" {
		lines[1] += ", service " + service
	}
	return slices.DeleteFunc(append(lines, n.describeRates(node), n.describeQueues(node)), func(line string) bool { return line == "" })
}

func (n *network) describeRates(node *tomldoc.Value) string {
	var rates []string
	for _, value := range slices.Concat(items(node, "rate"), items(node, "port_rates")) {
		if rate := n.written(value, "rate"); !slices.Contains(rates, rate) {
			rates = append(rates, rate)
		}
	}
	switch len(rates) {
	case 0:
		return ""
	case 1:
		return "rate " + rates[0]
	}
	return "rates " + strings.Join(rates, ", ")
}

// describeQueues writes the classes in the order of their priority, with any weights: "voice > video ×3, data".
func (n *network) describeQueues(node *tomldoc.Value) (line string) {
	queues := slices.Clone(items(node, "queues"))
	priority := func(queue *tomldoc.Value) string {
		return fmt.Sprintf("%12s", cmp.Or(n.quantity(queue, "priority"), "1"))
	}
	slices.SortStableFunc(queues, func(a, b *tomldoc.Value) int { return strings.Compare(priority(a), priority(b)) })
	for i, queue := range queues {
		switch {
		case i == 0:
		case priority(queue) == priority(queues[i-1]) || strings.Contains(priority(queue)+priority(queues[i-1]), "("):
			line += ", " // a swept priority has no one order
		default:
			line += " > "
		}
		line += textOf(queue, "class")
		if weight := n.quantity(queue, "weight"); weight != "" && weight != "1" {
			line += " ×" + weight
		}
	}
	return line
}

func meansUnlimited(buffer string) bool {
	same := func(word string) bool { return strings.EqualFold(word, buffer) }
	return slices.ContainsFunc([]string{"", "(unlimited)", "(infinite)", text.Param(math.Inf(1))}, same)
}

func (n *network) describeFlow(flow *tomldoc.Value, name string) string {
	source := strings.ToLower(textOf(flow, "source"))
	if count := n.quantity(flow, "count"); count != "" && count != "1" {
		source = count + " × " + source
	}
	if class := textOf(flow, "class"); class != "" && class != textOf(flow, "name") {
		source += ", as " + class
	}
	if flow.Get("shape") != nil {
		source += ", shaped"
	}
	if flow.Get("police") != nil {
		source += ", policed"
	}
	return label(name, 14) + ": " + source
}

// quantity returns a number, or in brackets an expression that has no one value.
func (n *network) quantity(table *tomldoc.Value, key string) string {
	return n.written(table.Get(key), key)
}

func (n *network) written(value *tomldoc.Value, key string) string {
	written := scalar(value)
	if written == "" || value.Kind != tomldoc.Text {
		return written
	}
	name, unit, _ := strings.Cut(written, " ")
	if value, fixed := n.params[strings.ToLower(name)]; fixed {
		written = strings.TrimSpace(text.Param(value) + " " + unit)
	}
	if _, _, err := quantity.Evaluate(written, nil); err == nil {
		return written // such as "10 Mbps"
	}
	if strings.EqualFold(written, key) {
		return "(swept)"
	}
	return "(" + written + ")"
}
