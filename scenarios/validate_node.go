package scenarios

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	switching "github.com/atmsim/atmsim/switch"
)

// network is a model's nodes, checked, against which its flows are checked.
type network struct {
	nodes        []switching.Node
	byName       map[string]int
	wholePackets bool
}

// newNetwork checks the nodes and fills in their defaults.
func newNetwork(nodes []switching.Node, wholePackets bool) (network, *fault) {
	net, ports, queues := network{nodes, make(map[string]int, len(nodes)), wholePackets}, 0, 0
	for i := range nodes {
		node := &nodes[i]
		node.Service = cmp.Or(node.Service, 1)
		f := cmp.Or(checkName("node", node.Name, i, net.byName), checkNode(node), completeSwitch(node), completeQueues(node), checkDiscard(node, wholePackets))
		if ports += node.Ports; f == nil && ports > maxAllPorts {
			f = faultf("ports", "the switches have more than the limit of %d ports in all: use fewer", maxAllPorts)
		}
		if queues += node.Outputs() * len(node.Queues); f == nil && queues > maxAllQueues {
			f = faultf("queues", "the outputs have more than the limit of %d queues in all: use fewer", maxAllQueues)
		}
		if f != nil {
			return net, f.in("node", i)
		}
	}
	return net, nil
}

// cutPort splits a hop such as "sw:3".
func cutPort(hop string) (node string, port int, found bool) {
	colon := strings.LastIndexByte(hop, ':')
	port, err := strconv.Atoi(strings.TrimSpace(hop[colon+1:]))
	if colon < 0 || err != nil {
		return hop, 0, false
	}
	return hop[:colon], port, true
}

func checkNode(node *switching.Node) *fault {
	switch {
	case strings.Contains(node.Name, ":"):
		return faultf("name", `holds a colon, which marks a port of a switch, as in "sw:3": use another sign`)
	case !(node.Service >= minService && node.Service <= 1):
		return faultf("service", "%g is out of range: give a probability from %g to 1", node.Service, minService)
	case node.Order != switching.DeparturesFirst && node.Order != switching.ArrivalsFirst:
		return faultf("order", "%d is no order: use DeparturesFirst or ArrivalsFirst", node.Order)
	case node.Admission < switching.Random || node.Admission > switching.RoundRobin:
		return faultf("admission", "%d is no rule: use Random, Priority or RoundRobin", node.Admission)
	}
	return cmp.Or(checkRate("rate", cmp.Or(node.Rate, 1), node.Service), checkOptional("buffer", node.Buffer, maxBuffer), checkRange("link_delay", node.LinkDelay, 0, maxLinkDelay))
}

func checkRate(key string, rate, service float64) *fault {
	switch {
	case rate > 1:
		return faultf(key, "is %.6g cells per slot, and no output is faster than the slot's 1: "+
			"set link_rate, at the top of the file, to the fastest link's rate, or give bit rates and leave link_rate out", rate)
	case !(rate*service >= minService):
		return faultf(key, "%g is out of range: give a rate up to 1 at which an output sends at least %g cells per slot", rate, minService)
	}
	return nil
}

func ratesTwice() *fault {
	return faultf("port_rates", "cannot stand beside rate, which is for all ports: keep one of them")
}

func checkPortRates(node *switching.Node) *fault {
	switch {
	case len(node.PortRates) == 0:
		return nil
	case node.Rate != 0:
		return ratesTwice()
	case len(node.PortRates) != node.Ports:
		return faultf("port_rates", "has %d rates but the switch has %d ports: give one for each", len(node.PortRates), node.Ports)
	}
	return cmp.Or(checkRate("port_rates", slices.Max(node.PortRates), node.Service), checkRate("port_rates", slices.Min(node.PortRates), node.Service))
}

func onlyForSwitch(key string) *fault {
	return faultf(key, `is for a switch, and this node is a multiplexer: set type = "switch" with its ports, or remove the key`)
}

func completeSwitch(node *switching.Node) (f *fault) {
	if f := cmp.Or(checkOptional("ports", node.Ports, maxPorts), checkOptional("port_limit", node.PortLimit, maxBuffer)); f != nil {
		return f
	}
	switch mux := node.Ports == 0; {
	case mux && len(node.PortWeights) > 0:
		return onlyForSwitch("port_weights")
	case mux && node.PortLimit != 0:
		return onlyForSwitch("port_limit")
	case mux && len(node.PortRates) > 0:
		return onlyForSwitch("port_rates")
	case mux:
		return nil
	case len(node.PortWeights) == 0:
		node.PortWeights = slices.Repeat([]float64{1}, node.Ports)
	}
	if f := cmp.Or(checkWeightsFit(node.PortWeights, node), checkPortRates(node)); f != nil {
		return f
	}
	node.PortWeights, f = shares("port_weights", node.PortWeights)
	return f
}

func checkWeightsFit(weights []float64, node *switching.Node) *fault {
	if len(weights) != node.Ports {
		return faultf("port_weights", "has %d weights but switch %q has %d ports: give one for each", len(weights), node.Name, node.Ports)
	}
	return nil
}
