package carriedoutput

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/problem"
	"github.com/atmsim/atmsim/analytic/internal/traffic"
)

// covariance is that of two arrivals, per slot. Any two of their strands have it from where they were last together:
// in the input of a switch whose ports they drew, in the output of a port, or at the source of their flow.
type covariance struct {
	// sharp is what it was there, and blurred what the waits on their ways have left of it.
	sharp, blurred traffic.Curve
	strands        []traffic.Strand // those that it concerns
}

func (c covariance) concerns(s traffic.Strand) bool { return slices.Contains(c.strands, s) }

func (c *covariance) add(curve traffic.Curve, scale, lag float64, strands ...traffic.Strand) {
	c.sharp, c.strands = c.sharp.Plus(scale, curve), append(c.strands, strands...)
	c.blurred = c.blurred.Plus(scale, traffic.NewCurve(func(slots float64) float64 { return curve.At(slots) * slots / (slots + lag) }))
}

// lasts returns the slots that it takes to build up, where it does.
func (c covariance) lasts() (slots float64) {
	// One that is gone in the long run leaves only rounding errors there.
	lasting := c.sharp.LongRun() > 0.1*slices.Max(c.sharp[:]) && c.sharp.LongRun() > -slices.Min(c.sharp[:])
	for slots = 1; lasting && c.sharp.At(slots) < c.sharp.LongRun()/2; {
		slots *= math.Sqrt2
	}
	return slots
}

// meeting is the strands of two arrivals that were last together in the output of one port.
type meeting struct {
	port *port
	// shares is, for each arrival, the share that it has of each strand of that output.
	shares  [2]map[traffic.Strand]float64
	strands []traffic.Strand
	// pairs is the sum of the products of their loads, and lag that of those times the slots between their ways.
	pairs, lag float64
}

// covariance returns that of two arrivals at a port with that load.
func (n *network) covariance(ctx context.Context, a, b arrival, load float64) (c covariance) {
	// fewPairs is the share of all pairs of a port's cells for which no output is worked out.
	const fewPairs = 0.02
	drawn := func(s traffic.Strand) bool { return b.from != nil && a.loadOf(s) > 0 && b.loadOf(s) > 0 }
	var meetings []*meeting
	for _, first := range a.Parts {
		for _, second := range b.Parts {
			if drawn(first.Strand) && drawn(second.Strand) {
				continue
			}
			if at, ways := n.lastTogether(first.Strand, second.Strand); at != nil {
				i := slices.IndexFunc(meetings, func(m *meeting) bool { return m.port == at })
				if i < 0 {
					i, meetings = len(meetings), append(meetings, &meeting{port: at, shares: [2]map[traffic.Strand]float64{{}, {}}})
				}
				meetings[i].add(ways, [2]float64{a.PartLoad(first), b.PartLoad(second)}, first.Strand, second.Strand)
			} else if first.Flow == second.Flow {
				n.addSource(&c, a.Stream, b.Stream, first, second)
			}
		}
	}
	for _, m := range meetings {
		if m.pairs > fewPairs*load*load {
			n.addMeeting(ctx, &c, m)
		}
	}
	if slices.ContainsFunc(b.Parts, func(part traffic.Part) bool { return drawn(part.Strand) }) {
		n.addDrawn(&c, a, b, drawn)
	}
	return c
}

// way is how a strand has come from a port: as which strand it left there, how long ago, and how much of that it waited.
type way struct {
	left         traffic.Strand
	slots, waits float64
}

// outputOf returns the output that all cells of a leg take, or −1.
func outputOf(leg *problem.Leg) int {
	if leg.Ports == nil {
		return 0
	}
	return slices.Index(leg.Ports, 1)
}

// lastTogether returns the last port that all cells of two strands have been through, or nil.
func (n *network) lastTogether(a, b traffic.Strand) (*port, [2]way) {
	for first := a; first.Prev != nil; first = previous(first) {
		for second := b; second.Prev != nil; second = previous(second) {
			if output := outputOf(first.Prev); first.Prev.Node == second.Prev.Node && output >= 0 && output == outputOf(second.Prev) {
				return n.outputs[first.Prev.Node][output], [2]way{n.way(first, a), n.way(second, b)}
			}
		}
	}
	return nil, [2]way{}
}

func (n *network) way(left, now traffic.Strand) way {
	w := way{left: left}
	for s := left; s != now; s.Leg = s.Next {
		wait := n.waitAt(s)
		w.slots, w.waits = w.slots+wait+float64(1+s.Node.LinkDelay), w.waits+wait
	}
	return w
}

func (m *meeting) add(ways [2]way, loads [2]float64, strands ...traffic.Strand) {
	for side, w := range ways {
		m.shares[side][w.left] = traffic.Ratio(loads[side], m.port.offered(previous(w.left))*m.port.kept(previous(w.left)))
	}
	pairs := loads[0] * loads[1]
	m.strands, m.pairs = append(m.strands, strands...), m.pairs+pairs
	m.lag += pairs * (math.Abs(ways[0].slots-ways[1].slots) + (ways[0].waits+ways[1].waits)/2)
}

func (n *network) addMeeting(ctx context.Context, c *covariance, m *meeting) {
	var left []traffic.Strand
	for _, s := range m.port.strands {
		if next := (traffic.Strand{Leg: s.Next, Marked: s.Marked}); m.shares[0][next]+m.shares[1][next] > 0 {
			left = append(left, next)
		}
	}
	if m.port.links == nil {
		return
	}
	out, err := n.link(ctx, m.port, left)
	if err != nil || len(out.Parts) == 0 {
		return
	}
	part := func(first, second float64) traffic.Stream {
		return out.Thinned(func(s traffic.Strand) float64 { return min(1, first*m.shares[0][s]+second*m.shares[1][s]) })
	}
	one, other := part(1, 0), part(0, 1)
	// Some pairs of those strands may have been together later.
	c.add(clumping(part(1, 1)).Plus(-1, clumping(one)).Plus(-1, clumping(other)), min(1, traffic.Ratio(m.pairs, one.Load()*other.Load()))/2, m.lag/m.pairs, m.strands...)
}

// addSource adds the covariance of two parts of one flow. Either may have lost some of its clumps on its way.
func (n *network) addSource(c *covariance, a, b traffic.Stream, first, second traffic.Part) {
	f := n.feeds[first.Flow]
	kept := func(s traffic.Stream, part traffic.Part) float64 {
		share, own := s.PartLoad(part)/f.load, clumping(s.Only(func(s traffic.Strand) bool { return s == part.Strand }))
		return share * math.Sqrt(max(0, min(1, traffic.Ratio(own.LongRun(), share*share*f.covariance.LongRun()))))
	}
	c.add(f.covariance, kept(a, first)*kept(b, second), (n.waited(first.Strand)+n.waited(second.Strand))/2, first.Strand, second.Strand)
}

// addDrawn adds the covariance of the strands that have drawn their ports at the switch which b comes from.
func (n *network) addDrawn(c *covariance, a, b arrival, drawn func(traffic.Strand) bool) {
	for _, in := range b.from.queue.Inputs {
		var strands []traffic.Strand
		var most, load, waiting float64
		weights := make(map[traffic.Strand]float64)
		for _, part := range in.Parts {
			if s := (traffic.Strand{Leg: part.Next, Marked: part.Marked}); drawn(s) {
				strands, weights[part.Strand] = append(strands, s), math.Sqrt(a.loadOf(s)*b.loadOf(s))/b.from.offered(part.Strand)
				most, load, waiting = max(most, weights[part.Strand]), load+in.PartLoad(part), waiting+in.PartLoad(part)*n.waitAt(part.Strand)
			}
		}
		if most > 0 {
			c.add(clumping(in.Thinned(func(s traffic.Strand) float64 { return weights[s] / most })), most*most, waiting/load, strands...)
		}
	}
}

// clumping returns by how much the variance of a stream exceeds its mean. Two shares of it have that
// covariance, times both shares.
func clumping(s traffic.Stream) traffic.Curve {
	variance, load := traffic.TrueVariance(s), s.Load()
	return traffic.NewCurve(func(slots float64) float64 { return variance.At(slots) - load })
}

func (a arrival) loadOf(s traffic.Strand) float64 {
	if i := slices.IndexFunc(a.Parts, func(part traffic.Part) bool { return part.Strand == s }); i >= 0 {
		return a.PartLoad(a.Parts[i])
	}
	return 0
}

// waitAt returns how long a strand's cells wait at its node.
func (n *network) waitAt(s traffic.Strand) float64 {
	var sent, waiting float64
	for _, p := range n.outputs[s.Node] {
		for _, f := range p.fates {
			if f.Strand == s {
				sent, waiting = sent+f.Sent(), waiting+f.Sent()*max(0, f.Delay.Mean()-p.step())
			}
		}
	}
	return traffic.Ratio(waiting, sent)
}

// waited returns about how long a strand's cells have waited at the nodes before.
func (n *network) waited(s traffic.Strand) (slots float64) {
	for ; s.Prev != nil; s = previous(s) {
		slots += n.waitAt(previous(s))
	}
	return slots
}
