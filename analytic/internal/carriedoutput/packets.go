package carriedoutput

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
	"github.com/atmsim/atmsim/results"
	switching "github.com/atmsim/atmsim/switch"
)

// comesAtOnce reports whether the cells of a packet all reach a leg's node at one boundary.
func (n *network) comesAtOnce(leg *problem.Leg) bool {
	return n.Model.WholePackets || leg.Prev == nil && leg.Flow.Shape == nil
}

// drawPort returns the cells of some strands of a link that take a port. Those of a packet draw
// it together, so they are let through by a gate that stays as it is for about a packet's time.
func (n *network) drawPort(link traffic.Stream, p *port, strands []traffic.Strand) traffic.Stream {
	if len(link.Parts) == 0 {
		return link
	}
	gated := where(strands, func(s traffic.Strand) bool { return s.Flow.Traits.Packets != nil && p.share(s) < 1 })
	open := 1.0
	if len(gated) > 0 {
		open = 0
		for _, s := range gated {
			open = max(open, p.share(s))
		}
		_, lag := gated[0].Flow.PacketSize()
		link = link.Gated(gated, open, 1+lag).Shrunk(n.phases)
	}
	return link.Thinned(func(s traffic.Strand) float64 {
		switch {
		case slices.Contains(gated, s):
			return p.share(s) / open
		case slices.Contains(strands, s):
			return p.share(s)
		}
		return 0
	})
}

// allowForPackets mends the delays of packets that are stored and forwarded. A link's stream brings
// their cells one by one, which keeps the port busy in the same slots as if they came at once. But
// each cell then waits here for those before it in its packet, and not on the link.
func (n *network) allowForPackets(p *port) {
	for i, f := range p.fates {
		if f.Flow.Traits.Packets == nil {
			continue
		}
		if _, lag := f.Flow.PacketSize(); n.Model.WholePackets && f.Prev != nil {
			p.fates[i].Delay = f.Delay.Delayed(lag/p.queue.Capacity(), 2*lag/p.queue.Capacity())
		}
		p.doubt(doubtPacketLoss, f.Loss > noticeableLoss && (p.node.Discard != switching.EachCell || n.Model.WholePackets && (f.Prev != nil || len(p.classes()) > 1)))
	}
}

// setPacketRow adds the packet metrics to the row of a flow at a node.
func (n *network) setPacketRow(row *problem.Row, node *problem.Node, flow *problem.Flow) {
	mean, lag := flow.PacketSize()
	load, _ := row.Get(results.Load)
	loss, _ := row.Get(results.Loss)
	atOnce := !slices.ContainsFunc(node.Legs, func(leg *problem.Leg) bool { return leg.Flow == flow && !n.comesAtOnce(leg) })
	if delay, ok := row.Get(results.Delay); ok {
		// The cells of a packet leave as far apart as the output or the shaper puts them.
		spacing := 1 / node.Capacity(0)
		if !atOnce && flow.Shape != nil {
			spacing = max(spacing, traffic.Ratio(1, flow.Shape.Peak))
		}
		behind := (mean - 1 - lag) * spacing
		row.Set(results.PacketDelay, delay.Value+behind)
		row.PacketDelay = markov.Law(row.Delay).Shifted(behind)
	}
	damaged := loss.Value
	switch {
	case loss.Value == 0 || n.Model.WholePackets || node.Discard == switching.EarlyPacket:
	case atOnce:
		damaged = min(1, loss.Value*mean/(1+lag)) // a packet that is cut loses what lies behind a random cell
	default:
		n.answer.Doubt(doubtNoPacketLoss, node)
		return
	}
	row.Set(results.PacketLoss, damaged)
	row.Set(results.Goodput, load.Value*(1-damaged))
}
