package queue

import (
	"context"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/sources"
)

// bmapGroup is a number of identical Markov-modulated Poisson units, of one flow or of several.
type bmapGroup struct {
	source *sources.Modulated
	keep   float64
	units  int
	rates  markov.Matrix // by flow and phase, summed over the units
}

func (p *plan) addContinuous(input Input) {
	k := slices.IndexFunc(p.bmaps, func(other *bmapGroup) bool {
		return other.keep == input.Keep && reflect.DeepEqual(other.source, input.Continuous)
	})
	if k < 0 {
		k = len(p.bmaps)
		p.bmaps = append(p.bmaps, &bmapGroup{source: input.Continuous, keep: input.Keep, rates: markov.New(p.flows(), len(input.Continuous.Rates))})
	}
	joined := p.bmaps[k]
	joined.units += input.Copies
	for i, rate := range input.Continuous.Rates {
		shares := markov.Certain(input.Flow)
		if input.Shares != nil {
			shares = input.Shares[i]
		}
		for f, share := range shares {
			joined.rates.Row(f)[i] += float64(input.Copies) * input.Keep * rate * share
		}
	}
}

func (p *bmapGroup) peakRate() float64 { return float64(p.units) * p.keep * slices.Max(p.source.Rates) }

// uniformRate is a rate that the cells and the changes of phase together never exceed.
func (p *plan) uniformRate() float64 {
	uniformRate := 1e-3
	for _, b := range p.bmaps {
		var fastest float64
		for i, rate := range b.source.Rates {
			fastest = max(fastest, b.keep*rate-b.source.Generator[i][i])
		}
		uniformRate += float64(b.units) * fastest
	}
	return uniformRate
}

// modulated is all the bmaps as one Markov-modulated Poisson process.
type modulated struct {
	generator markov.Matrix
	start     []float64
	rates     markov.Matrix // by phase and flow
}

func (p *plan) modulated() modulated {
	sum := modulated{markov.New(1, 1), []float64{1}, markov.New(1, p.flows())}
	for _, b := range p.bmaps {
		states := markov.NewMultisets(b.units, b.rates.Cols)
		rates := markov.New(len(sum.start)*len(states.States), p.flows())
		for f := range p.flows() {
			own := states.Totals(b.rates.Row(f))
			for i := range rates.Rows {
				rates.Set(i, f, sum.rates.At(i/len(own), f)+own[i%len(own)]/float64(b.units))
			}
		}
		sum = modulated{
			markov.KronSum(sum.generator, states.Generator(markov.FromRows(b.source.Generator))),
			markov.KronVec(sum.start, states.Multinomial(b.source.Stationary)), rates,
		}
	}
	return sum
}

// continuous returns what the continuous-time inputs bring in a slot, by uniformization: events
// come at one rate, and each is a cell, a change of phase or nothing.
func (p *plan) continuous(ctx context.Context) (arrivals, error) {
	if len(p.bmaps) == 0 {
		return arrivals{process: markov.Steady(markov.Certain(0))}, nil
	}
	source, uniformRate, most := p.modulated(), p.uniformRate(), mostCells(nil, p.bmaps, p.tail)
	phases := len(source.start)
	quiet, sending := markov.Identity(phases), source.rates.RowSums()
	quiet.AddScaled(1/uniformRate, source.generator)
	floats.Scale(1/uniformRate, sending)
	for i, chance := range sending {
		quiet.Row(i)[i] -= chance
	}
	weights := eventWeights(uniformRate, p.tail)
	// sums[0][k] is the usual matrix of k cells in a slot. sums[1+p][k] is the integral over u of
	// (1−u)ᵖ × the matrix of k cells in (0, u).
	var sums [len(weights)][]markov.Matrix
	counts, spare := []markov.Matrix{markov.Identity(phases)}, markov.New(phases, phases)
	for n := range weights[0] {
		if err := ctx.Err(); err != nil {
			return arrivals{}, err
		}
		for s, weight := range weights {
			if len(sums[s]) < len(counts) {
				sums[s] = append(sums[s], markov.New(phases, phases))
			}
			for k, count := range counts {
				sums[s][k].AddScaled(weight.At(n), count)
			}
		}
		if len(counts) <= most {
			counts = append(counts, markov.New(phases, phases))
		}
		for k := len(counts) - 1; k >= 0; k-- {
			clear(spare.Data)
			if spare.AddProduct(quiet, counts[k]); k > 0 {
				spare.AddRowScaled(sending, counts[k-1])
			}
			counts[k], spare = spare, counts[k]
		}
	}
	return arrivals{markov.NewProcess(sums[0], source.start), source.positions(sums[1:])}, nil
}

// eventWeights returns, by n, the probability of n events in a slot, and then their markov.Spans.
func eventWeights(uniformRate, tail float64) [4]markov.Law {
	events := markov.Poisson(uniformRate, tail*min(1, uniformRate*uniformRate*uniformRate)) // each span divides by the rate
	spans := markov.Spans(events, uniformRate)
	return [4]markov.Law{events, spans[0], spans[1], spans[2]}
}

// positions weights the three integrals by each flow's rate at the moment u.
func (m modulated) positions(integrals [][]markov.Matrix) []positions {
	var all []positions
	rates := m.rates.Transposed()
	for f := range rates.Rows {
		if markov.Sum(rates.Row(f)) == 0 {
			continue
		}
		var laws [3][]markov.Law
		for p, integral := range integrals {
			laws[p] = make([]markov.Law, len(m.start))
			for _, matrix := range integral {
				for i, cells := range markov.MulVec(matrix, rates.Row(f)) {
					laws[p][i] = append(laws[p][i], cells)
				}
			}
		}
		all = append(all, positions{f, laws[0], [2][]markov.Law{laws[1], laws[2]}})
	}
	return all
}
