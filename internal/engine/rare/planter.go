package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/gcra"
)

// planter draws the roots of one run.
type planter struct {
	*rootLaw
	due [][]float64 // by flow: when its running clocks first fall due
	// likelihoods is, by mixture and component, its probability times its likelihood ratio for the last root.
	likelihoods [][]float64
	scratch     alignmentScratch
}

// plant starts x with empty queues, after which no earlier state may be stepped. It returns how many
// times likelier the root is than one of the steady state would be, were only those drawn.
func (p *planter) plant(s *stepper, x *state) (ratio float64) {
	s.empty(x)
	weights := make([][]float64, len(s.net.flows))
	for _, m := range p.phases {
		if i := m.pick(s.stream); i != none {
			for f, tilted := range m.tilts[i].weights {
				if tilted != nil {
					weights[f] = tilted
				}
			}
		}
	}
	aligned, members := p.aligned.draw(s.stream)
	for _, f := range s.net.flows {
		if weights[f.index] == nil {
			weights[f.index] = f.class.stationary
		}
		if slices.Contains(members, f) {
			p.due[f.index] = s.startFlow(x, f, weights[f.index], aligned, p.due[f.index][:0])
		} else {
			p.due[f.index] = s.startFlow(x, f, weights[f.index], alignment{}, p.due[f.index][:0])
		}
	}
	p.likelihoods = [][]float64{p.aligned.ratios(p.due, &p.scratch)}
	for _, m := range p.phases {
		ratios := []float64{1}
		for _, t := range m.tilts {
			ratios = append(ratios, math.Exp(dot(t.logRatios, x.counts)))
		}
		p.likelihoods = append(p.likelihoods, ratios)
	}
	ratio = 1
	for i, m := range p.mixtures() {
		floats.Mul(p.likelihoods[i], m.probs)
		ratio *= floats.SumCompensated(p.likelihoods[i]) / m.probs[0]
	}
	return ratio
}

// credit shares out what the last root lost.
func (p *planter) credit(lost float64) {
	for i, m := range p.mixtures() {
		floats.AddScaled(m.credit, lost/floats.SumCompensated(p.likelihoods[i]), p.likelihoods[i])
	}
}

// empty gives a new state idle nodes and contracts.
func (s *stepper) empty(x *state) {
	const origins = 1 << 20
	n := s.net
	s.origin = int64(s.stream.IntN(origins))
	for i, rules := range s.rules {
		x.nodes[i], x.leaders[i] = rules.Empty(), int32(s.stream.IntN(len(n.flows)))
	}
	if x.clocks, x.contracts = make([]float64, n.clocks), make([]contract, n.connections); n.connections > 0 {
		x.latest = make([]gcra.State, len(n.flows))
	}
}

// startFlow draws a flow's phases by those weights, and its clocks. It appends to due those that run.
func (s *stepper) startFlow(x *state, f *flow, weights []float64, aligned alignment, due []float64) []float64 {
	e := &s.emitters[f.index]
	if e.interval > 0 {
		if x.beats == nil {
			x.beats = make([]beat, len(s.net.flows))
		}
		due = aligned.appendPhases(due, e.units, e.interval, s.stream)
		x.beats[f.index] = e.startBeat(due)
		return due
	}
	counts := own(f, x.counts)
	if e.start(counts, weights); f.byUnit {
		phaseOf := x.phaseOf[f.firstUnit:][:0]
		for phase, units := range counts {
			phaseOf = append(phaseOf, slices.Repeat([]int32{int32(phase)}, int(units))...)
		}
		for i := range phaseOf { // the units of a copy are independent
			j := s.stream.IntN(i + 1)
			phaseOf[i], phaseOf[j] = phaseOf[j], phaseOf[i]
		}
	}
	for unit := 0; unit < e.units && f.spacing > 0; unit++ {
		clocks := x.clocks[f.firstClock+unit*f.clocksPerUnit:][:0]
		if x.phaseOf[f.firstUnit+unit] == on {
			due = append(due, aligned.appendPhases(clocks, f.clocksPerUnit, f.spacing, s.stream)...)
		} else {
			alignment{}.appendPhases(clocks, f.clocksPerUnit, f.spacing, s.stream)
		}
	}
	return due
}
