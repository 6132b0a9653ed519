package rare

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// way is the twists of one overflow, by the length of its window.
type way []twist

const (
	// wayRange is how far, as a logarithm, a bound may lie below the best and still be followed up.
	wayRange = 12
	wayRatio = 2 // of the length of each window to the last
	// scannedKinds is how many of the busiest kinds of port have their ways looked for.
	scannedKinds = 64
)

func (w way) bound() float64 { return likeliest(w).bound }

// findWays returns the likely ways to a loss at the target: those of single ports, likeliest
// first, and the likeliest of several ports together, which may be nil.
func findWays(ctx context.Context, n *network) (singles []way, several way) {
	// Many ports can fill a buffer that is far beyond the reach of one, but one of them must
	// then hold more than its even share.
	target := n.target()
	cells, evenShare := target.capacity(1), target.capacity(target.ports)/float64(target.ports)
	ranked := singleWays(ctx, n, cells)
	for len(ranked) == 0 && cells > evenShare {
		cells = max(cells/4, evenShare)
		ranked = singleWays(ctx, n, math.Floor(cells))
	}
	var ports []int
	for _, w := range ranked {
		ports = append(ports, w[0].alike...)
	}
	for _, port := range target.allPorts() {
		if !slices.Contains(ports, port) {
			ports = append(ports, port)
		}
	}
	for m := 1; m < len(ports) && target.Buffer > 0; {
		m = min(max(m+1, m*3/2), len(ports))
		if w := way(newOverflow(n, ports[:m], target.capacity(m)).scan(ctx, wayRatio)); w.bound() > several.bound() {
			several = w
		}
	}
	return groupWays(n, ranked), several
}

// groupWays keeps the likely ways of single ports. After the first few, ports with the same mix
// of traffic share the way of the likeliest of them, since the same scores suit them all.
func groupWays(n *network, ranked []way) (ways []way) {
	const apart = 3
	for _, w := range ranked {
		if w.bound() <= ranked[0].bound()-wayRange {
			break
		}
		if len(ways) < apart || !n.join(ways[apart:], w[0].alike) {
			ways = append(ways, w)
		}
	}
	for _, kind := range n.unscannedKinds() {
		n.join(ways, kind)
	}
	return ways
}

// join adds ports of one kind to the last way with their mix of traffic, if there is one.
func (n *network) join(ways []way, kind []int) bool {
	for _, w := range slices.Backward(ways) {
		if n.sameMix(w[0].ports[0], kind[0]) {
			w[0].alike = slices.Concat(w[0].alike, kind)
			return true
		}
	}
	return false
}

// sameMix reports whether the legs feed two ports in about the same proportions.
func (n *network) sameMix(port, other int) bool {
	const tolerance = 1.25
	least, most := math.Inf(1), 0.0
	for _, l := range n.legs {
		if l.node == 0 && l.weights[port]+l.weights[other] > 0 {
			ratio := l.weights[other] / l.weights[port]
			least, most = min(least, ratio), max(most, ratio)
		}
	}
	return least > 0 && !math.IsInf(most, 1) && most <= tolerance*least
}

// overlooks reports whether a port with traffic has a mix unlike that of every scanned one.
func (n *network) overlooks() bool {
	loads, kinds := n.portLoads(), n.portKinds()
	return slices.ContainsFunc(n.unscannedKinds(), func(kind []int) bool {
		// One with the mix of a scanned port and less of it is no likelier to lose than that.
		return loads[kind[0]] > 0 &&
			!slices.ContainsFunc(kinds[:scannedKinds], func(scanned []int) bool { return n.sameMix(scanned[0], kind[0]) })
	})
}

// singleWays returns the ways for a port to pass that many cells, likeliest first.
func singleWays(ctx context.Context, n *network, cells float64) (ways []way) {
	kinds := n.portKinds()
	for _, alike := range kinds[:min(len(kinds), scannedKinds)] {
		o := newOverflow(n, alike[:1], cells)
		o.alike = alike
		if w := way(o.scan(ctx, wayRatio)); len(w) > 0 {
			ways = append(ways, w)
		}
	}
	slices.SortStableFunc(ways, func(a, b way) int { return cmp.Compare(b.bound(), a.bound()) })
	return ways
}

func (n *node) allPorts() (ports []int) {
	for port := range n.ports {
		ports = append(ports, port)
	}
	return ports
}

// portKinds groups the target's ports that every leg treats alike, busiest first.
func (n *network) portKinds() (kinds [][]int) {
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
	return kinds
}

func (n *network) unscannedKinds() [][]int {
	kinds := n.portKinds()
	return kinds[min(len(kinds), scannedKinds):]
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
