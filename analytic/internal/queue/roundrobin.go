package queue

import (
	"context"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// Under round-robin the flows give one cell each in turn, starting after the flow that last led.
// The leader changes only where two or more flows bring cells, whatever the queue holds, so it
// can be carried in the phase of the arrivals. That phase must then tell the flows apart.

// slottedFlows returns the flows that bring slotted cells, in file order.
func (p *plan) slottedFlows() []int {
	var flows []int
	for _, c := range p.slotted() {
		for _, shares := range c.shares {
			for f, share := range shares {
				if share > 0 {
					flows = append(flows, f)
				}
			}
		}
		if c.shares == nil {
			for _, m := range c.members {
				flows = append(flows, m.flow)
			}
		}
	}
	slices.Sort(flows)
	return slices.Compact(flows)
}

// needsLeader reports whether round-robin admission may differ from random here.
func (p *plan) needsLeader() bool {
	return p.Node.Admission == switching.RoundRobin && len(p.slottedFlows()) > 1 && !p.symmetric()
}

// symmetric reports whether the flows are all alike, and can pause so that each gets the lead
// as often. Every flow then fares as the whole node does, under any fair rule.
func (p *plan) symmetric() bool {
	if len(p.groups) != 1 || len(p.cycles) > 0 {
		return false
	}
	c := p.groups[0]
	if len(c.members) != len(p.slottedFlows()) || slices.ContainsFunc(c.members, func(m member) bool { return m.units != c.members[0].units }) {
		return false
	}
	for _, term := range c.chain.Terms {
		for i, steady := range c.chain.Stationary {
			if steady > 0 && term.Moves[i][i] > 0 && term.Cells.Prob(0) > 0 {
				return true
			}
		}
	}
	return false
}

// canCarryLeader reports whether the flows are independent, which they are not on a shared input.
func (p *plan) canCarryLeader() bool {
	return !slices.ContainsFunc(p.groups, func(c *group) bool { return c.shares != nil })
}

// contender is one flow's slotted arrivals: whole, and split by whether the slot brings any.
type contender struct {
	flow                   int
	whole, silent, sending markov.Process
	cells                  []markov.Law
}

func (p *plan) contenders(ctx context.Context, parts []part) ([]contender, error) {
	var all []contender
	for _, flow := range p.slottedFlows() {
		var own []markov.Process
		for k, c := range p.groups {
			if c.members[0].flow == flow {
				own = append(own, parts[k].process)
			}
		}
		whole, err := p.superpose(ctx, own)
		if err != nil {
			return nil, err
		}
		d := whole.Matrices(max(1, whole.Most()))
		none := markov.New(whole.Phases(), whole.Phases())
		all = append(all, contender{
			flow: flow, whole: whole, cells: whole.Cells(p.most),
			silent: markov.NewProcess(d[:1], whole.Start), sending: markov.NewProcess(append([]markov.Matrix{none}, d[1:]...), whole.Start),
		})
	}
	return all, nil
}

// combineRoundRobin is combine for round-robin admission. The phase is (leader, flows' phases, timed phase).
func (p *plan) combineRoundRobin(ctx context.Context, parts []part, timed markov.Process) (arrivals, error) {
	flows, err := p.contenders(ctx, parts)
	if err != nil {
		return arrivals{}, err
	}
	slotted, err := p.passLead(ctx, flows)
	if err != nil {
		return arrivals{}, err
	}
	var a arrivals
	if a.process, err = markov.Superpose(ctx, slotted, timed, p.most); err != nil {
		return arrivals{}, err
	}
	first, cells := timed.Cells(p.most), make([]markov.Law, len(flows))
	for f, flow := range flows {
		own := positions{flow: flow.flow}
		for phase := range slotted.Phases() {
			leader := phase
			for g, other := range slices.Backward(flows) {
				cells[g], leader = other.cells[leader%len(other.cells)], leader/len(other.cells)
			}
			law := positionsInTurn(ctx, cells, f, leader, p.most)
			for _, ahead := range first {
				own.laws = append(own.laws, markov.Convolve(ahead, law, p.most))
			}
		}
		a.positions = append(a.positions, own)
	}
	return a, ctx.Err()
}

// passLead returns the flows' arrivals with the leader in the phase. The first to lead is the
// first flow, as if the last had led before.
func (p *plan) passLead(ctx context.Context, flows []contender) (markov.Process, error) {
	n, start := len(flows), markov.Certain(len(flows)-1)
	for _, flow := range flows {
		start = markov.KronVec(start, flow.whole.Start)
	}
	phases, d := len(start)/n, make([]markov.Matrix, p.most+1)
	for k := range d {
		d[k] = markov.New(len(start), len(start))
	}
	for leader := range n {
		// first and second are the turns of the first two flows with cells; n stands for none.
		for first := 0; first <= n; first++ {
			for second := min(first+1, n); second <= n; second++ {
				slot, err := p.superpose(ctx, presence(flows, leader, first, second))
				if err != nil {
					return slot, err
				}
				next := leader
				if second < n {
					next = (leader + 1 + first) % n
				}
				for k, block := range slot.Matrices(min(slot.Most(), p.most)) {
					d[k].AddBlock(leader*phases, next*phases, block)
				}
			}
		}
	}
	return markov.NewProcess(d, start), nil
}

func turn(flow, leader, flows int) int { return (flow - leader - 1 + flows) % flows }

func presence(flows []contender, leader, first, second int) []markov.Process {
	pattern := make([]markov.Process, len(flows))
	for f, flow := range flows {
		switch at := turn(f, leader, len(flows)); {
		case at == first || at == second:
			pattern[f] = flow.sending
		case at < second:
			pattern[f] = flow.silent
		default:
			pattern[f] = flow.whole
		}
	}
	return pattern
}

// positionsInTurn returns the positions of flow f. Its cell of round r, counted from 0, follows r of
// its own, up to r+1 of each flow whose turn is earlier, and up to r of each other.
func positionsInTurn(ctx context.Context, cells []markov.Law, f, leader, most int) (law markov.Law) {
	own := cells[f].AtLeast()
	for round := 0; round+1 < len(own) && ctx.Err() == nil; round++ {
		before := markov.Certain(round)
		for g, other := range cells {
			given := round
			if turn(g, leader, len(cells)) < turn(f, leader, len(cells)) {
				given++
			}
			if g != f {
				before = markov.Convolve(capped(other, given), before, most)
			}
		}
		law.Add(own[round+1], before)
	}
	return law
}

// capped returns the law of the lesser of a count and most.
func capped(law markov.Law, most int) markov.Law {
	if len(law) <= most+1 {
		return law
	}
	return append(law[:most:most], markov.Sum(law[most:]))
}

func (s *size) addRoundRobin(p *plan, timed float64) {
	flows, most, phases := float64(len(p.slottedFlows())), float64(p.most)+1, s.phases/timed
	var longest float64
	for _, c := range p.groups {
		longest = max(longest, float64(mostCells([]*group{c}, nil, p.tail))+1)
	}
	patterns := flows * (flows + 1) * (flows + 2) / 2
	s.combining = patterns*(flows*(1000+2*most*longest)+most*most*(3*phases*phases+20*phases)) +
		flows*flows*phases*longest*(flows*(200+most)+(flows-2)*most*longest)
	s.phases, s.moves = s.phases*flows, most
	s.combining += 4 * most * most * s.phases * s.phases
}
