// Package turns tells how many cells are offered before a given one in a slot, under any rule of admission.
package turns

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	switching "github.com/atmsim/atmsim/switch"
)

// Input is a stream of cells in steps of one slot, with the turn of each part.
type Input struct {
	traffic.Stream
	Turns []Turn
}

// Turn is when a part's cells are offered. Those of a lower Rank go first.
type Turn struct {
	Rank int
	// slope is that of the logarithm of the density of its time, from 0 to 1 within the rank or a round.
	slope float64
}

// Continuous is the rank of the cells that are born between two boundaries.
const Continuous = math.MinInt

// before returns the probability that the turn comes before that time.
func (t Turn) before(time float64) float64 {
	if t.slope == 0 {
		return time
	}
	return math.Expm1(t.slope*time) / math.Expm1(t.slope)
}

// gauss returns the nodes and weights of the three-point rule.
func gauss() [3][2]float64 {
	return [3][2]float64{{0.1127016653792583, 5.0 / 18}, {0.5, 8.0 / 18}, {0.8872983346207417, 5.0 / 18}}
}

// Instant is a point in the course of a slot's admissions: a node of the quadrature over a cell's turn.
type Instant struct {
	rank int
	// time runs from 0 to 1 within the rank, or under round robin within each round.
	time, weight float64
	// It stands for the rounds from first to last, counted from 1; for none where the cells are shuffled.
	first, last int
}

// Instants returns those of some inputs, in their order. No more than that many rounds are told apart.
func Instants(inputs []Input, admission switching.Admission, mostRounds int) (instants []Instant) {
	var ranks []int
	longest := 1
	for _, in := range inputs {
		for _, turn := range in.Turns {
			if ranks = append(ranks, turn.Rank); turn.Rank != Continuous {
				longest = max(longest, min(in.Longest(), mostRounds))
			}
		}
	}
	slices.Sort(ranks)
	for _, rank := range slices.Compact(ranks) {
		round := 0
		if admission == switching.RoundRobin && rank != Continuous {
			round = 1
		}
		for _, node := range gauss() {
			instants = append(instants, Instant{rank, node[0], node[1], round, round})
		}
		// The later rounds are taken in ever larger groups.
		for first := 2; round > 0 && first <= longest; first = 2*first - 1 {
			at := Instant{rank, 1.5 * float64(first-1), 1, first, 2*first - 2}
			if at.last >= longest {
				at.last = math.MaxInt
			}
			instants = append(instants, at)
		}
	}
	return instants
}

// weightOf returns the share of a turn of its rank, or of each of its rounds, that the instant stands for.
func (at Instant) weightOf(t Turn) float64 {
	if at.first > 1 {
		return at.weight
	}
	var all float64
	for _, node := range gauss() {
		all += node[1] * math.Exp(t.slope*(node[0]-at.time))
	}
	return at.weight / all
}

// before returns the law of an input's cells in a phase that come before the instant, given that of all.
func (at Instant) before(in Input, phase int, cells markov.Law) markov.Law {
	rounds, time := math.Modf(at.time)
	var share float64
	for n, p := range in.Parts {
		if turn := in.Turns[n]; turn.Rank < at.rank {
			share += p.Shares[phase]
		} else if turn.Rank == at.rank {
			share += p.Shares[phase] * turn.before(time)
		}
	}
	if share = min(1, share); at.first == 0 || !slices.ContainsFunc(in.Turns, func(t Turn) bool { return t.Rank == at.rank }) {
		return cells.Thinned(share)
	}
	law := slices.Clone(cells[:min(len(cells), int(rounds)+1)])
	if more := cells.AtLeast().At(int(rounds) + 1); more > 0 {
		law[int(rounds)] += (1 - share) * more
		law = append(law, share*more)
	}
	return law
}

// mates returns the mean number of an input's cells at the instant, by how many others of it come before them.
func (at Instant) mates(in Input, phase int) (mates markov.Law) {
	cells := in.Cells[phase]
	if at.first > 0 {
		mates = cells.AtLeast()[1 : min(len(cells)-1, at.last)+1]
		clear(mates[:min(len(mates), at.first-1)])
		return mates
	}
	return at.before(in, phase, cells.Mates())
}
