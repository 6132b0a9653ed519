package rare_test

import (
	"math"
	"testing"

	"github.com/atmsim/atmsim/results"
)

// The exact loss is that of the two queues' chain, as scripts/calibrate-rare solves it.
func TestARareBatchUpstream(t *testing.T) {
	checkNear(t, "the second node", lossAt(simulate(t, load(t, "rare-batches", 500)[0]), "m", ""), 3.17e-8)
}

// A buffer of 67 is the least that loses under 1e-9. Missing the batches made it seem that 22 would do.
func TestARareBatchUpstreamSizesTheBuffer(t *testing.T) {
	model := load(t, "rare-batches-size", 500)[0]
	for buffer, meets := range map[int]bool{58: false, 76: true} {
		model.Nodes[1].Buffer = buffer
		if e := lossAt(simulate(t, model), "m", ""); e.Lo == nil || !(meets && *e.Hi < 1e-9 || !meets && *e.Lo > 1e-9) {
			t.Errorf("a buffer of %d loses %+v", buffer, e)
		}
	}
}

func TestRareStepsAtALoneMultiplexer(t *testing.T) {
	for name, source := range map[string]string{
		"a geometric batch":     `source = "bernoulli", p = 1e-8, batch = { mean = 20 }`,
		"a long, rare overload": `source = "ibp", stay_on = 0.999999, stay_off = 0.99999999999, emit = 0.7`,
		"a phase behind a quiet one": `source = "dbmap", poisson = [0.05, 0, 1.5],
			transitions = [[0.999999, 1e-6, 0], [0.2, 0.799, 0.001], [0.05, 0, 0.95]]`,
		"two phases that take turns, and are seldom entered or left": `source = "dbmap", poisson = [0.01, 0.3, 0.9],
			transitions = [[0.999999999999, 1e-12, 0], [1e-7, 0.4999999, 0.5], [0, 0.5, 0.5]]`,
	} {
		t.Run(name, func(t *testing.T) {
			model := parse(t, `node = [{ name = "m", buffer = 20 }]
				flow = [{ name = "base", source = "bernoulli", count = 2, p = 0.25, path = ["m"] }, { name = "rare", `+source+`, path = ["m"] }]`, 500)
			model.Run.Warmup = new(int64(100))
			exact := solve(t, model)
			checkNear(t, "the node", lossAt(simulate(t, model), "m", ""), exact.Find("m", "", results.Loss).Analytic.Value)
		})
	}
}

// The batch never comes to the second node. It holds up cells that do, and they then come back to back.
func TestARareBatchThatIsBoundElsewhere(t *testing.T) {
	model := parse(t, `node = [{ name = "a", admission = "priority" }, { name = "m", buffer = 2, rate = 0.5 }]
		flow = [
		  { name = "batch", source = "bernoulli", p = 1e-9, batch = { size = 30 }, path = ["a"] },
		  { name = "steady", source = "cbr", interval = 3, path = ["a", "m"] },
		]`, 300)
	var lost float64 // by one batch, on average over the phases of the source and of the slower link
	for start := range 6 {
		var first []bool // whether each cell there goes on
		second := 0
		for now, sending := 0, false; now < 200; now++ {
			if now%2 == 0 && sending {
				second, sending = second-1, false
			}
			if len(first) > 0 {
				if first[0] && second == 2 {
					lost += 1.0 / 6
				} else if first[0] {
					second++
				}
				first = first[1:]
			}
			if sending = sending || now%2 == 0 && second > 0; now == 12+start {
				first = append(first, make([]bool, 30)...)
			}
			if now%3 == 0 {
				first = append(first, true)
			}
		}
	}
	checkNear(t, "the second node", lossAt(simulate(t, model), "m", ""), 1e-9*lost*3)
}

// Four packets of 8 cells overflow 30 places only if they come in one slot, or in two in a row.
func TestAnAlignmentOfPeriodicPackets(t *testing.T) {
	point := simulate(t, parse(t, `node = [{ name = "m", buffer = 30 }]
		flow = [{ name = "f", source = "cbr", count = 4, interval = 20000, packet = { size = 8 }, path = ["m"] }]`, 1000))
	const inOneSlot, inTwo = 1, 14 // of the 20000³ phases of three copies against the first
	checkNear(t, "the cells", lossAt(point, "m", ""), (2*inOneSlot+inTwo)/math.Pow(20000, 3)/32)
	// The last two cells of one slot's shuffle are of one packet in 7 cases of 31.
	checkNear(t, "the packets", point.Find("", "f", results.PacketLoss).Sim, ((2-7.0/31)*inOneSlot+inTwo)/math.Pow(20000, 3)/4)
}

// Evenly spaced cells whose sources hardly ever switch are periodic ones, of which a binomial number are on.
func TestSlowOnOffSourcesAlign(t *testing.T) {
	point := simulate(t, parse(t, `node = [{ name = "m", buffer = 5 }]
		flow = [{ name = "f", source = "onoff", count = 6, interval = 30, on = 1e8, off = 9e8, path = ["m"] }]`, 300))
	checkNear(t, "the node", lossAt(point, "m", ""), math.Pow(0.1, 6)*math.Pow(30, -5)/(6*0.1))
}

// The first node's backlog grows for as long as the source is on, which is far beyond any root.
func TestAMemoryBeyondReachIsOwnedUpTo(t *testing.T) {
	model := parse(t, `node = [{ name = "a" }, { name = "m", buffer = 6 }]
		flow = [
		  { name = "surge", source = "ibp", stay_on = 0.9999999, stay_off = 0.999999999999, batch = { size = 2 }, path = ["a", "m"] },
		  { name = "cross", source = "bernoulli", p = 0.2, path = ["m"] },
		]`, 200)
	model.Run.Warmup = new(int64(100))
	if point := simulate(t, model); !warns(point, `the queue of node "m" remembers for longer`) {
		t.Errorf("got %+v and the warnings %q", lossAt(point, "m", ""), point.Warnings)
	}
}

// The first flow has the place that each departure frees, so it loses nothing however full the buffer.
func TestAFlowThatCannotLoseLeavesTheNodeItsInterval(t *testing.T) {
	model := parse(t, `node = [{ name = "m", buffer = 10, admission = "priority" }]
		flow = [
		  { name = "first", source = "bernoulli", p = 0.3, path = ["m"] },
		  { name = "batches", source = "bernoulli", p = 1e-8, batch = { mean = 15 }, path = ["m"] },
		]`, 500)
	exact := solve(t, model)
	checkNear(t, "the node", lossAt(simulate(t, model), "m", ""), exact.Find("m", "", results.Loss).Analytic.Value)
}

// Of each batch, the first node lets 10 cells through, and the second loses those beyond its 2 places
// and the 4 that it sends meanwhile.
func TestCellsThatARareBatchLosesUpstreamAreNotOffered(t *testing.T) {
	point := simulate(t, parse(t, `node = [{ name = "a", buffer = 10 }, { name = "m", buffer = 2, rate = 0.5 }]
		flow = [{ name = "f", source = "bernoulli", p = 1e-9, batch = { size = 40 }, path = ["a", "m"] }]`, 500))
	checkNear(t, "the first node", lossAt(point, "a", ""), 0.75)
	checkNear(t, "the second node", lossAt(point, "m", ""), 0.4)
}
