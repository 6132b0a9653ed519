package nodechain

import (
	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/sources"
)

// separablePhases returns how many phases separable gives a unit.
func separablePhases(chain *sources.Chain) int {
	if markov.Unit(chain.Terms).Separable() {
		return len(chain.Stationary)
	}
	return len(landings(chain))
}

// landing is the term that a unit takes in a slot, and the phase in which it ends.
type landing struct {
	term, phase int
	chance      float64 // in the steady state
}

func landings(chain *sources.Chain) (all []landing) {
	for t, term := range chain.Terms {
		for phase, chance := range markov.VecMul(chain.Stationary, markov.FromRows(term.Moves)) {
			if chance > 0 {
				all = append(all, landing{t, phase, chance})
			}
		}
	}
	return all
}

// separable returns a unit as a process whose items, given its phase, say nothing of its next
// phase. If the unit's own phases are not such, its landings are.
func separable(chain *sources.Chain, keep, tail float64) markov.Process {
	unit := markov.Unit(chain.Terms)
	if unit.Separable() {
		return markov.NewSlotted(chain, keep, tail)
	}
	batches := unit.Batches(tail, keep)
	phases := landings(chain)
	p := markov.Process{Moves: []markov.Matrix{markov.New(len(phases), len(phases))}}
	for i, from := range phases {
		for j, to := range phases {
			p.Moves[0].Set(i, j, chain.Terms[to.term].Moves[from.phase][to.phase])
		}
		p.Extra, p.Start = append(p.Extra, batches[from.term]), append(p.Start, from.chance)
	}
	floats.Scale(1/markov.Sum(p.Start), p.Start)
	return p
}
