package markov

import (
	"slices"

	"github.com/atmsim/atmsim/sources"
)

// BMAP is a batch Markovian arrival process in continuous time. At the rate Rates[k].At(i, j) it
// moves from phase i to j and sends k cells. The diagonal of Rates[0] is 0.
type BMAP struct {
	Rates []Matrix // two at least
	Start []float64
}

// NewBMAP returns one copy of a source, each of whose cells is kept with probability keep.
// Its batches end where tail is left.
func NewBMAP(source *sources.Modulated, keep, tail float64) BMAP {
	b := BMAP{[]Matrix{FromRows(source.Generator), New(len(source.Rates), len(source.Rates))}, source.Stationary}
	if len(source.Terms) == 0 {
		for i, rate := range source.Rates {
			b.Rates[1].Set(i, i, keep*rate)
		}
	} else {
		for k, sending := range Unit(source.Terms).Moves().Data {
			if b.Rates[0].Data[k] -= sending; b.Rates[0].Data[k] < 1e-13*sending {
				b.Rates[0].Data[k] = 0 // the rest is rounding
			}
		}
	}
	b.Rates = SumSends(b.Rates, Unit(source.Terms).byCells(Unit(source.Terms).Batches(tail, keep)))
	for i := range b.Start {
		b.Rates[0].Set(i, i, 0)
	}
	return b
}

// Copies returns the sum of that many independent copies, with the phases of NewMultisets.
func (b BMAP) Copies(units int) BMAP {
	states := NewMultisets(units, len(b.Start))
	sum := BMAP{Start: states.Multinomial(b.Start)}
	for _, rates := range b.Rates {
		sum.Rates = append(sum.Rates, states.Rates(rates))
	}
	return sum
}

// Uniformized is independent BMAPs together, as one sequence of events that come at a fixed Rate.
// Its phases are numbered as by Kron.
type Uniformized struct {
	Rate  float64
	Start []float64
	// Quiet holds the probabilities that an event sends nothing, and Sends[s][k] those that it
	// sends k+1 cells of source s.
	Quiet Matrix
	Sends [][]Matrix
}

// LeastRate is that of the events where nothing happens, so that Spans may divide by it.
const LeastRate = 1e-3

// Uniformize joins the sources.
func Uniformize(all []BMAP) Uniformized {
	u := Uniformized{Rate: LeastRate, Start: []float64{1}, Sends: make([][]Matrix, len(all))}
	for _, b := range all {
		u.Start = KronVec(u.Start, b.Start)
	}
	phases, before := len(u.Start), 1
	u.Quiet = New(phases, phases)
	leaving := make([]float64, phases)
	for s, b := range all {
		after := phases / before / len(b.Start)
		for k, rates := range b.Rates {
			rates = Kron(Identity(before), Kron(rates, Identity(after)))
			if AddScaled(leaving, 1, rates.RowSums()); k == 0 {
				u.Quiet.AddScaled(1, rates)
			} else {
				u.Sends[s] = append(u.Sends[s], rates)
			}
		}
		before *= len(b.Start)
	}
	for _, rate := range leaving {
		u.Rate = max(u.Rate, rate)
	}
	for i, rate := range leaving {
		u.Quiet.Set(i, i, u.Rate-rate)
	}
	u.Quiet.divide(u.Rate)
	for _, sends := range u.Sends {
		for _, m := range sends {
			m.divide(u.Rate)
		}
	}
	return u
}

// SumSends adds lists of matrices, entry by entry.
func SumSends(lists ...[]Matrix) (sum []Matrix) {
	for _, list := range lists {
		for k, m := range list {
			if k == len(sum) {
				sum = append(sum, New(m.Rows, m.Cols))
			}
			sum[k].AddScaled(1, m)
		}
	}
	return sum
}

// LongerThan returns, for each k, the column of the probabilities that an event sends more than k
// cells, given a source's Sends.
func LongerThan(sends []Matrix) []Matrix {
	longer, sum := make([]Matrix, len(sends)), New(sends[0].Rows, 1)
	for k, moves := range slices.Backward(sends) {
		AddScaled(sum.Data, 1, moves.RowSums())
		longer[k] = sum.Clone()
	}
	return longer
}

func (m Matrix) divide(by float64) {
	for k := range m.Data {
		m.Data[k] /= by
	}
}

// Events returns the law of the events in a slot, and their Spans, which all end where tail is left.
func (u Uniformized) Events(tail float64) (Law, [3]Law) {
	events := Poisson(u.Rate, tail*min(1, u.Rate*u.Rate*u.Rate)) // each span divides by the rate
	return events, Spans(events, u.Rate)
}
