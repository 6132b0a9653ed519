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
	periodicUnits            int
}

func trafficOf(flow scenarios.Flow) traffic {
	traits, _ := flow.Source.Describe() // there is a plan, so the source is sound
	t := traffic{Flow: flow, memory: max(traits.TimeScale, 1)}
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
