package main

import (
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/scripts/internal/dice"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// randomContract has one flow with a shaper, a policer or both.
func randomContract(seed uint64) scenarios.Model {
	for try := 0; ; try++ {
		d := dice.New(seed, try, "contract")
		load := d.Between(0.05, 0.16)
		flow := scenarios.Flow{Name: "flow", Count: 1 + d.IntN(2), Source: randomSource(d, load)}
		flow.Routes = []scenarios.Route{{Path: []scenarios.Hop{{Node: "n"}}, Weight: 1}}
		if d.Chance(0.3) {
			flow.Source = sources.Packets{Events: randomSource(d, load/2), Size: dice.Pick(d, sources.FixedBatch(2), sources.ListedBatch(0.5, 0.2, 0.3))}
		}
		contract := func() *scenarios.Contract {
			c := &scenarios.Contract{Peak: dice.Pick(d, 0, 0, 1, 0.5, 0.4), Sustained: dice.Pick(d, 0, 0.2, 0.25, 0.3)}
			if c.Sustained > 0 {
				c.Burst = 1 + d.IntN(6)
			}
			return c
		}
		if d.Chance(0.5) {
			flow.Shape = contract()
		}
		if flow.Shape == nil || d.Chance(0.4) {
			flow.Police = contract()
			flow.Police.Tolerance, flow.Police.Tag = new(dice.Pick(d, 0, 1, 2.5, 6)), d.Chance(0.4)
		}
		model := scenarios.Model{
			WholePackets: d.Chance(0.5), Run: scenarios.Run{Seed: seed, Slots: 40_000, Replications: 40},
			Nodes: []switching.Node{{Name: "n", Buffer: 4}}, Flows: []scenarios.Flow{flow},
		}
		if _, err := model.Validated(); err == nil {
			return model
		}
	}
}
