package main

import (
	"cmp"
	"math"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/scripts/internal/dice"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// family draws the flows of a multiplexer, given the slots of the whole run.
type family struct {
	name  string
	flows func(d dice.Dice, slots float64) []scenarios.Flow
}

func flow(name string, source sources.Source, count int) scenarios.Flow {
	return scenarios.Flow{Name: name, Source: source, Count: count, Routes: []scenarios.Route{{Path: []scenarios.Hop{{Node: "m"}}}}}
}

func twoPhases(usual, surge, entering, leaving float64) sources.MMPP {
	return sources.MMPP{Rates: []float64{usual, surge}, Generator: [][]float64{{-entering, entering}, {leaving, -leaving}}}
}

func bursts(on, off, emit float64) sources.IBP {
	return sources.IBP{StayOn: 1 - 1/on, StayOff: 1 - 1/off, Emit: emit}
}

// between returns a mean time between overloads that last that long: a run expects 0.1 to 3,000.
func between(d dice.Dice, slots, lasting float64) float64 {
	return max(slots/d.LogBetween(0.1, 3000), 20*lasting)
}

// rareFamilies are those where a rare overload may carry the mean.
func rareFamilies() []family {
	return []family{
		{"a surge", func(d dice.Dice, slots float64) []scenarios.Flow {
			lasting := d.LogBetween(10, 100)
			return []scenarios.Flow{flow("a", twoPhases(d.Between(0.1, 0.6), d.Between(1.1, 2.5), 1/between(d, slots, lasting), 1/lasting), 1)}
		}},
		{"a phase just short of overload", func(d dice.Dice, slots float64) []scenarios.Flow {
			lasting := d.LogBetween(50, 400)
			return []scenarios.Flow{flow("a", twoPhases(d.Between(0.1, 0.5), d.Between(0.85, 1), 1/between(d, slots, lasting), 1/lasting), 1)}
		}},
		{"a rare burst among quick ones", func(d dice.Dice, slots float64) []scenarios.Flow {
			lasting, quick, n := d.LogBetween(30, 200), d.LogBetween(1.5, 6), 1+d.IntN(4)
			return []scenarios.Flow{
				flow("a", bursts(lasting, between(d, slots, lasting), d.Between(0.4, 1)), 1),
				flow("b", bursts(quick, quick*(float64(n)/d.Between(0.25, 0.55)-1), 1), n),
			}
		}},
		{"several sources on at once", func(d dice.Dice, _ float64) []scenarios.Flow {
			n, lasting := 4+d.IntN(12), d.LogBetween(30, 300)
			emit := 1 / d.Between(1.5, min(float64(n)-1, 6))
			busy := d.Between(0.05, 0.45) / emit / float64(n)
			return []scenarios.Flow{flow("a", bursts(lasting, lasting*(1/busy-1), emit), n)}
		}},
		{"a rare long batch", func(d dice.Dice, slots float64) []scenarios.Flow {
			pmf, p := make([]float64, int(d.LogBetween(15, 80))), d.Between(0.1, 0.3)
			pmf[len(pmf)-1] = 1 / between(d, slots, float64(len(pmf))) / p
			pmf[0] = 1 - pmf[len(pmf)-1]
			return []scenarios.Flow{flow("a", sources.Bernoulli{P: p, Batch: sources.ListedBatch(pmf...)}, 1), flow("b", sources.Bernoulli{P: 0.3}, 1)}
		}},
	}
}

// ordinary is a mix of bursty sources at a load at which overloads are common.
func ordinary() family {
	return family{"ordinary", func(d dice.Dice, _ float64) (flows []scenarios.Flow) {
		load, kinds := d.Between(0.3, 0.9), 1+d.IntN(2)
		for _, name := range []string{"a", "b"}[:kinds] {
			n := 1 + d.IntN(6)
			each, lasting := load/float64(n*kinds), d.LogBetween(2, 100)
			peak, size := min(each*d.Between(1.5, 6), 1), math.Round(d.LogBetween(1, 8))
			flows = append(flows, flow(name, dice.Pick[sources.Source](d,
				bursts(lasting, max(lasting*(peak/each-1), 1), peak),
				sources.Bernoulli{P: each / size, Batch: sources.GeometricBatch(size)},
				twoPhases(each/2, 2*each, 0.5/lasting, 1/lasting),
			), n))
		}
		return flows
	}}
}

func (f family) model(d dice.Dice, slots int64) scenarios.Model {
	const replications = 20
	return scenarios.Model{
		Run:   scenarios.Run{Slots: slots, Replications: replications},
		Nodes: []switching.Node{{Name: "m", Buffer: dice.Pick(d, 0, 0, 12, 60, 300)}},
		Flows: f.flows(d, replications*float64(cmp.Or(slots, usualSlots))),
	}
}

// usualSlots is the length of most automatic runs.
const usualSlots = 1e6
