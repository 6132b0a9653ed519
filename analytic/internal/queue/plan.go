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
	ranks  []int        // by flow: those of a lower rank are admitted first
	groups []*group     // those of one phase come first
	cycles []*group     // go round their phases on one clock
	bmaps  []*bmapGroup // the continuous inputs
	// roundRobin is set where the chain carries the flow that last led under round-robin.
	roundRobin bool
	tail       float64
	most       int // the most cells in a slot, but for the tail
}

func newPlan(problem Problem, roundRobin bool) *plan {
	p := &plan{Problem: problem, ranks: make([]int, len(problem.Priorities)), roundRobin: roundRobin}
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
	slices.SortStableFunc(p.groups, func(a, b *group) int { return cmp.Compare(min(a.unitPhases(), 2), min(b.unitPhases(), 2)) })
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
	p.most = mostCells(p.slotted(), p.bmaps, tail)
	return &p
}

func (p *plan) slotted() []*group { return slices.Concat(p.groups, p.cycles) }

func (p *plan) flows() int { return len(p.ranks) }

func (p *plan) addSlotted(input Input) {
	units := input.Copies * input.Slotted.Units
	if input.Shares != nil {
		for range units {
			p.groups = append(p.groups, newGroup(input, member{units: 1}))
		}
		return
	}
	joining := member{input.Flow, p.ranks[input.Flow], units}
	for _, c := range p.groups {
		if c.admits(input, joining.rank) && (!p.roundRobin || c.members[0].flow == input.Flow) {
			c.members = append(c.members, joining)
			return
		}
	}
	p.groups = append(p.groups, newGroup(input, joining))
}

// shareClock sets apart the groups whose phases form a cycle.
func (p *plan) shareClock() {
	if p.KeepChain || p.roundRobin {
		return
	}
	var others []*group
	for _, c := range p.groups {
		if c.cycle != nil {
			p.cycles = append(p.cycles, c)
		} else {
			others = append(others, c)
		}
	}
	p.groups = others
}

// distinctRanks returns the ranks in rising order.
func (p *plan) distinctRanks() []int { return slices.Compact(slices.Sorted(slices.Values(p.ranks))) }
