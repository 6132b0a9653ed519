package slotwise

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/analytic/internal/turns"
)

// arrivals is a sum of inputs. Its laws are by phase.
type arrivals struct {
	reduce.Chain
	cells []markov.Law
	turns.Places
}

// sum returns that of some inputs, in at most that many phases.
func sum(inputs []turns.Input, instants []turns.Instant, phases int) arrivals {
	// Partial sums keep more phases, so that little is lost before the last reduction.
	partial := max(8, 2*phases)
	all := []arrivals{{reduce.Constant(1), []markov.Law{{1}}, turns.Silence(instants, 1)}}
	for _, in := range inputs {
		all = append(all, arrivals{in.Chain, in.Cells, turns.NewPlaces(in, 0, instants)}.join(all[0], partial))
	}
	return traffic.JoinAll(all, func(a, b arrivals) arrivals { return a.join(b, partial) }).join(all[0], phases)
}

func (a arrivals) join(b arrivals, most int) arrivals {
	chain, members := reduce.Join(a.Chain, b.Chain, most)
	cells := traffic.MixLaws(members, chain.Phases(), func(m reduce.Member) markov.Law { return traffic.Add(a.cells[m.A], b.cells[m.B]) })
	return arrivals{chain, cells, a.Places.Join(b.Places, members, chain.Phases())}
}

// rates returns the cells per slot at each instant.
func (a arrivals) rates() []float64 {
	rates := make([]float64, len(a.Before))
	for _, tag := range a.Tags {
		for i, law := range tag.Before {
			rates[tag.Instant] += a.Steady[i] * markov.Sum(law)
		}
	}
	return rates
}

// cut returns a law that ends where that share of it is left, and at that count at the latest.
func cut(law markov.Law, share float64, most int) markov.Law {
	if len(law) > most+1 {
		law = append(law[:most:most], markov.Sum(law[most:]))
	}
	if len(law) == 0 {
		return markov.Law{0}
	}
	return law.Truncated(share * markov.Sum(law))
}

// table returns laws that are cut in that way as the rows of a matrix.
func table(laws []markov.Law, share float64, most int) markov.Matrix {
	laws, columns := slices.Clone(laws), 0
	for i, law := range laws {
		laws[i] = cut(law, share, most)
		columns = max(columns, len(laws[i]))
	}
	rows := markov.New(len(laws), columns)
	for i, law := range laws {
		copy(rows.Row(i), law)
	}
	return rows
}
