package sources

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Batch is the law of the number of cells that arrive together. The zero value is one cell.
type Batch struct {
	law  batchLaw
	mean float64
	pmf  []float64 // pmf[k] is P(k+1 cells)
}

type batchLaw int

const (
	lawSingle batchLaw = iota
	lawFixed
	lawGeometric
	lawListed
	lawPoisson
)

// FixedBatch is always size cells. A size of 0 is for the silent Terms of a Chain.
func FixedBatch(size int) Batch { return Batch{law: lawFixed, mean: float64(size)} }

// GeometricBatch is geometric on 1, 2, 3, … with the given mean.
func GeometricBatch(mean float64) Batch { return Batch{law: lawGeometric, mean: mean} }

// ListedBatch has 1 cell with probability pmf[0], 2 with pmf[1], and so on.
func ListedBatch(pmf ...float64) Batch {
	b := Batch{law: lawListed, pmf: slices.Clone(pmf)}
	if sum := floats.SumCompensated(pmf); math.Abs(sum-1) <= sumTolerance {
		floats.Scale(1/sum, b.pmf)
	}
	for k, p := range b.pmf {
		b.mean += float64(k+1) * p
	}
	return b
}

func poissonBatch(mean float64) Batch {
	if mean == 0 {
		return FixedBatch(0)
	}
	return Batch{law: lawPoisson, mean: mean}
}

// Mean returns the mean number of cells.
func (b Batch) Mean() float64 {
	if b.law == lawSingle {
		return 1
	}
	return b.mean
}

// Prob returns the probability of exactly k cells.
func (b Batch) Prob(k int) float64 {
	switch {
	case b.law == lawPoisson && k >= 0:
		return distuv.Poisson{Lambda: b.mean}.Prob(float64(k))
	case b.law == lawGeometric && k >= 1:
		return math.Pow(1-1/b.mean, float64(k-1)) / b.mean
	case b.law == lawListed && k >= 1 && k <= len(b.pmf):
		return b.pmf[k-1]
	case b.law <= lawFixed && float64(k) == b.Mean():
		return 1
	}
	return 0
}

// Reach returns a size that a batch exceeds with probability tail at most, for tail above 0.
// For a bounded law it is the largest size.
func (b Batch) Reach(tail float64) int {
	switch b.law {
	case lawGeometric:
		return max(1, int(math.Ceil(math.Log(tail)/math.Log1p(-1/b.mean))))
	case lawListed:
		return len(b.pmf)
	case lawPoisson:
		// Past the mean, the terms fall faster than a geometric series.
		k := int(b.mean) + 1
		for b.Prob(k+1)/(1-b.mean/float64(k+2)) > tail {
			k++
		}
		return k
	}
	return int(b.Mean())
}

func (b Batch) meanSquare() float64 {
	m := b.Mean()
	switch b.law {
	case lawGeometric:
		return m * (2*m - 1)
	case lawPoisson:
		return m * (m + 1)
	case lawListed:
		var sum float64
		for k, p := range b.pmf {
			sum += float64(k+1) * float64(k+1) * p
		}
		return sum
	}
	return m * m
}

func (b Batch) check() error {
	if b.law == lawListed {
		if err := checkDistribution("batch", "pmf", b.pmf); err != nil {
			return err
		}
	}
	if m := b.Mean(); !(m >= 1-sumTolerance && m <= maxCells) || b.law == lawGeometric && m < 1 {
		return badParam("batch", "a batch of %g cells is out of range: give a size or mean from 1 to %g", m, maxCells)
	}
	return nil
}
