package rare

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
)

// certain stands for an infinite hazard, and still gives 0 when multiplied by no units.
const certain = 1e200

// kernel is a class's chain with each move weighted by exp(tilt × its cells). Most units take
// their phase's usual move, which stays there with a fixed number of cells and costs no draw.
type kernel struct {
	usual  []weightedMove
	others [][]weightedMove
	scale  float64 // the weights are divided by exp(scale)
	timed  bool
}

type weightedMove struct {
	to, least int
	weight    float64
	extra     random.Alias // draws the cells beyond least; nil where there are none
}

func (c *class) kernel(tilt float64) *kernel {
	k := &kernel{usual: make([]weightedMove, len(c.moves)), others: make([][]weightedMove, len(c.moves)), timed: c.bridge != nil}
	if c.interval > 0 {
		return k
	}
	var weights []float64
	weights, k.scale = c.lawWeights(tilt)
	extras := make([]random.Alias, len(c.laws))
	for i, l := range c.laws {
		if len(l.pmf) > 1 {
			sizes := make([]float64, len(l.pmf))
			l.tilted(tilt, sizes)
			extras[i] = random.NewAlias(sizes)
		}
	}
	for from, moves := range c.moves {
		for _, m := range moves {
			next := weightedMove{m.to, c.laws[m.law].least, m.prob * weights[m.law], extras[m.law]}
			if m.to == from && next.extra == nil && next.weight > k.usual[from].weight && !(k.timed && next.least > 0) {
				next, k.usual[from] = k.usual[from], next
			}
			if next.weight > 0 {
				k.others[from] = append(k.others[from], next)
			}
		}
	}
	return k
}

// phaseOdds is how a kernel treats one phase in one slot.
type phaseOdds struct {
	outlook float64 // the further weight of a move that ends in this phase
	others  float64 // the total weight of the unusual moves from it
	hazard  float64 // -log P(the usual move)
}

// odds fills in a slot that ends with the outlook after, and puts in before the outlook at
// its start: the total weight of each phase's moves.
func (k *kernel) odds(slot []phaseOdds, after, before []float64) {
	for from, moves := range k.others {
		usual, others := k.usual[from].weight*after[from], 0.0
		for i := range moves {
			others += moves[i].weight * after[moves[i].to]
		}
		slot[from], before[from] = phaseOdds{after[from], others, certain}, usual+others
		if usual > 0 {
			slot[from].hazard = min(math.Log1p(others/usual), certain)
		}
	}
}

// course is a kernel's odds over a stretch of slots, kept from the last slot back to where
// they stop changing.
type course struct {
	kernel *kernel
	odds   []phaseOdds
}

// plan sets the course for that many slots, and turns outlook from that at their end into
// that at their start.
func (c *course) plan(k *kernel, slots int, outlook []float64) {
	c.kernel, c.odds = k, c.odds[:0]
	phases := len(outlook)
	before := make([]float64, phases)
	for settled := phases == 0; slots > 0 && !settled; slots-- {
		c.odds = slices.Grow(c.odds, phases)[:len(c.odds)+phases]
		k.odds(c.odds[len(c.odds)-phases:], outlook, before)
		top := slices.Max(before)
		settled = true
		for i, old := range outlook {
			outlook[i] = before[i] / top
			settled = settled && math.Abs(outlook[i]-old) <= 1e-15*old
		}
	}
}

// slot returns the odds of the slot that has that many after it.
func (c *course) slot(later int) []phaseOdds {
	phases := len(c.kernel.usual)
	start := min(later*phases, len(c.odds)-phases)
	return c.odds[start : start+phases]
}

// plainCourse is the class as it really is.
func (c *class) plainCourse() course {
	var plain course
	plain.plan(c.kernel(0), 1, slices.Repeat([]float64{1}, len(c.moves)))
	return plain
}
