package traffic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// Curve is a variance–time curve: entry k is the variance of the number of cells in 2ᵏ slots,
// divided by 2ᵏ.
type Curve [40]float64

// NewCurve returns the curve with that value at each number of slots.
func NewCurve(at func(slots float64) float64) (c Curve) {
	for k := range c {
		c[k] = at(math.Ldexp(1, k))
	}
	return c
}

// At interpolates the curve.
func (c *Curve) At(slots float64) float64 {
	if slots <= 1 {
		return c[0]
	}
	part, k := math.Frexp(slots)
	if k >= len(c) {
		return c[len(c)-1]
	}
	return c[k-1] + (2*part-1)*(c[k]-c[k-1])
}

// LongRun returns the variance per slot in the long run.
func (c Curve) LongRun() float64 { return c[len(c)-1] }

// Plus returns c + scale × other.
func (c Curve) Plus(scale float64, other Curve) Curve {
	floats.AddScaled(c[:], scale, other[:])
	return c
}

// ChainVariance returns the curve of a chain whose first signal is the mean of a count, with the
// given variance in each phase, in steps of that many slots. Below one step it is flat.
func ChainVariance(c reduce.Chain, within []float64, step float64) Curve {
	// Over t steps, ahead is the surplus to come from each phase, and behind the surplus that has
	// been, by the phase that it leads to. Then V(2t) = 2 V(t) + 2 behind · ahead.
	ahead := slices.Clone(c.Rates[0])
	floats.AddConst(-c.Mean(ahead), ahead)
	weighted := floats.MulTo(make([]float64, len(ahead)), ahead, c.Steady)
	behind, moves := markov.VecMul(weighted, c.Moves), c.Moves
	var steps Curve
	steps[0] = c.Mean(within) + floats.Dot(weighted, ahead)
	for k, forgotten := 1, false; k < len(steps); k++ {
		steps[k] = steps[k-1] + math.Ldexp(floats.Dot(behind, ahead), 1-k)
		if !forgotten {
			later := markov.MulVec(moves, ahead)
			forgotten = floats.Norm(later, 2) <= 1e-7*floats.Norm(ahead, 2)
			floats.Add(ahead, later)
			floats.Add(behind, markov.VecMul(behind, moves))
			moves = markov.Mul(moves, moves)
		}
	}
	return NewCurve(func(slots float64) float64 { return max(0, steps.At(slots/step)/step) })
}

// Variances returns the variance of each law.
func Variances(laws []markov.Law) []float64 {
	variances := make([]float64, len(laws))
	for i, law := range laws {
		moments := law.Moments()
		variances[i] = markov.Variance(moments[1], moments[2])
	}
	return variances
}

// Variance returns the curve of the stream as it is described.
func (s Stream) Variance() Curve { return ChainVariance(s.Chain, Variances(s.Cells), s.Step) }

// sawtooth returns about the variance of the number of evenly spaced events in a window of that
// many spacings. Past half a spacing it follows the peaks, which are what a queue feels.
func sawtooth(spacings float64) float64 {
	u := min(spacings, 0.5)
	return u * (1 - u)
}

// A Residual is a part's stake in the variance that a description gets wrong. Traffic with the
// stakes w₁, w₂, … in a curve has (w₁ + w₂ + …)² × that curve more variance than is described.
type Residual struct {
	Curve *Curve
	Stake float64
	// Between is set for the covariance of cells that come by several links, and so can come at once.
	Between bool
}

// Reweighted returns the residuals with their stakes times a factor.
func Reweighted(residuals []Residual, factor float64) []Residual {
	scaled := slices.Clone(residuals)
	for n := range scaled {
		scaled[n].Stake *= factor
	}
	return scaled
}

func merged(a, b []Residual) []Residual {
	sum := slices.Clone(a)
	for _, r := range b {
		if n := slices.IndexFunc(sum, func(other Residual) bool { return other.Curve == r.Curve }); n >= 0 {
			sum[n].Stake += r.Stake
		} else {
			sum = append(sum, r)
		}
	}
	return sum
}

// ResidualsOf returns the residuals of all the parts of some streams, with their stakes added up.
func ResidualsOf(streams []Stream) (residuals []Residual) {
	for _, s := range streams {
		for _, p := range s.Parts {
			residuals = merged(residuals, p.Residuals)
		}
	}
	return residuals
}

// TrueVariance returns the curve of the traffic that the streams stand for together.
func TrueVariance(streams ...Stream) (sum Curve) {
	for _, s := range streams {
		sum = sum.Plus(1, s.Variance())
	}
	for _, r := range ResidualsOf(streams) {
		sum = sum.Plus(r.Stake*r.Stake, *r.Curve)
	}
	return sum
}

// ResidualCovariances returns, for each part of each stream, by how much its covariance with all
// of them over that many slots exceeds what is described, per slot.
func ResidualCovariances(streams []Stream, slots float64) (covariances []float64) {
	excess := make(map[*Curve]float64)
	for _, r := range ResidualsOf(streams) {
		excess[r.Curve] = r.Stake * r.Curve.At(slots)
	}
	for _, s := range streams {
		for _, p := range s.Parts {
			var covariance float64
			for _, r := range p.Residuals {
				covariance += r.Stake * excess[r.Curve]
			}
			covariances = append(covariances, covariance)
		}
	}
	return covariances
}

// WithResidual returns the stream with one more residual, in which each part has the stake that
// its load gives it.
func (s Stream) WithResidual(r Residual, stake func(p Part, load float64) float64) Stream {
	s.Parts = slices.Clone(s.Parts)
	for n, p := range s.Parts {
		if r.Stake = stake(p, s.PartLoad(p)); r.Stake > 0 {
			s.Parts[n].Residuals = merged(p.Residuals, []Residual{r})
		}
	}
	return s
}

// StandingFor returns the stream with the residual that makes its own variance up to that one.
func (s Stream) StandingFor(variance Curve) Stream {
	const negligible = 1e-3
	residual := variance.Plus(-1, s.Variance())
	for k, excess := range residual {
		if math.Abs(excess) > negligible*variance[k] {
			return s.WithResidual(Residual{Curve: &residual}, func(_ Part, load float64) float64 { return load / s.Load() })
		}
	}
	return s
}

// AsDescribed returns the stream without its residuals.
func (s Stream) AsDescribed() Stream {
	s.Parts = slices.Clone(s.Parts)
	for n := range s.Parts {
		s.Parts[n].Residuals = nil
	}
	return s
}

// Filtered returns the stream with residuals of its own, which are what is left of its present ones at each time scale.
func (s Stream) Filtered(left func(r Residual, slots float64) float64) Stream {
	own := make(map[*Curve]*Curve)
	s.Parts = slices.Clone(s.Parts)
	for n, p := range s.Parts {
		s.Parts[n].Residuals = slices.Clone(p.Residuals)
		for k, r := range p.Residuals {
			if own[r.Curve] == nil {
				own[r.Curve] = new(NewCurve(func(slots float64) float64 { return left(r, slots) }))
			}
			s.Parts[n].Residuals[k].Curve = own[r.Curve]
		}
	}
	return s
}
