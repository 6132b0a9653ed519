package rare

import (
	"cmp"
	"math"
	"slices"
)

// gauge reads the queues of some of the target's ports that have the same mix of traffic, or one
// leaky bucket of a policer.
type gauge struct {
	ports []int   // the busiest first
	room  float64 // about the reading at which it loses cells
	// local is set if it stands for its longest port alone, and shared if for the whole buffer.
	local, shared bool
	// spacing is the slots for each cell in a bucket, and peak tells which.
	spacing float64
	peak    bool
	// twists are those that fill it, by the length of their window: with all legs, and with its own.
	twists, ownTwists []twist
}

const (
	// mostGauges bounds the mixes of traffic that are followed, since each slows every step.
	mostGauges = 64
	// scanRatio is that of the length of each window to the last. The twists only guide splitting.
	scanRatio = 3
)

// newGauges returns the objective's gauges, and whether they cover all its ports.
func newGauges(n *network, o *objective) (gauges []*gauge, complete bool) {
	if n.isPolicer() {
		return bucketGauges(n), true
	}
	at, ports := n.target, make([]int, n.target.Outputs())
	for port := range ports {
		ports[port] = port
	}
	ports = slices.DeleteFunc(ports, func(port int) bool { return o.load(func(l *leg) float64 { return l.shares[port] }) == 0 })
	slices.SortStableFunc(ports, func(a, b int) int { return cmp.Compare(at.loads[b]/at.Capacity(b), at.loads[a]/at.Capacity(a)) })
	room := at.room(o.kind, 1)
	complete = true
	for _, port := range ports {
		switch i := slices.IndexFunc(gauges, func(g *gauge) bool { return n.sameMix(g.ports[0], port) }); {
		case i >= 0:
			gauges[i].ports = append(gauges[i].ports, port)
		case len(gauges) < mostGauges:
			gauges = append(gauges, &gauge{ports: []int{port}, room: room, local: true})
		default:
			complete = false
		}
	}
	for _, g := range gauges {
		g.scan(n, o)
	}
	if at.Ports > 1 && at.Buffer > 0 {
		if len(gauges) > 1 {
			whole := *slices.MaxFunc(gauges, func(a, b *gauge) int { return cmp.Compare(likeliest(a.twists).bound, likeliest(b.twists).bound) })
			whole.ports, whole.local = ports, false
			gauges = append(gauges, &whole)
		}
		gauges[len(gauges)-1].shared = true
	}
	return gauges, complete
}

// sameMix reports whether two ports have one rate, and the legs feed them in about the same proportions.
func (n *network) sameMix(port, other int) bool {
	const tolerance = 1.25
	least, most := math.Inf(1), 0.0
	for _, l := range n.target.legs {
		if l != nil && l.shares[port]+l.shares[other] > 0 {
			ratio := l.shares[other] / l.shares[port]
			least, most = min(least, ratio), max(most, ratio)
		}
	}
	return least > 0 && most <= tolerance*least && !math.IsInf(most, 1) && n.target.OutputRate(port) == n.target.OutputRate(other)
}

// scan finds the twists of the gauge's busiest port. Many ports can fill a buffer that is far beyond
// the reach of one, but one of them must then hold more than its even share.
func (g *gauge) scan(n *network, o *objective) {
	const shrink = 4
	all, evenShare := n.targetLegs(), n.target.room(o.kind, n.target.Outputs())
	cells := g.room
	for ; ; cells = max(cells/shrink, evenShare) {
		if g.twists = newOverflow(n, all, g.ports[0], cells).scan(scanRatio); len(g.twists) > 0 || cells == evenShare {
			break
		}
	}
	if own := slices.DeleteFunc(slices.Clone(all), o.isRival); len(own) < len(all) {
		g.ownTwists = newOverflow(n, own, g.ports[0], cells).scan(scanRatio)
	}
	if len(g.ownTwists) == 0 {
		g.ownTwists = g.twists
	}
}

// isRival reports a leg whose cells do not fill the objective's queue, or not all the way.
func (o *objective) isRival(l *leg) bool {
	return o.class != none && l.Class != o.class || o.mark == unmarked && l.Marked
}

// burstTolerance returns, in cells, how far a bucket fills before the sustained test fails.
func (f *flow) burstTolerance() float64 {
	c := f.Police
	if c.Peak == 0 {
		return float64(c.Burst-1) + *c.Tolerance*c.Sustained
	}
	return float64(c.Burst-1)*max(1-c.Sustained/c.Peak, 0) + *c.Tolerance*c.Sustained
}

func bucketGauges(n *network) (gauges []*gauge) {
	f := n.flows[0]
	add := func(rate, cells float64, peak bool) {
		twists := bucketOverflow(n, rate, cells).scan(scanRatio)
		gauges = append(gauges, &gauge{
			ports: []int{0}, room: cells + 1, local: true, spacing: 1 / rate, peak: peak, twists: twists, ownTwists: twists,
		})
	}
	if c := f.Police; c.Sustained > 0 && !c.Tag {
		add(c.Sustained, f.burstTolerance(), false)
	}
	if c := f.Police; c.Peak > 0 {
		add(c.Peak, *c.Tolerance*c.Peak, true)
	}
	return gauges
}

// share returns the part of a leg's cells that comes to the gauge's busiest port or, for the whole
// buffer, to the leg's own busiest.
func (g *gauge) share(l *leg) float64 {
	if !g.local {
		return slices.Max(l.shares)
	}
	return l.shares[g.ports[0]]
}

// legShares returns, by leg, the cells that one of its cells upstream brings to the target, with that
// weight on each visit there. A cell that is bound elsewhere brings those that pile up behind it.
func (n *network) legShares(weight func(*leg) float64) []float64 {
	shares, heldUp := make([]float64, len(n.legs)), make([]float64, n.ports)
	for _, l := range n.legs {
		if l.toTarget != nil {
			shares[l.id] = weight(l.toTarget)
			l.EachPort(func(port int, share float64) {
				heldUp[l.node.firstPort+port] += l.load * share * shares[l.id] / l.node.Capacity(port)
			})
		}
	}
	for _, l := range slices.Backward(n.legs) {
		if shares[l.id] > 0 {
			continue
		}
		if l.node != n.target {
			l.EachPort(func(port int, share float64) { shares[l.id] += share * min(heldUp[l.node.firstPort+port], 1) })
		}
		if l.next != nil {
			shares[l.id] = max(shares[l.id], shares[l.next.id])
		}
	}
	return shares
}

// flowShares is the same for each flow's cells as they are sent.
func (n *network) flowShares(weight func(*leg) float64) []float64 {
	if n.isPolicer() {
		return []float64{1}
	}
	shares, byLeg := make([]float64, len(n.flows)), n.legShares(weight)
	for _, l := range n.legs {
		if l.node == n.target {
			shares[l.flow.index] += l.Share * weight(l)
		} else if l.prev == nil && (l.toTarget == nil || weight(l.toTarget) == 0) {
			shares[l.flow.index] += l.Share * byLeg[l.id]
		}
	}
	return shares
}
