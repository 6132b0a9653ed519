package sim

import (
	"fmt"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/gate"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/scenarios"
	switching "github.com/atmsim/atmsim/switch"
)

// layout is a network with the lengths of its runs. Replications share it and only read it.
type layout struct {
	*topology.Network
	run             scenarios.Run
	wholePackets    bool
	timing          timing
	observeArrivals func(node int, cells []cell.Cell, ports []int32) // for tests
}

func newLayout(model scenarios.Model) (*layout, error) {
	network, err := topology.New(model)
	if err != nil {
		return nil, err
	}
	for i, reason := range network.Gate().Refusals(simulated()) {
		if reason != nil {
			return nil, fmt.Errorf("node %q cannot be simulated: %w", model.Nodes[i].Name, reason)
		}
	}
	return &layout{Network: network, run: model.Run, wholePackets: model.WholePackets}, nil
}

// simulated lists what the engine models: the nodes' rules, and what it does to flows itself.
func simulated() feature.Set {
	return gate.WithPackets(gate.FIFO().With(switching.Features()...).With("model.whole_packets").With(feedFeatures()...))
}

// oneHop reports whether the flow end to end is simply the flow at its node.
func oneHop(f *topology.Flow) bool {
	return len(f.Routes) == 1 && len(f.Routes[0].Path) == 1 && !hasContract(f)
}

// places lists the rows in the order in which a replication reports its counts.
func (l *layout) places() (places []tally.Place) {
	for _, node := range l.Nodes {
		places = append(places, tally.Place{Node: node.Name})
		for port := range node.Outputs() {
			output := node.Name
			if node.Ports > 0 {
				output = fmt.Sprintf("%s:%d", node.Name, port+1)
				places = append(places, tally.Place{Node: output})
			}
			for _, queue := range node.Queues {
				places = append(places, tally.Place{Node: output + ":" + queue.Class})
			}
		}
		for _, flow := range node.Flows {
			places = append(places, tally.Place{Node: node.Name, Flow: l.Flows[flow].Name})
		}
	}
	for _, flow := range l.Flows {
		if flow.Shape != nil {
			places = append(places, tally.Place{Node: metric.ShaperNode, Flow: flow.Name})
		}
		if flow.Police != nil {
			places = append(places, tally.Place{Node: metric.PolicerNode, Flow: flow.Name})
		}
	}
	for _, flow := range l.Flows {
		places = append(places, tally.Place{Flow: flow.Name})
	}
	return places
}
