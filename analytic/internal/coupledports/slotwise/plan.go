package slotwise

import (
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/analytic/internal/turns"
)

// Plan is how finely a switch is to be solved.
type Plan struct {
	Switch
	// Work is about the floating-point operations that Solve takes.
	Work float64
	// The most phases of the common inputs, and of each class's own.
	commonPhases int
	ownPhases    []int
	// faint is the probability of the most cells in a slot that are told apart, and floor that of the rarest
	// states whose digits count.
	faint, floor float64
}

// The bounds of the phases of a port's chain. Past the most, the error hardly falls, unless they all go to the common inputs.
const fewestPhases, mostPhases, mostCommonPhases = 4, 36, 80

// Plan returns the finest plan within that work, or else the coarsest. It resolves the switch's loss, and the least
// of a port as far as that is cheap.
func (s Switch) Plan(work float64) Plan {
	const cheap, step = 0.3, 30
	p := s.resolving(s.Loss, work)
	for loss := s.Loss; p.Work < cheap*work && loss > s.LeastLoss; {
		loss /= step
		finer := s.resolving(loss, work)
		if finer.Work > cheap*work {
			break
		}
		p = finer
	}
	return p
}

func (s Switch) resolving(loss, work float64) Plan {
	p := Plan{Switch: s, faint: max(1e-9, min(2e-4, 0.01*math.Sqrt(loss))), floor: 1e-3 * min(loss, 1e-3)}
	p.faint = max(1e-9, min(p.faint, s.rarestBatch(loss)))
	// A queue feels the swings that last about as long as it takes to empty the buffer.
	swings := func(inputs []turns.Input, copies float64) (variance float64) {
		for _, in := range inputs {
			curve := in.Variance()
			variance += copies * math.Abs(curve.At(2*float64(s.Buffer))-curve.At(1))
		}
		return variance
	}
	common, own, most := swings(s.Common, 1), 0.0, 0.0
	for _, class := range s.Classes {
		own, most = own+swings(class.Own, float64(class.Ports)), max(most, class.Levels.Moments()[2])
	}
	phases := float64(mostPhases)
	if own < 1e-6*common {
		phases = mostCommonPhases
	}
	for ; ; phases *= 0.85 {
		phases = max(phases, fewestPhases)
		p.commonPhases, p.ownPhases = phasesOf(s.Common, math.Pow(phases, 0.2+0.8*traffic.Ratio(common, common+own))), nil
		for _, class := range s.Classes {
			// A port that is never long has little effect on the others, and its own phases little on what they do to it.
			weight := min(1, 2*math.Sqrt(traffic.Ratio(class.Levels.Moments()[2], most)))
			p.ownPhases = append(p.ownPhases, phasesOf(class.Own, weight*min(mostPhases/2, phases/float64(p.commonPhases))))
		}
		if p.Work = p.work(); p.Work <= work || phases == fewestPhases {
			return p
		}
	}
}

// rarestBatch returns the probability of the most cells in a slot that have a part in such a loss. A slot's cells
// count by the factor with which they make a full buffer likelier, and with long batches the rare ones count most.
func (s Switch) rarestBatch(loss float64) float64 {
	const slight = 0.03
	all, weights := Plan{Switch: s, faint: slight * loss}.arriving(), markov.Law(nil)
	for count, chance := range all {
		weights = append(weights, chance*math.Pow(loss, -float64(count)/float64(s.Buffer)))
	}
	return max(slight*loss, markov.Sum(all[len(weights.Truncated(slight*markov.Sum(weights)))-1:]))
}

// phasesOf returns about that many phases, but two at least, as far as the inputs have them.
func phasesOf(inputs []turns.Input, wanted float64) int {
	all := 1.0
	for _, in := range inputs {
		all *= float64(in.Phases())
	}
	return int(min(all, max(2, math.Round(wanted))))
}

// mostCells is the most in a slot that are told apart.
func (p Plan) mostCells() int { return p.Buffer + 4 }

// highest returns the level that a port with that law passes too seldom to matter.
func (p Plan) highest(levels markov.Law) int {
	return min(p.room(), len(levels.Truncated(p.floor/10)))
}

// reach returns about the most cells that a phase of some inputs brings, with each kept by that chance.
func (p Plan) reach(inputs []turns.Input, keep float64) markov.Law {
	all := markov.Certain(0)
	for _, in := range inputs {
		var mixed markov.Law
		for i, cells := range in.Cells {
			mixed.Add(in.Steady[i], cut(cells, p.faint, p.mostCells()))
		}
		all = cut(markov.Convolve(all, mixed.Thinned(keep), math.MaxInt), p.faint, p.mostCells())
	}
	return all
}

// arriving returns about the law of the cells that come to the switch in a slot.
func (p Plan) arriving() markov.Law {
	all := p.reach(p.Common, 1)
	for _, class := range p.Classes {
		all = cut(markov.Convolve(all, p.reach(class.Own, 1).Power(class.Ports, p.mostCells()), math.MaxInt), p.faint, p.mostCells())
	}
	return all
}

// work counts the terms of Solve. Their weights are measured times, at the speed of the other solvers' operations.
func (p Plan) work() (work float64) {
	const outcome, state, visit, pair = 150, 1e4, 2000, 10
	tops, ports := 0, 0
	for _, class := range p.Classes {
		tops, ports = tops+class.Ports*p.highest(class.Levels), max(ports, class.Ports)
	}
	passes, others, buffer := usualRounds+float64(len(p.instants())), float64(len(p.arriving())), float64(p.Buffer)
	convolutions := max(0, float64(len(p.Classes))+math.Log2(float64(ports))-2)
	for k, class := range p.Classes {
		top := p.highest(class.Levels)
		points := float64(newPlane(p.Buffer, top, tops-top).size())
		outcomes := others * float64(len(p.reach(class.Own, 1))+len(p.reach(p.Common, class.Share)))
		work += points * (float64(p.ownPhases[k])*(outcome*outcomes+state) + passes*(visit+pair*outcomes))
		work += passes * convolutions * buffer * buffer * float64(top) * others
	}
	// A longer buffer takes more rounds.
	return work * float64(p.commonPhases) * (1 + buffer/400)
}
