package rare

import (
	"context"
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
)

const (
	// splitPaths is how many paths should in effect carry a replication's estimate.
	splitPaths = 50
	// splitHops bounds the effort of a replication of the default length.
	splitHops = 5e8
)

// tuneSplitting returns the splitter of a network, or else why there is none.
func tuneSplitting(ctx context.Context, n *network, job job) (method, tally.RareOutcome) {
	singles, several := findWays(ctx, n)
	ways := append(slices.Clip(singles), several)
	if len(slices.Concat(ways...)) == 0 {
		return nil, tally.RareOutOfReach
	}
	s := &splitter{net: n}
	s.warmup = int(s.warmupFor(job))
	s.chooseScores(singles, several)
	stream := job.stream("pilot", 0)
	s.chooseJumps(ways, stream, job.stream("crowd", 0))
	found := s.climb(ctx, job, stream)
	switch {
	case found.lossSlots == 0:
		return nil, tally.RareNotFound
	case found.ceiling < 1+stageRise && found.lossSlots > commonLoss*found.slots/10:
		return nil, tally.RareCommon
	}
	s.size(found, job)
	// N periodic sources shift a queue by about √N / 2 cells, from one draw of phases to the next.
	if likeliest(slices.Concat(ways...)).theta*math.Sqrt(float64(n.periodicCopies()-1))/2 > 1.5 {
		return s, tally.RareFrozen
	}
	if n.overlooks() {
		return s, tally.RareOverlooked
	}
	return s, tally.RareEstimated
}

// finding is what some stages of the pilot saw.
type finding struct {
	slots, work, lossSlots, paths float64
	ceiling                       float64 // the logarithm of the most copies
}

// climb learns the levels in stages. Each may split further than the last, until losses are
// common among the copies and no score has more to learn below that height.
func (s *splitter) climb(ctx context.Context, job job, stream *random.Stream) (found finding) {
	const leastPolish, mostPolish, mostStalls, headroom = 3, 8, 4, 2
	ceiling, polished, stalls := 0.0, 0, 0
	for ctx.Err() == nil && ceiling < -leastBound && stalls < mostStalls {
		stage := s.stage(ctx, stream, s.stageWork(job, ceiling))
		found = finding{found.slots + stage.slots, found.work + stage.work, found.lossSlots + stage.lossSlots, found.paths + stage.paths, ceiling}
		wanted := max(math.Log(found.slots/found.lossSlots)-headroom, 0)
		if wanted > ceiling+1 {
			found, polished = finding{}, 0
		} else {
			polished++
		}
		ceiling = min(wanted, ceiling+stageRise)
		learning, lagging := s.learn(ceiling)
		if polished >= mostPolish || polished >= leastPolish && !lagging {
			break
		}
		if stalls++; learning || stage.lossSlots > 0 || s.knowsAbove(ceiling) {
			stalls = 0
		}
	}
	return found
}

// stageWork returns the slots of a stage: some lifetimes of the slowest source for each level.
func (s *splitter) stageWork(job job, ceiling float64) int64 {
	const leastSlots, stagesInReplication = 5e4, 12
	wanted := min(max(20*s.net.timeScale(), leastSlots)*(2+ceiling/stageRise)*s.breadth(), s.slotsFor(splitHops/stagesInReplication))
	if slots := float64(job.slots); slots > 0 {
		wanted = min(max(wanted, slots/stagesInReplication), max(slotsAllowed*slots, leastSlots)*s.breadth())
	}
	return int64(wanted)
}

// breadth is how many times the usual work it takes to learn all the gauges.
func (s *splitter) breadth() float64 {
	const usualGauges = 5
	return max(float64(len(s.gauges))/usualGauges, 1)
}

// learn sets the levels anew. It reports whether any score is now known to rarer heights, and
// whether one of those was short of the ceiling.
func (s *splitter) learn(ceiling float64) (learning, lagging bool) {
	for i := range s.scores {
		l := &s.scores[i].levels
		known := l.known
		l.learn()
		l.set(ceiling)
		if l.known > known+0.5 {
			learning, lagging = true, lagging || known < ceiling+commonRange
		}
	}
	return learning, lagging
}

// knowsAbove reports whether the ceiling still holds back a score that is known to rarer heights.
func (s *splitter) knowsAbove(ceiling float64) bool {
	return slices.ContainsFunc(s.scores, func(s score) bool { return s.levels.known > ceiling+commonRange })
}

func (s *splitter) stage(ctx context.Context, stream *random.Stream, work int64) (found finding) {
	roots := int64(max(s.rootsFor(float64(work)), 4))
	f, parts := s.newForest(ctx, stream, 4*work), s.partsOf(int(roots))
	for range roots {
		root := f.plant(min(s.warmup, int(work/roots/4)))
		start := f.work
		f.pilot = true
		for part := range int64(parts) {
			for ; f.work-start < (part+1)*work/roots/int64(parts) && !f.book.cutShort; found.slots++ {
				f.advance(root, 0)
			}
			f.book.closePart(1)
		}
		found.work += float64(f.work - start)
	}
	// Any loss at all counts as one path, so the first says nothing of how many more work would find.
	found.lossSlots, found.paths = f.lossSlots, max(f.book.paths()-1, 0)
	return found
}

// size sets the length of a replication from what the pilot found.
func (s *splitter) size(found finding, job job) {
	work := splitPaths * found.work / max(found.paths, 1)
	work = job.afford(min(max(work, s.slotsFor(usualHops/4)), s.slotsFor(splitHops)))
	s.roots = s.rootsFor(work)
	// Each unit of height costs its share in the end, even if the pilot met with less.
	perSlot := max(found.work/found.slots, 1+found.ceiling*math.Exp(-commonRange))
	s.slots, s.budget = max(int(work/perSlot)/s.roots, 1), int64(work)+int64(s.roots*s.warmup)
}
