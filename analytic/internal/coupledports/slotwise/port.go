package slotwise

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// port is the chain of one port of a class. All its lists are by phase first, and its laws are given that phase.
type port struct {
	Class
	at  Switch
	top int // the highest level
	// places is by the number of the port's cells that come before one in its slot.
	places [][]place
	// late is the port's cells that have a whole buffer of others before them in their slot.
	late []float64

	// levels is the steady state, and factors its part in the joint law.
	levels, factors []markov.Law
	others          []markov.Law // the factors of all other ports, convolved
	rest            []markov.Law // by level: what the rest of the joint law sums to
	// lost and held are as in a Solution, in the joint law.
	lost []float64
	held float64
}

// place has, by n, the probability that a cell comes, with fewer than n cells for other ports before it
// and with n or more. Each is summed on its own, so that a small one keeps its digits.
type place struct{ within, beyond markov.Law }

// split returns the probability that the cell comes with at most so many before it, and with more.
func (p place) split(most int) (within, beyond float64) {
	n := max(0, min(most+1, len(p.within)-1))
	return p.within[n], p.beyond.At(n)
}

func newPort(s Switch, class Class) *port {
	p := &port{Class: class, at: s, others: slices.Repeat([]markov.Law{markov.Certain(0)}, s.Arrivals.Phases())}
	for s.slack(p.top) >= 0 {
		p.top++
	}
	for _, cells := range s.Arrivals.Cells {
		comes := cells.AtLeast()[1:] // by the cells before it
		early := min(len(comes), s.Buffer)
		places := make([]place, early)
		for own := range places {
			law, within := make(markov.Law, early-own), make(markov.Law, early-own+1)
			for n := range law {
				law[n] = comes[own+n] * markov.BinomialAt(own+n, class.Share, own) * class.Share
				within[n+1] = within[n] + law[n]
			}
			places[own] = place{within, law.AtLeast()}
		}
		p.places, p.late = append(p.places, places), append(p.late, class.Share*markov.Sum(comes[early:]))
	}
	return p
}

// admit returns the probability that the port admits a first, a second, … cell at a level, and the cells that
// it loses. around is the law of what the others hold, and all their cells of the slot are taken to get in.
func (p *port) admit(phase, level int, around markov.Law) (admitted markov.Law, lost float64) {
	admitted, lost = make(markov.Law, len(p.places[phase])), p.late[phase]
	for own, place := range p.places[phase] {
		slack := p.at.slack(level + own)
		for others, chance := range around {
			in, out := place.split(slack - others)
			admitted[own], lost = admitted[own]+chance*in, lost+chance*out
		}
	}
	return admitted, lost
}

// solve finds the steady state of the level, among the other ports as they stand and with those weights of the totals.
func (p *port) solve(ctx context.Context, weights []markov.Law) error {
	arrivals := p.at.Arrivals
	rise := max(1, min(p.top, arrivals.Longest()))
	// Row level × (rise+2) + step+1 holds the probability of that step, by phase.
	steps := markov.New((p.top+1)*(rise+2), arrivals.Phases())
	p.rest, p.lost, p.held = make([]markov.Law, arrivals.Phases()), make([]float64, arrivals.Phases()), 0
	for phase, steady := range arrivals.Steady {
		for level := range p.top + 1 {
			around := slices.Clone(p.others[phase][:min(len(p.others[phase]), p.at.Buffer-level+1)])
			for others := range around {
				around[others] *= weights[phase][level+others]
			}
			rest := markov.Sum(around)
			admitted, lost := p.admit(phase, level, normalised(around))
			if p.rest[phase] = append(p.rest[phase], rest); p.factors != nil {
				joint := steady * p.factors[phase].At(level) * rest
				p.lost[phase], p.held = p.lost[phase]+joint*lost, p.held+joint*float64(level)
				if !p.at.lingers() {
					p.held += joint * markov.Sum(admitted)
				}
			}
			// A port that has refused a cell refuses the rest of the slot's.
			for cells, atLeast := 0, 1.0; cells <= min(rise, p.top-level); cells, atLeast = cells+1, admitted.At(cells) {
				chance, sends, row := max(0, atLeast-admitted.At(cells)), p.at.Capacity(0), level*(rise+2)+cells
				if level == 0 && (cells == 0 || p.at.lingers()) {
					sends = 0
				}
				steps.Row(row)[phase] += chance * sends
				steps.Row(row + 1)[phase] += chance * (1 - sends)
			}
		}
	}
	law, err := markov.Levels{Top: p.top, Rise: rise, Shared: arrivals.Moves, Block: func(from, to int) markov.Matrix {
		return markov.Matrix{Rows: 1, Cols: steps.Cols, Data: steps.Row(from*(rise+2) + to - from + 1)}
	}}.Limit(ctx, arrivals.Steady)
	if err == nil {
		p.levels = byPhase(law.Transposed())
	}
	return err
}

// refit moves the factors halfway, as a geometric mean, to those that give the joint law the port's own steady state.
func (p *port) refit() {
	for phase, law := range p.levels {
		factor := make(markov.Law, p.top+1)
		for level, rest := range p.rest[phase] {
			switch old := p.factors[phase].At(level); {
			case !(rest > markov.Floor):
				factor[level] = old
			case old > 0:
				factor[level] = math.Sqrt(law.At(level)/rest) * math.Sqrt(old)
			default:
				factor[level] = law.At(level) / rest
			}
		}
		p.factors[phase] = normalised(factor)
	}
}

// addRefusals adds, by total, the class's cells for which the buffer has room to fitting, and those of them that
// a port's own limit refuses to barred. Both are weighted by the product of the factors.
func (p *port) addRefusals(phase int, fitting, barred markov.Law) {
	for level, factor := range p.factors[phase] {
		around := p.others[phase][:min(len(p.others[phase]), p.at.Buffer-level+1)]
		for own, place := range p.places[phase] {
			slack := p.at.slack(level + own)
			for others, chance := range around {
				fits, _ := place.split(p.at.Buffer - 1 - level - own - others)
				in, _ := place.split(slack - others)
				weight := float64(p.Ports) * factor * chance
				fitting[level+others] += weight * fits
				barred[level+others] += weight * (fits - in)
			}
		}
	}
}
