package rare

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
)

const (
	// splitPaths is how many paths should in effect carry a replication's estimate. With neededPaths,
	// the usual replications together still give an interval.
	splitPaths, neededPaths = 50, 6
	// splitHops bounds the effort of a replication of the default length, for one objective.
	splitHops = 5e8
	// pilotHops bounds that of a pilot whose every stage runs over, as with a buffer of many thousands.
	pilotHops = 3 * splitHops
	// headroom is how far, as a logarithm, the most copies stay below one over the probability of a loss.
	headroom = 2
	// doubtedCeiling ends the search, at about 1e-16, where a bound that is not strict says that a
	// loss is out of reach.
	doubtedCeiling = 35
	// settledShare of the loss may be missing for want of a longer lead-in.
	settledShare = 0.01
	// fewestRoots bounds the lead-in: a replication must afford that many short roots.
	fewestRoots = 8
	// mostParts is the number of stretches of a long root that count as independent.
	mostParts = 256
)

// tuneSplitting returns the estimate of each of a network's objectives.
func tuneSplitting(ctx context.Context, n *network, job job) (all []estimate, done bool) {
	objectives := n.objectives()
	job.effort *= objectiveShare(len(objectives))
	for i, o := range objectives {
		if ctx.Err() == nil {
			all = append(all, tuneObjective(ctx, n, o, job, job.stream("pilot", i)))
		}
	}
	return all, true
}

func tuneObjective(ctx context.Context, n *network, o *objective, job job, stream *random.Stream) estimate {
	if !n.isPolicer() && math.IsInf(n.target.room(o.kind, 1), 1) {
		return estimate{objective: o, outcome: tally.RareOutOfReach}
	}
	gauges, complete := newGauges(n, o)
	reachable, highest := slices.ContainsFunc(gauges, func(g *gauge) bool { return len(g.twists) > 0 }), float64(-leastBound)
	if !reachable {
		if highest = doubtedCeiling; n.boundIsStrict() && complete {
			return estimate{objective: o, outcome: tally.RareOutOfReach}
		}
	}
	p := pilot{splitter: newSplitter(n, o, gauges, job), job: job, stream: stream}
	p.climb(ctx, highest)
	e := estimate{objective: o, sampler: p.splitter}
	switch {
	case p.found.lossSlots == 0 && !reachable && p.exhausted():
		return estimate{objective: o, outcome: tally.RareOutOfReach}
	case p.found.lossSlots == 0:
		return estimate{objective: o, outcome: tally.RareNotFound, unseen: p.unseen()}
	case p.ceiling < 1+stageRise && p.found.lossSlots > commonLoss*p.found.slots/10 && !job.outlastsPlainRuns(n):
		e.outcome = tally.RareCommon
	case !complete:
		e.outcome = tally.RareOverlooked
	}
	p.size()
	return e
}

// boundIsStrict reports whether the sources alone decide what a window can bring. A queue or a shaper
// upstream may let go of more than they sent in it.
func (n *network) boundIsStrict() bool {
	return len(n.nodes) <= 1 && !n.target.forwards && !slices.ContainsFunc(n.flows, func(f *flow) bool { return f.shaper != nil })
}

func newSplitter(n *network, o *objective, gauges []*gauge, job job) *splitter {
	// A first lead-in lets a queue fill at an eighth of the speed at which it drains.
	const fillTimes, shortest = 8, 64
	s := &splitter{importance: newImportance(n, o, gauges), gauges: gauges, proposals: newProposals(n, gauges), rootLaw: steadyRoots()}
	leadIn := max(shortest, n.bucketMemory())
	for _, g := range gauges {
		if n.isPolicer() {
			leadIn = max(leadIn, fillTimes*g.room*g.spacing)
		} else {
			leadIn = max(leadIn, fillTimes*g.room/n.target.Capacity(g.ports[0]))
		}
	}
	periodic := slices.ContainsFunc(n.flows, func(f *flow) bool { return f.period() > 0 })
	if periodic || n.timeScale() > (1+spanPerLeadIn)*leadIn {
		s.setLeadIn(int(max(min(leadIn, job.longestLeadIn(n)), shortest)))
	} else {
		s.warmup, s.roots = job.warmupFor(n), 1
	}
	return s
}

// pilot tunes a splitter in stages.
type pilot struct {
	*splitter
	job     job
	stream  *random.Stream
	ceiling float64 // the logarithm of the most copies
	found   stage   // in the stages whose ceiling was high enough
	// arrived is set once a cell of the objective has come to the target, and unsettled while the
	// lead-in is too short.
	arrived, unsettled bool
}

// climb learns the levels. Each stage may split further than the last, until losses are common among
// the copies and no score has more to learn below that height.
func (p *pilot) climb(ctx context.Context, highest float64) {
	const leastPolish, mostPolish, mostStalls = 3, 8, 4
	for polished, stalls, spent := 0, 0, 0.0; ctx.Err() == nil && stalls < mostStalls && spent < pilotHops; {
		last := p.runStage(ctx)
		spent += last.work
		if p.found.add(last); last.lossSlots > 0 {
			highest = -leastBound
		}
		wanted := max(math.Log(p.found.slots/p.found.lossSlots)-headroom, 0)
		if polished++; wanted > p.ceiling+1 {
			if p.found, polished = (stage{}), 0; p.ceiling >= highest {
				return
			}
		}
		if p.unsettled = p.isUnsettled(last); p.unsettled && float64(2*p.leadIn) <= p.job.longestLeadIn(p.net) {
			p.setLeadIn(2 * p.leadIn)
			p.found, polished, stalls = stage{}, 0, -1
		}
		p.ceiling = min(wanted, p.ceiling+stageRise)
		p.proposals.reachFor(p.ceiling)
		learning, lagging := p.learn()
		if polished >= mostPolish || polished >= leastPolish && !lagging {
			return
		}
		if stalls++; learning || last.lossSlots > 0 || p.knowsAbove() {
			stalls = 0
		}
	}
}

// isUnsettled reports whether the lead-in is too short for the losses found so far or, while there are
// none, for those that the ceiling could show. The fewer the paths, the more it takes to tell.
func (p *pilot) isUnsettled(last stage) bool {
	const chance = 0.3 // the share that one path may seem to lack
	seen := p.found
	if seen.slots == 0 {
		seen = last
	}
	plausible := max(seen.lost, seen.slots*math.Exp(-p.ceiling-headroom-stageRise))
	return seen.unsettled > (settledShare+chance/(1+seen.paths))*plausible
}

// learn sets the levels anew. It reports whether any score is now known to rarer heights, and
// whether one of those was short of the ceiling.
func (p *pilot) learn() (learning, lagging bool) {
	const progress = 0.5
	for i := range p.scores {
		l := &p.scores[i].levels
		known := l.known
		l.learn()
		if l.set(p.ceiling); l.known > known+progress {
			learning, lagging = true, lagging || known < p.ceiling+commonRange
		}
	}
	return learning, lagging
}

// knowsAbove reports whether the ceiling still holds back a score that is known to rarer heights.
func (p *pilot) knowsAbove() bool {
	return slices.ContainsFunc(p.scores, func(s score) bool { return s.levels.known > p.ceiling+commonRange })
}

// unseen returns about the most cells per slot that an objective may lose, of which the pilot saw none
// lost. That is the probability of the longest queue that it reached or, if the traffic can make none
// longer, the part of that in which it may have missed a loss.
func (p *pilot) unseen() (cells float64) {
	const missedLosses = 3
	if !p.arrived || p.unsettled {
		return math.Inf(1)
	}
	for i, g := range p.gauges {
		switch l := &p.scores[p.plainest[i]].levels; {
		case l.edgeSlots() == 0:
			cells = max(cells, math.Exp(-l.known))
		case l.edge >= l.bin(g.room):
			cells = max(cells, math.Exp(-l.known)*missedLosses/l.edgeSlots())
		}
	}
	return cells
}

// exhausted reports that no score goes any higher, or only more rarely than doubtedCeiling looks.
func (p *pilot) exhausted() bool {
	return p.arrived && !p.unsettled && !slices.ContainsFunc(p.scores, func(s score) bool {
		return s.levels.edgeSlots() == 0 && s.levels.known < doubtedCeiling && s.levels.edge+1 < len(s.levels.copies)
	})
}

// size sets the length of a replication from what the pilot found.
func (p *pilot) size() {
	const leastHops = 5e6
	perPath := p.found.work / max(p.found.paths, 1)
	work := p.job.afford(p.job.effort*min(max(splitPaths*perPath, leastHops), splitHops), p.net.slotHops())
	work = max(work, min(neededPaths*perPath, p.job.mostSplitHops(p.net)))
	perSlot := p.found.work / p.found.slots
	if p.hasShortRoots() {
		p.roots = max(int(work/perSlot)/p.span, fewestRoots/4)
		p.budget = perSlot * float64(p.roots*p.span)
		return
	}
	// Each unit of height costs its share in the end, even if the pilot met with less.
	perSlot = max(perSlot, p.net.slotHops()*(1+p.ceiling*math.Exp(-commonRange)))
	p.span, p.budget = max(int(work/perSlot), 1), work+float64(p.warmup)*p.net.slotHops()
	p.parts = int(min(max(float64(p.span)/max(p.net.timeScale(), 1), 1), mostParts))
}
