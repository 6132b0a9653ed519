package rare

import (
	"math"
	"slices"
)

// storesOf returns, for a ladder of horizons, the cells that a unit in each phase has in store: the
// logarithm of its moment generating function under the twist, over the tilt.
func (n *network) storesOf(twists []twist, room float64) (stores [][]float64) {
	shortest := likeliest(twists).slots
	for slots := 1; float64(slots) < horizonRatio*horizonRatio*n.timeScale() && slots < math.MaxInt32; slots *= horizonRatio {
		store := make([]float64, n.phases)
		i := slices.IndexFunc(twists, func(t twist) bool { return t.slots >= max(slots, shortest) })
		for _, f := range n.flows {
			tilt := 1 / (room + float64(slots)) / f.class.meanSize() // too slight to matter
			if i >= 0 && twists[i].tilts[f.index] > 0 {
				tilt = twists[i].tilts[f.index]
			}
			if f.phases > 1 && !n.interrupted() {
				f.class.store(tilt, slots, own(f, store))
			}
		}
		stores = append(stores, store)
	}
	return stores
}

// store fills in, by phase, the cells beyond the mean that a unit sends in that many slots, under a tilt.
func (c *class) store(tilt float64, slots int, cells []float64) {
	const leastMoment = 1e-30
	_, moments := c.cumulant(tilt, slots)
	var mean float64
	for phase, moment := range moments {
		cells[phase] = math.Log(max(moment, leastMoment)) / tilt * c.meanSize()
		mean += c.stationary[phase] * cells[phase]
	}
	for phase := range cells {
		cells[phase] -= mean
	}
}

// deviation is about how far a sum over the units' phases is from its mean in a rare state, in cells.
func (n *network) deviation(perPhase []float64) float64 {
	const rareDeviations = 3
	var variance, step float64
	for _, f := range n.flows {
		for phase, v := range own(f, perPhase) {
			variance, step = variance+float64(f.class.units)*f.class.stationary[phase]*v*v, max(step, math.Abs(v))
		}
	}
	return rareDeviations*math.Sqrt(variance) + step
}

func dot(weights []float64, counts []int32) (sum float64) {
	for i, count := range counts {
		sum += weights[i] * float64(count)
	}
	return sum
}
