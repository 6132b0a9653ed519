package nodechain

import "slices"

// roundRobinGraph is the graph of round-robin admission among streams that are flows, in file order.
// A vertex counts each flow's cells to come; then comes the flow whose turn it is, and then how many
// cells of the tagged stream are to come up to the tagged one. The lead passes in the entries.
func roundRobinGraph(_ *model, t *traffic, streams []*stream, tagged *stream, meter *meter) *graph {
	flows, taggedFlow := len(streams), slices.Index(streams, tagged)
	turn, countdown := flows, flows+1
	b := newBuilder(meter, func(counts []int) (cells int) {
		for _, count := range counts[:flows] {
			cells += count
		}
		return cells
	})
	// after returns the next flow that has cells, and 0 if none has.
	after := func(counts []int, flow int) int {
		for step := 1; step <= flows; step++ {
			if counts[(flow+step)%flows] > 0 {
				return (flow + step) % flows
			}
		}
		return 0
	}
	others, counts := t.slottedMoves.Rows/flows, make([]int, flows+2)
	var draw func(phase, flow, present int, weight float64)
	draw = func(phase, flow, present int, weight float64) {
		if flow < flows {
			for cells, p := range streams[flow].itemsIn(phase) {
				if counts[flow] = cells; weight*p > t.cut && b.err == nil {
					draw(phase, flow+1, present+min(cells, 1), weight*p)
				}
			}
			return
		}
		next := phase
		if counts[turn] = after(counts, phase/others); present > 1 {
			next = counts[turn]*others + phase%others
		}
		if tagged == nil {
			b.enter(b.vertex(counts), phase, next, weight)
			return
		}
		for counts[countdown] = 1; counts[countdown] <= counts[taggedFlow]; counts[countdown]++ {
			b.enter(b.vertex(counts), phase, next, weight)
		}
	}
	for phase := range t.slottedMoves.Rows {
		draw(phase, 0, 0, 1)
	}

	var offers []offer
	for _, s := range streams {
		offers = append(offers, offer{kind: s.kind})
	}
	if tagged != nil {
		offers = append(offers, offer{kind: tagged.kind, tagged: true})
	}
	return b.finish(offers, func(v *vertex) {
		next, flow := slices.Clone(v.counts), v.counts[turn]
		if v.past = next[countdown] == 0; next[flow] == 0 {
			return
		}
		offer := flow
		if flow == taggedFlow && !v.past {
			if next[countdown]--; next[countdown] == 0 {
				offer = flows
			}
		}
		next[flow]--
		next[turn] = after(next, flow)
		v.edges = []edge{{to: b.vertex(next), offer: offer, weight: 1}}
	})
}
