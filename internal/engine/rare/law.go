package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/sources"
)

// leastWeight is a probability too small to matter, yet safe to multiply by another.
const leastWeight = 1e-150

// law is the distribution of a count: least+k has the probability pmf[k].
type law struct {
	least     int
	pmf, logs []float64
}

func pmfOf(batch sources.Batch) []float64 {
	pmf := make([]float64, batch.Reach(batchTail)+1)
	for k := range pmf {
		pmf[k] = batch.Prob(k)
	}
	return pmf
}

// newLaw scales the weights of least, least+1, … to a law, unless their mass is 0.
func newLaw(least int, weights []float64) (l law, mass float64) {
	first := slices.IndexFunc(weights, func(w float64) bool { return w > leastWeight })
	if first < 0 {
		return law{}, 0
	}
	l = law{least: least + first, pmf: slices.Clone(weights[first:])}
	for l.pmf[len(l.pmf)-1] <= leastWeight {
		l.pmf = l.pmf[:len(l.pmf)-1]
	}
	mass = floats.SumCompensated(l.pmf)
	for k := range l.pmf {
		l.pmf[k] /= mass
		l.logs = append(l.logs, math.Log(l.pmf[k]))
	}
	return l, mass
}

func (l law) mean() (mean float64) {
	for k, p := range l.pmf {
		mean += float64(l.least+k) * p
	}
	return mean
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

// flattened returns a pmf on the same counts under which each tenfold fall of the tail is as likely
// as the last, down to a tail of exp(-reach): the hazard rate. An exponential twist will not do for
// a geometric tail, since it moves all the weight to where that is cut.
func (l law) flattened(reach float64) []float64 {
	flat, tail := make([]float64, len(l.pmf)), 0.0
	for k, p := range slices.Backward(l.pmf) {
		tail += p
		flat[k] = p / tail * min(1, math.Sqrt(tail*math.Exp(reach)))
	}
	floats.Scale(1/floats.SumCompensated(flat), flat)
	return flat
}

// fallsFactorially reports a tail like Poisson's, whose ratios keep falling: a count of separate
// events, and not a batch.
func (l law) fallsFactorially() bool {
	n := len(l.logs)
	return n > 2 && !slices.Contains(l.pmf, 0) && l.logs[n-1]-l.logs[n-2] < l.logs[1]-l.logs[0]-math.Ln2
}
