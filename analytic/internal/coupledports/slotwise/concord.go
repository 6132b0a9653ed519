package slotwise

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// A port's chain knows the other ports only by their drift, and a slight error in that grows exponentially on the way
// to a full buffer. But each port's own chain knows well how often that port holds much. So at each total, a chain is
// tilted until the others hold in it what they hold in theirs.

// concord returns the steady state of the port's chain, tilted in that way.
func (p *port) concord() []float64 {
	law, masses := slices.Clone(p.solved), make([]markov.Law, len(p.ports))
	for e := range p.common.Phases() {
		for total := 1; total <= p.Buffer; total++ {
			for k, other := range p.ports {
				masses[k] = append(masses[k][:0], make(markov.Law, min(total, other.top)+1)...)
				for x := range other.diagonal(total) {
					for phase := e * other.own.Phases(); phase < (e+1)*other.own.Phases(); phase++ {
						masses[k][x.level] += other.solved[phase*other.size()+x.index]
					}
				}
			}
			tilt := p.tilts(masses, total)[slices.Index(p.ports, p)]
			for x := range p.diagonal(total) {
				factor := math.Exp(tilt * float64(x.others))
				for phase := e * p.own.Phases(); phase < (e+1)*p.own.Phases(); phase++ {
					law[phase*p.size()+x.index] *= factor
				}
			}
		}
	}
	for phase, steady := range p.steady() {
		states := law[phase*p.size():][:p.size()]
		floats.Scale(traffic.Ratio(steady, markov.Sum(states)), states)
	}
	return law
}

// tilts returns, for each class, the logarithm of the factor for each cell in the other ports. It is given
// the weights of their own levels at a total.
func (s *solver) tilts(masses []markov.Law, total int) []float64 {
	// More sweeps would settle what the chains have in common too, which is theirs to find.
	const sweeps, mostFactor = 8, 1e3
	tilts, held, most := make([]float64, len(masses)), make([]float64, len(masses)), math.Log(mostFactor)/float64(total)
	// tilted returns the cells in a port, those in the others and the square of that, each times its weight.
	tilted := func(k int) (own, others, square float64) {
		factor, ratio := math.Exp(tilts[k]*float64(total)), math.Exp(-tilts[k])
		for level, mass := range masses[k] {
			weight, rest := mass*factor, float64(total-level)
			own, others, square, factor = own+weight*float64(level), others+weight*rest, square+weight*rest*rest, factor*ratio
		}
		return own, others, square
	}
	for range sweeps {
		for k := range held {
			held[k], _, _ = tilted(k)
		}
		for k, p := range s.ports {
			wanted := vanishing
			for j, other := range s.ports {
				wanted += float64(p.copiesOf(other)) * held[j]
			}
			_, others, square := tilted(k)
			tilts[k] = max(-most, min(most, tilts[k]+traffic.Ratio(others, square)*math.Log(wanted/(others+vanishing))))
		}
	}
	return tilts
}
