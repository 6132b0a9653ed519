package rare

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// score measures, in cells, how far a state has come along one way to a loss: the cells in
// some queues, and those that the sources' phases and the queues upstream have in store.
type score struct {
	gauge      int       // an index into the gauges
	perPhase   []float64 // by phase of each flow: what a unit there adds, against its mean
	perPending float64
	theta      float64 // about how fast its probability falls, per cell
	levels     levels
}

// gauge reads the queues of some of the target's ports, as a mix of their sum and their longest.
type gauge struct {
	ports               []int
	perCell, perLongest float64
	most                float64
}

func (g *gauge) read(held []int32) float64 {
	var sum, longest int32
	for _, port := range g.ports {
		sum += held[port]
		longest = max(longest, held[port])
	}
	return g.perCell*float64(sum) + g.perLongest*float64(longest)
}

// way is an overflow with its twists.
type way []twist

const (
	// A way to a loss gets scores if its bound is within exp(-wayRange) of the best.
	wayRange = 12
	// mostSinglePorts bounds the kinds of port that have scores of their own.
	mostSinglePorts = 3
)

// findWays returns the likely ways to a loss at the target: for single ports, for all ports
// together, and for the busiest ports if that is likelier than either.
func findWays(ctx context.Context, n *network) (ways []way) {
	const ratio = 2
	for _, alike := range n.portKinds() {
		o := newOverflow(n, alike[:1])
		o.alike = alike
		ways = append(ways, o.scan(ctx, ratio))
	}
	ways = slices.DeleteFunc(ways, func(w way) bool { return len(w) == 0 })
	slices.SortStableFunc(ways, func(a, b way) int { return cmp.Compare(likeliest(b).bound, likeliest(a).bound) })
	var busiest []int
	var several []way
	for _, w := range ways {
		before := len(busiest)
		// Only where the set has grown by half, to keep the search short.
		if busiest = append(busiest, w[0].alike...); len(busiest) > 1 && len(busiest) < n.target().ports &&
			(len(several) == 0 || 2*(len(busiest)-before) >= before) {
			several = append(several, newOverflow(n, slices.Clone(busiest)).scan(ctx, ratio))
		}
	}
	if len(ways) > 0 {
		top := likeliest(ways[0]).bound
		ways = slices.DeleteFunc(ways[:min(len(ways), mostSinglePorts)], func(w way) bool { return likeliest(w).bound < top-wayRange })
	}
	if n.target().ports > 1 && n.target().Buffer > 0 {
		ways = append(ways, newOverflow(n, n.target().allPorts()).scan(ctx, ratio))
		if top := likeliest(slices.Concat(several...)); top.bound > likeliest(slices.Concat(ways...)).bound {
			ways = append(ways, several[slices.IndexFunc(several, func(w way) bool { return len(w) > 0 && w[0].overflow == top.overflow })])
		}
	}
	return slices.DeleteFunc(ways, func(w way) bool { return len(w) == 0 })
}

func (n *node) allPorts() (ports []int) {
	for port := range n.ports {
		ports = append(ports, port)
	}
	return ports
}

// portKinds groups the target's ports that every leg treats alike: the busiest kinds, busiest first.
func (n *network) portKinds() (kinds [][]int) {
	const mostKinds = 64
	for port := range n.target().ports {
		kind := slices.IndexFunc(kinds, func(kind []int) bool {
			return !slices.ContainsFunc(n.legs, func(l leg) bool { return l.node == 0 && l.weights[port] != l.weights[kind[0]] })
		})
		if kind < 0 {
			kind, kinds = len(kinds), append(kinds, nil)
		}
		kinds[kind] = append(kinds[kind], port)
	}
	loads := n.portLoads()
	slices.SortStableFunc(kinds, func(a, b []int) int { return cmp.Compare(loads[b[0]], loads[a[0]]) })
	return kinds[:min(len(kinds), mostKinds)]
}

func (o *overflow) gauge() gauge {
	target := o.net.target()
	if len(o.ports) == 1 {
		return gauge{ports: o.alike, perLongest: 1, most: target.capacity(1) + 1}
	}
	g := gauge{ports: o.ports, perCell: 1, most: float64(target.Buffer)}
	if target.Alpha > 0 { // a cell is lost once this sum reaches the buffer
		g.perLongest = 1 / target.Alpha
		g.most += g.perLongest + 1
	}
	return g
}

// peaks returns the twists that are likelier than their neighbours, and not far below the best.
func (w way) peaks() (peaks []twist) {
	top := likeliest(w).bound
	for i, t := range w {
		if t.bound > top-wayRange && (i == 0 || t.bound > w[i-1].bound) && (i == len(w)-1 || t.bound >= w[i+1].bound) {
			peaks = append(peaks, t)
		}
	}
	return peaks
}

// scores returns the scores of a way. The sources' phases count for most as its window opens,
// and for less as it runs out, until only the queues are left. So each peak gives a series of
// scores, less those that differ little from one before.
func (w way) scores(gauge int) []score {
	const shrink, distinct = 4, 0.7
	n := w[0].net
	scores := []score{{gauge: gauge, perPhase: make([]float64, n.phases()), theta: likeliest(w).theta}}
	for _, peak := range w.peaks() {
		for slots := peak.slots; slots > 0; slots /= shrink {
			s := peak.score(slots)
			if s.gauge = gauge; !slices.ContainsFunc(scores, func(other score) bool { return s.theta*s.distance(other, n) < distinct }) {
				scores = append(scores, s)
			}
		}
	}
	return scores
}

// score is the logarithm of the twist's outlook over the slots that are left, over theta.
func (t twist) score(slotsLeft int) score {
	s := score{theta: t.theta, perPending: t.through}
	for f, flow := range t.net.flows {
		_, outlook := flow.class.cumulant(t.tilts[f], slotsLeft)
		var mean float64
		for phase, v := range outlook {
			outlook[phase] = math.Log(max(v, 1e-30)) / t.theta
			mean += flow.class.stationary[phase] * outlook[phase]
		}
		for _, v := range outlook {
			s.perPhase = append(s.perPhase, v-mean)
		}
	}
	return s
}

// distance is about how far two scores differ in a state that is rare for either, in cells.
func (s *score) distance(other score, n *network) float64 {
	const rareDeviations, rarePending = 3, 10
	var variance, step float64
	for _, f := range n.flows {
		for phase, p := range f.class.stationary {
			d := s.perPhase[f.firstPhase+phase] - other.perPhase[f.firstPhase+phase]
			variance, step = variance+float64(f.class.units)*p*d*d, max(step, d)
		}
	}
	return rareDeviations*math.Sqrt(variance) + step + rarePending*math.Abs(s.perPending-other.perPending)
}

// most is a value that the score is most unlikely to pass.
func (s *score) most(n *network, g gauge) float64 {
	var drive float64
	for i := range n.flows {
		if f := &n.flows[i]; f.class.interval == 0 {
			drive += float64(f.class.units) * slices.Max(own(f, s.perPhase))
		}
	}
	if s.perPending > 0 {
		drive += g.most
	}
	return g.most + min(drive, -2*leastBound/s.theta)
}
