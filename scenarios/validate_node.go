package scenarios

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	switching "github.com/atmsim/atmsim/switch"
)

// network is a model's nodes, checked, against which its flows are checked.
type network struct {
	nodes  []switching.Node
	byName map[string]int
}

// newNetwork checks the nodes and fills in their defaults.
func newNetwork(nodes []switching.Node) (network, *fault) {
	net, ports := network{nodes, make(map[string]int, len(nodes))}, 0
	for i := range nodes {
		node := &nodes[i]
		node.Service = cmp.Or(node.Service, 1)
		f := cmp.Or(checkName("node", node.Name, i, net.byName), checkNode(node), completeSwitch(node))
		if ports += node.Ports; f == nil && ports > maxAllPorts {
			f = faultf("ports", "the switches have more than the limit of %d ports in all: use fewer", maxAllPorts)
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
	return cmp.Or(checkOptional("buffer", node.Buffer, maxBuffer), checkRange("link_delay", node.LinkDelay, 0, maxLinkDelay))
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
	case mux && node.Alpha != 0:
		return onlyForSwitch("alpha")
	case mux:
		return nil
	case !(node.Alpha >= 0) || math.IsInf(node.Alpha, 1):
		return faultf("alpha", "%g is out of range: give a number above 0", node.Alpha)
	case node.Alpha > 0 && node.Buffer == 0:
		return faultf("alpha", "is a share of the free buffer, and the buffer is unlimited: give the switch a buffer")
	case len(node.PortWeights) == 0:
		node.PortWeights = slices.Repeat([]float64{1}, node.Ports)
	}
	if f := checkWeightsFit(node.PortWeights, node); f != nil {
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
