package carriedoutput

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
)

// mix is a queue's input as one of its outgoing links sees it. The cells are of a few kinds: some
// groups that take the link, and a last kind for all the others. The signals are the rate of
// the cells that take the link, and then that of each kind.
type mix struct {
	reduce.Chain
	// pairs[a][b][i] is the mean number of ways to pick a cell of kind a and another of kind b.
	pairs [][][]float64
	legs  []taker
}

// taker is a leg that takes the link.
type taker struct {
	leg   *problem.Leg
	kind  int
	rates []float64
}

func (m mix) kinds() int { return len(m.pairs) }

func (m mix) rate(kind, phase int) float64 { return m.Rates[1+kind][phase] }

// newMix sums the streams in at most that many phases. kindOf has the legs that take the link.
func newMix(streams []stream, kindOf map[*problem.Leg]int, groups int, sizes sizes) mix {
	mixes := make([]mix, len(streams))
	for n, s := range streams {
		mixes[n] = s.mix(kindOf, groups)
	}
	sum := joinAll(mixes, func(a, b mix) mix { return a.join(b, sizes.stream) })
	if sum.Phases() <= sizes.mix {
		return sum
	}
	return sum.join(newStream(markov.Identity(1), []float64{1}, []markov.Law{{1}}).mix(nil, groups), sizes.mix)
}

func (s stream) mix(kindOf map[*problem.Leg]int, groups int) mix {
	m := mix{Chain: s.Chain}
	shares := markov.New(groups+1, s.Phases())
	for l, leg := range s.legs {
		kind, takes := kindOf[leg]
		if takes {
			m.legs = append(m.legs, taker{leg, kind, s.rates(l)})
		} else {
			kind = groups
		}
		for i, share := range s.shares[l] {
			shares.Row(kind)[i] += share
		}
	}
	m.Rates = [][]float64{make([]float64, s.Phases())}
	for a := range shares.Rows {
		rates, pairs := slices.Clone(shares.Row(a)), make([][]float64, shares.Rows)
		for i, law := range s.cells {
			moments := law.Moments()
			if rates[i] *= moments[1]; a < groups {
				m.Rates[0][i] += rates[i]
			}
			for b := range pairs {
				pairs[b] = append(pairs[b], shares.At(a, i)*shares.At(b, i)*(moments[2]-moments[1]))
			}
		}
		m.Rates, m.pairs = append(m.Rates, rates), append(m.pairs, pairs)
	}
	return m
}

func (m mix) join(other mix, most int) mix {
	chain, members := reduce.Join(m.Chain, other.Chain, most)
	average := func(value func(reduce.Member) float64) []float64 {
		return reduce.Average(members, chain.Phases(), value)
	}
	sum := mix{Chain: chain, pairs: make([][][]float64, m.kinds())}
	for a := range m.kinds() {
		for b := range m.kinds() {
			sum.pairs[a] = append(sum.pairs[a], average(func(x reduce.Member) float64 {
				return m.pairs[a][b][x.A] + other.pairs[a][b][x.B] + m.rate(a, x.A)*other.rate(b, x.B) + m.rate(b, x.A)*other.rate(a, x.B)
			}))
		}
	}
	for _, t := range m.legs {
		sum.legs = append(sum.legs, taker{t.leg, t.kind, average(func(x reduce.Member) float64 { return t.rates[x.A] })})
	}
	for _, t := range other.legs {
		sum.legs = append(sum.legs, taker{t.leg, t.kind, average(func(x reduce.Member) float64 { return t.rates[x.B] })})
	}
	return sum
}

// variance returns the long-run variance, per slot, of the number of cells that take the link.
func (m mix) variance() float64 {
	load := m.Mean(m.Rates[0])
	variance := load - load*load + 2*m.Memory()
	for a := range m.kinds() - 1 {
		for b := range m.kinds() - 1 {
			variance += m.Mean(m.pairs[a][b])
		}
	}
	return variance
}

// slot lays the cells of a slot out in a row, as one run of geometric length for each kind
// present, in the order of the kinds. That keeps the means, and where it can the covariances.
type slot struct {
	goOn  []float64     // by kind: the probability that a run has another cell
	first []float64     // by kind: the probability that its run opens the slot
	next  markov.Matrix // the probability that the run of one kind is followed by that of another
}

func (m mix) slot(phase int) slot {
	kinds := m.kinds()
	s := slot{make([]float64, kinds), make([]float64, kinds), markov.New(kinds, kinds)}
	present, length := make([]float64, kinds), make([]float64, kinds)
	for a := range kinds {
		rate := m.rate(a, phase)
		length[a] = max(rate, 1+ratio(m.pairs[a][a][phase], 2*rate))
		present[a], s.goOn[a] = rate/length[a], 1-1/length[a]
	}
	together := func(a, b int) float64 { return m.pairs[a][b][phase] / (length[a] * length[b]) }
	last, empty := slices.Clone(present), 1.0 // the probability that the runs so far end with a kind, or are none
	for b := range kinds {
		opening := present[b]
		follow := func(a int, chance float64) {
			chance = max(0, min(chance, last[a], opening))
			s.next.Row(a)[b] += ratio(chance, present[a])
			last[a], opening = last[a]-chance, opening-chance
		}
		for a := b - 1; a >= 0; a-- {
			direct := together(a, b)
			for between := a + 1; between < b; between++ {
				direct -= s.next.At(a, between) * together(between, b)
			}
			follow(a, direct)
		}
		for a := range b {
			follow(a, opening-empty)
		}
		s.first[b], empty = opening, empty-opening
	}
	return s
}
