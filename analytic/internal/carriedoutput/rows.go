package carriedoutput

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/coupledports"
	"github.com/atmsim/atmsim/analytic/internal/fifo"
	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/muxchain"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/queue"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/results"
)

// outcome is a fate with its delay as a result has it: from the cell's arrival.
type outcome struct {
	fifo.Fate
	mean, square, held float64
	law                markov.Law
}

func listed(fates []fifo.Fate) (outcomes []outcome) {
	for _, f := range fates {
		o := outcome{Fate: f}
		o.mean, o.square = f.Delay.Moments()
		if o.held = f.Sent() * o.mean; f.Continuous {
			o.mean, o.square, o.law = o.mean+0.5, o.square+o.mean+1.0/3, f.Delay.Law(1)
		} else {
			o.law = f.Delay.Law(0)
		}
		outcomes = append(outcomes, o)
	}
	return outcomes
}

// starved is the share of some cells that must get through for their delay to be told.
const starved = 1e-4

// setRow sets the metrics of some cells together, and returns their mean occupancy.
func setRow(row *problem.Row, outcomes []outcome) (held float64) {
	var offered, sent, lost, mean, square float64
	for _, o := range outcomes {
		offered, sent, lost, held = offered+o.Offered, sent+o.Sent(), lost+o.Offered*o.Loss, held+o.held
	}
	var law markov.Law
	for _, o := range outcomes {
		share := o.Sent() / sent
		mean, square = mean+share*o.mean, square+share*o.square
		law.Add(share, o.law)
	}
	row.Set(results.Load, offered)
	row.Set(results.Throughput, sent)
	row.Set(results.Loss, max(0, lost/offered)) // rounding can leave a tiny one negative
	if row.Set(results.Occupancy, held); sent > starved*offered {
		row.Set(results.Delay, mean)
		row.Set(results.DelayStdDev, math.Sqrt(markov.Variance(mean, square)))
		row.Delay = law
	}
	return held
}

// occupancyLaw returns a histogram that was taken at the starts, stretched to the mean over all slots.
func occupancyLaw(h fifo.Histogram, mean, room float64) markov.Law {
	if mean == 0 {
		return markov.Law{1}
	}
	law := h.Stretched(mean / h.Mean()).Law(0)
	if last := int(min(room, float64(len(law)))); last < len(law)-1 {
		law = append(law[:last:last], markov.Sum(law[last:]))
	}
	return law
}

// report adds the rows of a node, or the reason why it has none.
func (n *network) report(ctx context.Context, node *problem.Node) {
	byPort := make(map[*port][]outcome)
	for _, p := range n.outputs[node] {
		if reason := cmp.Or(p.blocked, p.unsolved); reason != nil {
			n.answer.Refuse(reason, node)
			return
		}
		if byPort[p] == nil {
			byPort[p] = listed(p.fates)
		}
	}
	// Cells that an approximation has lost on their way have no outcome here, and no load is sure then.
	absent := slices.ContainsFunc(n.ports(node), func(p *port) bool {
		return slices.ContainsFunc(p.strands, func(s traffic.Strand) bool { return p.kept(s) == 0 && !n.exactLoad(s) })
	})
	own := new(problem.Answer)
	add := func(at problem.Place, outcomes []outcome) (*problem.Row, float64) {
		row := own.Add(at, Method, false)
		held := setRow(row, outcomes)
		n.markExact(row, node, outcomes, absent)
		return row, held
	}
	var all []outcome
	for output, p := range n.outputs[node] {
		row, held := add(problem.Place{Node: node.OutputName(output)}, byPort[p])
		row.Occupancy, all = occupancyLaw(p.occupancy, held, problem.OrUnlimited(node.Buffer)), append(all, byPort[p]...)
		for class := range node.Queues {
			row, held := add(problem.Place{Node: node.QueueName(output, class)}, slices.DeleteFunc(slices.Clone(byPort[p]), func(o outcome) bool { return p.class(o.Strand) != class }))
			row.Occupancy = occupancyLaw(p.byClass[class], held, node.QueueRoom(class))
		}
		for _, cause := range n.doubts(p) {
			own.Doubt(cause, node)
		}
	}
	if node.IsSwitch() {
		add(problem.Place{Node: node.Name}, all)
	}
	byFlow := make(map[*problem.Flow][]outcome)
	for _, o := range all {
		byFlow[o.Flow] = append(byFlow[o.Flow], o)
	}
	for _, flow := range node.Flows {
		row, _ := add(problem.Place{Node: node.Name, Flow: flow.Name}, byFlow[flow])
		if f := n.feeds[flow]; f != nil {
			for _, cause := range f.doubts {
				own.Doubt(cause, node)
			}
		}
		if row.Value(results.Loss) >= 1-starved {
			own.Doubt(doubtStarved, node)
		}
		if flow.Traits.Packets != nil {
			n.setPacketRow(row, node, flow)
		}
	}
	if n.Model.Run.Departures && !node.IsSwitch() {
		n.setGaps(ctx, own, n.outputs[node][0])
	}
	if c := n.coupled[node]; c != nil {
		own.Credit(c.Answer, coupledports.Method, results.Throughput, results.Loss)
		whole := own.Row(problem.Place{Node: node.Name})
		whole.Occupancy = c.Answer.Row(problem.Place{Node: node.Name}).Occupancy
	}
	n.answer.Fill(own)
}

// exactLoad reports whether the load of a strand is exact, as each loss before it is.
func (n *network) exactLoad(s traffic.Strand) bool {
	exactLoss := func(node string) bool {
		loss, _ := n.answer.Row(problem.Place{Node: node, Flow: s.Flow.Name}).Get(results.Loss)
		return loss.Exact
	}
	for leg := s.Prev; leg != nil; leg = leg.Prev {
		// A flow's row does not say how the loss falls on its ports, routes and marks.
		alike := !leg.Node.IsSwitch() && (leg.Prev == nil || leg.Node.Share(s.Flow) == leg.Share) && s.Flow.Police == nil
		if leg.Node.CanLose() && !(n.known(leg.Node) && alike && leg.Node.SourceFed() == (leg.Prev == nil) && exactLoss(leg.Node.Name)) {
			return false
		}
		if slices.ContainsFunc(n.outputs[leg.Node], func(p *port) bool { return p.unsolved != nil }) {
			return false
		}
	}
	return s.Flow.Police == nil
}

// markExact relabels the values that hold whatever the correlations of the traffic are: the loads
// behind exact losses, no loss without a limit, and the one slot of a cell that meets no other.
func (n *network) markExact(row *problem.Row, node *problem.Node, outcomes []outcome, absent bool) {
	p := n.outputs[node][0]
	passes := len(p.fates) > 0 && n.passes(p)
	mark := func(exact bool, metrics ...string) {
		for _, metric := range metrics {
			if value, ok := row.Get(metric); ok && exact {
				value.Exact = true
				row.Put(metric, value)
			}
		}
	}
	load := !absent && !slices.ContainsFunc(outcomes, func(o outcome) bool { return !n.exactLoad(o.Strand) })
	lossless := passes || !node.CanLose()
	mark(load, results.Load)
	if _, offered := row.Get(results.Loss); lossless && offered {
		row.Set(results.Loss, 0) // and not a rounding error
	}
	mark(lossless, results.Loss)
	mark(load && lossless, results.Throughput)
	mark(passes, results.Delay, results.DelayStdDev)
	mark(load && passes, results.Occupancy)
}

// setGaps gives a multiplexer, and a flow that has it to itself, the gaps of its output.
func (n *network) setGaps(ctx context.Context, answer *problem.Answer, p *port) {
	if p.sent() == 0 {
		return
	}
	out, err := p.queue.Output(ctx, fifo.Exit{Strands: p.strands, Kept: p.kept, Group: func(traffic.Strand) int { return 0 }, Phases: n.phases})
	if err != nil {
		return
	}
	sending := markov.New(out.Phases(), out.Phases())
	sending.AddRowScaled(out.Rates[0], out.Moves)
	silent := out.Moves.Clone()
	silent.AddScaled(-1, sending)
	gaps := queue.StreamGaps(silent, sending, out.Steady)
	for k := range gaps.Moments {
		gaps.Moments[k] *= math.Pow(out.Step, float64(k+1))
	}
	gaps.Cov1 *= out.Step * out.Step
	if muxchain.SetGaps(answer.Row(problem.Place{Node: p.node.Name}), &gaps); len(p.node.Flows) == 1 {
		muxchain.SetGaps(answer.Row(problem.Place{Node: p.node.Name, Flow: p.node.Flows[0].Name}), &gaps)
	}
}
