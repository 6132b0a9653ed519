package rare

import (
	"context"
	"math"
	"slices"

	switching "github.com/atmsim/atmsim/switch"
)

const (
	// leastBound is the logarithm of the smallest probability that is looked for: 1e-50.
	leastBound = -115
	// certainBound is one that says nothing: the overflow needs no twist.
	certainBound = -1e-3
	// leastTheta and mostTheta bound a twist. One that wants more has met the impossible.
	leastTheta, mostTheta = 1e-7, 40
	longestWindow         = 1 << 20
)

// overflow is what a loss needs: that within some window of slots, a set of the target's
// ports gets excess more cells than it has chances to send.
type overflow struct {
	net     *network
	ports   []int
	alike   []int // for a single port, all those that share its way
	excess  float64
	shares  []float64 // by flow: the part of its cells that comes to the ports
	feeders []feeder
}

// feeder is the flows that mainly come from one node upstream, or straight from their sources.
type feeder struct {
	flows   []int
	links   int     // 0 for the sources
	service float64 // of each link
	share   float64 // the largest part of a leg's cells that comes to the ports
}

// twist is the exponential change of measure that makes an overflow typical in a window of
// a given length: it weights a path by exp(theta × (cells + missed services)).
type twist struct {
	*overflow
	slots    int
	theta    float64
	tilts    []float64 // by flow: the weight of each of its cells, as a logarithm
	through  float64   // the part of theta that reaches traffic from upstream, whose links cap it
	cumulant float64   // the logarithm of the mean weight
	bound    float64   // the logarithm of the Chernoff bound on the overflow
}

// newOverflow returns the overflow in which the ports come to hold more than that many cells.
func newOverflow(n *network, ports []int, cells float64) *overflow {
	o := &overflow{net: n, ports: ports, shares: make([]float64, len(n.flows)), feeders: make([]feeder, len(n.nodes)+1)}
	// A quarter of a cell less keeps theta finite where the sources can only just do it.
	o.excess = cells + 0.75
	main, mainShare, used := make([]int, len(n.flows)), make([]float64, len(n.flows)), make([]bool, n.ports)
	for _, l := range n.legs {
		if l.node != 0 {
			continue
		}
		var share float64
		for _, port := range ports {
			share += l.weights[port]
		}
		from := len(n.nodes)
		if l.prev != none && share > 0 {
			from = n.legs[l.prev].node
			o.feeders[from].addLinks(&n.nodes[from], n.legs[l.prev].weights, used)
			o.feeders[from].share = max(o.feeders[from].share, share)
		}
		if o.shares[l.flow] += l.share * share; l.share*share > mainShare[l.flow] {
			main[l.flow], mainShare[l.flow] = from, l.share*share
		}
	}
	for f, from := range main {
		if o.shares[f] > mainShare[f]*(1+1e-9) && !n.comesOneWay(f) {
			from = len(n.nodes) // no single link caps it
		}
		if o.shares[f] > 0 {
			o.feeders[from].flows = append(o.feeders[from].flows, f)
		}
	}
	o.feeders = slices.DeleteFunc(o.feeders, func(f feeder) bool { return len(f.flows) == 0 })
	return o
}

// idleServices counts the slots of a window whose service has no bearing on its overflow: the
// first, and with arrivals first the last. A twist must leave them alone, or a steep one would
// never draw the losses in which they serve.
func (n *node) idleServices() int {
	if n.Order == switching.ArrivalsFirst {
		return 2
	}
	return 1
}

func (f *feeder) addLinks(from *node, weights []float64, used []bool) {
	f.service = from.Service
	for port, weight := range weights {
		if weight > 0 && !used[from.firstPort+port] {
			used[from.firstPort+port] = true
			f.links++
		}
	}
}

// comesOneWay reports whether all of a flow's cells come to the target from the same node.
func (n *network) comesOneWay(flow int) bool {
	var from []int
	for _, l := range n.legs {
		if l.flow == flow && l.node == 0 {
			if l.prev == none {
				return false
			}
			from = append(from, n.legs[l.prev].node)
		}
	}
	return len(slices.Compact(from)) == 1
}

// at returns the twist with that theta, and its bound on that excess.
func (o *overflow) at(theta float64, slots int, excess float64) twist {
	t := twist{overflow: o, slots: slots, theta: theta, tilts: make([]float64, len(o.shares))}
	chances := float64(len(o.ports)) * float64(max(slots-o.net.target().idleServices(), 0))
	t.cumulant = chances * thinned(1-o.net.target().Service, theta)
	for _, f := range o.feeders {
		passed := theta
		if f.links > 0 {
			passed = minimize(0, theta, 12, func(passed float64) float64 { return t.feed(f, passed) })
			if t.feed(f, 0) <= t.feed(f, passed) {
				passed = 0
			}
			t.through = max(t.through, passed/theta*f.share)
		}
		t.cumulant += t.feed(f, passed)
	}
	t.bound = t.cumulant - theta*(chances+excess)
	return t
}

// feed tilts a feeder's flows by the part of theta that is passed to them, and charges the
// rest to its links running flat out. It returns their cumulant.
func (t *twist) feed(f feeder, passed float64) (cumulant float64) {
	rest := thinned(f.share, t.theta) - thinned(f.share, passed)
	cumulant = float64(f.links) * float64(t.slots) * thinned(f.service, rest)
	for _, i := range f.flows {
		t.tilts[i] = thinned(t.shares[i], passed)
		own, _ := t.net.flows[i].class.cumulant(t.tilts[i], t.slots)
		cumulant += own
	}
	return cumulant
}

// best returns the twist with the least bound, which is -Inf where the excess is out of reach.
// The search starts from the theta near.
func (o *overflow) best(slots int, excess, near float64) twist {
	bound := func(logTheta float64) float64 { return o.at(math.Exp(logTheta), slots, excess).bound }
	const stride = 0.5
	x := math.Log(near)
	here, step := bound(x), stride
	if bound(x-stride) < here {
		step = -stride
	}
	for x > math.Log(leastTheta) || step > 0 {
		next := bound(x + step)
		if !(next < here) {
			break
		}
		if x, here = x+step, next; here < 2*leastBound || x > math.Log(mostTheta) {
			return twist{overflow: o, slots: slots, theta: math.Exp(x), bound: math.Inf(-1)}
		}
	}
	return o.at(math.Exp(minimize(x-stride, x+stride, 14, bound)), slots, excess)
}

// scan returns the best twist for each of a rising series of windows, up to where longer
// ones no longer matter. It leaves out those that are out of reach.
func (o *overflow) scan(ctx context.Context, ratio float64) (twists []twist) {
	const negligible = 25
	top, near, last := math.Inf(-1), 1/max(o.excess, 1), math.Inf(-1)
	for slots := 1; slots <= longestWindow && ctx.Err() == nil; slots = max(slots+1, int(math.Round(float64(slots)*ratio))) {
		t := o.best(slots, o.excess, near)
		if t.bound > leastBound {
			twists, near, top = append(twists, t), t.theta, max(top, t.bound)
		}
		forgotten := float64(slots) > 10*o.net.timeScale()
		if forgotten && t.bound < top-negligible && t.bound <= last || top > certainBound {
			break
		}
		last = t.bound
	}
	return twists
}

func likeliest(twists []twist) (best twist) {
	best.bound = math.Inf(-1)
	for _, t := range twists {
		if t.bound > best.bound {
			best = t
		}
	}
	return best
}

// minimize is the golden-section search for the least of a function with one valley.
func minimize(lo, hi float64, rounds int, f func(float64) float64) float64 {
	const inner = 1 / math.Phi
	left, right := hi-inner*(hi-lo), lo+inner*(hi-lo)
	atLeft, atRight := f(left), f(right)
	for range rounds {
		if atLeft <= atRight {
			hi, right, atRight = right, left, atLeft
			left = hi - inner*(hi-lo)
			atLeft = f(left)
		} else {
			lo, left, atLeft = left, right, atRight
			right = lo + inner*(hi-lo)
			atRight = f(right)
		}
	}
	return (lo + hi) / 2
}
