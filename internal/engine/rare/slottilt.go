package rare

import "math"

// slotTilt is an exponential tilt of one slot, which reaches the steps in which many cells meet at
// one port, or at all of them.
type slotTilt struct {
	gauge int     // whose longest port the draws favour
	bonus float64 // exp(theta) − 1; 0 where they favour none
	flows []tiltedFlow
	slots []schedule // by flow
}

type tiltedFlow struct {
	*flow
	tilt      float64
	cumulants []float64 // by phase
}

const (
	// steepestTilt makes a thousandth of a cell in a slot into hundreds.
	steepestTilt = 12
	// tiltedGauges is how many of the busiest gauges get tilts of their own.
	tiltedGauges = 16
	// manyPorts fill a shared buffer by each holding a little more, which no one of them shows.
	manyPorts = 8
)

// slotDivergences returns the ladder of how rare, as a logarithm, the tilted steps are.
func slotDivergences() []float64 { return []float64{3, 8, 18} }

func newSlotTilts(n *network, gauges []*gauge) (all []*slotTilt) {
	var smooth []*flow
	for _, f := range n.flows {
		if f.period() == 0 && !n.interrupted() && f.class.tiltsSmoothly() {
			smooth = append(smooth, f)
		}
	}
	for i, g := range gauges {
		if g.local && i < tiltedGauges {
			all = append(all, n.tiltsOf(smooth, i, n.flowShares(g.share))...)
		}
		if g.shared && n.target.Ports >= manyPorts {
			all = append(all, n.tiltsOf(smooth, none, n.flowShares(func(*leg) float64 { return 1 }))...)
		}
	}
	return all
}

// tiltsOf returns the ladder for a queue that gets those shares of the flows' events.
func (n *network) tiltsOf(smooth []*flow, gauge int, shares []float64) (all []*slotTilt) {
	cumulant := func(theta float64) (sum float64) {
		for _, f := range smooth {
			if shares[f.index] > 0 && !n.interrupted() {
				sum += f.class.slotCumulant(thinned(shares[f.index], theta))
			}
		}
		if gauge == none || n.isPolicer() {
			return sum
		}
		for _, f := range n.flows {
			if f.period() > 0 { // only their ports are tilted
				sum += f.load() / f.class.meanSize() * thinned(min(shares[f.index], 1), theta)
			}
		}
		return sum + thinned(1-n.target.Service, theta)
	}
	for _, theta := range tiltLadder(divergenceOf(cumulant), steepestTilt, slotDivergences()) {
		t := &slotTilt{gauge: gauge, slots: make([]schedule, len(n.flows))}
		if gauge != none {
			t.bonus = math.Expm1(theta)
		}
		for _, f := range smooth {
			if shares[f.index] > 0 {
				tilted := tiltedFlow{flow: f, tilt: thinned(shares[f.index], theta)}
				t.slots[f.index], tilted.cumulants = f.class.tiltedSlot(tilted.tilt)
				t.flows = append(t.flows, tilted)
			}
		}
		all = append(all, t)
	}
	return all
}

// slotCumulant returns the sum over the units of log E exp(tilt × events), given their phases, on average.
func (c *class) slotCumulant(tilt float64) (cumulant float64) {
	weights, scale := c.lawWeights(tilt)
	for phase, moves := range c.moves {
		var weight float64
		for _, m := range moves {
			weight += m.prob * weights[m.law]
		}
		cumulant += c.stationary[phase] * (scale + math.Log(weight))
	}
	return float64(c.units) * cumulant
}

// tiltsSmoothly reports whether a mild tilt changes most slots. Otherwise it spends itself on a few
// huge batches, which are left to forcing, and would keep every other flow from being tilted.
func (c *class) tiltsSmoothly() bool {
	const leastCumulant = 0.5
	tilts := tiltLadder(divergenceOf(c.slotCumulant), steepestTilt, slotDivergences()[:1])
	if len(tilts) == 0 {
		return c.slotCumulant(steepestTilt) > leastCumulant
	}
	return c.slotCumulant(tilts[0]) > leastCumulant
}

// ratio returns how much likelier the tilt makes the last step, which began with those counts and
// favoured that port.
func (t *slotTilt) ratio(s *stepper, before []int32, port int) float64 {
	var logRatio float64
	for i := range t.flows {
		f := &t.flows[i]
		logRatio += f.tilt*float64(s.events[f.index]) - dot(f.cumulants, own(f.flow, before))
	}
	if t.bonus == 0 {
		return math.Exp(logRatio)
	}
	ratio := 1.0
	weigh := func(share float64, favoured bool) {
		if ratio /= 1 + t.bonus*share; favoured {
			ratio *= 1 + t.bonus
		}
		if ratio < leastWeight || ratio > 1/leastWeight {
			logRatio, ratio = logRatio+math.Log(ratio), 1
		}
	}
	for _, d := range s.drawn {
		weigh(d.leg.shares[port], d.port == port)
	}
	for _, a := range s.attempts {
		if a.port == port {
			weigh(1-s.net.target.Service, a.missed)
		}
	}
	return math.Exp(logRatio) * ratio
}
