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
)

func (w way) bound() float64 { return likeliest(w).bound }

// findWays returns the likely ways to a loss at the target: those of single ports, likeliest
// first, and the likeliest of several ports together, which may be nil.
func findWays(ctx context.Context, n *network) (singles []way, several way) {
	const mostSingles = 3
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
	for i, w := range ranked {
		if ports = append(ports, w[0].alike...); i < mostSingles && w.bound() > ranked[0].bound()-wayRange {
			singles = append(singles, w)
		}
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
	return singles, several
}

// singleWays returns the ways for a port to pass that many cells, likeliest first.
func singleWays(ctx context.Context, n *network, cells float64) (ways []way) {
	for _, alike := range n.portKinds() {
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
