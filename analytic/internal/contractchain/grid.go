package contractchain

import (
	"iter"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/scenarios"
)

// grid has perSlot points in a slot. The peak and sustained spacings are multiples of a step of their
// own. One that falls between two is rounded at random, so that its mean is kept. That adds a variance
// of at most a quarter of a step squared to each cell.
type grid struct {
	perSlot         int
	steps           tats
	shaper, policer *rule
}

// rule is a contract in points of the grid.
type rule struct {
	peak, sustained float64 // the spacings
	allowed         tats    // how far ahead each TAT may lie
	tags            bool
}

// finestGrid keeps the TATs within an int. No budget covers a chain that comes near it.
const finestGrid = 1 << 24

// exactDivisions returns into how many steps a slot must be cut to hold the spacings, up to finestGrid.
func (c connection) exactDivisions() tats {
	divisions := tats{1, 1}
	include := func(division *int, rate float64) {
		cells := int64(1)
		if rate > 1 {
			_, cells = quantity.Fraction(1 / rate)
		} else if rate > 0 {
			cells, _ = quantity.Fraction(rate)
		}
		*division = min(quantity.CommonMultiple(*division, int(min(cells, finestGrid))), finestGrid)
	}
	for _, contract := range []*scenarios.Contract{c.shape, c.police} {
		if contract != nil {
			include(&divisions.peak, contract.Peak)
			include(&divisions.sustained, contract.Sustained)
		}
	}
	return divisions
}

// roundedGrid returns about the finest whose TATs take no more than that many values, or else the
// coarsest. A policer's peak test turns on parts of a slot, so its steps are the finer.
func roundedGrid(c connection, states float64) (g grid) {
	exact, finer := c.exactDivisions(), 1
	if c.police != nil {
		finer = 8
	}
	for division := 1; division < finestGrid; division *= 2 {
		next := newGrid(c, tats{min(exact.peak, finer*division), min(exact.sustained, division)})
		if division > 1 && next.states() > states {
			break
		}
		g = next
	}
	return g
}

func newGrid(c connection, divisions tats) grid {
	perSlot := quantity.CommonMultiple(divisions.peak, divisions.sustained)
	// onPoint takes the rounding out of a time that lies on a point, since equality passes.
	onPoint := func(slots float64) float64 {
		points := min(slots*float64(perSlot), 1<<60)
		if near := math.Round(points); math.Abs(points-near) <= 1e-11*points {
			return near
		}
		return points
	}
	newRule := func(c *scenarios.Contract) *rule {
		if c == nil {
			return nil
		}
		var peak, sustained, tolerance float64
		if c.Peak > 0 {
			peak = 1 / c.Peak
		}
		if c.Sustained > 0 {
			sustained = 1 / c.Sustained
		}
		if c.Tolerance != nil {
			tolerance = *c.Tolerance
		}
		burst := float64(max(0, c.Burst-1)) * max(0, sustained-peak)
		return &rule{onPoint(peak), onPoint(sustained), tats{int(onPoint(tolerance)), int(onPoint(burst + tolerance))}, c.Tag}
	}
	return grid{perSlot, tats{perSlot / divisions.peak, perSlot / divisions.sustained}, newRule(c.shape), newRule(c.police)}
}

// states returns about how many values the TATs take together.
func (g grid) states() float64 {
	const usualBacklog = 200 // cells up to a shaper's ceiling
	var states float64
	for _, r := range []*rule{g.shaper, g.policer} {
		if r == nil {
			continue
		}
		peaks := max(1, (float64(r.allowed.peak-g.perSlot)+r.peak)/float64(g.steps.peak))
		own := peaks * max(1, (float64(r.allowed.sustained)+r.sustained)/float64(g.steps.sustained))
		if r == g.shaper {
			own += usualBacklog * max(r.peak/float64(g.steps.peak), r.sustained/float64(g.steps.sustained))
		}
		// The TATs of a policer follow those of its shaper closely.
		states = max(states, own) + min(states, own)
	}
	return states
}

// charge is what an item adds to the TATs that it moves.
type charge struct {
	buckets
	chance float64
}

// charges yields the roundings of what that many cells add. One uniform number rounds all spacings.
func (g grid) charges(cells int) iter.Seq[charge] {
	return func(yield func(charge) bool) {
		var steps [4]float64
		for k, r := range [...]*rule{g.shaper, g.policer} {
			if r != nil {
				steps[2*k], steps[2*k+1] = float64(cells)*r.peak/float64(g.steps.peak), float64(cells)*r.sustained/float64(g.steps.sustained)
			}
		}
		bounds := [...]float64{0, 0, 0, 0, 0, 1}
		for k, p := range steps {
			_, bounds[k] = math.Modf(p)
		}
		slices.Sort(bounds[:])
		for k, high := range bounds[1:] {
			uniform := (bounds[k] + high) / 2
			round := func(k int) tats {
				return tats{g.steps.peak * int(math.Ceil(steps[k]-uniform)), g.steps.sustained * int(math.Ceil(steps[k+1]-uniform))}
			}
			if high > bounds[k] && !yield(charge{buckets{round(0), round(2)}, high - bounds[k]}) {
				return
			}
		}
	}
}
