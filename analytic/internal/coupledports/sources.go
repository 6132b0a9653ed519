package coupledports

import (
	"context"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/engine/gate"
)

// Features returns those that SolveSourceFed models.
func Features() feature.Set {
	return gate.WithPackets(gate.FIFO().With(
		"node.rate", "node.port_rates", "node.clp_limit", "node.push_out=clp", "node.push_out=longest",
		"node.queues", "node.queues.class", "node.queues.priority", "node.queues.weight", "node.queues.limit",
		"node.queues.reserved", "node.queues.alpha", "node.queues.clp_limit", wholePackets,
		"source.modulated.terms", "source.modulated.terms.moves", "source.modulated.terms.cells", "source.together",
		"source.on_off", "source.on_off.interval", "source.on_off.on", "source.on_off.on.mean", "source.on_off.off", "source.on_off.off.mean",
	))
}

// sourcePhases describes the copies of one flow's source, before the flows of a queue are summed.
const sourcePhases = 40

// SolveSourceFed solves a switch that sources alone feed.
func SolveSourceFed(ctx context.Context, node *problem.Node, budget problem.Budget) (*problem.Answer, error) {
	var inputs []traffic.Stream
	sizes := make(Sizes)
	for _, flow := range node.Flows {
		if flow.Load() == 0 {
			continue
		}
		source, err := traffic.NewSource(flow)
		if err != nil {
			return nil, err
		}
		legs := slices.DeleteFunc(slices.Clone(flow.First), func(leg *problem.Leg) bool { return leg.Node != node })
		inputs = append(inputs, source.Copies(flow.Count, sourcePhases).Split(func(_ traffic.Strand, add func(traffic.Strand, float64)) {
			for _, leg := range legs {
				add(traffic.Strand{Leg: leg, Marked: flow.CLP}, leg.Share)
				sizes[leg] = source.Size
			}
		}))
	}
	solution, err := Solve(ctx, node, inputs, sizes, budget, 1)
	if err != nil {
		return nil, err
	}
	return solution.Answer, nil
}
