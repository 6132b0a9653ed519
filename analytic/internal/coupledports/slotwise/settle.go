package slotwise

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// A port's chain is solved by aggregation and disaggregation. Its slow movements are those of its level with the
// phases, and of what the others hold. Each is a small chain, which is solved directly, and GMRES does the rest.

// solveAlone finds the law of a port whose plane has no others.
func (p *port) solveAlone(ctx context.Context) error {
	p.setMoves(p.nobody(), p.nobody())
	err := p.settleLevel(ctx)
	p.admit(p.law)
	return err
}

// widen moves a port that has been solved alone to a larger plane, where it takes no notice of the others.
func (p *port) widen(top, othersTop int) {
	alone := *p
	p.setPlane(top, othersTop)
	for phase := range p.phases() {
		for x := range p.points() {
			from, to := phase*alone.size()+x.level, phase*p.size()+x.index
			p.law[to], p.admitted[to], p.fresh[to] = alone.law[from], alone.admitted[from], alone.fresh[from]
		}
	}
	p.tell()
	for at := range p.stages {
		for i, mass := range p.stages[at].mass {
			p.stages[at].factor[i] = max(leastFactor, mass/p.common.Steady[i/p.size()])
		}
	}
}

// guess turns the law of a widened port into that of independent ports, as far as they fit in the buffer.
func (p *port) guess() {
	for e := range p.common.Phases() {
		for total := range p.Buffer + 1 {
			weights := p.beside(beforeAdmissions, e, total)
			for x := range p.diagonal(total) {
				for i := range p.own.Phases() {
					p.law[(e*p.own.Phases()+i)*p.size()+x.index] *= weights.At(x.others) + leastFactor
				}
			}
		}
	}
	p.solved = p.law
}

// improve takes the law towards the steady state among the others as they now are.
func (p *port) improve(ctx context.Context, round int) error {
	told := p.law
	p.law = p.solved
	p.setMoves(p.others(beforeAdmissions), p.others(beforeDepartures))
	if err := p.settleLevel(ctx); err != nil {
		return err
	}
	p.settleOthers()
	const vectors = 10
	p.solved = p.step(markov.KrylovCycle(p.step(p.law), p.floor, vectors, p.step))
	if p.law = slices.Clone(p.solved); round > 0 {
		// The ports overshoot in answer to each other, so each goes only part of the way, and less once that shows.
		stride := 0.8
		if round >= usualRounds-1 {
			stride = 0.5
		}
		p.law = p.concord()
		floats.Scale(stride, p.law)
		floats.AddScaled(p.law, 1-stride, told)
	}
	p.admit(p.law)
	p.tell()
	p.refit()
	return nil
}

// settleLevel scales the law so that the level and the phases are in their steady state.
func (p *port) settleLevel(ctx context.Context) error {
	levels, rise := p.top+1, 1
	mass, moves := markov.New(levels, p.phases()), markov.New(levels*levels, p.phases())
	for phase, a := range p.admissions {
		law := p.law[phase*p.size():]
		for x := range p.points() {
			law[x.index] += vanishing
			mass.Row(x.level)[phase] += law[x.index]
		}
		for _, r := range a.runs {
			from, to := p.list[r.from].level, p.list[r.to].level
			flow, sends := law[r.from]/mass.At(from, phase)*markov.Sum(a.chances[:r.length]), p.Service
			if p.lingers() && from == 0 {
				sends = 0
			}
			moves.Row(from*levels + max(0, to-1))[phase] += sends * flow
			moves.Row(from*levels + to)[phase] += (1 - sends) * flow
			a.chances, rise = a.chances[r.length:], max(rise, to-from)
		}
	}
	settled, err := markov.Levels{Top: p.top, Rise: rise, Shared: markov.Kron(p.common.Moves, p.own.Moves), Block: func(from, to int) markov.Matrix {
		return markov.Matrix{Rows: 1, Cols: p.phases(), Data: moves.Row(from*levels + to)}
	}}.Limit(ctx, p.steady())
	if err != nil {
		return err
	}
	for phase := range p.phases() {
		for x := range p.points() {
			p.law[phase*p.size()+x.index] *= settled.At(x.level, phase) / mass.At(x.level, phase)
		}
	}
	return nil
}

// settleOthers scales the law so that what the others hold, and the common phase, are in their steady state.
func (p *port) settleOthers() {
	counts, commons := p.othersTop+1, p.common.Phases()
	moves, mass := markov.New(counts*commons, counts*commons), make([]float64, counts*commons)
	p.admit(p.law)
	for e := range commons {
		rises, falls := markov.New(counts, counts), markov.New(counts, counts)
		for phase := e * p.own.Phases(); phase < (e+1)*p.own.Phases(); phase++ {
			a, first := p.admissions[phase], phase*p.size()
			for _, r := range a.runs {
				markov.AddScaled(rises.Row(p.list[r.from].others)[p.list[r.to].others:], p.law[first+int(r.from)]+vanishing, a.chances[:r.length])
				a.chances = a.chances[r.length:]
			}
			for x := range p.points() {
				for count, chances := range p.departures[:min(len(p.departures), x.others+1)] {
					falls.Row(x.others)[x.others-count] += (p.admitted[first+x.index] + p.fresh[first+x.index] + vanishing) * chances[e*p.size()+x.index]
				}
			}
		}
		for held := range counts {
			mass[held*commons+e] = markov.Sum(rises.Row(held))
			copy(rises.Row(held), markov.Law(rises.Row(held)).Normalised())
			copy(falls.Row(held), markov.Law(falls.Row(held)).Normalised())
		}
		for i, chance := range markov.Mul(rises, falls).Data {
			markov.AddScaled(moves.Row(i/counts*commons + e)[i%counts*commons:], chance, p.common.Moves.Row(e))
		}
	}
	settled := markov.Limit(moves, mass)
	for phase := range p.phases() {
		for x := range p.points() {
			i := x.others*commons + phase/p.own.Phases()
			p.law[phase*p.size()+x.index] *= traffic.Ratio(settled[i], mass[i])
		}
	}
}
