package queue

import (
	"cmp"
	"slices"

	switching "github.com/atmsim/atmsim/switch"
)

// Batches and Poisson counts have no largest size, so their laws end where this much is left.
const (
	// usualTail leaves a loss of 1e-30 its digits.
	usualTail = 1e-40
	// finestTail is for a second pass, where the first finds that it was too coarse.
	finestTail = 1e-270
	// unlimitedTail is enough where no loss is asked for.
	unlimitedTail = 1e-20
)

// plan is a Problem with its inputs sorted and counted, before anything large is allocated.
type plan struct {
	Problem
	ranks  []int    // by flow: those of a lower rank are admitted first
	crowds []*crowd // those of one phase come first
	cycles []*crowd // go round their phases on one clock
	pools  []*pool  // the continuous inputs
	// turns is set where the chain carries the flow that last led under round-robin.
	turns bool
	tail  float64
	most  int // the most cells in a slot, but for the tail
}

func newPlan(problem Problem, turns bool) *plan {
	p := &plan{Problem: problem, ranks: make([]int, len(problem.Priorities)), turns: turns}
	p.Node.Service = cmp.Or(p.Node.Service, 1)
	if p.Node.Admission == switching.Priority {
		copy(p.ranks, p.Priorities)
	}
	for _, input := range p.Inputs {
		input.Copies, input.Keep = cmp.Or(input.Copies, 1), cmp.Or(input.Keep, 1)
		if input.Continuous != nil {
			p.addContinuous(input)
		} else {
			p.addSlotted(input)
		}
	}
	slices.SortStableFunc(p.crowds, func(a, b *crowd) int { return cmp.Compare(min(a.unitPhases(), 2), min(b.unitPhases(), 2)) })
	p.shareClock()
	if p.Node.Buffer == 0 {
		p.Node.Buffer = p.sureBuffer()
	}
	if p.Node.Buffer == 0 {
		return p.withTail(unlimitedTail)
	}
	return p.withTail(usualTail)
}

func (p plan) withTail(tail float64) *plan {
	p.tail = tail
	p.most = mostCells(p.slotted(), p.pools, tail)
	return &p
}

func (p *plan) slotted() []*crowd { return slices.Concat(p.crowds, p.cycles) }

func (p *plan) flows() int { return len(p.ranks) }

func (p *plan) addSlotted(input Input) {
	units := input.Copies * input.Slotted.Units
	if input.Shares != nil {
		for range units {
			p.crowds = append(p.crowds, newCrowd(input, member{units: 1}))
		}
		return
	}
	joining := member{input.Flow, p.ranks[input.Flow], units}
	for _, c := range p.crowds {
		if c.admits(input, joining.rank) && (!p.turns || c.members[0].flow == input.Flow) {
			c.members = append(c.members, joining)
			return
		}
	}
	p.crowds = append(p.crowds, newCrowd(input, joining))
}

// shareClock sets apart the crowds that go round like clockwork.
func (p *plan) shareClock() {
	if p.KeepChain || p.turns {
		return
	}
	var others []*crowd
	for _, c := range p.crowds {
		if c.cycle != nil {
			p.cycles = append(p.cycles, c)
		} else {
			others = append(others, c)
		}
	}
	p.crowds = others
}

// distinctRanks returns the ranks in rising order.
func (p *plan) distinctRanks() []int { return slices.Compact(slices.Sorted(slices.Values(p.ranks))) }
