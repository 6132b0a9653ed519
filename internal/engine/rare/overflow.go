package rare

import (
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

// overflow is what a loss needs: that within some window of slots, a queue gets excess more cells
// than it has chances to send.
type overflow struct {
	net    *network
	excess float64
	// rate is the queue's starts per slot, and miss the probability that one sends nothing.
	rate, miss float64
	// idle counts the slots of a window whose service has no bearing on its overflow: the first,
	// and with arrivals first the last. A twist must leave them alone, or a steep one would never
	// draw the losses in which they serve.
	idle    int
	shares  []float64 // by flow: the part of its cells that comes to the queue
	feeders []feeder
}

// feeder is the flows that mainly come from one node upstream, or straight from their sources.
type feeder struct {
	flows   []int
	links   map[int]bool // the ports that they leave by; nil for the sources
	starts  float64      // per slot, of all those links
	service float64      // of each
	share   float64      // the largest part of a leg's cells that comes to the queue
}

// twist is the exponential change of measure that makes an overflow typical in a window of
// a given length: it weights a path by exp(theta × (cells + missed services)).
type twist struct {
	*overflow
	slots    int
	theta    float64
	tilts    []float64 // by flow: the weight of each of its events, as a logarithm
	cumulant float64   // the logarithm of the mean weight
	bound    float64   // the logarithm of the Chernoff bound on the overflow
}

// overshoot is how far beyond its room a queue is aimed. A quarter of a cell less than the one that
// is lost keeps theta finite where the sources can only just do it.
const overshoot = 0.75

// newOverflow returns the overflow in which some of the target's legs bring one of its ports to
// hold more than that many cells.
func newOverflow(n *network, legs []*leg, port int, cells float64) *overflow {
	o := &overflow{
		net: n, excess: math.Floor(cells) + overshoot, rate: n.target.OutputRate(port), miss: 1 - n.target.Service, idle: 1,
		shares: make([]float64, len(n.flows)), feeders: make([]feeder, len(n.nodes)+1),
	}
	if n.target.Order == switching.ArrivalsFirst {
		o.idle++
	}
	direct := len(n.nodes)
	feederOf := slices.Repeat([]int{none}, len(n.flows))
	for _, l := range legs {
		share, from, f := l.shares[port], direct, l.flow.index
		if share == 0 {
			continue
		}
		if l.prev != nil {
			from = l.prev.node.index
			o.feeders[from].addLinks(l.prev, share)
		}
		if feederOf[f] != none && feederOf[f] != from {
			from = direct // no single node's links cap it
		}
		feederOf[f], o.shares[f] = from, o.shares[f]+l.Share*share
	}
	for f, from := range feederOf {
		if from != none {
			o.feeders[from].flows = append(o.feeders[from].flows, f)
		}
	}
	o.feeders = slices.DeleteFunc(o.feeders, func(f feeder) bool { return len(f.flows) == 0 })
	return o
}

// bucketOverflow returns that of a policer's leaky bucket, which drains at that rate.
func bucketOverflow(n *network, rate, cells float64) *overflow {
	const idle = 2 // an event may come at either end of its slot
	return &overflow{
		net: n, excess: math.Floor(cells) + overshoot, rate: rate, idle: idle, shares: []float64{1}, feeders: []feeder{{flows: []int{0}}},
	}
}

func (f *feeder) addLinks(from *leg, share float64) {
	if f.links == nil {
		f.links = make(map[int]bool)
	}
	f.service, f.share = from.node.Service, max(f.share, share)
	from.EachPort(func(port int, _ float64) {
		if !f.links[port] {
			f.links[port], f.starts = true, f.starts+from.node.OutputRate(port)
		}
	})
}

// at returns the twist with that theta, and its bound on that excess.
func (o *overflow) at(theta float64, slots int, excess float64) twist {
	const rounds = 12
	t := twist{overflow: o, slots: slots, theta: theta, tilts: make([]float64, len(o.shares))}
	chances := math.Floor(float64(slots-o.idle) * o.rate)
	if o.rate < 1 {
		chances-- // the first cell waits for a start
	}
	chances = max(chances, 0)
	t.cumulant = chances * thinned(o.miss, theta)
	for _, f := range o.feeders {
		passed := theta
		if f.links != nil {
			passed = minimize(0, theta, rounds, func(passed float64) float64 { return t.feed(f, passed) })
			if t.feed(f, 0) <= t.feed(f, passed) {
				passed = 0
			}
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
	cumulant = math.Ceil(f.starts*float64(t.slots)) * thinned(f.service, rest)
	for _, i := range f.flows {
		if t.net.interrupted() {
			break
		}
		c := t.net.flows[i].class
		t.tilts[i] = c.eventTilt(t.shares[i], passed)
		own, _ := c.cumulant(t.tilts[i], t.slots)
		cumulant += own
	}
	return cumulant
}

// best returns the twist with the least bound, which is -Inf where the excess is out of reach.
// The search starts from the theta near.
func (o *overflow) best(slots int, excess, near float64) twist {
	bound := func(logTheta float64) float64 { return o.at(math.Exp(logTheta), slots, excess).bound }
	const stride, rounds = 0.5, 14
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
	return o.at(math.Exp(minimize(x-stride, x+stride, rounds, bound)), slots, excess)
}

// scan returns the best twist for each of a rising series of windows, up to where longer
// ones no longer matter. It leaves out those that are out of reach.
func (o *overflow) scan(ratio float64) (twists []twist) {
	const negligible, lifetimes = 25, 10 // below the top, as a logarithm; and of the slowest source
	top, near, last := math.Inf(-1), 1/max(o.excess, 1), math.Inf(-1)
	for slots := 1; slots <= longestWindow && !o.net.interrupted(); slots = max(slots+1, int(math.Round(float64(slots)*ratio))) {
		t := o.best(slots, o.excess, near)
		if t.bound > leastBound {
			twists, near, top = append(twists, t), t.theta, max(top, t.bound)
		}
		forgotten := float64(slots) > lifetimes*o.net.timeScale()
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
