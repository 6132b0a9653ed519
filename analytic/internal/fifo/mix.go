package fifo

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/reduce"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// kinds sorts a queue's cells: those that are followed into a few groups, and all others into one more.
type kinds struct {
	of     map[traffic.Strand]int // only the strands that are followed
	groups int
}

// shares returns, by kind and phase, the share of a stream's cells.
func (k kinds) shares(s traffic.Stream) markov.Matrix {
	shares := markov.New(k.groups+1, s.Phases())
	for _, p := range s.Parts {
		kind, followed := k.of[p.Strand]
		if !followed {
			kind = k.groups
		}
		for i, share := range p.Shares {
			shares.Row(kind)[i] += share
		}
	}
	return shares
}

// stages returns, by kind, the number of geometric stages in a row whose sum has the skew of its batches.
func (k kinds) stages(streams []traffic.Stream) []int {
	const mostStages, mostOfOthers, leastBatch = 8, 3, 3
	factorial := markov.New(k.groups+1, 3) // by kind: E[A], E[A(A−1)] and E[A(A−1)(A−2)]
	for _, s := range streams {
		shares := k.shares(s)
		for kind := range shares.Rows {
			for i, law := range s.Cells {
				for count, p := range law {
					term := p * s.Steady[i]
					for order := range factorial.Cols {
						term *= shares.At(kind, i) * float64(count-order)
						factorial.Row(kind)[order] += term
					}
				}
			}
		}
	}
	stages := slices.Repeat([]int{1}, k.groups+1)
	for kind := range stages {
		if f := factorial.Row(kind); f[1] > (leastBatch-1)*f[0] {
			// For n stages, the ratio is about (n + 2) / (n + 1).
			excess := max(f[2]*f[0]/(f[1]*f[1])-1, 1e-9)
			stages[kind] = int(max(1, min(1/excess-0.5, mostStages, f[1]/f[0]+1)))
		}
	}
	stages[k.groups] = min(stages[k.groups], mostOfOthers)
	return stages
}

// mix is a queue's input by kinds. The signals are the rate of the cells that are followed, and
// then that of each kind.
type mix struct {
	reduce.Chain
	// pairs[a][b][i] is the mean number of ways to pick a cell of kind a and another of kind b.
	pairs    [][][]float64
	followed []followed
}

// followed is a part whose cells are followed.
type followed struct {
	traffic.Part
	kind  int
	rates []float64
}

func (m mix) kinds() int { return len(m.pairs) }

func (m mix) rate(kind, phase int) float64 { return m.Rates[1+kind][phase] }

// newMix sums the streams in at most that many phases, and the partial sums in at most partial.
func newMix(streams []traffic.Stream, k kinds, partial, most int) mix {
	mixes := make([]mix, len(streams))
	for n, s := range streams {
		mixes[n] = mixOf(s, k)
	}
	joins := len(streams) - 1
	sum := traffic.JoinAll(mixes, func(a, b mix) mix {
		if joins--; joins == 0 {
			return a.join(b, most)
		}
		return a.join(b, partial)
	})
	if sum.Phases() <= most {
		return sum
	}
	return sum.join(mixOf(traffic.Steady(markov.Certain(0), 1), k), most)
}

func mixOf(s traffic.Stream, k kinds) mix {
	m, shares := mix{Chain: s.Chain}, k.shares(s)
	for _, p := range s.Parts {
		if kind, ok := k.of[p.Strand]; ok {
			m.followed = append(m.followed, followed{p, kind, s.PartRates(p)})
		}
	}
	m.Rates = [][]float64{make([]float64, s.Phases())}
	for a := range shares.Rows {
		rates, pairs := slices.Clone(shares.Row(a)), make([][]float64, shares.Rows)
		for i, law := range s.Cells {
			moments := law.Moments()
			if rates[i] *= moments[1]; a < k.groups {
				m.Rates[0][i] += rates[i]
			}
			for b := range pairs {
				pairs[b] = append(pairs[b], shares.At(a, i)*shares.At(b, i)*max(0, moments[2]-moments[1]))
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
	for _, f := range m.followed {
		sum.followed = append(sum.followed, followed{f.Part, f.kind, average(func(x reduce.Member) float64 { return f.rates[x.A] })})
	}
	for _, f := range other.followed {
		sum.followed = append(sum.followed, followed{f.Part, f.kind, average(func(x reduce.Member) float64 { return f.rates[x.B] })})
	}
	return sum
}

// variance returns the curve of the cells that are followed, in steps of that many slots.
func (m mix) variance(step float64) traffic.Curve {
	within := make([]float64, m.Phases())
	for i, rate := range m.Rates[0] {
		within[i] = rate - rate*rate
		for a := range m.kinds() - 1 {
			for b := range m.kinds() - 1 {
				within[i] += m.pairs[a][b][i]
			}
		}
	}
	return traffic.ChainVariance(m.Chain, within, step)
}
