package sim

import (
	"cmp"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/engine/topology"
	switching "github.com/atmsim/atmsim/switch"
)

// naiveNetwork follows the slot rule to the letter: one boundary at a time, with real queues.
// Of the engine it takes only the arrivals and the outcomes of chance, from its log: the shuffles,
// the drawn ports, how often a random server fails, and the ties of push-out.
type naiveNetwork struct {
	layout    *layout
	nodes     []*naiveNode
	journeys  []*naiveCell // every cell that was born
	packets   map[uint64]*naivePacket
	failf     func(format string, args ...any)
	boundary  int64
	travelers map[int64][]parcel // by the boundary at which they reach their next node
}

// parcel is what asks for admission: one cell, or a packet that is stored and forwarded.
type parcel []*naiveCell

type naivePacket struct {
	cells        []*naiveCell
	size         int
	ports        map[*topology.Leg]int
	met, damaged map[*topology.Leg]bool
}

type naiveCell struct {
	leg    *topology.Leg
	born   cell.Tick
	packet *naivePacket
	tagged bool
	visit  *naiveVisit
	lost   bool
	left   int64 // its last node, or 0
}

type naiveVisit struct {
	sighting
	flow, class int
	arrived     cell.Tick
	order       int   // among the node's visits
	departed    int64 // 0 if lost
	evicted     int64
}

// sighting is a cell at a node, as far as the engine's log tells cells apart.
type sighting struct {
	boundary  int64
	leg, port int
	born      cell.Tick
	packet    *naivePacket
	tagged    bool
}

func newNaiveNetwork(r *replication, failf func(string, ...any)) *naiveNetwork {
	n := &naiveNetwork{layout: r.layout, failf: failf, travelers: make(map[int64][]parcel), packets: make(map[uint64]*naivePacket)}
	for i := range r.layout.Nodes {
		n.nodes = append(n.nodes, newNaiveNode(n, &r.layout.Nodes[i]))
	}
	return n
}

func (n *naiveNetwork) sight(node int, c cell.Cell, port int, packets *cell.Packets) sighting {
	s := sighting{boundary: c.Slot(), leg: c.Leg(), port: port, born: c.Born, tagged: c.Marked()}
	if n.layout.Nodes[node].Legs[c.Leg()].Packets {
		p := packets.Of(c)
		if n.packets[p.PortSeed] == nil {
			n.packets[p.PortSeed] = &naivePacket{
				size: int(p.Size), ports: map[*topology.Leg]int{}, met: map[*topology.Leg]bool{}, damaged: map[*topology.Leg]bool{},
			}
		}
		s.born, s.packet = p.Born, n.packets[p.PortSeed]
	}
	return s
}

func portAt(ports []int32, i int) int {
	if len(ports) == 0 {
		return 0
	}
	return int(ports[i])
}

// recordArrivals notes the engine's order and ports, and gives the naive network the cells that are new.
func (n *naiveNetwork) recordArrivals(node int, cells []cell.Cell, ports []int32, packets *cell.Packets) {
	log := &n.nodes[node].arrivals
	for i, c := range cells {
		s, size := n.sight(node, c, portAt(ports, i), packets), 1
		if s.packet != nil && n.layout.wholePackets {
			size = s.packet.size
		}
		*log = append(*log, s)
		if leg := n.layout.Nodes[node].Legs[s.leg]; leg.Prev == nil {
			var born parcel
			for range size {
				born = append(born, &naiveCell{leg: leg, born: s.born, packet: s.packet, tagged: s.tagged})
			}
			if s.packet != nil {
				s.packet.cells = append(s.packet.cells, born...)
			}
			n.journeys, n.travelers[s.boundary] = append(n.journeys, born...), append(n.travelers[s.boundary], born)
		}
	}
}

func (n *naiveNetwork) recordFates(node int, step cell.Step, packets *cell.Packets) {
	at := n.nodes[node]
	for i, c := range step.Cells {
		s := n.sight(node, c, portAt(step.Ports, i), packets)
		at.stays[s] = append(at.stays[s], step.Stays[i])
	}
	for _, e := range step.Evicted {
		at.evictions = append(at.evictions, eviction{n.sight(node, e.Cell, int(e.Port), packets), e.Cell.Slot() + e.Stay})
	}
}

func (n *naiveNetwork) step() {
	n.boundary++
	for _, node := range n.nodes {
		node.depart()
	}
	for i, node := range n.nodes {
		var arrivals []parcel
		for _, p := range n.travelers[n.boundary] {
			if p[0].leg.Node == i {
				arrivals = append(arrivals, p)
			}
		}
		lined := n.inEngineOrder(node, arrivals)
		if !slices.EqualFunc(lined, n.inRuleOrder(node, lined), slices.Equal) {
			node.failf("the engine's order breaks the admission rule")
		}
		for _, p := range lined {
			node.admit(p)
		}
		node.pick()
		node.observe()
	}
	delete(n.travelers, n.boundary)
}

// sendOn takes cells that have left a node to their next one.
func (n *naiveNetwork) sendOn(p parcel) {
	leg := p[0].leg
	if leg.Next == nil {
		for _, c := range p {
			c.left = c.visit.departed
		}
		return
	}
	for _, c := range p {
		c.leg = leg.Next
	}
	due := n.boundary + int64(n.layout.Nodes[leg.Node].LinkDelay)
	n.travelers[due] = append(n.travelers[due], p)
}

func (n *naiveNetwork) timed(c *naiveCell) bool {
	return c.leg.Prev == nil && n.layout.Flows[c.leg.Flow].Traits.Continuous
}

// inEngineOrder lines the arrivals up as the engine did, and starts their visits at its ports.
func (n *naiveNetwork) inEngineOrder(node *naiveNode, arrivals []parcel) (lined []parcel) {
	for ; len(node.arrivals) > 0 && node.arrivals[0].boundary <= n.boundary; node.arrivals = node.arrivals[1:] {
		s := node.arrivals[0]
		at := slices.IndexFunc(arrivals, func(p parcel) bool {
			return s == sighting{n.boundary, p[0].leg.Index, s.port, p[0].born, p[0].packet, p[0].tagged}
		})
		if at < 0 {
			node.failf("the engine met a cell that did not arrive: %+v", s)
		}
		p, leg := arrivals[at], arrivals[at][0].leg
		lined, arrivals = append(lined, p), slices.Delete(arrivals, at, at+1)
		if leg.Weights == nil && s.port != leg.Port || leg.Weights != nil && leg.Weights[s.port] == 0 {
			node.failf("a cell went to port %d, which its hop does not use", s.port+1)
		}
		if s.packet != nil {
			if port, drawn := s.packet.ports[leg]; drawn && port != s.port {
				node.failf("the cells of a packet went to ports %d and %d", port+1, s.port+1)
			}
			s.packet.ports[leg] = s.port
			if !s.tagged && slices.ContainsFunc(lined, func(before parcel) bool {
				return before[0].packet == s.packet && before[0].leg == leg && before[0].tagged
			}) {
				node.failf("a packet's cells changed their order")
			}
		}
		flow := n.layout.Flows[leg.Flow]
		for _, c := range p {
			c.visit = &naiveVisit{sighting: s, flow: leg.Flow, arrived: cell.At(n.boundary), order: len(node.visits)}
			c.visit.class = max(0, slices.IndexFunc(node.Queues, func(q switching.Queue) bool { return q.Class == cmp.Or(flow.Class, flow.Name) }))
			if node.visits = append(node.visits, c.visit); n.timed(c) {
				c.visit.arrived = c.born
			}
		}
	}
	if len(arrivals) > 0 {
		node.failf("the engine missed %d cells, such as %+v", len(arrivals), *arrivals[0][0])
	}
	return lined
}

func (n *naiveNetwork) inRuleOrder(node *naiveNode, arrivals []parcel) []parcel {
	var timed, slotted []parcel
	for _, p := range arrivals {
		if n.timed(p[0]) {
			timed = append(timed, p)
		} else {
			slotted = append(slotted, p)
		}
	}
	slices.SortStableFunc(timed, func(a, b parcel) int { return cmp.Compare(a[0].born, b[0].born) })
	switch node.Admission {
	case switching.Priority:
		slices.SortStableFunc(slotted, func(a, b parcel) int {
			return cmp.Compare(n.layout.Flows[a[0].leg.Flow].Priority, n.layout.Flows[b[0].leg.Flow].Priority)
		})
	case switching.RoundRobin:
		slotted = n.takeTurns(node, slotted)
	}
	return append(timed, slotted...)
}

func (n *naiveNetwork) takeTurns(node *naiveNode, waiting []parcel) (turns []parcel) {
	contested := slices.ContainsFunc(waiting, func(p parcel) bool { return p[0].leg.Flow != waiting[0][0].leg.Flow })
	for flow := node.leader + 1; len(waiting) > 0; flow++ {
		if at := slices.IndexFunc(waiting, func(p parcel) bool { return p[0].leg.Flow == flow%len(n.layout.Flows) }); at >= 0 {
			turns = append(turns, waiting[at])
			waiting = slices.Delete(waiting, at, at+1)
		}
	}
	if contested {
		node.leader = turns[0][0].leg.Flow
	}
	return turns
}
