package rare

import (
	"cmp"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	switching "github.com/atmsim/atmsim/switch"
)

// The readings of a gauge, of which an importance function is a weighted sum.
const (
	// The cells that count against the objective, and the others, at the gauge's longest port.
	ownCells = iota
	rivalCells
	// The same at all other ports.
	ownElsewhere
	rivalsElsewhere
	// The cells upstream that the port can expect.
	ownPending
	rivalsPending
	// presence is 1 while a flow of the objective has a cell upstream.
	presence
	// bucketLevel is how near the fullest leaky bucket of those flows is to marking cells, from 0 to 1.
	bucketLevel
	// recentPeak is the most own cells within a period of the onoff sources, which then come again.
	recentPeak
	readingCount
)

type readings [readingCount]float64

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

// flowShares returns, by flow, the part of its cells that the gauge can expect, with that weight on each leg.
func (n *network) flowShares(weight func(*leg) float64) []float64 {
	if n.isPolicer() {
		return []float64{1}
	}
	shares := make([]float64, len(n.flows))
	for _, l := range n.targetLegs() {
		shares[l.flow.index] += l.Share * weight(l)
	}
	return shares
}

// reader takes the readings of a gauge for an objective.
type reader struct {
	*gauge
	class, classes int
	skipsMarked    bool
	upstream       []upstreamCounter
	tagging        []*flow
	period         int64 // of recentPeak, or 0
}

// upstreamCounter is how an entry of a state's upstream bears on the readings.
type upstreamCounter struct {
	index, reading int
	share          float64
	present        bool
}

func newReader(n *network, o *objective, g *gauge) reader {
	r := reader{
		gauge: g, class: o.class, classes: n.target.classes(), skipsMarked: o.mark == unmarked && n.target.PushOut == switching.PushOutMarked,
	}
	count := func(index int, visit *leg) {
		c := upstreamCounter{index, ownPending, g.share(visit), o.sparsity > 0 && o.has[visit.Index]}
		if o.isRival(visit) {
			c.reading = rivalsPending
		}
		if c.share > 0 {
			r.upstream = append(r.upstream, c)
		}
	}
	for _, l := range n.legs {
		if l.toTarget != nil {
			count(l.id, l.toTarget)
		}
		if l.prev == nil && l.flow.shaper != nil && l.node == n.target {
			count(len(n.legs)+l.id, l)
		} else if l.prev == nil && l.flow.shaper != nil && l.toTarget != nil {
			count(len(n.legs)+l.id, l.toTarget)
		}
	}
	for _, l := range o.legs {
		if o.mark == marked && !l.Marked && !slices.Contains(r.tagging, l.flow) {
			r.tagging = append(r.tagging, l.flow)
		}
	}
	for _, f := range n.flows {
		if f.spacing > 1 && f.Count*f.clocksPerUnit > 1 {
			r.period = max(r.period, int64(math.Ceil(f.spacing)))
		}
	}
	return r
}

// read takes the readings of x, and returns the port that they are about. peaks is the gauge's part of x.
func (r *reader) read(x *state, peaks []float64, into *readings) (longest int32) {
	if r.spacing > 0 {
		tat := x.latest[0].Sustained
		if r.peak {
			tat = x.latest[0].Peak
		}
		into[ownCells] = max(tat-cell.At(x.now), 0).Slots() / r.spacing
		return 0
	}
	held := &x.nodes[0]
	most, sum := int64(-1), int64(0)
	for _, port := range r.ports {
		cells := r.ownAt(x, port)
		if sum += cells; cells > most {
			most, longest = cells, int32(port)
		}
	}
	atPort := held.Outputs[longest].Held
	into[ownCells], into[rivalCells] = float64(most), float64(atPort-most)
	into[ownElsewhere], into[rivalsElsewhere] = float64(sum-most), float64(held.Held-atPort-(sum-most))
	into[ownPending], into[rivalsPending], into[presence], into[bucketLevel] = 0, 0, 0, 0
	for _, c := range r.upstream {
		if cells := x.upstream[c.index]; cells > 0 {
			if into[c.reading] += c.share * float64(cells); c.present {
				into[presence] = 1
			}
		}
	}
	for _, f := range r.tagging {
		level := (x.latest[f.index].Sustained - cell.At(x.now)).Slots() * f.Police.Sustained / (f.burstTolerance() + 1)
		into[bucketLevel] = max(into[bucketLevel], min(level, 1))
	}
	if r.period > 0 {
		if x.now%r.period == 0 {
			peaks[0], peaks[1] = 0, peaks[0]
		}
		peaks[0] = max(peaks[0], into[ownCells])
		into[recentPeak] = max(peaks[0], peaks[1])
	}
	return longest
}

func (r *reader) ownAt(x *state, port int) (cells int64) {
	first, queues := port*r.classes, r.classes
	if cells = x.nodes[0].Outputs[port].Held; r.class != none {
		first, queues = first+r.class, 1
		cells = x.nodes[0].Queues[first].Length
	}
	if r.skipsMarked {
		for _, marked := range x.marked[first:][:queues] {
			cells -= int64(marked)
		}
	}
	return cells
}
