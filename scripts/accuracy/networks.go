package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/atmsim/atmsim/scripts/internal/dice"
)

// draft is a random network. Each output is given a load from 0.2 to 0.92 of what it can send.
type draft struct {
	dice.Dice
	classes bool // whether nodes have rates, queues, thresholds and push-out
	nodes   []*node
	text    strings.Builder
	flows   int
	hops    float64 // the cells offered to nodes in a slot
}

type node struct {
	name  string
	ports int       // 0 at a multiplexer
	room  []float64 // by output: the load that is still to be given out
}

// hop is a visit to a node; port is −1 where each cell draws it.
type hop struct {
	*node
	port int
}

// route is a path with its share of a flow.
type route struct {
	hops  []hop
	share float64
}

// drawNetwork returns the scenario of one of a seed's networks, and its hops in a slot.
func drawNetwork(seed uint64, index int, classes bool) (scenario string, hops float64) {
	d := &draft{Dice: dice.New(seed, index, fmt.Sprint("network", classes)), classes: classes}
	for n := range 2 + d.IntN(4) {
		d.addNode(fmt.Sprint("n", n+1))
	}
	d.addThroughFlows()
	for _, n := range d.nodes {
		d.addLocalFlows(n)
	}
	return d.text.String(), d.hops
}

func (d *draft) line(format string, args ...any) { fmt.Fprintf(&d.text, format+"\n", args...) }

func (d *draft) addNode(name string) {
	n := &node{name: name}
	d.line("[[node]]\nname = %q\nlink_delay = %d", name, d.IntN(3))
	buffer := math.Round(d.LogBetween(5, 200))
	if d.Chance(0.35) {
		n.ports = dice.Pick(d.Dice, 2, 2, 3, 4, 4, 8)
		buffer += float64(2 * n.ports)
		d.line("type = \"switch\"\nports = %d", n.ports)
	}
	if d.Chance(0.3) {
		buffer = 0
	} else {
		d.line("buffer = %g", buffer)
	}
	capacity := 1.0
	if d.Chance(0.15) {
		capacity = math.Round(d.Between(60, 95)) / 100
		d.line("service = %g", capacity)
	}
	d.line("admission = %q", dice.Pick(d.Dice, "random", "random", "random", "random", "priority", "priority", "round-robin"))
	if d.Chance(0.15) {
		d.line(`order = "arrivals-first"`)
	}
	if d.classes {
		capacity *= d.addClasses(n, buffer)
	} else if n.ports > 0 && buffer > 0 {
		d.line("%s", dice.Pick(d.Dice, "", fmt.Sprint("port_limit = ", math.Ceil(buffer*d.Between(0.3, 0.8))), fmt.Sprint("alpha = ", dice.Pick(d.Dice, 0.5, 1, 2, 4))))
	}
	for range max(1, n.ports) {
		n.room = append(n.room, capacity*d.Between(0.2, 0.92))
	}
	d.nodes = append(d.nodes, n)
}

// addClasses draws a node's rate, queues and buffer rules, and returns the rate.
func (d *draft) addClasses(n *node, buffer float64) float64 {
	rate := dice.Pick(d.Dice, 1, 1, 1, 0.5, 0.25, 0.4, 0.1)
	d.line("rate = %g", rate)
	length := func() float64 { return math.Ceil(max(buffer, 20) * d.Between(0.2, 0.8)) }
	rule := dice.Pick(d.Dice, "", "limit", "limit", "clp_limit", "alpha", "reserved", "clp", "longest")
	switch {
	case rule == "clp_limit":
		d.line("clp_limit = %g", length())
	case buffer == 0:
	case rule == "clp" || rule == "longest":
		d.line("push_out = %q", rule)
	}
	if d.Chance(0.25) {
		return rate
	}
	priorities := dice.Pick(d.Dice, []int{1, 2, 3}, []int{1, 2, 2}, []int{1, 1, 1}, []int{2, 1, 2})
	for c, priority := range priorities {
		d.line("[[node.queues]]\nclass = \"c%d\"\npriority = %d\nweight = %d", c+1, priority, dice.Pick(d.Dice, 1, 1, 2, 3, 8))
		if rule == "limit" && d.Chance(0.7) {
			d.line("limit = %g", length())
		}
		if (rule == "alpha" || rule == "reserved") && buffer > 0 {
			d.line("alpha = %g", dice.Pick(d.Dice, 0.5, 1, 2, 4))
		}
		if rule == "reserved" {
			d.line("reserved = %g", math.Floor(buffer/float64(6*max(1, n.ports))))
		}
	}
	return rate
}

// drawPath returns two hops or more: in the nodes' order, or else against it or round them.
func (d *draft) drawPath(cyclic bool) (path []hop) {
	nodes := slices.Clone(d.nodes)
	if turn := d.IntN(len(nodes)); cyclic && d.Chance(0.4) {
		slices.Reverse(nodes)
	} else if cyclic {
		nodes = slices.Concat(nodes[turn:], nodes[:turn])
	}
	for len(path) < 2 {
		path = nil
		for _, n := range nodes {
			if h := (hop{n, d.IntN(len(n.room))}); d.Chance(0.65) {
				if n.ports > 0 && d.Chance(0.25) {
					h.port = -1
				}
				path = append(path, h)
			}
		}
	}
	return path
}

// eachOutput visits the outputs of the routes, with the share of a flow's cells at each.
func eachOutput(routes []route, visit func(room *float64, share float64)) {
	for _, r := range routes {
		for _, h := range r.hops {
			for port := range h.room {
				if h.port < 0 {
					visit(&h.room[port], r.share/float64(h.ports))
				} else if h.port == port {
					visit(&h.room[port], r.share)
				}
			}
		}
	}
}

// addThroughFlows gives the flows that cross several nodes from a tenth to all of the tightest output's load.
func (d *draft) addThroughFlows() {
	cyclic, through := d.Chance(0.2), d.Between(0.1, 1)
	var flows [][]route
	users := make(map[*float64]float64)
	for len(flows) == 0 || len(flows) < 4 && d.Chance(0.65) {
		routes := []route{{d.drawPath(cyclic), 1}}
		if d.Chance(0.12) {
			share := math.Round(d.Between(20, 80)) / 100
			routes = []route{{routes[0].hops, share}, {d.drawPath(cyclic), 1 - share}}
		}
		eachOutput(routes, func(room *float64, share float64) { users[room] += share })
		flows = append(flows, routes)
	}
	loads := slices.Repeat([]float64{0.9}, len(flows))
	for f, routes := range flows {
		eachOutput(routes, func(room *float64, _ float64) { loads[f] = min(loads[f], through**room/users[room]) })
	}
	for f, routes := range flows {
		d.addFlow(loads[f], routes)
	}
}

// addLocalFlows fills a node with flows that cross it alone.
func (d *draft) addLocalFlows(n *node) {
	if least := slices.Min(n.room); n.ports > 0 && least > 0.01 && (n.ports > 4 || d.Chance(0.5)) {
		d.addFlow(least*float64(n.ports), []route{{[]hop{{n, -1}}, 1}})
	}
	for port := range n.room {
		for _, share := range []float64{dice.Pick(d.Dice, 0, 0, 0.5), 1} {
			if load := share * n.room[port]; load > 0.005 && (n.ports <= 4 || port == 0) {
				d.addFlow(load, []route{{[]hop{{n, port}}, 1}})
			}
		}
	}
}

func (d *draft) addFlow(load float64, routes []route) {
	eachOutput(routes, func(room *float64, share float64) { *room, d.hops = *room-share*load, d.hops+share*load })
	d.flows++
	var written []string
	for _, r := range routes {
		var names []string
		for _, h := range r.hops {
			if names = append(names, h.name); h.ports > 0 && h.port >= 0 {
				names[len(names)-1] += fmt.Sprint(":", h.port+1)
			}
		}
		written = append(written, fmt.Sprintf(`{ path = ["%s"], weight = %.2f }`, strings.Join(names, `", "`), r.share))
	}
	d.line("[[flow]]\nname = \"f%d\"\npriority = %d\nroutes = [%s]", d.flows, 1+d.IntN(3), strings.Join(written, ", "))
	if d.classes {
		d.line("class = \"c%d\"\nclp = %d", 1+d.IntN(3), d.IntN(2))
	}
	d.addSource(load)
}
