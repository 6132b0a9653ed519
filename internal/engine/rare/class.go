package rare

import (
	"fmt"
	"math"
	"slices"

	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

const (
	// batchTail is the probability at which an unbounded batch is cut: far below leastBound.
	batchTail = 1e-60
	maxBatch  = 1 << 18
	maxPhases = 128
	maxUnits  = 1 << 30
)

// class is the source of one flow, as a number of identical units that each follow a chain.
type class struct {
	units      int
	load       float64 // of all units together
	timeScale  float64
	stationary []float64
	moves      [][]move // by the phase that they leave
	laws       []law
	bridge     *bridge // set for a continuous-time source
	interval   float64 // above 0 for CBR, which has no chain here
}

// move is one way through a slot: to a phase, with a number of cells drawn from a law.
type move struct {
	to, law int
	prob    float64
}

// law gives least+k cells the probability pmf[k].
type law struct {
	least     int
	pmf, logs []float64
}

func cbrInterval(source sources.Source) float64 {
	switch cbr := source.(type) {
	case sources.CBR:
		return cbr.Interval
	case *sources.CBR:
		return cbr.Interval
	}
	return 0
}

// checkSource says, quickly, why newClass cannot describe a flow.
func checkSource(flow scenarios.Flow, traits sources.Traits) error {
	problem := ""
	switch chain, mmpp := traits.Chain, traits.Modulated; {
	case traits.Load == 0 || cbrInterval(flow.Source) > 0:
	case chain == nil && mmpp == nil:
		problem = "is a trace or another source with no Markov description"
	case chain == nil:
		if !bridgeFits(mmpp) {
			problem = "has too many phases, or too many events in a slot"
		}
	case len(chain.Stationary) > maxPhases:
		problem = fmt.Sprintf("has more than %d phases", maxPhases)
	case flow.Count > maxUnits/max(chain.Units, 1):
		problem = "has too many copies"
	case slices.ContainsFunc(chain.Terms, func(t sources.Term) bool { return t.Cells.Reach(batchTail) > maxBatch }):
		problem = "sends batches that are too large"
	}
	if problem != "" {
		return fmt.Errorf("flow %q %s", flow.Name, problem)
	}
	return nil
}

func newClass(flow scenarios.Flow, traits sources.Traits) *class {
	c := &class{units: flow.Count, load: float64(flow.Count) * traits.Load, timeScale: traits.TimeScale}
	switch c.interval = cbrInterval(flow.Source); {
	case c.interval > 0:
	case traits.Chain != nil:
		c.addChain(traits.Chain)
	default:
		c.addModulated(traits.Modulated)
	}
	return c
}

func (c *class) addChain(chain *sources.Chain) {
	c.units *= chain.Units
	c.stationary, c.moves = chain.Stationary, make([][]move, len(chain.Stationary))
	for _, term := range chain.Terms {
		pmf := make([]float64, term.Cells.Reach(batchTail)+1)
		for k := range pmf {
			pmf[k] = term.Cells.Prob(k)
		}
		index, _ := c.addLaw(0, pmf)
		for from, row := range term.Moves {
			for to, prob := range row {
				c.addMove(from, move{to, index, prob})
			}
		}
	}
}

func (c *class) addModulated(mmpp *sources.Modulated) {
	c.bridge = newBridge(mmpp)
	c.stationary, c.moves = mmpp.Stationary, make([][]move, len(mmpp.Stationary))
	silent, _ := c.addLaw(0, []float64{1})
	for from := range c.moves {
		for to := range c.moves {
			joint := c.bridge.joint(from, to)
			c.addMove(from, move{to, silent, joint[0]})
			index, mass := c.addLaw(1, joint[1:])
			c.addMove(from, move{to, index, mass})
		}
	}
}

func (c *class) addMove(from int, m move) {
	if m.prob > 0 {
		c.moves[from] = append(c.moves[from], m)
	}
}

// addLaw scales the weights of least, least+1, … cells to a law, unless their mass is 0.
func (c *class) addLaw(least int, weights []float64) (index int, mass float64) {
	first := slices.IndexFunc(weights, func(w float64) bool { return w > leastWeight })
	if first < 0 {
		return 0, 0
	}
	pmf := slices.Clone(weights[first:])
	for pmf[len(pmf)-1] <= leastWeight {
		pmf = pmf[:len(pmf)-1]
	}
	for _, w := range pmf {
		mass += w
	}
	logs := make([]float64, len(pmf))
	for k := range pmf {
		pmf[k] /= mass
		logs[k] = math.Log(pmf[k])
	}
	c.laws = append(c.laws, law{least + first, pmf, logs})
	return len(c.laws) - 1, mass
}

// tilted returns log E exp(tilt k), for a tilt of 0 or more. It fills weights, unless nil, in
// proportion to P(k) exp(tilt k).
func (l law) tilted(tilt float64, weights []float64) (cumulant float64) {
	top := math.Inf(-1)
	for k, logP := range l.logs {
		if term := logP + tilt*float64(k); term > top {
			top = term
		}
	}
	// From the largest size down, where the factor may underflow but cannot overflow.
	factor, shrink, sum := math.Exp(tilt*float64(len(l.pmf)-1)-top), math.Exp(-tilt), 0.0
	for k := len(l.pmf) - 1; k >= 0 && factor > leastWeight; k-- {
		if sum += l.pmf[k] * factor; weights != nil {
			weights[k] = l.pmf[k] * factor
		}
		factor *= shrink
	}
	return tilt*float64(l.least) + top + math.Log(sum)
}
