package sources

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/atmsim/atmsim/internal/base/random"
)

// Batch is the law of the number of cells that arrive together. The zero value is one cell.
type Batch struct {
	law  batchLaw
	mean float64
	pmf  []float64 // pmf[k] is P(k+1 cells), or in a table P(k cells)
}

type batchLaw int

const (
	lawSingle batchLaw = iota
	lawFixed
	lawGeometric
	lawListed
	lawPoisson
	lawTable // worked out from other laws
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
	case b.law == lawTable && k >= 0 && k < len(b.pmf):
		return b.pmf[k]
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
		return random.PoissonReach(b.mean, tail)
	case lawTable:
		return len(cutTail(b.pmf, tail)) - 1
	}
	return int(b.Mean())
}

// notEmpty is 1 − Prob(0), to full precision where that is small.
func (b Batch) notEmpty() float64 {
	if b.law == lawPoisson {
		return -math.Expm1(-b.mean)
	}
	return 1 - b.Prob(0)
}

func (b Batch) meanSquare() float64 {
	m := b.Mean()
	switch b.law {
	case lawGeometric:
		return m * (2*m - 1)
	case lawPoisson:
		return m * (m + 1)
	case lawListed, lawTable:
		var sum float64
		for k := range len(b.pmf) + 1 {
			sum += float64(k) * float64(k) * b.Prob(k)
		}
		return sum
	}
	return m * m
}

func (b Batch) check(key string) error {
	if b.law == lawListed {
		if err := checkDistribution(key, "pmf", b.pmf); err != nil {
			return err
		}
	}
	if m := b.Mean(); !(m >= 1-sumTolerance && m <= maxCells) || b.law == lawGeometric && m < 1 {
		return badParam(key, "a %s of %g cells is out of range: give a size or mean from 1 to %g", key, m, maxCells)
	}
	return nil
}
