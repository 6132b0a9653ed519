package queue

import (
	"context"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/sources"
)

// pool is a number of identical Markov-modulated Poisson units, of one flow or of several.
type pool struct {
	source *sources.Modulated
	keep   float64
	units  int
	rates  markov.Matrix // by flow and phase, summed over the units
}

func (p *plan) addContinuous(input Input) {
	k := slices.IndexFunc(p.pools, func(other *pool) bool {
		return other.keep == input.Keep && reflect.DeepEqual(other.source, input.Continuous)
	})
	if k < 0 {
		k = len(p.pools)
		p.pools = append(p.pools, &pool{source: input.Continuous, keep: input.Keep, rates: markov.New(p.flows(), len(input.Continuous.Rates))})
	}
	joined := p.pools[k]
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

func (p *pool) peakRate() float64 { return float64(p.units) * p.keep * slices.Max(p.source.Rates) }

// pace is a rate that the cells and the changes of phase together never exceed.
func (p *plan) pace() float64 {
	pace := 1e-3
	for _, pool := range p.pools {
		var fastest float64
		for i, rate := range pool.source.Rates {
			fastest = max(fastest, pool.keep*rate-pool.source.Generator[i][i])
		}
		pace += float64(pool.units) * fastest
	}
	return pace
}

// modulated is all the pools as one Markov-modulated Poisson process.
type modulated struct {
	generator markov.Matrix
	start     []float64
	rates     markov.Matrix // by phase and flow
}

func (p *plan) modulated() modulated {
	sum := modulated{markov.New(1, 1), []float64{1}, markov.New(1, p.flows())}
	for _, pool := range p.pools {
		states := markov.NewMultisets(pool.units, pool.rates.Cols)
		rates := markov.New(len(sum.start)*len(states.States), p.flows())
		for f := range p.flows() {
			own := states.Totals(pool.rates.Row(f))
			for i := range rates.Rows {
				rates.Set(i, f, sum.rates.At(i/len(own), f)+own[i%len(own)]/float64(pool.units))
			}
		}
		sum = modulated{
			markov.KronSum(sum.generator, states.Generator(markov.FromRows(pool.source.Generator))),
			markov.KronVec(sum.start, states.Multinomial(pool.source.Stationary)), rates,
		}
	}
	return sum
}

// continuous returns what the continuous-time inputs bring in a slot, by uniformization: events
// come at a fixed pace, and each is a cell, a change of phase or nothing.
func (p *plan) continuous(ctx context.Context) (arrivals, error) {
	if len(p.pools) == 0 {
		return arrivals{process: markov.Steady(markov.Certain(0))}, nil
	}
	source, pace, most := p.modulated(), p.pace(), mostCells(nil, p.pools, p.tail)
	phases := len(source.start)
	quiet, sending := markov.Identity(phases), source.rates.RowSums()
	quiet.AddScaled(1/pace, source.generator)
	floats.Scale(1/pace, sending)
	for i, chance := range sending {
		quiet.Row(i)[i] -= chance
	}
	weights := eventWeights(pace, p.tail)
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
	return arrivals{markov.NewProcess(sums[0], source.start), source.places(sums[1:])}, nil
}

// eventWeights returns, by n, the probability of n events in a slot, and then their markov.Spans.
func eventWeights(pace, tail float64) [4]markov.Law {
	events := markov.Poisson(pace, tail*min(1, pace*pace*pace)) // each span divides by the pace
	spans := markov.Spans(events, pace)
	return [4]markov.Law{events, spans[0], spans[1], spans[2]}
}

// places weights the three integrals by each flow's rate at the moment u.
func (m modulated) places(integrals [][]markov.Matrix) []places {
	var all []places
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
		all = append(all, places{f, laws[0], [2][]markov.Law{laws[1], laws[2]}})
	}
	return all
}
