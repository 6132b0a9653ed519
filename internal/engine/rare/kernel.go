package rare

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
)

// certain stands for an infinite hazard, and still gives 0 when multiplied by no units.
const certain = 1e200

// kernel is a class's chain with each move weighted by exp(tilt × its events). Most units take
// their phase's usual move, which costs no draw.
type kernel struct {
	usual  []weightedMove // of weight 0 where there is none
	others [][]weightedMove
	scale  float64 // the weights are divided by exp(scale)
}

type weightedMove struct {
	index, to, least int
	weight           float64
	extra            random.Alias // draws the events beyond least; nil where there are none
}

func (c *class) kernel(tilt float64) *kernel {
	k := &kernel{usual: make([]weightedMove, len(c.moves)), others: make([][]weightedMove, len(c.moves))}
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
		for i, m := range moves {
			next := weightedMove{i, m.to, c.laws[m.law].least, m.prob * weights[m.law], extras[m.law]}
			if i == c.usual[from] {
				k.usual[from] = next
			} else if next.weight > 0 {
				k.others[from] = append(k.others[from], next)
			}
		}
	}
	return k
}

// phaseOdds is how a kernel treats one phase in one slot.
type phaseOdds struct {
	moment float64 // the mean weight of the slots to come, for a unit that ends this one here
	others float64 // the total weight of the unusual moves from it
	hazard float64 // -log P(the usual move)
}

// odds fills in a slot that ends with the moments after, and puts in before those at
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

// schedule is a kernel's odds over a stretch of slots, kept from the last slot back to where
// they stop changing.
type schedule struct {
	kernel *kernel
	odds   []phaseOdds
}

// plan sets the schedule for that many slots, and turns moments from those at their end into
// those at their start.
func (c *schedule) plan(k *kernel, slots int, moments []float64) {
	c.kernel, c.odds = k, c.odds[:0]
	phases := len(moments)
	before := make([]float64, phases)
	for settled := phases == 0; slots > 0 && !settled; slots-- {
		c.odds = slices.Grow(c.odds, phases)[:len(c.odds)+phases]
		k.odds(c.odds[len(c.odds)-phases:], moments, before)
		top := slices.Max(before)
		settled = true
		for i, old := range moments {
			moments[i] = before[i] / top
			settled = settled && math.Abs(moments[i]-old) <= 1e-15*old
		}
	}
}

// slot returns the odds of the slot that has that many after it.
func (c *schedule) slot(later int) []phaseOdds {
	phases := len(c.kernel.usual)
	start := min(later*phases, len(c.odds)-phases)
	return c.odds[start : start+phases]
}

// tiltedSlot returns the schedule of one slot under a tilt, of which 0 is the class as it really is.
// cumulants holds, by phase, log E exp(tilt × the events of a unit there).
func (c *class) tiltedSlot(tilt float64) (slot schedule, cumulants []float64) {
	slot = schedule{c.kernel(tilt), make([]phaseOdds, len(c.moves))}
	cumulants = make([]float64, len(c.moves))
	slot.kernel.odds(slot.odds, slices.Repeat([]float64{1}, len(c.moves)), cumulants)
	for phase, weight := range cumulants {
		cumulants[phase] = math.Log(weight) + slot.kernel.scale
	}
	return slot, cumulants
}
