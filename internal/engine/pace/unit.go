package pace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/atmsim/atmsim/sources"
)

const (
	// mostPhases bounds the linear systems. A source with more is taken for a steady one.
	mostPhases = 128
	// longBatch is the size from which a batch is an overload of its own.
	longBatch = 10
	// batchTail is the probability beyond which the sizes of a batch are left out, and batchSteps
	// the most sizes that are looked at.
	batchTail, batchSteps = 1e-13, 1 << 16
)

// unit is a phase process, of which a copy of a source runs one or more independently.
type unit struct {
	perCopy    int
	moves      [][]float64 // the rates between phases; the diagonal is not used
	stationary []float64
	// rates and noise are the mean and the variance of the cells in a slot, by phase.
	rates, noise []float64
	batches      []batch // the long ones
	// clump is the number of cells that take one route and one port.
	clump float64
	// regular is set where the busy phase has a fixed length.
	regular bool
}

// batch is all those within a factor √2 of a size.
type batch struct{ size, rate float64 }

// unitOf returns a unit of one phase for a source that does not describe its phases, or only cycles through them.
func unitOf(traits sources.Traits) *unit {
	if p := traits.Packets; p != nil {
		return unitOf(p.Events).inPackets(p.Size)
	}
	switch c, m := traits.Chain, traits.Modulated; {
	case traits.OnOff != nil && traits.OnOff.Off.Mean > 0:
		on, off := traits.OnOff.On, traits.OnOff.Off
		busy := on.Mean / (on.Mean + off.Mean)
		return &unit{
			perCopy: 1, moves: [][]float64{{0, 1 / off.Mean}, {1 / on.Mean, 0}}, stationary: []float64{1 - busy, busy},
			rates: []float64{0, traits.Load / busy}, noise: []float64{0, 0}, clump: 1, regular: on.Law == sources.Fixed,
		}
	case c != nil && len(c.Stationary) <= mostPhases && traits.Variance > 0:
		u := unitOfTerms(c.Terms, c.Stationary)
		for i, rate := range u.rates {
			u.noise[i] = max(u.noise[i]-rate*rate, 0)
		}
		u.perCopy = c.Units
		return u
	case m != nil && len(m.Stationary) <= mostPhases:
		u := unitOfTerms(m.Terms, m.Stationary)
		if u.moves, u.rates = m.Generator, m.Rates; len(m.Terms) == 0 {
			u.noise = m.Rates
		}
		return u
	}
	return &unit{
		perCopy: 1, moves: [][]float64{{0}}, stationary: []float64{1}, clump: 1,
		rates: []float64{traits.Load}, noise: []float64{min(traits.Variance, traits.Load)},
	}
}

// unitOfTerms leaves the mean squares in noise.
func unitOfTerms(terms []sources.Term, stationary []float64) *unit {
	n := len(stationary)
	u := &unit{perCopy: 1, stationary: stationary, rates: make([]float64, n), noise: make([]float64, n), clump: 1}
	for range n {
		u.moves = append(u.moves, make([]float64, n))
	}
	for _, term := range terms {
		square, long := batchSizes(term.Cells)
		var taken float64
		for i, row := range term.Moves {
			floats.Add(u.moves[i], row)
			chance := floats.SumCompensated(row)
			u.rates[i], u.noise[i] = u.rates[i]+chance*term.Cells.Mean(), u.noise[i]+chance*square
			taken += stationary[i] * chance
		}
		for _, b := range long {
			u.batches = append(u.batches, batch{b.size, b.rate * taken})
		}
	}
	return u
}

// batchSizes returns the mean square of a law, and its long sizes with their probabilities.
func batchSizes(law sources.Batch) (meanSquare float64, long []batch) {
	reach := law.Reach(batchTail)
	step := 1 + reach/batchSteps
	var lowest float64 // of the last of the long ones
	for k := 1 + (reach-1)%step; k <= reach; k += step {
		size, p := float64(k), law.Prob(k)
		if p < 1 {
			p *= float64(step)
		}
		if meanSquare += p * size * size; p == 0 || size < longBatch {
			continue
		}
		if size >= math.Sqrt2*lowest {
			long, lowest = append(long, batch{}), size
		}
		last := &long[len(long)-1]
		last.rate += p
		last.size += (size - last.size) * p / last.rate
	}
	return meanSquare, long
}

func (events *unit) inPackets(size sources.Batch) *unit {
	u, mean := *events, size.Mean()
	square, long := batchSizes(size)
	u.rates, u.noise, u.batches, u.clump = nil, nil, nil, square/mean
	for i, rate := range events.rates {
		u.rates, u.noise = append(u.rates, mean*rate), append(u.noise, mean*mean*events.noise[i]+rate*max(square-mean*mean, 0))
	}
	for _, b := range long {
		u.batches = append(u.batches, batch{b.size, b.rate * floats.Dot(events.stationary, events.rates)})
	}
	for _, b := range events.batches {
		u.batches = append(u.batches, batch{b.size * mean, b.rate})
	}
	return &u
}

// limited returns the unit behind a link or a contract that passes at most that rate.
func (u *unit) limited(most float64) *unit {
	slower := *u
	slower.rates, slower.noise, slower.batches = slices.Clone(u.rates), slices.Clone(u.noise), nil
	for i, rate := range u.rates {
		slower.rates[i] = min(rate, most)
		slower.noise[i] *= 1 - slower.rates[i]/most
	}
	return &slower
}

// excess returns each phase's rate less the mean.
func (u *unit) excess() []float64 {
	excess := slices.Clone(u.rates)
	floats.AddConst(-floats.Dot(u.stationary, u.rates), excess)
	return excess
}

// accumulate returns, by starting phase, the expected integral of x over a time that is
// exponential with that mean, which may be infinite: (I/horizon − Q)⁻¹ x. The mean of x must be 0.
func (u *unit) accumulate(x []float64, horizon float64) []float64 {
	n := len(x)
	system, fastest := mat.NewDense(n, n, nil), 0.0
	for i, row := range u.moves {
		var leaving float64
		for j, rate := range row {
			if j != i {
				system.Set(i, j, -rate)
				leaving += rate
			}
		}
		system.Set(i, i, leaving+1/horizon)
		fastest = max(fastest, leaving)
	}
	sums := make([]float64, n)
	if fastest == 0 {
		return sums
	}
	for i := range n {
		floats.AddScaled(system.RawRowView(i), fastest, u.stationary) // changes no solution, and leaves just one
	}
	_ = mat.NewVecDense(n, sums).SolveVec(system, mat.NewVecDense(n, x)) // a poor condition only blurs a rough figure
	return sums
}
