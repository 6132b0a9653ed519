package sim

import (
	"cmp"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/engine/topology"
	switching "github.com/atmsim/atmsim/switch"
)

// naiveNetwork follows the slot rule to the letter: one boundary at a time, with real queues.
// Of the engine it takes only the arrivals and the outcomes of chance: the shuffles and the
// drawn ports from its log, and the service times from the same stream.
type naiveNetwork struct {
	layout    *layout
	nodes     []naiveNode
	journeys  []*naiveCell // every cell that was born
	failf     func(format string, args ...any)
	boundary  int64
	travelers map[int64][]*naiveCell // by the boundary at which they reach their next node
}

type naiveNode struct {
	queues  [][]*naiveCell
	leader  int
	service *random.Stream
	log     []decision // the engine's, not yet compared
	visits  []*naiveVisit
	// What step 3 observed, by boundary from 1: the total, then each port.
	observed [][]int
}

// decision is what the engine did with one cell at one node.
type decision struct {
	cell cell.Cell
	port int
	stay int64
}

type naiveCell struct {
	leg   *topology.Leg
	born  cell.Tick
	visit *naiveVisit
	lost  bool
	left  int64 // its last node, or 0
}

type naiveVisit struct {
	flow, port      int
	arrived         cell.Tick
	boundary        int64
	work            int64 // slots of service still needed
	departed, wants int64 // 0 if lost; wants is the engine's departure
}

func (n *naiveNetwork) step() {
	n.boundary++
	sent := make([][]int, len(n.nodes))
	for i := range n.nodes {
		sent[i] = n.depart(i)
	}
	for i := range n.nodes {
		var arrivals []*naiveCell
		for _, c := range n.travelers[n.boundary] {
			if c.leg.Node == i && c.visit == nil {
				arrivals = append(arrivals, c)
			}
		}
		n.admit(i, arrivals, sent[i])
		row := []int{0}
		for _, queue := range n.nodes[i].queues {
			row[0] += len(queue)
			row = append(row, len(queue))
		}
		n.nodes[i].observed = append(n.nodes[i].observed, row)
	}
	delete(n.travelers, n.boundary)
}

// depart returns how many cells each port sent.
func (n *naiveNetwork) depart(i int) []int {
	node := &n.nodes[i]
	sent := make([]int, len(node.queues))
	for port, queue := range node.queues {
		if len(queue) == 0 {
			continue
		}
		c := queue[0]
		if c.visit.work--; c.visit.work > 0 {
			continue
		}
		node.queues[port], sent[port] = queue[1:], 1
		if c.visit.departed = n.boundary; c.visit.wants != n.boundary {
			n.failf("node %d: a cell left at %d, but at %d in the engine", i, n.boundary, c.visit.wants)
		}
		if c.leg.Next == nil {
			c.left = n.boundary
			continue
		}
		due := n.boundary + int64(n.layout.Nodes[i].LinkDelay)
		c.leg, c.visit = c.leg.Next, nil
		n.travelers[due] = append(n.travelers[due], c)
	}
	return sent
}

func (n *naiveNetwork) timed(c *naiveCell) bool {
	return c.leg.Prev == nil && n.layout.Flows[c.leg.Flow].Traits.Continuous
}

// inEngineOrder lines the arrivals up as the engine did, which fixes every tie left to chance.
func (n *naiveNetwork) inEngineOrder(i int, arrivals []*naiveCell) (lined []*naiveCell, decided map[*naiveCell]decision) {
	node := &n.nodes[i]
	decided = make(map[*naiveCell]decision)
	for len(node.log) > 0 && node.log[0].cell.Slot() <= n.boundary {
		d := node.log[0]
		at := slices.IndexFunc(arrivals, func(c *naiveCell) bool { return cell.New(n.boundary, c.leg.Index, c.born) == d.cell })
		if at < 0 {
			n.failf("node %d, boundary %d: the engine met a cell that did not arrive: %+v", i, n.boundary, d)
		}
		lined, decided[arrivals[at]] = append(lined, arrivals[at]), d
		node.log, arrivals = node.log[1:], slices.Delete(arrivals, at, at+1)
	}
	if len(arrivals) > 0 {
		n.failf("node %d, boundary %d: the engine missed %d cells", i, n.boundary, len(arrivals))
	}
	return lined, decided
}

func (n *naiveNetwork) inRuleOrder(i int, arrivals []*naiveCell) []*naiveCell {
	var timed, slotted []*naiveCell
	for _, c := range arrivals {
		if n.timed(c) {
			timed = append(timed, c)
		} else {
			slotted = append(slotted, c)
		}
	}
	slices.SortStableFunc(timed, func(a, b *naiveCell) int { return cmp.Compare(a.born, b.born) })
	switch n.layout.Nodes[i].Admission {
	case switching.Priority:
		slices.SortStableFunc(slotted, func(a, b *naiveCell) int {
			return cmp.Compare(n.layout.Flows[a.leg.Flow].Priority, n.layout.Flows[b.leg.Flow].Priority)
		})
	case switching.RoundRobin:
		slotted = n.takeTurns(&n.nodes[i], slotted)
	}
	return append(timed, slotted...)
}

func (n *naiveNetwork) takeTurns(node *naiveNode, waiting []*naiveCell) (turns []*naiveCell) {
	contested := slices.ContainsFunc(waiting, func(c *naiveCell) bool { return c.leg.Flow != waiting[0].leg.Flow })
	for flow := node.leader + 1; len(waiting) > 0; flow++ {
		if at := slices.IndexFunc(waiting, func(c *naiveCell) bool { return c.leg.Flow == flow%len(n.layout.Flows) }); at >= 0 {
			turns = append(turns, waiting[at])
			waiting = slices.Delete(waiting, at, at+1)
		}
	}
	if contested {
		node.leader = turns[0].leg.Flow
	}
	return turns
}

func (n *naiveNetwork) admit(i int, arrivals []*naiveCell, sent []int) {
	node, config := &n.nodes[i], n.layout.Nodes[i].Node
	lined, decided := n.inEngineOrder(i, arrivals)
	if !slices.Equal(lined, n.inRuleOrder(i, lined)) {
		n.failf("node %d, boundary %d: the engine's order breaks the admission rule", i, n.boundary)
	}
	for _, c := range lined {
		d := decided[c]
		if c.leg.Weights == nil && d.port != c.leg.Port || c.leg.Weights != nil && c.leg.Weights[d.port] == 0 {
			n.failf("node %d, boundary %d: a cell went to port %d, which its hop does not use", i, n.boundary, d.port+1)
		}
		c.visit = &naiveVisit{flow: c.leg.Flow, port: d.port, arrived: cell.At(n.boundary), boundary: n.boundary, work: 1}
		if n.timed(c) {
			c.visit.arrived = c.born
		}
		node.visits = append(node.visits, c.visit)
		if c.lost = !fits(config, node.queues, sent, d.port); c.lost != (d.stay == 0) {
			n.failf("node %d, boundary %d: lost is %v, but the engine's stay is %d", i, n.boundary, c.lost, d.stay)
		}
		if c.lost {
			continue
		}
		if config.Service < 1 {
			c.visit.work += int64(node.service.Exp() / -math.Log(1-config.Service))
		}
		c.visit.wants = n.boundary + d.stay
		node.queues[d.port] = append(node.queues[d.port], c)
	}
}

func fits(config switching.Node, queues [][]*naiveCell, sent []int, port int) bool {
	var inAll, atPort int
	for p, queue := range queues {
		held := len(queue)
		if config.Order == switching.ArrivalsFirst {
			held += sent[p]
		}
		if inAll += held; p == port {
			atPort = held
		}
	}
	tenths := int(math.Round(10 * config.Alpha)) // the tests use whole tenths
	return (config.Buffer == 0 || inAll < config.Buffer) &&
		(config.PortLimit == 0 || atPort < config.PortLimit) &&
		(tenths == 0 || 10*atPort < tenths*(config.Buffer-inAll))
}
