package estimate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// setting is what the model says of a place, as far as that bears on what a run may have missed.
type setting struct {
	nodes   []string // one, but for a flow end to end
	port    bool
	canLose bool
	// outputs and room are the most cells that leave in a slot, and that are held.
	outputs, room float64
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

// traffic is the part of a setting that comes from one flow.
type traffic struct {
	flow                     string
	memory, burst, burstRate float64
	periodicUnits            int
}

// settingsOf describes every place of the model.
func settingsOf(model scenarios.Model) map[tally.Place]setting {
	visitors := make(map[string][]traffic)
	for _, flow := range model.Flows {
		t := trafficOf(flow)
		for _, node := range nodesOf(flow) {
			visitors[node] = append(visitors[node], t)
		}
	}
	all := make(map[tally.Place]setting)
	for _, node := range model.Nodes {
		whole := nodeSetting(node, visitors[node.Name])
		all[tally.Place{Node: node.Name}] = whole
		for _, t := range visitors[node.Name] {
			own, journey := whole, tally.Place{Flow: t.flow}
			own.burst, own.burstRate = t.burst, t.burstRate
			all[tally.Place{Node: node.Name, Flow: t.flow}] = own
			all[journey] = all[journey].through(own)
		}
		whole.port, whole.outputs = true, 1
		for port := range node.Ports {
			all[tally.Place{Node: fmt.Sprintf("%s:%d", node.Name, port+1)}] = whole
		}
	}
	return all
}

func nodeSetting(node switching.Node, visitors []traffic) setting {
	s := setting{nodes: []string{node.Name}, canLose: node.CanLose(), memory: 1, burst: 1}
	periodicUnits := 0
	for _, t := range visitors {
		s.memory, s.burst = max(s.memory, t.memory), max(s.burst, t.burst)
		periodicUnits += t.periodicUnits
	}
	s.outputs, s.room = float64(max(node.Ports, 1)), cmp.Or(float64(node.Buffer), math.Inf(1))
	s.frozen, s.backlog = periodicUnits > 1, min(s.burst, s.room)/cmp.Or(node.Service, 1)
	return s
}

// through adds a flow's visit to a node to the setting of its journey.
func (s setting) through(visit setting) setting {
	return setting{
		nodes: append(s.nodes, visit.nodes...), canLose: s.canLose || visit.canLose, frozen: s.frozen || visit.frozen,
		memory: max(s.memory, visit.memory), burst: visit.burst, burstRate: visit.burstRate, backlog: s.backlog + visit.backlog,
		outputs: s.outputs + visit.outputs, room: s.room + visit.room,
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

func trafficOf(flow scenarios.Flow) traffic {
	traits, _ := flow.Source.Describe() // there is a plan, so the source is sound
	t := traffic{flow: flow.Name, memory: max(traits.TimeScale, 1)}
	t.burst = max(traits.Peak*(1+busyShare(traits.Chain)*(t.memory-1)), 1)
	_, constant := flow.Source.(sources.CBR)
	if constant {
		t.burst = max(traits.Peak, 1)
	}
	copies := max(flow.Count, 1)
	if traits.Chain != nil || traits.Modulated != nil {
		t.burstRate = float64(copies) * traits.Load / t.burst
	}
	switch {
	case traits.Chain != nil && period(traits.Chain) > 1:
		t.periodicUnits = copies * traits.Chain.Units
	case traits.Chain == nil && constant:
		t.periodicUnits = copies
	}
	return t
}

// busyShare is the share of slots in which a chain sends, in its busiest phase: a talker on a
// fast link sends in very few. It is 1 for a source with no chain, whose Peak allows for that.
func busyShare(chain *sources.Chain) (share float64) {
	if chain == nil {
		return 1
	}
	for phase := range chain.Stationary {
		sending := 0.0
		for _, term := range chain.Terms {
			sending += floats.SumCompensated(term.Moves[phase]) * (1 - term.Cells.Prob(0))
		}
		share = max(share, sending)
	}
	return share
}

// period is the greatest common divisor of the lengths of the chain's cycles.
func period(chain *sources.Chain) (divisor int) {
	start := floats.MaxIdx(chain.Stationary)
	depth := map[int]int{start: 0}
	for queue := []int{start}; len(queue) > 0 && divisor != 1; queue = queue[1:] {
		from := queue[0]
		for _, term := range chain.Terms {
			for to, chance := range term.Moves[from] {
				if chance == 0 {
					continue
				}
				if _, reached := depth[to]; !reached {
					depth[to], queue = depth[from]+1, append(queue, to)
				}
				for rest := depth[from] + 1 - depth[to]; rest > 0; {
					divisor, rest = rest, divisor%rest
				}
			}
		}
	}
	return divisor
}
