package fifo

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// passage holds the mean and variance of the number of steps that 1, 2, 4, … services take, by
// the phase of the step before.
type passage struct{ means, variances [][]float64 }

func newPassage(f *finding) (p passage) {
	most := f.levels[len(f.levels)-1].Mean + 2
	if serve := f.serve[0]; floats.Max(f.serve)-floats.Min(f.serve) < 1e-12 {
		for n := 1.0; n < 4*most; n *= 2 {
			p.means = append(p.means, slices.Repeat([]float64{n / serve}, f.Phases()))
			p.variances = append(p.variances, slices.Repeat([]float64{n * max(0, 1-serve) / (serve * serve)}, f.Phases()))
		}
		return p
	}
	waiting, exits := make([]float64, f.Phases()), slices.Clone(f.serve)
	for i, serve := range f.serve {
		waiting[i], exits[i] = max(0, 1-serve), serve+1e-30
	}
	// ends is the phase after the services, and timed that weighted by their time.
	visits := markov.Visits(scaledRows(waiting, f.Moves), exits)
	ends := markov.Mul(visits, scaledRows(f.serve, f.Moves))
	timed, mean := markov.Mul(visits, ends), visits.RowSums()
	square := markov.MulVec(visits, mean)
	floats.Scale(2, square)
	floats.Sub(square, mean)
	for n := 1.0; n < 4*most; n *= 2 {
		means, variances := markov.MulVec(f.Moves, mean), markov.MulVec(f.Moves, square)
		for i := range variances {
			variances[i] = markov.Variance(means[i], variances[i])
		}
		p.means, p.variances = append(p.means, means), append(p.variances, variances)
		floats.Add(square, markov.MulVec(ends, square))
		floats.AddScaled(square, 2, markov.MulVec(timed, mean))
		floats.Add(mean, markov.MulVec(ends, mean))
		longer := markov.Mul(timed, ends)
		longer.AddProduct(ends, timed)
		timed, ends = longer, markov.Mul(ends, ends)
	}
	return p
}

// delay returns the steps to the departure of the cells that ahead weights by phase and level.
func (p passage) delay(levels []Band, ahead markov.Matrix, service float64) Histogram {
	h, all := Histogram{Least: 1 / service, Noise: (1 - service) / (service * service)}, markov.Sum(ahead.Data)
	for n, level := range levels {
		part, k := math.Frexp(max(0, level.Mean) + 1)
		var mass, mean, square, slope float64
		for i := range ahead.Rows {
			if weight := ahead.At(i, n); weight > 0 {
				low, high := p.means[k-1][i], p.means[k][i]
				steps := low + (2*part-1)*(high-low)
				variance := p.variances[k-1][i] + (2*part-1)*(p.variances[k][i]-p.variances[k-1][i])
				mass, mean, square, slope = mass+weight, mean+weight*steps, square+weight*(variance+steps*steps), slope+weight*math.Ldexp(high-low, 1-k)
			}
		}
		if mass > markov.Floor*all {
			h.Bands = append(h.Bands, Band{
				Mass: mass / all, Mean: mean / mass, Width: level.Width * slope / mass,
				Noise: markov.Variance(mean/mass, square/mass), Floor: level.Mean + 1 - level.Width/2,
			})
		}
	}
	return h
}
