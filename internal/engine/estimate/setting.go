package estimate

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
	switching "github.com/atmsim/atmsim/switch"
)

// setting is what the model says of a place, as far as that bears on what a run may have missed.
type setting struct {
	nodes                   []string // one, but for a flow end to end and a contract
	canLose, canTag, shaped bool
	// outputs and room are the most cells that leave in a slot, and that are held.
	outputs, room float64
	// quickest is the fewest whole slots in which an output here sends a cell.
	quickest float64
	// memory is the time scale of the slowest source at the nodes.
	memory float64
	// burst is the most cells that one copy of the place's sources sends in its time scale,
	// and backlog the slots that the largest burst of any source adds to the queues.
	burst, backlog float64
	// burstRate is how many bursts a flow's own Markov source sends in a slot, or else 0.
	burstRate float64
	// frozen is set where periodic sources meet, which keep their phases for a whole replication.
	frozen bool
}

// settings describes the places of a model.
type settings struct {
	nodes map[string]switching.Node
	whole map[string]setting // by node
	flows map[string]traffic
}

func settingsOf(model scenarios.Model) settings {
	s := settings{make(map[string]switching.Node), make(map[string]setting), make(map[string]traffic)}
	visitors := make(map[string][]traffic)
	for _, flow := range model.Flows {
		s.flows[flow.Name] = trafficOf(flow)
		for _, node := range nodesOf(flow) {
			visitors[node] = append(visitors[node], s.flows[flow.Name])
		}
	}
	for _, node := range model.Nodes {
		s.nodes[node.Name], s.whole[node.Name] = node, nodeSetting(node, visitors[node.Name])
	}
	return s
}

func (s settings) at(where tally.Place) setting {
	node, flow := s.nodes[metric.Owner(where.Node)], s.flows[where.Flow]
	switch kind := metric.KindOf(where.Node, where.Flow); kind {
	case metric.Node:
		return s.whole[node.Name]
	case metric.Port, metric.Queue:
		return s.partOf(node, strings.TrimPrefix(where.Node, node.Name+":"))
	case metric.FlowAtNode:
		return s.visit(node, flow)
	case metric.Shaper, metric.Policer:
		return flow.contract(kind)
	}
	var journey setting
	for _, name := range nodesOf(flow.Flow) {
		journey = journey.through(s.visit(s.nodes[name], flow))
	}
	if flow.Shape != nil {
		shaper := flow.contract(metric.Shaper)
		journey.shaped, journey.room, journey.backlog = true, shaper.room, journey.backlog+shaper.backlog
	}
	journey.canLose = journey.canLose || !math.IsInf(flow.Police.Limit(), 1)
	return journey
}

func nodeSetting(node switching.Node, visitors []traffic) setting {
	s := setting{nodes: []string{node.Name}, canLose: node.CanLose(), memory: 1, burst: 1, quickest: math.Inf(1)}
	periodicUnits, setPhase, slowest := 0, false, 1.0
	for _, t := range visitors {
		s.memory, s.burst = max(s.memory, t.memory), max(s.burst, t.burst)
		periodicUnits, setPhase = periodicUnits+t.periodicUnits, setPhase || t.setPhase
	}
	for output := range node.Outputs() {
		s.outputs, slowest = s.outputs+node.OutputRate(output), min(slowest, node.Capacity(output))
		s.quickest = min(s.quickest, slotsToSend(node, output))
	}
	s.room, s.frozen = atMost(math.Inf(1), node.Buffer), periodicUnits > 1 || periodicUnits == 1 && setPhase
	if s.backlog = min(s.burst, s.room) / slowest; len(node.Queues) > 1 {
		// A queue may wait out the whole of another's burst, however little of it is held at once.
		s.backlog = s.burst / slowest
	}
	return s
}

func slotsToSend(node switching.Node, output int) float64 {
	cells, slots := quantity.Fraction(node.OutputRate(output))
	return float64(slots / cells)
}

// partOf describes a port or a queue, given what follows the node in its name: "3", "3:voice" or "voice".
func (s settings) partOf(node switching.Node, part string) setting {
	own, class := s.whole[node.Name], part
	if node.Ports > 0 {
		var port string
		port, class, _ = strings.Cut(part, ":")
		number, _ := strconv.Atoi(port) // the plan numbers the ports
		own.outputs, own.room = node.OutputRate(number-1), atMost(own.room, node.PortLimit)
		own.quickest = slotsToSend(node, number-1)
	}
	if queue, found := queueOf(node, class); found {
		own.canLose, own.room = canLoseFrom(node, queue), atMost(own.room, queue.Limit)
	}
	return own
}

func (s settings) visit(node switching.Node, t traffic) setting {
	own := s.whole[node.Name]
	own.burst, own.burstRate = t.burst, t.burstRate
	if queue, found := queueOf(node, cmp.Or(t.Class, t.Name)); found {
		own.canLose = canLoseFrom(node, queue)
	}
	return own
}

// contract describes the flow's shaper or policer.
func (t traffic) contract(kind metric.Kind) setting {
	s := setting{outputs: math.Inf(1), room: math.Inf(1), memory: t.memory, burst: t.burst, burstRate: t.burstRate}
	if kind == metric.Shaper {
		s.shaped, s.backlog = true, t.burst/t.Shape.Limit()
	} else {
		s.canLose, s.canTag = !math.IsInf(t.Police.Limit(), 1), t.Police.Tag
		s.memory += float64(t.Police.Burst) / cmp.Or(t.Police.Sustained, 1)
	}
	return s
}

func queueOf(node switching.Node, class string) (queue switching.Queue, found bool) {
	if i := slices.IndexFunc(node.Queues, func(q switching.Queue) bool { return q.Class == class }); i >= 0 {
		return node.Queues[i], true
	}
	return queue, false
}

// canLoseFrom leaves the limits of the other queues aside.
func canLoseFrom(node switching.Node, queue switching.Queue) bool {
	node.Queues = []switching.Queue{queue}
	return node.CanLose()
}

// atMost applies a limit whose 0 stands for none.
func atMost(room float64, limit int) float64 { return min(room, cmp.Or(float64(limit), room)) }

// through adds a step to the setting of a flow's journey.
func (s setting) through(step setting) setting {
	return setting{
		nodes: append(s.nodes, step.nodes...), canLose: s.canLose || step.canLose,
		frozen: s.frozen || step.frozen, memory: max(s.memory, step.memory), burst: step.burst, burstRate: step.burstRate,
		backlog: s.backlog + step.backlog, outputs: s.outputs + step.outputs, room: s.room + step.room,
		quickest: min(cmp.Or(s.quickest, step.quickest), step.quickest),
	}
}

func nodesOf(flow scenarios.Flow) (nodes []string) {
	for _, route := range flow.Routes {
		for _, hop := range route.Path {
			nodes = append(nodes, hop.Node)
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}
