package rare

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/random"
)

// rootLaw is importance sampling of the state in which a root starts. A slow source's rare phases, and
// an alignment of periodic sources, outlast any path that could wait for them. Each independent part
// of the state is drawn from a mixture of its steady state and a ladder of tilts.
type rootLaw struct {
	phases  []*phaseMixture
	aligned alignmentMixture
}

// mixture holds the probabilities of its components, of which the first is the steady state.
type mixture struct {
	prior, probs []float64
	credit       []float64 // the loss that the pilot has found, shared out by their likelihoods
}

// phaseMixture draws the phases of some flows.
type phaseMixture struct {
	mixture
	tilts []phaseTilt
}

// phaseTilt is a distribution of the units over the phases.
type phaseTilt struct {
	weights   [][]float64 // by flow; nil for the steady state
	logRatios []float64   // by phase of each flow: for one unit there
}

const (
	// steadyShare of the roots are drawn as they really are, which bounds the weight of any.
	steadyShare = 0.3
	// tiltedMixes is how many of the busiest gauges have their flows tilted together.
	tiltedMixes = 8
	// mostMixtures bounds the flows with a rare phase that are drawn apart from the others.
	mostMixtures = 4
)

// rootDivergences returns the ladder of how rare, as a logarithm, the tilted roots are. For a normal
// variable its steps are 1.5 standard deviations, so that neighbours overlap.
func rootDivergences() []float64 { return []float64{1.2, 4.5, 10, 18, 28, 40} }

// newRootLaw returns the law for roots that forget their start within leadIn, and end at horizon.
func newRootLaw(n *network, gauges []*gauge, leadIn, horizon int) *rootLaw {
	const slowShare = 0.1 // of the lead-in: a faster source finds its rare phases during that
	r, stores := new(rootLaw), make([]float64, n.phases)
	var together []*flow
	for _, f := range n.flows {
		if f.phases < 2 || f.class.timeScale < slowShare*float64(leadIn) || n.interrupted() {
			continue
		}
		if f.class.store(1/float64(horizon)/f.class.meanSize(), leadIn, own(f, stores)); !f.class.hasRarePhase() || len(r.phases) == mostMixtures {
			together = append(together, f)
			continue
		}
		alone := []*flow{f}
		r.phases = append(r.phases, &phaseMixture{tilts: append(n.phaseLadder(alone, stores), n.flatPhases(f))})
	}
	var mixes [][]float64
	for _, g := range gauges[:min(len(gauges), tiltedMixes)] {
		mixes = append(mixes, n.flowShares(g.share))
	}
	joint := new(phaseMixture)
	for _, shares := range mixes {
		direction := slices.Clone(stores)
		for _, f := range together {
			floats.Scale(shares[f.index], own(f, direction))
		}
		joint.tilts = append(joint.tilts, n.phaseLadder(together, direction)...)
	}
	if len(joint.tilts) > 0 {
		r.phases = append(r.phases, joint)
	}
	r.aligned = newAlignmentMixture(n, mixes, leadIn, horizon)
	steady := math.Pow(steadyShare, 1/float64(max(len(r.phases)+min(len(r.aligned.windows), 1), 1)))
	for _, m := range r.phases {
		m.mixture = newMixture(steady, len(m.tilts))
	}
	r.aligned.mixture = newMixture(steady, r.aligned.components())
	return r
}

// phaseLadder returns the exponential tilts of the flows' phases in a direction.
func (n *network) phaseLadder(flows []*flow, direction []float64) (tilts []phaseTilt) {
	const steepest = 1e6 // for a store in cells
	tilt := func(theta float64) (t phaseTilt, divergence float64) {
		t = phaseTilt{make([][]float64, len(n.flows)), make([]float64, n.phases)}
		for _, f := range flows {
			logs, weights := own(f, t.logRatios), make([]float64, f.phases)
			for phase, p := range f.class.stationary {
				logs[phase] = theta * direction[f.firstPhase+phase]
				weights[phase] = math.Log(p) + logs[phase]
			}
			total := floats.LogSumExp(weights)
			for phase := range weights {
				logs[phase], weights[phase] = logs[phase]-total, math.Exp(weights[phase]-total)
				divergence += float64(f.class.units) * weights[phase] * logs[phase]
			}
			t.weights[f.index] = weights
		}
		return t, divergence
	}
	divergence := func(theta float64) float64 { _, divergence := tilt(theta); return divergence }
	for _, theta := range tiltLadder(divergence, steepest, rootDivergences()) {
		t, _ := tilt(theta)
		tilts = append(tilts, t)
	}
	return tilts
}

// flatPhases puts about one unit of a flow in a phase drawn uniformly, whatever that sends.
func (n *network) flatPhases(f *flow) phaseTilt {
	t := phaseTilt{make([][]float64, len(n.flows)), make([]float64, n.phases)}
	weights := slices.Clone(f.class.stationary)
	for phase, p := range f.class.stationary {
		if p > 0 {
			weights[phase] += 1 / float64(f.class.units*f.phases)
		}
	}
	floats.Scale(1/floats.SumCompensated(weights), weights)
	for phase, p := range f.class.stationary {
		if p > 0 {
			t.logRatios[f.firstPhase+phase] = math.Log(weights[phase] / p)
		}
	}
	t.weights[f.index] = weights
	return t
}

func newMixture(steady float64, tilts int) mixture {
	prior := []float64{1}
	if tilts > 0 {
		prior = append([]float64{steady}, slices.Repeat([]float64{(1 - steady) / float64(tilts)}, tilts)...)
	}
	return mixture{prior, slices.Clone(prior), make([]float64, len(prior))}
}

// pick returns the index of a tilt, or none for the steady state.
func (m *mixture) pick(stream *random.Stream) int {
	component := 0
	for left := stream.Float64() - m.probs[0]; left > 0 && component+1 < len(m.probs); left -= m.probs[component] {
		component++
	}
	return component - 1
}

// adapt moves half the probability to the components that the loss came by: a step of the
// cross-entropy method, with the other half kept for what the pilot has not met.
func (m *mixture) adapt() {
	if total := floats.SumCompensated(m.credit); total > 0 {
		for i := range m.probs {
			m.probs[i] = (m.prior[i] + m.credit[i]/total) / 2
		}
	}
}

func (r *rootLaw) mixtures() []*mixture {
	all := []*mixture{&r.aligned.mixture}
	for _, m := range r.phases {
		all = append(all, &m.mixture)
	}
	return all
}

// steadyProb returns the probability that no part of a root is tilted.
func (r *rootLaw) steadyProb() float64 {
	prob := 1.0
	for _, m := range r.mixtures() {
		prob *= m.probs[0]
	}
	return prob
}

// steadyRoots returns the law that tilts nothing.
func steadyRoots() *rootLaw { return &rootLaw{aligned: alignmentMixture{mixture: newMixture(1, 0)}} }
