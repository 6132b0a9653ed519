package slotwise

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// port is the chain of a class of ports. A state is the common phase, the port's own phase and a point of its plane,
// in this order of significance, as the admissions of a slot begin.
type port struct {
	*solver
	Class
	plane
	own arrivals
	// lateness is the odds that one of its cells is offered after one of another port.
	lateness float64

	// solved is the steady state of its chain so far, and law that in concord with the other ports'.
	solved, law []float64
	stages      [stages]stage

	admissions []admissions // by phase
	departures [][]float64  // by the cells that the others send: the probability, by common phase and point
	lost       []float64    // by state: the mean of the cells that it loses
	passing    [][]float64  // as in shuffle, by common phase and point; nil without an alpha
	// The law after the admissions is the sum of fresh, in which the port has no cell that may leave, and admitted.
	// sent is that after the departures.
	admitted, fresh, sent []float64
}

func (p *port) phases() int { return p.common.Phases() * p.own.Phases() }

// copiesOf returns how many ports of a class there are beside one of this.
func (p *port) copiesOf(other *port) int {
	if other == p {
		return other.Ports - 1
	}
	return other.Ports
}

func (p *port) steady() []float64 { return markov.KronVec(p.common.Steady, p.own.Steady) }

// setPlane gives the port empty lists for a plane.
func (p *port) setPlane(top, othersTop int) {
	p.plane = newPlane(p.Buffer, top, othersTop)
	states, places := p.phases()*p.size(), p.common.Phases()*p.size()
	for _, list := range []*[]float64{&p.law, &p.lost, &p.admitted, &p.fresh, &p.sent} {
		*list = make([]float64, states)
	}
	for at := range p.stages {
		p.stages[at] = stage{make([]float64, places), make([]float64, places), make([]act, places)}
	}
	p.passing, p.admissions = make([][]float64, places), make([]admissions, p.phases())
}

// nobody returns the acts of others that do nothing.
func (p *port) nobody() []act {
	return slices.Repeat([]act{{cells: markov.Certain(0)}}, p.common.Phases()*p.size())
}

// setMoves sets the port's chain, for what passes the limits of the other ports and what they send.
func (p *port) setMoves(passing, sending []act) {
	// Where the cells that leave are those that were there before the admissions, both follow from one state.
	if p.lingers() {
		p.setAdmissions(passing, sending)
		p.setDepartures(p.nobody())
	} else {
		p.setAdmissions(passing, p.nobody())
		p.setDepartures(sending)
	}
}

func (p *port) setDepartures(others []act) {
	p.departures = nil
	for i, a := range others {
		for len(p.departures) < len(a.cells) {
			p.departures = append(p.departures, make([]float64, len(others)))
		}
		for count, chance := range a.cells {
			p.departures[count][i] = chance
		}
	}
}

// admit sets admitted and fresh from a law.
func (p *port) admit(law []float64) {
	clear(p.admitted)
	firstBusy := 0
	if p.lingers() {
		clear(p.fresh)
		firstBusy = p.starts[1]
	}
	for phase := range p.admissions {
		first := phase * p.size()
		p.admissions[phase].apply(law[first:], p.admitted[first:], p.fresh[first:], int32(firstBusy))
	}
}

// depart sets sent from admitted and fresh.
func (p *port) depart() {
	clear(p.sent)
	left := make([]float64, p.starts[1])
	for phase := range p.phases() {
		first, common := phase*p.size(), phase/p.own.Phases()*p.size()
		for level := range p.top + 1 {
			from, to := p.starts[level], p.starts[level+1]
			// othersSend returns what the departures of the other ports make of a law at this level.
			othersSend := func(law []float64) []float64 {
				clear(left)
				for count, chances := range p.departures[:min(len(p.departures), to-from)] {
					chances = chances[common+from+count : common+to]
					before, after := law[first+from+count:][:len(chances)], left[:len(chances)]
					for k, chance := range chances {
						after[k] += chance * before[k]
					}
				}
				return left[:to-from]
			}
			after := othersSend(p.admitted)
			markov.AddScaled(p.sent[first+p.starts[max(0, level-1)]:], p.Service, after)
			if markov.AddScaled(p.sent[first+from:], 1-p.Service, after); p.lingers() {
				markov.AddScaled(p.sent[first+from:], 1, othersSend(p.fresh))
			}
		}
	}
}

// step returns the law one slot later.
func (p *port) step(law []float64) []float64 {
	p.admit(law)
	p.depart()
	byOwnPhase := func(law []float64) markov.Matrix {
		return markov.Matrix{Rows: p.own.Phases(), Cols: p.size(), Data: law}
	}
	moved, moves := markov.New(p.common.Phases(), p.own.Phases()*p.size()), p.own.Moves.Transposed()
	for e := range moved.Rows {
		byOwnPhase(moved.Row(e)).AddProduct(moves, byOwnPhase(p.sent[e*moved.Cols:][:moved.Cols]))
	}
	if moved.Rows == 1 {
		return moved.Data
	}
	return markov.Mul(p.common.Moves.Transposed(), moved).Data
}

// tell lets the other ports know of its law, for which admit has been called.
func (p *port) tell() {
	p.tellOffers(p.own.cells, p.common.cells, 1)
	s, law := &p.stages[beforeDepartures], p.admitted
	if p.lingers() {
		law = p.law
	}
	for e := range p.common.Phases() {
		for x := range p.points() {
			mass, i, sends := vanishing, e*p.size()+x.index, p.Service*float64(min(1, x.level))
			for own := range p.own.Phases() {
				mass += law[(e*p.own.Phases()+own)*p.size()+x.index]
			}
			s.mass[i], s.acts[i].cells = mass, append(s.acts[i].cells[:0], 1-sends, sends)
		}
	}
}

// marginal returns the law of a count that depends on the point, given laws by state.
func (p *port) marginal(count func(point) int, laws ...[]float64) markov.Law {
	marginal := make(markov.Law, p.Buffer+1)
	for states := range slices.Chunk(slices.Concat(laws...), p.size()) {
		for x := range p.points() {
			marginal[count(x)] += states[x.index]
		}
	}
	return marginal
}
