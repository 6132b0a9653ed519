package carriedoutput

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	switching "github.com/atmsim/atmsim/switch"
)

// arrivals is the sum of some streams, with the place of each leg's cells among those of a slot.
type arrivals struct {
	reduce.Chain
	cells []markov.Law
	parts []part
}

// part is one leg's cells in one stream. Those of a lower rank are admitted first.
type part struct {
	queue.GivenFlow
	leg  *problem.Leg
	rank int
}

// newArrivals returns the sum of the streams, in at most sizes.node phases.
func newArrivals(streams []stream, rule switching.Admission, sizes sizes) arrivals {
	var modulated, steady []arrivals
	for _, s := range streams {
		if s.Phases() > 1 {
			modulated = append(modulated, s.arrivals(rule))
		} else {
			steady = append(steady, s.arrivals(rule))
		}
	}
	// The streams of one phase come last, since their laws may be long and need no reduction.
	var halves []arrivals
	for _, group := range [][]arrivals{modulated, steady} {
		parts := countParts(group)
		if parts > 0 {
			halves = append(halves, joinAll(group, func(a, b arrivals) arrivals {
				if len(a.parts)+len(b.parts) == parts {
					return a.join(b, sizes.node)
				}
				return a.join(b, sizes.stream)
			}))
		}
	}
	sum := joinAll(halves, func(a, b arrivals) arrivals { return a.join(b, sizes.node) })
	sum.fitPlaces()
	return sum
}

func countParts(all []arrivals) (parts int) {
	for _, a := range all {
		parts += len(a.parts)
	}
	return parts
}

func (s stream) arrivals(rule switching.Admission) arrivals {
	a := arrivals{Chain: s.Chain, cells: s.cells}
	for l, leg := range s.legs {
		p := part{leg: leg, GivenFlow: queue.GivenFlow{Continuous: s.continuous, Places: make([]markov.Law, s.Phases())}}
		switch {
		case s.continuous:
			p.rank = math.MinInt
		case rule == switching.Priority:
			p.rank = leg.Flow.Priority
		}
		for i, law := range s.cells {
			p.Places[i].Add(s.shares[l][i], law.AtLeast()[1:])
		}
		a.parts = append(a.parts, p)
	}
	return a
}

func (a arrivals) join(b arrivals, most int) arrivals {
	chain, members := reduce.Join(a.Chain, b.Chain, most)
	sum := arrivals{Chain: chain, cells: mixLaws(members, chain.Phases(), func(m reduce.Member) markov.Law {
		return shorten(markov.Convolve(a.cells[m.A], b.cells[m.B], math.MaxInt))
	})}
	sum.addParts(a, b, members)
	for x, m := range members {
		members[x].A, members[x].B = m.B, m.A
	}
	sum.addParts(b, a, members)
	return sum
}

// addParts adds the parts of own, moved back by the cells of others that go before them.
func (a *arrivals) addParts(own, others arrivals, members []reduce.Member) {
	var ahead []markov.Law
	for n, p := range own.parts {
		if n == 0 || p.rank != own.parts[n-1].rank {
			ahead = others.ahead(p.rank)
		}
		places := p.Places
		p.Places = mixLaws(members, a.Phases(), func(m reduce.Member) markov.Law {
			return markov.Convolve(places[m.A], ahead[m.B], len(a.cells[m.Class])-2)
		})
		a.parts = append(a.parts, p)
	}
}

// ahead returns, by phase, the law of the number of these cells that go before another of the rank.
func (a arrivals) ahead(rank int) []markov.Law {
	laws := make([]markov.Law, a.Phases())
	for i, cells := range a.cells {
		var before, with, after float64
		for _, p := range a.parts {
			switch rate := markov.Sum(p.Places[i]); {
			case p.rank < rank:
				before += rate
			case p.rank == rank:
				with += rate
			default:
				after += rate
			}
		}
		// The other cell takes any place among its equals alike.
		var shuffled markov.Law
		for k, p := range cells {
			shuffled = append(shuffled, p/float64(k+1))
		}
		all := before + with + after
		if before+after == 0 {
			laws[i] = shuffled.AtLeast()
			continue
		}
		const gauss = 0.21132486540518713 // the nodes of the two-point rule, for a uniform place
		laws[i].Add(0.5, cells.Thinned((before+gauss*with)/all))
		laws[i].Add(0.5, cells.Thinned((before+(1-gauss)*with)/all))
	}
	return laws
}

// fitPlaces scales the parts by turns until together they fill each place as often as the law of
// all cells says, while each keeps its rate. The losses of the legs then add up to the node's.
func (a arrivals) fitPlaces() {
	const rounds = 8
	for i, cells := range a.cells {
		filled, rates := cells.AtLeast()[1:], make([]float64, len(a.parts))
		for n, p := range a.parts {
			rates[n], p.Places[i] = markov.Sum(p.Places[i]), slices.Clone(p.Places[i])
		}
		for range rounds {
			var claimed markov.Law
			for _, p := range a.parts {
				claimed.Add(1, p.Places[i])
			}
			for n, p := range a.parts {
				law := p.Places[i]
				for r := range law {
					law[r] = ratio(law[r], claimed[r]) * filled.At(r)
				}
				sum := markov.Sum(law)
				for r := range law {
					law[r] = ratio(law[r], sum) * rates[n]
				}
			}
		}
	}
}

func (a arrivals) process() markov.Process {
	return markov.Process{Moves: []markov.Matrix{a.Moves}, Extra: a.cells, Start: a.Steady}
}
