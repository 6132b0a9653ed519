package rare

import "github.com/atmsim/atmsim/internal/base/random"

// proposals are the distributions from which a second step is drawn, now and then, beside the plain
// one. They reach the large steps that plain draws never take. The two steps share the losses and
// the splits by the balance heuristic of multiple importance sampling, which leaves the mean as it was.
type proposals struct {
	forcings []*forcing
	tilts    []*slotTilt
	// rates is the probability that a step draws from each: first the forcings, and then the tilts.
	rates                 []float64
	totalRate, forcedRate float64
	pick, pickForcing     random.Alias
	interrupted           func() bool
	use                   []proposalUse // in this stage of the pilot
}

// proposalUse is what a proposal cost, and the splits that only it could find.
type proposalUse struct{ draws, hops, splits float64 }

// forcedOdds is the probability that a step with forced moves has 1, 2, 3 or 4 of them.
func forcedOdds() [mostForced]float64 { return [...]float64{0.8, 0.12, 0.05, 0.03} }

const (
	mostForced = 4
	// firstRate is that of all proposals together, until the pilot has seen what they find.
	firstRate = 0.25
	// A proposal that has found nothing still gets its share of idleRate steps and idleCost of the work.
	idleRate, idleCost = 0.06, 0.15
	// drawsPerSplit allows for most of a proposal's draws being of no use.
	drawsPerSplit = 10
	// mostCost bounds the work of one proposal, over that of the plain steps.
	mostCost = 2
	// outOfPlainReach is how much likelier a proposal makes a step that plain draws would seldom take.
	outOfPlainReach = 20
)

func newProposals(n *network, gauges []*gauge) *proposals {
	p := &proposals{tilts: newSlotTilts(n, gauges), interrupted: n.interrupted}
	for _, f := range n.flows {
		p.forcings = append(p.forcings, newForcings(f)...)
	}
	p.rates = make([]float64, len(p.forcings)+len(p.tilts))
	for i := range p.rates {
		p.rates[i] = firstRate / float64(len(p.rates))
	}
	p.use = make([]proposalUse, len(p.rates))
	p.setRates()
	p.reachFor(0)
	return p
}

// reachFor aims the forced draws at the losses that splitting up to exp(ceiling) copies looks for.
func (p *proposals) reachFor(ceiling float64) {
	for _, fc := range p.forcings {
		if !p.interrupted() {
			fc.flatten(ceiling + headroom + stageRise)
		}
	}
}

// adapt sets the rates from a stage of that many plain steps, each of that cost.
func (p *proposals) adapt(steps, stepHops float64) {
	for i, use := range p.use {
		if use.draws > 0 {
			affordable := stepHops / (use.hops / use.draws)
			idle := min(idleRate, idleCost*affordable) / float64(len(p.rates))
			// It falls by half at most, since one stage may just not have met what it is for.
			p.rates[i] = min(max(drawsPerSplit*use.splits/steps, p.rates[i]/2, idle), mostCost*affordable, 1)
		}
	}
	clear(p.use)
	p.setRates()
}

func (p *proposals) setRates() {
	var total float64
	for _, rate := range p.rates {
		total += rate
	}
	p.totalRate, p.forcedRate = min(total, 1), 0
	for i := range p.rates {
		if p.rates[i] *= p.totalRate / total; i < len(p.forcings) {
			p.forcedRate += p.rates[i]
		}
	}
	p.pick, p.pickForcing = random.NewAlias(p.rates), random.NewAlias(p.rates[:len(p.forcings)])
}

// proposer draws and weighs the proposed steps of one run.
type proposer struct {
	*proposals
	*stepper
	before  []int32 // the counts of the phases as the last step began
	longest []int32 // likewise, the ports of the gauges
	ratios  []float64
}

// take steps x by the proposal with that index, or plainly for none. It reports false, and leaves x
// undefined, where the proposal has drawn a step that cannot be.
func (p *proposer) take(x *state, proposal int) bool {
	p.longest = append(p.longest[:0], x.longest...)
	switch {
	case proposal == none:
		p.step(x, nil)
	case proposal >= len(p.forcings):
		t := p.tilts[proposal-len(p.forcings)]
		if t.bonus > 0 {
			p.bias = portBias{int(x.longest[t.gauge]), t.bonus}
		}
		p.step(x, t.slots)
		p.bias = portBias{}
	default:
		return p.takeForced(x, proposal)
	}
	return true
}

func (p *proposer) takeForced(x *state, forcing int) bool {
	var chosen [mostForced]int
	possible, forced, left := true, 0, p.stream.Float64()
	for ; left > 0 && forced < len(chosen); forced++ {
		if forced > 0 {
			forcing = p.pickForcing.Pick(p.stream.Uint64())
		}
		f := p.forcings[forcing].flow
		possible = p.forcings[forcing].force(&p.emitters[f.index], own(f, x.counts)) && possible
		chosen[forced], left = forcing, left-forcedOdds()[forced]
	}
	if possible {
		p.step(x, nil)
	}
	for _, forcing := range chosen[:forced] {
		fc := p.forcings[forcing]
		e := &p.emitters[fc.flow.index]
		possible = possible && (!fc.clocked || e.clockEvents > 0)
		e.forced, e.forcedFirst = e.forced[:0], transition{}
	}
	return possible
}

// density returns how often the proposals draw the last step, which led to x, over how often plain
// draws do.
func (p *proposer) density(x *state) (density float64) {
	p.before = append(p.before[:0], x.counts...)
	for _, f := range p.net.flows {
		for _, t := range p.emitters[f.index].taken {
			p.before[f.firstPhase+t.to]--
			p.before[f.firstPhase+t.from]++
		}
	}
	// ordered[k] sums the products of the ratios of k+1 distinct moves, in every order.
	var ordered [mostForced]float64
	for i, fc := range p.forcings {
		p.ratios = fc.appendRatios(p.ratios[:0], &p.emitters[fc.flow.index], own(fc.flow, p.before))
		for _, ratio := range p.ratios {
			if ratio *= p.rates[i] / p.forcedRate; ratio > 0 {
				for k := mostForced - 1; k > 0; k-- {
					ordered[k] += float64(k+1) * ratio * ordered[k-1]
				}
				ordered[0] += ratio
			}
		}
	}
	for k, odds := range forcedOdds() {
		density += p.forcedRate * odds * ordered[k]
	}
	for i, t := range p.tilts {
		port := 0
		if t.gauge != none {
			port = int(p.longest[t.gauge])
		}
		density += p.rates[len(p.forcings)+i] * t.ratio(p.stepper, p.before, port)
	}
	return density
}
