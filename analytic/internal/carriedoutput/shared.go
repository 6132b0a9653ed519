package carriedoutput

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/coupledports"
	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/results"
	switching "github.com/atmsim/atmsim/switch"
)

// competes reports whether what one port of a switch holds can make another lose cells.
func (n *network) competes(node *problem.Node) bool {
	var busy, room float64
	for _, p := range n.outputs[node] {
		var own float64
		for _, class := range p.classes() {
			own += node.QueueRoom(class)
		}
		busy, room = busy+min(1, own), room+min(own, problem.OrUnlimited(node.PortLimit))
	}
	thresholds := node.Alpha > 0 || slices.ContainsFunc(node.Queues, func(q switching.Queue) bool { return q.Alpha > 0 || q.Reserved > 0 })
	return busy > 1 && node.Buffer > 0 && (room > float64(node.Buffer) || thresholds)
}

// couple mends the ports of a switch, each solved as if it had the buffer to itself, by what
// coupled-ports finds for the whole switch.
func (n *network) couple(ctx context.Context, node *problem.Node) {
	ports := n.ports(node)
	if n.known(node) || !n.competes(node) || !slices.ContainsFunc(ports, func(p *port) bool { return p.apart }) ||
		slices.ContainsFunc(ports, func(p *port) bool { return p.blocked != nil || p.unsolved != nil }) {
		return
	}
	whole, err := n.solveSwitch(ctx, node)
	for _, p := range ports {
		p.apart, p.unsolved = false, err
	}
	if err != nil {
		return
	}
	// The losses are fitted in turn to those of the ports and to those of the flows, which may use several.
	const rounds = 3
	c := &coupling{whole, make(map[*problem.Flow]float64)}
	for round := range rounds {
		lost := make(map[*problem.Flow]float64)
		for _, p := range ports {
			n.allowForSharing(p, c)
		}
		for _, p := range n.outputs[node] {
			for _, f := range p.fates {
				lost[f.Flow] += f.Offered * f.Loss
			}
		}
		for flow, cells := range lost {
			row := whole.Answer.Row(problem.Place{Node: node.Name, Flow: flow.Name})
			if wanted := row.Value(results.Load) * row.Value(results.Loss); round < rounds-1 && wanted > 0 && cells > 0 {
				c.factors[flow] = cmp.Or(c.factors[flow], 1) * wanted / cells
			}
		}
	}
	n.coupled[node] = c
	for _, p := range ports {
		p.passOn()
	}
}

// coupling is a solved switch, with the factor by which each flow loses more than its ports' other cells.
type coupling struct {
	*coupledports.Solution
	factors map[*problem.Flow]float64
}

func (n *network) solveSwitch(ctx context.Context, node *problem.Node) (*coupledports.Solution, error) {
	// As a port that takes every cell, the switch has the arrivals of all its ports.
	all, sizes := &port{node: node, output: everyOutput}, make(coupledports.Sizes)
	for _, p := range n.ports(node) {
		all.strands = append(all.strands, where(p.strands, func(s traffic.Strand) bool { return !slices.Contains(all.strands, s) })...)
	}
	arrivals, err := n.arrivals(ctx, all, where(all.strands, func(s traffic.Strand) bool { return s.Prev != nil }))
	if err != nil {
		return nil, err
	}
	var inputs []traffic.Stream
	for _, a := range arrivals {
		inputs = append(inputs, a.Stream)
	}
	for _, flow := range node.Flows {
		if entering := where(all.strands, func(s traffic.Strand) bool { return s.Flow == flow && s.Prev == nil }); len(entering) > 0 {
			inputs = append(inputs, n.feeds[flow].take(entering, all.share))
			for _, s := range entering {
				sizes[s.Leg] = n.feeds[flow].size
			}
		}
	}
	return coupledports.Solve(ctx, node, inputs, sizes, n.Budget, n.switches)
}

// allowForSharing gives a port the losses of the whole switch. Its waits move towards those too,
// as far as it loses its spare capacity to the other ports, or alone would pass the limit that they leave.
func (n *network) allowForSharing(p *port, whole *coupling) {
	for i := range p.alone {
		p.alone[i].Part = i
	}
	p.fates = slices.Clone(p.alone)
	if len(p.fates) == 0 {
		return
	}
	loss, _ := whole.Answer.Row(problem.Place{Node: p.node.PortName(p.output)}).Get(results.Loss)
	extra := max(0, loss.Value-lost(p.fates)/p.queue.Load())
	for i, f := range p.fates {
		p.fates[i].Loss = min(1, (f.Loss+extra)*cmp.Or(whole.factors[f.Flow], 1))
	}
	const halfway = 0.01
	felt := extra * p.queue.Load() / max(p.queue.Capacity()-p.sent(), 1e-3)
	for _, class := range p.classes() {
		if limit := whole.Limits[p.output][class]; limit > 0 {
			felt += p.byClass[class].Above(float64(limit))
		}
	}
	// Where sharing adds no loss, the port alone is the finer description.
	if extra > 0 || felt > halfway {
		n.fitTo(p, whole.Answer, felt/(felt+halfway))
	} else {
		p.fates = slices.Clone(p.alone)
	}
	if whole.Followed > 0 {
		n.followSlots(p, whole.Solution)
	}
	p.keepWithinRoom()
	p.crowded = whole.Followed < 1 && extra > crowdedShare*loss.Value && loss.Value > crowdedLoss && len(n.ports(p.node)) > 1
	p.limits = whole.Limits[p.output]
}

// followSlots moves a port's fates towards those that it has alone, changed as sharing changes them slot by slot.
// The chains for that have few phases, and most of their error is the same with and without the other ports.
func (n *network) followSlots(p *port, whole *coupledports.Solution) {
	var load, fine, coarse, shared float64
	for output, other := range n.outputs[p.node] {
		for _, f := range other.alone {
			c := whole.Changes[output][f.Strand]
			load, fine, coarse, shared = load+f.Offered, fine+f.Offered*f.Loss, coarse+f.Offered*c.Alone.Loss(), shared+f.Offered*c.Shared.Loss()
		}
	}
	// Their error in a tail grows with its depth, and sharing loses cells at a lesser one.
	factor := 1.0
	if fine > 0 && coarse > 0 && shared > coarse {
		factor = math.Pow(fine/coarse, math.Pow(math.Log(shared/load)/math.Log(coarse/load), 2))
	}
	fates := p.alone
	if p.node.Admission == switching.RoundRobin && slices.ContainsFunc(p.strands, func(s traffic.Strand) bool { return p.share(s) < 1 }) {
		fates = p.inTurn(whole.Changes[p.output])
	}
	for i, f := range p.fates {
		alone := fates[f.Part]
		c := whole.Changes[p.output][f.Strand]
		loss := alone.Loss*min(1, traffic.Ratio(c.Shared.Loss(), c.Alone.Loss())) + factor*max(0, c.Shared.Loss()-c.Alone.Loss())
		const least = 1e-9
		delay := alone.Delay.Stretched((c.Shared.Waits() + least) / (c.Alone.Waits() + least))
		p.fates[i].Loss = min(1, markov.Between(f.Loss, loss, c.Resolved))
		p.fates[i].Delay = delay.WithMean(f.Delay.Mean() + whole.Followed*(delay.Mean()-f.Delay.Mean()))
	}
}

// inTurn returns the port's fates alone, with its loss shared among the strands as it is slot by slot. A flow
// spends turns of the round robin on its cells for other ports, of which the port's own queue knows nothing.
func (p *port) inTurn(changes map[traffic.Strand]coupledports.Change) []fifo.Fate {
	var coarse float64
	for _, f := range p.alone {
		coarse += f.Offered * changes[f.Strand].Alone.Loss()
	}
	fates := slices.Clone(p.alone)
	for i := 0; i < len(fates) && coarse > 0; i++ {
		fates[i].Loss = changes[fates[i].Strand].Alone.Loss() * lost(p.alone) / coarse
	}
	return fates
}
