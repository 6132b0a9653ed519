package rare_test

import (
	"flag"
	"fmt"
	"testing"
)

var seeds = flag.Int("seeds", 0, "run TestTandemIntervalsCover with that many seeds")

// tandem is an on-off source of batches through two multiplexers, with Bernoulli cross
// traffic, of lower priority, at the second.
type tandem struct {
	stayOn, stayOff float64
	batch           int
	cross, service  float64
	first, second   int // the buffers
}

func (c tandem) scenario() string {
	return fmt.Sprintf(`node = [{ name = "a", buffer = %d, link_delay = 5000 }, { name = "b", buffer = %d, service = %v, admission = "priority" }]
		flow = [
		  { name = "through", source = "ibp", stay_on = %v, stay_off = %v, batch = { size = %d }, path = ["a", "b"] },
		  { name = "cross", source = "bernoulli", p = %v, path = ["b"] },
		]`, c.first, c.second, c.service, c.stayOn, c.stayOff, c.batch, c.cross)
}

// exact returns the loss ratio of the second node, from the chain of the phase and both queues.
func (c tandem) exact() float64 {
	index := func(on, a, b int) int { return (a*(c.second+1)+b)*2 + on }
	size := index(1, c.first, c.second) + 1
	moves, lost, offered := make([][]float64, size), make([]float64, size), make([]float64, size)
	for from := range moves {
		moves[from] = make([]float64, size)
		on, b, a := from%2, from/2%(c.second+1), from/2/(c.second+1)
		toOn := []float64{1 - c.stayOff, c.stayOn}[on]
		for outcome := range 8 {
			next, cross, served := outcome&1, outcome>>1&1, outcome>>2
			p := []float64{1 - toOn, toOn}[next] * []float64{1 - c.cross, c.cross}[cross] * []float64{1 - c.service, c.service}[served]
			cells := min(a, 1) + cross
			held := max(b-served, 0) + cells
			lost[from] += p * float64(max(held-c.second, 0))
			offered[from] += p * float64(cells)
			moves[from][index(next, min(max(a-1, 0)+on*c.batch, c.first), min(held, c.second))] += p
		}
	}
	var allLost, allOffered float64
	for state, weight := range steadyState(moves) {
		allLost, allOffered = allLost+weight*lost[state], allOffered+weight*offered[state]
	}
	return allLost / allOffered
}

// steadyState is elimination without subtraction, unscaled. Every state must lead to the first.
func steadyState(p [][]float64) []float64 {
	for k := len(p) - 1; k > 0; k-- {
		var out float64
		for _, x := range p[k][:k] {
			out += x
		}
		for i := range k {
			if p[i][k] /= out; p[i][k] > 0 {
				for j, x := range p[k][:k] {
					p[i][j] += p[i][k] * x
				}
			}
		}
	}
	weights := []float64{1}
	for k := 1; k < len(p); k++ {
		var w float64
		for i := range k {
			w += weights[i] * p[i][k]
		}
		weights = append(weights, w)
	}
	return weights
}

func TestDownstreamNodeMatchesItsChain(t *testing.T) {
	c := tandem{stayOn: 0.4, stayOff: 0.9, batch: 2, cross: 0.2, service: 0.95, first: 8, second: 20}
	model := parse(t, c.scenario(), 3000)
	model.Run.Warmup = new(int64(5200))
	point := simulate(t, model)
	checkNear(t, "the second node", lossAt(point, "b", ""), c.exact())
	// End to end, the first node's loss is nearly all.
	first := solve(t, model)
	checkNear(t, "end to end", lossAt(point, "", "through"), first.Find("a", "", "loss").Analytic.Value)
}

func TestTandemIntervalsCover(t *testing.T) {
	if *seeds == 0 {
		t.Skip("a long calibration: give -seeds")
	}
	covering, intervals := 0, 0
	for _, c := range []tandem{
		{0.4, 0.9, 2, 0.2, 0.95, 8, 10}, {0.4, 0.9, 2, 0.2, 0.95, 8, 20}, {0.4, 0.9, 2, 0.2, 0.95, 8, 32}, {0.4, 0.9, 2, 0.2, 0.95, 8, 49},
		{0.7, 0.99, 6, 0.1, 1, 40, 22}, // the first queue stores up the burst that fills the second
	} {
		model, exact := parse(t, c.scenario(), 15000), c.exact()
		before, mean := covering, 0.0
		for seed := range uint64(*seeds) {
			model.Run.Seed = seed + 1
			e := lossAt(simulate(t, model), "b", "")
			if mean += e.Mean / float64(*seeds); e.Lo != nil {
				intervals++
			}
			if covers(e, exact) {
				covering++
			}
		}
		t.Logf("%+v: exact %.2e, covered %d, mean/exact %.3f", c, exact, covering-before, mean/exact)
	}
	if t.Logf("%d of %d intervals cover", covering, intervals); 10*covering < 9*intervals || intervals == 0 {
		t.Fail()
	}
}
