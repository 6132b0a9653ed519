package estimate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

// traffic is the part of a setting that comes from one flow.
type traffic struct {
	scenarios.Flow
	memory, burst, burstRate float64
	// periodicUnits counts the phases that are drawn once for a replication, and setPhase is for one that is not drawn.
	periodicUnits int
	setPhase      bool
}

func trafficOf(flow scenarios.Flow) traffic {
	traits, _ := flow.Source.Describe() // there is a plan, so the source is sound
	t := traffic{Flow: flow, memory: max(traits.TimeScale, 1)}
	events, size := traits, 1.0
	if traits.Packets != nil {
		events, size = traits.Packets.Events, traits.Packets.Size.Mean()
	}
	constant := isConstant(flow.Source)
	if t.burst = max(size*events.Peak*(1+busyShare(events.Chain)*(t.memory-1)), traits.Peak, 1); constant {
		t.burst = max(traits.Peak, 1)
	}
	copies := max(flow.Count, 1)
	if flow.Together {
		t.burst, copies = t.burst*float64(copies), 1
	}
	periodic := constant || events.OnOff != nil && events.OnOff.On.Law == sources.Fixed && events.OnOff.Off.Law == sources.Fixed
	if events.Chain != nil || events.Modulated != nil || events.OnOff != nil && !periodic {
		t.burstRate = float64(max(flow.Count, 1)) * traits.Load / t.burst
	}
	switch {
	case events.Offset != nil:
		t.setPhase = true
	case events.Chain != nil && period(events.Chain) > 1:
		t.periodicUnits = copies * events.Chain.Units
	case events.Chain == nil && periodic:
		t.periodicUnits = copies
	}
	return t
}

// isConstant reports whether a source is a CBR, however it is wrapped.
func isConstant(source sources.Source) bool {
	switch s := source.(type) {
	case sources.Packets:
		return isConstant(s.Events)
	case sources.Together:
		return isConstant(s.Source)
	case sources.Phased:
		return isConstant(s.Source)
	}
	_, constant := source.(sources.CBR)
	return constant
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
