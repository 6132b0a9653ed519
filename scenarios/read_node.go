package scenarios

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tomldoc"
	switching "github.com/atmsim/atmsim/switch"
)

func (t *table) readNode(name string) switching.Node {
	defer t.close()
	node := switching.Node{
		Name:      name,
		Rate:      t.outputRate(t.get("rate"), "rate"),
		Service:   t.readService(),
		Order:     switching.Order(t.choice("order")),
		Admission: switching.Admission(t.choice("admission")),
		LinkDelay: int(t.whole("link_delay", quantity.Time, 0, maxLinkDelay)),
		Alpha:     t.positive("alpha", quantity.Plain),
		PushOut:   switching.PushOut(t.choice("push_out")),
		Discard:   switching.Discard(t.choice("discard")),
	}
	if switchKeys := []string{"ports", "port_weights", "port_rates", "port_limit"}; t.choice("type") == 1 {
		t.readPorts(&node)
	} else if t.has(switchKeys...) {
		t.failWith(onlyForSwitch(t.firstGiven(switchKeys)))
	}
	node.Buffer = t.readBuffer(node)
	node.PortLimit, node.CLPLimit, node.EPDLimit = t.length("port_limit", 1, node), t.length("clp_limit", 1, node), t.length("epd_limit", 1, node)
	const example = `[{ class = "voice", priority = 1 }, { class = "data", priority = 2 }]`
	for _, queue := range t.subs("queues", example, math.MaxInt, func(i int) string { return fmt.Sprintf("%s: queues: queue %d", t.label, i+1) }) {
		node.Queues = append(node.Queues, queue.readQueue(node))
	}
	return node
}

func (t *table) readPorts(node *switching.Node) {
	t.need("ports")
	node.Ports = int(t.whole("ports", quantity.Plain, 1, maxPorts))
	node.PortWeights = t.row(t.get("port_weights"), "port_weights", quantity.Plain)
	node.PortRates = listOf(t, t.get("port_rates"), "port_rates", `a rate for each port, such as [1, 0.25] or ["622 Mbps", "155 Mbps"]`,
		func(item *tomldoc.Value) float64 { return t.outputRate(item, "port_rates") })
	if t.has("rate") && t.has("port_rates") {
		t.failWith(ratesTwice())
	}
}

func (t *table) readQueue(node switching.Node) switching.Queue {
	defer t.close()
	t.need("class")
	return switching.Queue{
		Class:    t.named("class"),
		Priority: int(t.whole("priority", quantity.Plain, 1, maxPriority)),
		Weight:   t.readWeight(node),
		Limit:    t.length("limit", 1, node),
		Reserved: t.length("reserved", 0, node),
		Alpha:    t.positive("alpha", quantity.Plain),
		CLPLimit: t.length("clp_limit", 1, node),
	}
}

// readWeight does not advise rounding a share, which would change the ratio.
func (t *table) readWeight(node switching.Node) int {
	if t.err != nil {
		return 0
	}
	weight := t.length("weight", 1, node)
	if t.err != nil && (errors.Is(t.err, ErrNotWhole) || errors.Is(t.err, errPercentage)) {
		t.err.Problem = "is not a whole number of cells: give whole weights in the ratio that you want, such as 7 and 3 for 70% and 30%"
	}
	return weight
}

// outputRate counts a bit rate in whole cells, as link_rate does. It returns 0 if v is nil.
func (t *table) outputRate(v *tomldoc.Value, key string) float64 {
	payload := t.link
	t.link.BitsPerCell = 8 * t.cellBytes
	rate, _ := t.quantity(v, key, quantity.CellRate)
	if t.link = payload; v != nil && rate <= 0 {
		t.failAt(v, key, fmt.Errorf("%g is out of range: give a rate above 0", rate))
	}
	if quantity.Snap(rate) == 1 {
		return 1 // the link's own rate, less a rounding error
	}
	return rate
}

// fastestOutput returns the greatest rate that any node gives in physical units, or 0.
func (t *table) fastestOutput(nodes []*table) (fastest float64) {
	for _, node := range nodes {
		for _, v := range slices.Concat(items(node.value.Get("rate")), items(node.value.Get("port_rates"))) {
			// What is wrong with a rate is said when its node is read.
			if x, unit, err := evaluate(v, node.params); err == nil && unit.Physical() {
				if x, err = unit.Convert(x, quantity.CellRate, t.link); err == nil && x <= 1e15 {
					fastest = max(fastest, x)
				}
			}
		}
	}
	return fastest
}

func (t *table) readService() float64 {
	service := t.positive("service", quantity.CellRate)
	if _, unit := t.quantity(t.get("service"), "service", quantity.CellRate); unit.Physical() {
		t.warn("service", "%q makes a random server, which sends with probability %.4g in each slot, and counts only payload bits; "+
			"for a slower link, write rate in place of service", t.get("service").Text, service)
	}
	return service
}

func (t *table) readBuffer(node switching.Node) int {
	v := t.get("buffer")
	if v == nil || math.IsInf(v.Number, 1) || t.says("buffer", "unlimited") || t.says("buffer", "infinite") || t.err != nil {
		return 0
	}
	buffer := t.length("buffer", 1, node)
	if t.err != nil && v.Kind != tomldoc.List {
		t.err.Problem += "; the buffer counts the cell in service, and is unlimited if the key is left out"
	}
	return buffer
}

// length reads a number of cells. It may be given in bytes, or as the time that an output of the
// node takes to send it, and is then rounded down. It is 0 for a key that is not given.
func (t *table) length(key string, least int64, node switching.Node) int {
	var x float64
	switch t.unitOf(key) {
	case quantity.Bytes:
		x = t.number(key, quantity.Bytes) / t.cellBytes
	case quantity.Time:
		if len(node.PortRates) > 0 && slices.Min(node.PortRates) != slices.Max(node.PortRates) {
			t.fail(key, "is a time, and the ports have different rates: give cells, or bytes such as \"64 kB\"")
		}
		x = t.number(key, quantity.Time) * node.Capacity(0)
	default:
		return int(t.whole(key, quantity.Length, least, maxBuffer))
	}
	return t.wholeCells(key, x, t.cellBytes, least, maxBuffer)
}

// wholeCells rounds down what a key comes to in cells of that many bytes.
func (t *table) wholeCells(key string, cells, bytes float64, least, most int64) int {
	if cells = math.Floor(quantity.Snap(cells)); !(cells >= float64(least) && cells <= float64(most)) {
		t.fail(key, "%q is %.15g cells of %g bytes, which is out of range: give %d to the limit of %d", t.get(key).Text, cells, bytes, least, most)
		return 0
	}
	return int(cells)
}
