package turns

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// Rotation is where round-robin admission starts among a node's flows. That is not anywhere alike: a flow has
// had the last lead about as often as it is there, and the one behind it in the file is then first.
// The zero value is a shuffle.
type Rotation struct {
	flows []*problem.Flow
	// present is the probability that a flow brings a cell to a boundary, and still that it did at the last, if it does now.
	present, still []float64
}

// NewRotation returns that of a node.
func NewRotation(node *problem.Node) (r Rotation) {
	// Among more flows than this, a flow's rivals are as likely before it as behind.
	const mostFlows = 64
	if node.Admission != switching.RoundRobin || len(node.Flows) > mostFlows {
		return r
	}
	for _, flow := range node.Flows {
		var share float64
		linked := false
		for _, leg := range node.Legs {
			if leg.Flow == flow && (leg.Prev != nil || !flow.Traits.Continuous) {
				share, linked = share+leg.Share, linked || leg.Prev != nil
			}
		}
		present, still := presence(flow, min(1, share))
		if load := min(1, share*flow.Load()); linked && present < load {
			// A link brings the cells of a batch one after the other.
			present, still = load, 1-(1-still)*present/load
		}
		r.flows, r.present, r.still = append(r.flows, flow), append(r.present, present), append(r.still, still)
	}
	return r
}

// presence returns those two probabilities for a share of a flow's cells, as its source sends them.
func presence(flow *problem.Flow, share float64) (present, still float64) {
	source, err := traffic.NewSource(flow)
	if err != nil {
		return min(1, share*flow.Load()), min(1, share*flow.Load())
	}
	var once, twice float64
	for i, cells := range source.Unit.Cells {
		sends := max(0, 1-cells.Thinned(share).At(0))
		once, twice = once+source.Unit.Steady[i]*sends, twice+source.Unit.Steady[i]*sends*sends
	}
	othersSilent := math.Pow(max(0, 1-once), float64(flow.Count*source.Units-1))
	return 1 - (1-once)*othersSilent, 1 - (1-traffic.Ratio(twice, once))*othersSilent
}

// Turn returns that of a flow's slotted cells among those of its rivals, which have those loads.
func (r Rotation) Turn(flow *problem.Flow, rivals func(*problem.Flow) float64) Turn {
	own := slices.Index(r.flows, flow)
	var between, before, all float64
	leads := markov.Sum(r.present)
	for step := 1; step < len(r.flows); step++ {
		other := (own + step) % len(r.flows)
		if weight := min(r.present[other], rivals(r.flows[other])); weight > 0 {
			// The lead passes only where flows meet, so either of the two counts as far as some third is there, or the other.
			third := leads - r.present[own] - r.present[other]
			first, second := r.still[own]*min(1, third+r.still[other]), r.still[other]*min(1, third+r.still[own])
			before, all = before+weight*traffic.Ratio(first+between, first+second+third), all+weight
		}
		between += r.present[other]
	}
	if all == 0 {
		return Turn{}
	}
	// Cohen's inverse of the Langevin function gives the slope of an exponential density with that mean.
	x := max(-0.7, min(0.7, 2*before/all-1))
	return Turn{slope: 2 * x * (3 - x*x) / (1 - x*x)}
}
