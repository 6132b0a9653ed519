package queue

import (
	"fmt"
	"math"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// Budget bounds a solution. Work counts floating-point operations, and overheads at their
// worth in them: one core does from 2e9 to 1e10 in a second.
type Budget struct{ Work, Bytes float64 }

// Cost is what a solution takes. It depends on the problem alone.
type Cost struct {
	Budget
	Phases float64 // over all the patterns in which CBR sources may interleave
	Dense  float64 // the phases of the one chain, or 0 where there are several patterns
}

// Within reports whether the budget covers the cost.
func (c Cost) Within(budget Budget) bool { return c.Work <= budget.Work && c.Bytes <= budget.Bytes }

// TooLargeError reports a problem that its budget does not cover.
type TooLargeError struct {
	Cost   Cost
	Budget Budget
}

func (e *TooLargeError) Error() string {
	if e.Cost.Work > e.Budget.Work {
		return fmt.Sprintf("the exact chain has %.6g phases and takes about %.1e operations, past the budget of %.1e", e.Cost.Phases, e.Cost.Work, e.Budget.Work)
	}
	return fmt.Sprintf("the exact chain has %.6g phases and takes about %.0f MB, past the budget of %.0f MB", e.Cost.Phases, e.Cost.Bytes/1e6, e.Budget.Bytes/1e6)
}

// Estimate returns the least that Solve needs, without any large allocation. Solve spends more,
// within its budget, on round-robin admission, on losses far below 1e-30, and on long distributions.
func Estimate(problem Problem) Cost { return newPlan(problem, false).cost(fewestLevels) }

// An unlimited buffer lists levels until the rest is negligible, or up to a limit in this range.
const (
	fewestLevels = 1 << 8
	mostLevels   = 1 << 22
)

// listedLevels returns how many levels of an unlimited buffer the budget covers.
func (p *plan) listedLevels(budget Budget) int {
	size, levels := p.size(), fewestLevels
	for levels < mostLevels && p.costOf(size, 2*levels).Within(budget) {
		levels *= 2
	}
	return levels
}

// size is the shape of the arrivals.
type size struct {
	phases, patterns float64
	kept             float64 // the share of the phases that an unlimited buffer does not drop as too rare
	moves            float64 // the length of markov.Process.Moves
	building         Budget  // what the parts take, once
	combining        float64 // the work of joining them, for each pattern
}

func (p *plan) cost(listed int) Cost { return p.costOf(p.size(), listed) }

func (p *plan) costOf(s size, listed int) Cost {
	most, top, flows := float64(p.most), float64(p.Node.Buffer), float64(p.flows())
	square, shared := s.phases*s.phases, s.moves == 1
	var chain Budget
	if top > 0 {
		chain = Budget{markov.LevelsWork(top, most, s.phases, shared), (top+1)*(16*square+48*s.phases+160) + 24*(min(most, top)+2)*square}
	} else {
		top = float64(listed)
		kept, blocks := s.phases*s.kept, most+1
		if p.Node.Service < 1 {
			blocks++
		}
		chain = Budget{
			markov.MatrixGWork(blocks, kept) + (blocks+6)*markov.ProductWork(kept) + markov.ProductWork(s.phases) + top*(2*most*kept*kept+100*s.phases+500),
			(most+2)*(24*square+40*kept*kept) + 48*top*s.phases,
		}
	}
	if !shared || p.Node.Buffer == 0 {
		chain.Work += 2 * (min(most, top) + 2) * s.moves * square
	}
	admitting := 6 * flows * s.phases * (top + 1) * (min(most, top) + 4)
	if p.Departures {
		admitting += 3 * markov.ProductWork(s.phases)
	}
	delays := departuresWork(2*flows, top, p.Node.Service)
	cost := Cost{Phases: s.phases * s.patterns, Budget: Budget{
		Work:  s.building.Work + s.patterns*(s.combining+chain.Work+admitting+2e4) + delays,
		Bytes: s.building.Bytes + chain.Bytes + 16*s.moves*square + 8*(flows+2)*(s.phases*most+4*min(top/p.Node.Service, top+LongestDelay)),
	}}
	if s.patterns == 1 {
		cost.Dense = s.phases
	}
	if math.IsNaN(cost.Work + cost.Bytes) {
		cost.Budget = Budget{math.Inf(1), math.Inf(1)}
	}
	return cost
}

func (p *plan) size() size {
	period, patterns := p.clockSize()
	s := size{phases: period, patterns: patterns, kept: 1, moves: 1}
	most := float64(p.most)
	cells := make([]float64, len(p.groups))
	for k, c := range p.groups {
		cells[k] = float64(mostCells([]*group{c}, nil, p.tail)) + 1
		if s.addGroup(c, cells[k], p.tail); p.Node.Buffer == 0 {
			s.kept *= c.keptPhases()
		}
	}
	timed, timedCells := s.addContinuous(p)
	s.moves = min(s.moves, most+1)
	s.combining += 2 * s.moves * min(s.moves, timedCells+8) * s.phases * s.phases
	clockCells := float64(mostCells(p.cycles, nil, p.tail)) + 1
	ranks := p.distinctRanks()
	for _, rank := range ranks {
		var convolutions float64 = 3
		for _, other := range p.ranks {
			if other == rank {
				convolutions++
			}
		}
		counts, length := period, clockCells
		overhead := 100 * float64(p.flows()+8)
		s.combining += counts * float64(len(p.cycles)) * (convolutions*length*length + overhead)
		for k, c := range p.groups {
			own := c.countSplits(rank, cells[k], len(ranks) > 1)
			counts *= own
			s.combining += counts*(2*convolutions*length*cells[k]+overhead) + own*2*cells[k]*cells[k]*float64(min(c.units()-1, 1))
			s.building.Bytes = max(s.building.Bytes, own*100)
			length = min(length+cells[k], most+1)
		}
		if counts *= timed; len(ranks) == 1 {
			s.combining += counts * (2*convolutions*length*timedCells + overhead)
		} else {
			s.combining += counts * (convolutions*length*length + overhead)
		}
	}
	if p.roundRobin {
		s.addRoundRobin(p, timed)
	}
	return s
}

func (s *size) addGroup(c *group, cells, tail float64) {
	units, unitPhases := float64(c.units()), float64(c.unitPhases())
	phases, moves, reach := markov.CountMultisets(c.units(), c.unitPhases()), 1.0, float64(c.terms().Reach(c.unitTail(tail)))+1
	if c.keep < 1 || c.shares != nil {
		s.building.Work += 2 * reach * reach * unitPhases
	}
	if !c.separable {
		moves = cells
	}
	switch {
	case unitPhases == 1:
		s.building.Work += 2 * math.Log2(units) * cells * cells
	case units > 1:
		s.building.Work += units*(phases*phases*moves*min(moves, reach)+200*phases)*unitPhases + 4*units*cells*reach
	}
	s.building.Bytes += 16*phases*phases*moves + 8*phases*(unitPhases+2*cells)
	s.phases, s.moves = s.phases*phases, s.moves+moves-1
}

func (c *group) countSplits(rank int, cells float64, ranked bool) float64 {
	phases := c.unitPhases()
	switch {
	case c.shares != nil && ranked:
		return float64(phases) * cells
	case c.shares != nil:
		return float64(phases)
	}
	before, with, after := c.byRank(rank)
	return markov.CountMultisets(before, phases) * markov.CountMultisets(with, phases) * markov.CountMultisets(after, phases)
}

// addContinuous returns the phases of the continuous inputs and the length of their laws.
func (s *size) addContinuous(p *plan) (phases, cells float64) {
	if len(p.bmaps) == 0 {
		return 1, 1
	}
	phases, neighbours, batch := 1, 0.0, 1.0
	for _, b := range p.bmaps {
		phases *= markov.CountMultisets(b.units, b.unitPhases())
		batch = max(batch, float64(b.reach(p.tail)))
		neighbours += float64(min(b.units, b.unitPhases()) * (b.unitPhases() - 1))
	}
	cells = float64(mostCells(nil, p.bmaps, p.tail)) + 1
	events := markov.PoissonReach(p.eventRate(), p.tail)
	s.building.Work += events * cells * (phases*phases*(2*neighbours+12+batch*(2+phases/32)) + 180 + 20*batch)
	s.building.Bytes += (40*cells+24*batch*float64(len(p.bmaps)))*phases*phases + 32*events
	if s.phases *= phases; phases > 1 {
		s.moves += cells - 1
	}
	return phases, cells
}
