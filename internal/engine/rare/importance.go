package rare

import (
	"math"
	"slices"
)

// score is an importance function: how far, in cells, a state has come along one kind of path to a
// loss. It adds to a blend of a gauge's readings what the sources' phases have in store.
//
// No one function suits every model, and a wrong one hides a loss. So there is a family, from a
// ladder of each weight, and a state is split by the member for which it is rarest.
type score struct {
	blend    int       // an index into the blends
	perPhase []float64 // by phase of each flow: what a unit there adds, against its mean
	from, to int       // perPhase is 0 outside these
	levels   levels
}

// blend is a weighted sum of one gauge's readings.
type blend struct {
	gauge   int
	weights readings
}

// importance is the family of an objective.
type importance struct {
	net       *network
	objective *objective
	readers   []reader
	blends    []blend
	scores    []score
	plainest  []int // by gauge: its first score, which has the queues alone
}

const (
	// horizonRatio is that of each horizon, over which the phases' store is counted, to the last.
	horizonRatio = 4
	// A score that has this many rooms in store already ranks states by their phases first.
	mostStoredRooms = 3
	// Scores that differ by less than this share of the room differ by about a factor e in a loss of 1e-9.
	distinctShare = 0.05
	// partialWeight stands for all weights between none and full.
	partialWeight = 0.4
)

// pendingWeights returns the ladder for cells upstream. Each adds as little as the load of the cross
// traffic to the queue, or counts for more than a cell where a full link is all that it takes. Those
// of the middle are tried at every horizon.
func pendingWeights() (all, middle []float64) {
	return []float64{0, 0.06, 0.25, 1, 4}, []float64{0.25, 1}
}

func newImportance(n *network, o *objective, gauges []*gauge) *importance {
	m := &importance{net: n, objective: o}
	for i, g := range gauges {
		m.readers, m.plainest = append(m.readers, newReader(n, o, g)), append(m.plainest, len(m.scores))
		stores, ownStores := n.storesOf(g.twists, g.room), n.storesOf(g.ownTwists, g.room)
		for _, rival := range m.rivalWeights() {
			b, series := blend{i, readings{ownCells: 1}}, stores
			if rival < 1 {
				series = ownStores
			}
			if o.class != none || m.readers[i].skipsMarked {
				b.weights[rivalCells] = rival
			}
			if g.local {
				m.addSeries(b, rival, g.share, series)
			}
			if g.shared && (rival > 0 || m.readers[i].skipsMarked) {
				b = m.sharing(b, rival)
				m.addSeries(b, rival, g.share, series)
				m.addSeries(b, rival, func(*leg) float64 { return b.weights[ownElsewhere] }, series)
			}
		}
		m.addLargeSteps(i)
	}
	return m
}

// rivalWeights returns the ladder for cells that share only the link or the buffer with the objective's.
func (m *importance) rivalWeights() []float64 {
	if !slices.ContainsFunc(m.net.targetLegs(), m.objective.isRival) && !m.readers[0].skipsMarked {
		return []float64{1}
	}
	if alpha := m.net.target.alphaOf(m.objective.kind); alpha > 0 {
		return []float64{0, alpha / (1 + alpha), 1}
	}
	return []float64{0, partialWeight, 1}
}

// sharing adds the other ports to a blend. Under a dynamic threshold a cell is lost once
// own / alpha + total reaches the buffer.
func (m *importance) sharing(b blend, rival float64) blend {
	if alpha := m.net.target.alphaOf(m.objective.kind); alpha > 0 {
		rival = min(rival, alpha/(1+alpha))
		b.weights[rivalCells] = min(b.weights[rivalCells], rival)
	}
	if b.weights[ownElsewhere], b.weights[rivalsElsewhere] = rival, rival; m.objective.class == none && m.net.target.Alpha == 0 {
		b.weights[ownElsewhere] = 1
	}
	return b
}

// addSeries adds the scores of a blend of the queues. The phases count for most as an overflow
// begins, and for less as it runs out, until only the queues are left.
func (m *importance) addSeries(b blend, rival float64, share func(*leg) float64, stores [][]float64) {
	all, middle := pendingWeights()
	if len(m.readers[b.gauge].upstream) == 0 {
		all, middle = all[:1], all[:1]
	}
	for _, pending := range all {
		b.weights[ownPending], b.weights[rivalsPending] = pending, pending*rival
		m.add(b, make([]float64, m.net.phases))
		if !slices.Contains(middle, pending) {
			continue
		}
		weights := m.net.flowShares(func(l *leg) float64 {
			weight := share(l)
			if m.objective.isRival(l) {
				weight *= rival
			}
			if l.prev != nil || l.flow.shaper != nil {
				weight *= pending
			}
			return weight
		})
		for _, store := range stores {
			perPhase := slices.Clone(store)
			for _, f := range m.net.flows {
				for phase := range f.phases {
					perPhase[f.firstPhase+phase] *= weights[f.index]
				}
			}
			if m.add(b, perPhase); m.net.deviation(perPhase) > mostStoredRooms*m.readers[b.gauge].room {
				break
			}
		}
	}
}

// addLargeSteps adds scores that put the states after a rare step above all others, so that their
// paths are split on their own merits even where the step has not yet brought a single cell.
func (m *importance) addLargeSteps(gauge int) {
	const mostRarePhases = 4
	r, base := &m.readers[gauge], m.blends[m.scores[m.plainest[gauge]].blend]
	with := func(reading int, weight float64) blend {
		b := base
		b.weights[reading] = weight
		return b
	}
	if slices.ContainsFunc(r.upstream, func(c upstreamCounter) bool { return c.present }) {
		m.add(with(presence, r.room+1), make([]float64, m.net.phases))
	}
	if len(r.tagging) > 0 {
		m.add(with(bucketLevel, r.room/2), make([]float64, m.net.phases))
		m.add(with(bucketLevel, 2*r.room), make([]float64, m.net.phases))
	}
	if r.period > 0 {
		m.add(blend{gauge, readings{recentPeak: 1}}, make([]float64, m.net.phases))
	}
	shares, added := m.net.flowShares(r.share), 0
	for _, f := range m.net.flows {
		if !r.local || !f.class.hasRarePhase() || shares[f.index] == 0 || added == mostRarePhases {
			continue
		}
		perPhase, rarest, commonest := make([]float64, m.net.phases), 1.0, slices.Max(f.class.stationary)
		for _, p := range f.class.stationary {
			if p > 0 {
				rarest = min(rarest, p)
			}
		}
		for phase, p := range f.class.stationary {
			if p > 0 && rarest < commonest {
				perPhase[f.firstPhase+phase] = mostStoredRooms * r.room * math.Log(commonest/p) / math.Log(commonest/rarest)
			}
		}
		m.add(base, perPhase)
		added++
	}
}

// add adds a score, unless it differs little from one that there is.
func (m *importance) add(b blend, perPhase []float64) {
	const (
		rounding = 1e-6
		// The range of a score, in rooms and at the least in cells. Beyond it all states rank alike.
		rooms, leastRange = 8, 64
	)
	next, room := score{blend: slices.Index(m.blends, b), perPhase: perPhase}, m.readers[b.gauge].room
	if next.blend < 0 {
		next.blend, m.blends = len(m.blends), append(m.blends, b)
	}
	difference := make([]float64, len(perPhase))
	for _, old := range m.scores {
		if old.blend != next.blend {
			continue
		}
		for i := range difference {
			difference[i] = perPhase[i] - old.perPhase[i]
		}
		if m.net.deviation(difference) < max(distinctShare*room, 0.5) {
			return
		}
	}
	for i, v := range perPhase {
		if math.Abs(v) > rounding {
			if next.to == 0 {
				next.from = i
			}
			next.to = i + 1
		}
	}
	most := max(rooms*room, leastRange) + 2*m.net.deviation(perPhase)
	if b.weights[ownElsewhere] > 0 {
		most = max(most, float64(m.net.target.Buffer))
	}
	next.levels = newLevels(most)
	m.scores = append(m.scores, next)
}
