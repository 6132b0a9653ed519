package twostate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/sources"
)

const (
	// mostPhases bounds the phases of a node's arrivals: four links join exactly.
	mostPhases = 16
	// mostCells bounds the cells in a slot, and tail is the probability of more that is dropped.
	mostCells = 2000
	tail      = 1e-40
)

var errTooManyCells = fmt.Errorf("a slot may bring more than the %d cells that it can count", mostCells)

// modulated is a D-BMAP in which the cells of a slot depend on its phase alone.
type modulated struct {
	moves      markov.Matrix
	cells      []markov.Law
	stationary []float64
}

func trimmed(law markov.Law) markov.Law {
	for len(law) > 1 && law[len(law)-1] < tail {
		law = law[:len(law)-1]
	}
	return law
}

func (m modulated) longest() int {
	return len(slices.MaxFunc(m.cells, func(a, b markov.Law) int { return cmp.Compare(len(a), len(b)) })) - 1
}

func (m modulated) chain() *sources.Chain {
	process := markov.Process{Moves: []markov.Matrix{m.moves}, Extra: m.cells, Start: m.stationary}
	return queue.Stream(process.Matrices(m.longest()), m.stationary)
}

func (m modulated) rates() (rates []float64, load float64) {
	for i, law := range m.cells {
		rates = append(rates, law.Moments()[1])
		load += m.stationary[i] * rates[i]
	}
	return rates, load
}

// variance returns the long-run variance of the cells per slot in two parts: that within the
// phases, and that of the phase's rate.
func (m modulated) variance() (within, between float64) {
	surplus, load := m.rates()
	for i, law := range m.cells {
		within += m.stationary[i] * (law.Moments()[2] - surplus[i]*surplus[i])
		surplus[i] -= load
	}
	for i, total := range accumulated(m.moves, surplus, m.stationary) {
		between += m.stationary[i] * surplus[i] * (2*total - surplus[i])
	}
	return within, max(between, 0)
}

// accumulated solves Poisson's equation (I − moves) h = surplus, for a surplus of mean 0: h is
// the surplus still to come from each state, up to a constant. It is 0 in the likeliest state of
// each closed class.
func accumulated(moves markov.Matrix, surplus, likelihood []float64) []float64 {
	pins := make([]float64, moves.Rows)
	for _, states := range markov.ClosedClasses(moves) {
		pins[slices.MaxFunc(states, func(a, b int) int { return cmp.Compare(likelihood[a], likelihood[b]) })] = 1
	}
	return markov.MulVec(markov.Visits(moves, pins), surplus)
}

// unitOf returns one unit of an input, without what its cells may tell of the next phase.
func unitOf(input queue.Input) (modulated, error) {
	unit := markov.Unit(input.Slotted.Terms)
	if unit.Reach(tail) > mostCells {
		return modulated{}, errTooManyCells
	}
	return modulated{unit.Moves(), unit.Cells(unit.Batches(tail, cmp.Or(input.Keep, 1))), input.Slotted.Stationary}, nil
}

// joinAll returns the sum of independent inputs in at most mostPhases phases.
func joinAll(ctx context.Context, inputs []queue.Input) (modulated, error) {
	sum := modulated{markov.Identity(1), []markov.Law{markov.Certain(0)}, []float64{1}}
	for _, input := range inputs {
		copies, err := unitOf(input)
		if err != nil {
			return sum, err
		}
		copies = copies.coarsened()
		for units := cmp.Or(input.Copies, 1) * input.Slotted.Units; units > 0 && err == nil; units /= 2 {
			if units%2 == 1 {
				sum, err = join(ctx, sum, copies)
			}
			if units > 1 && err == nil {
				copies, err = join(ctx, copies, copies)
			}
		}
		if err != nil {
			return sum, err
		}
	}
	return sum, nil
}

// join is the paper's (8), and then a step that it lacks, which bounds the phases.
func join(ctx context.Context, a, b modulated) (modulated, error) {
	sum := modulated{moves: markov.Kron(a.moves, b.moves), stationary: markov.KronVec(a.stationary, b.stationary)}
	for _, first := range a.cells {
		for _, second := range b.cells {
			law := markov.Convolve(first, second, mostCells)
			if markov.Sum(law) < 1-1e-9 {
				return sum, errTooManyCells
			}
			sum.cells = append(sum.cells, trimmed(law))
		}
	}
	return sum.coarsened(), ctx.Err()
}

// coarsened merges phases of like rate until mostPhases are left, which keeps the law of the
// cells in a slot. It then slows the phase down until the long-run variance is as it was.
func (m modulated) coarsened() modulated {
	if len(m.cells) <= mostPhases {
		return m
	}
	groups := m.groups()
	groupOf := make([]int, len(m.cells))
	for g, members := range groups {
		for _, i := range members.phases {
			groupOf[i] = g
		}
	}
	merged := modulated{markov.New(len(groups), len(groups)), make([]markov.Law, len(groups)), make([]float64, len(groups))}
	for g, members := range groups {
		merged.stationary[g] = members.weight
		for _, i := range members.phases {
			share := m.stationary[i] / members.weight
			merged.cells[g].Add(share, m.cells[i])
			for j, move := range m.moves.Row(i) {
				merged.moves.Row(g)[groupOf[j]] += share * move
			}
		}
	}
	within, between := m.variance()
	merged.slowTo(within + between)
	return merged
}

// group is a set of phases, with their probability and mean rate.
type group struct {
	phases       []int
	weight, rate float64
}

// groups merges neighbours by rate, the least consequential first. The root of the weight, in
// place of Ward's weight itself, spares the rare overloads that the losses come from.
func (m modulated) groups() (groups []group) {
	rates, _ := m.rates()
	for i, weight := range m.stationary {
		if weight > 0 {
			groups = append(groups, group{[]int{i}, weight, rates[i]})
		}
	}
	slices.SortStableFunc(groups, func(a, b group) int { return cmp.Compare(a.rate, b.rate) })
	for len(groups) > mostPhases {
		costs := make([]float64, len(groups)-1)
		for g, a := range groups[:len(costs)] {
			b := groups[g+1]
			costs[g] = math.Sqrt(a.weight/(a.weight+b.weight)*b.weight) * (b.rate - a.rate) * (b.rate - a.rate)
		}
		g := floats.MinIdx(costs)
		a, b := groups[g], groups[g+1]
		groups[g] = group{append(a.phases, b.phases...), a.weight + b.weight, a.rate + (b.rate-a.rate)*b.weight/(a.weight+b.weight)}
		groups = slices.Delete(groups, g+1, g+2)
	}
	return groups
}

// slowTo lets the phase move only in a share of the slots. With v the variance of the rate,
// that turns the part between the phases, b, into (b + v)/share − v.
func (m modulated) slowTo(variance float64) {
	within, between := m.variance()
	rates, load := m.rates()
	var v float64
	for i, rate := range rates {
		v += m.stationary[i] * (rate - load) * (rate - load)
	}
	if v == 0 || variance <= within+between {
		return
	}
	copy(m.moves.Data, markov.Slowed(m.moves, (between+v)/(variance-within+v)).Data)
}
