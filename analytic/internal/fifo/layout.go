package fifo

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// layout puts the cells of a step in a row, as one run for each kind present, in the order of the
// kinds. A run has some geometric stages. That keeps the means, and where it can the covariances.
type layout struct {
	stages []int         // by kind
	skip   []float64     // by kind: the probability that a run leaves out its first stage
	goOn   []float64     // by kind: the probability that a stage has another cell
	first  []float64     // by kind: the probability that its run opens the step
	next   markov.Matrix // the probability that the run of one kind is followed by that of another
}

func (m mix) layout(phase int, mostStages []int) layout {
	kinds := m.kinds()
	l := layout{make([]int, kinds), make([]float64, kinds), make([]float64, kinds), make([]float64, kinds), markov.New(kinds, kinds)}
	present, length := make([]float64, kinds), make([]float64, kinds)
	for a := range kinds {
		rate := m.rate(a, phase)
		mates := traffic.Ratio(m.pairs[a][a][phase], rate)
		l.stages[a] = int(min(float64(mostStages[a]), 1+mates+1e-9))
		length[a] = max(rate, (mates+2)/(1+1/float64(l.stages[a])))
		stages := float64(l.stages[a])
		if length[a] == rate {
			stages = evenStages(l.stages[a], rate, rate*(mates+1-rate))
			l.stages[a] = int(math.Ceil(stages - 1e-6))
			l.skip[a] = max(0, float64(l.stages[a])-stages)
		}
		present[a], l.goOn[a] = rate/length[a], max(0, 1-stages/length[a])
	}
	together := func(a, b int) float64 { return m.pairs[a][b][phase] / (length[a] * length[b]) }
	last, empty := slices.Clone(present), 1.0 // the probability that the runs so far end with a kind, or are none
	for b := range kinds {
		opening := present[b]
		follow := func(a int, chance float64) {
			chance = max(0, min(chance, last[a], opening))
			l.next.Row(a)[b] += traffic.Ratio(chance, present[a])
			last[a], opening = last[a]-chance, opening-chance
		}
		for a := b - 1; a >= 0; a-- {
			direct := together(a, b)
			for between := a + 1; between < b; between++ {
				direct -= l.next.At(a, between) * together(between, b)
			}
			follow(a, direct)
		}
		for a := range b {
			follow(a, opening-empty)
		}
		l.first[b], empty = opening, empty-opening
	}
	return l
}

// evenStages returns the fewest stages, from that many on, with which a run that is always there has no more than
// that variance. A fraction is the chance of one more. It stops at a few, as each is another token.
func evenStages(least int, length, variance float64) (stages float64) {
	const most, step = 4, 0.05
	for stages = float64(least); stages+step <= min(length, most)+1e-9; stages += step {
		_, part := math.Modf(stages + 1e-9)
		if each := length / stages; length*(each-1)+part*(1-part)*each*each <= variance {
			return stages
		}
	}
	return max(stages, min(length, most))
}
