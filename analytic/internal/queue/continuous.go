package queue

import (
	"context"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/sources"
)

// bmapGroup lumps identical continuous-time units, of one flow or of several.
type bmapGroup struct {
	source *sources.Modulated
	keep   float64
	units  int
	shares markov.Matrix // by flow and phase: the share of the cells, summed over the units
}

func (p *plan) addContinuous(input Input) {
	k := slices.IndexFunc(p.bmaps, func(other *bmapGroup) bool {
		return other.keep == input.Keep && reflect.DeepEqual(other.source, input.Continuous)
	})
	if k < 0 {
		k = len(p.bmaps)
		p.bmaps = append(p.bmaps, &bmapGroup{source: input.Continuous, keep: input.Keep, shares: markov.New(p.flows(), len(input.Continuous.Rates))})
	}
	joined := p.bmaps[k]
	joined.units += input.Copies
	for i := range input.Continuous.Rates {
		shares := markov.Certain(input.Flow)
		if input.Shares != nil {
			shares = input.Shares[i]
		}
		for f, share := range shares {
			joined.shares.Row(f)[i] += float64(input.Copies) * share
		}
	}
}

func (b *bmapGroup) unitPhases() int { return len(b.source.Rates) }

// reach returns the largest batch, but for a probability of tail.
func (b *bmapGroup) reach(tail float64) int { return max(1, markov.Unit(b.source.Terms).Reach(tail)) }

// eventRate is one that the batches and the changes of phase together never exceed.
func (p *plan) eventRate() float64 {
	rate := markov.LeastRate
	for _, b := range p.bmaps {
		var fastest float64
		for i, cells := range b.source.Rates {
			staying := b.keep * cells
			if len(b.source.Terms) > 0 {
				staying = 0
			}
			for _, term := range b.source.Terms {
				staying += term.Moves[i][i]
			}
			fastest = max(fastest, staying-b.source.Generator[i][i])
		}
		rate += float64(b.units) * fastest
	}
	return rate
}

// continuous returns what the continuous-time inputs bring in a slot, by uniformization: events
// come at one rate, and each is a batch, a change of phase or nothing.
func (p *plan) continuous(ctx context.Context) (arrivals, error) {
	if len(p.bmaps) == 0 {
		return arrivals{process: markov.Steady(markov.Certain(0))}, nil
	}
	var units, all []markov.BMAP
	for k, b := range p.bmaps {
		units = append(units, markov.NewBMAP(b.source, b.keep, p.tail))
		all = append(all, units[k].Copies(b.units))
	}
	source, most := markov.Uniformize(all), mostCells(nil, p.bmaps, p.tail)
	phases, event := len(source.Start), append([]markov.Matrix{source.Quiet}, markov.SumSends(source.Sends...)...)
	events, spans := source.Events(p.tail)
	weights := [...]markov.Law{events, spans[0], spans[1], spans[2]}
	// sums[0][k] is the usual matrix of k cells in a slot. sums[1+p][k] is the integral over u of
	// (1−u)ᵖ × the matrix of k cells in (0, u).
	var sums [len(weights)][]markov.Matrix
	counts, spare := []markov.Matrix{markov.Identity(phases)}, markov.New(phases, phases)
	for n := range events {
		for s, weight := range weights {
			for k, count := range counts {
				if k == len(sums[s]) {
					sums[s] = append(sums[s], markov.New(phases, phases))
				}
				sums[s][k].AddScaled(weight.At(n), count)
			}
		}
		for range min(len(event)-1, most+1-len(counts)) {
			counts = append(counts, markov.New(phases, phases))
		}
		for k := len(counts) - 1; k >= 0; k-- {
			if err := ctx.Err(); err != nil {
				return arrivals{}, err
			}
			clear(spare.Data)
			for cells, moves := range event[:min(len(event), k+1)] {
				spare.AddProduct(moves, counts[k-cells])
			}
			counts[k], spare = spare, counts[k]
		}
	}
	a := arrivals{process: markov.NewProcess(sums[0], source.Start)}
	for f := range p.flows() {
		if rates := p.cellRates(f, units); markov.Sum(rates.Data) > 0 {
			waits := [2][]markov.Law{positionsAt(sums[2], rates, most), positionsAt(sums[3], rates, most)}
			a.positions = append(a.positions, positions{f, positionsAt(sums[1], rates, most), waits})
		}
	}
	return a, nil
}

// cellRates returns, by phase and by r, the rate of a flow's cells that have r before them in their batch.
func (p *plan) cellRates(flow int, units []markov.BMAP) markov.Matrix {
	longest := 0
	for _, unit := range units {
		longest = max(longest, len(unit.Rates)-1)
	}
	sum := markov.New(1, longest)
	for k, b := range p.bmaps {
		states := markov.NewMultisets(b.units, b.unitPhases())
		own := markov.New(len(states.States), longest)
		for r, longer := range markov.LongerThan(units[k].Rates[1:]) {
			floats.Mul(longer.Data, b.shares.Row(flow))
			for s, rate := range states.Totals(longer.Data) {
				own.Set(s, r, rate/float64(b.units))
			}
		}
		joined := markov.New(sum.Rows*own.Rows, longest)
		for i := range joined.Rows {
			copy(joined.Row(i), sum.Row(i/own.Rows))
			markov.AddScaled(joined.Row(i), 1, own.Row(i%own.Rows))
		}
		sum = joined
	}
	return sum
}

// positionsAt weights the integrals of k cells in (0, u) by the rates of a flow's cells at the moment u.
func positionsAt(integrals []markov.Matrix, rates markov.Matrix, most int) []markov.Law {
	laws := make([]markov.Law, rates.Rows)
	for i := range laws {
		laws[i] = make(markov.Law, len(integrals)+rates.Cols-1)
		for k, integral := range integrals {
			markov.AddVecMul(laws[i][k:k+rates.Cols], integral.Row(i), rates)
		}
		laws[i] = laws[i][:min(len(laws[i]), most+1)]
	}
	return laws
}
