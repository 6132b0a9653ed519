package sources

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// negligibleTail is the probability that a table of an unbounded law leaves out: some twenty
// orders of magnitude below the smallest loss that a solver reports.
const negligibleTail = 1e-35

// A source whose tables would be longer than this, or take more products in all, goes without an
// exact description, so that describing it stays quick.
const (
	maxTableLength = 1 << 16
	maxTableWork   = 4e7
)

// convolver works out the laws of sums of batches, as pmfs from 0. Once it is over its budget its
// results mean nothing.
type convolver struct{ work float64 }

func (c *convolver) affords(length int, work float64) bool {
	if c.work += work; length > maxTableLength {
		c.work += maxTableWork
	}
	return c.withinBudget()
}

func (c *convolver) withinBudget() bool { return c.work < maxTableWork }

// add returns pmf + weight × the pmf of b.
func (c *convolver) add(pmf []float64, weight float64, b Batch) []float64 {
	length := b.Reach(negligibleTail) + 1
	if !c.affords(length, float64(length)) {
		return []float64{1}
	}
	pmf = append(pmf, make([]float64, max(0, length-len(pmf)))...)
	for k := range length {
		pmf[k] += weight * b.Prob(k)
	}
	return pmf
}

func (c *convolver) convolve(a, b []float64) []float64 {
	sum := make([]float64, len(a)+len(b)-1)
	for k, p := range a {
		if p > 0 && c.affords(len(sum), float64(len(b))) {
			floats.AddScaled(sum[k:k+len(b)], p, b)
		}
	}
	return sum
}

// power returns the law of the sum of n independent numbers of that law.
func (c *convolver) power(pmf []float64, n int) []float64 {
	if n == 0 {
		return []float64{1}
	}
	half := c.power(pmf, n/2)
	sum := c.convolve(half, half)
	if n%2 == 1 {
		sum = c.convolve(pmf, sum)
	}
	return cutTail(sum, negligibleTail)
}

// compound returns the law of the cells in a batch of packets.
func (c *convolver) compound(packets, size Batch) Batch {
	switch fixed := packets.law <= lawFixed; {
	case fixed && packets.Mean() == 1:
		return size
	case fixed && (packets.Mean() == 0 || size.law <= lawFixed):
		return FixedBatch(int(packets.Mean() * size.Mean()))
	}
	one, sum := c.add(nil, 1, size), []float64{0}
	for k := packets.Reach(negligibleTail); k >= 0 && c.withinBudget(); k-- { // by Horner's rule
		sum = cutTail(c.convolve(one, sum), negligibleTail*negligibleTail)
		sum[0] += packets.Prob(k)
	}
	return tableBatch(cutTail(sum, negligibleTail))
}

// cutTail drops the last entries, up to that probability in all.
func cutTail(pmf []float64, tail float64) []float64 {
	last := len(pmf) - 1
	for beyond := pmf[last]; last > 0 && beyond <= tail; beyond += pmf[last] {
		last--
	}
	return pmf[:last+1]
}

// tableBatch takes a pmf from 0, and scales away the rounding of its sum.
func tableBatch(pmf []float64) Batch {
	if first := slices.IndexFunc(pmf, func(p float64) bool { return p > 0 }); first == len(pmf)-1 || first < 0 {
		return FixedBatch(len(pmf) - 1)
	}
	b := Batch{law: lawTable, pmf: pmf}
	floats.Scale(1/floats.SumCompensated(pmf), pmf)
	for k, p := range pmf {
		b.mean += float64(k) * p
	}
	return b
}
