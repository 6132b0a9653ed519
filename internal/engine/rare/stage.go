package rare

import (
	"context"
	"math"
)

// stage is what some stages of the pilot saw.
type stage struct {
	// slots counts those of the roots in which losses count, lossSlots those that lose, by their weights.
	slots, lossSlots float64
	lost, unsettled  float64
	work, paths      float64
	steps, stepHops  float64 // of the plain steps of all paths
}

func (s *stage) add(more stage) {
	s.slots, s.lossSlots, s.work, s.paths = s.slots+more.slots, s.lossSlots+more.lossSlots, s.work+more.work, s.paths+more.paths
	s.lost, s.unsettled = s.lost+more.lost, s.unsettled+more.unsettled
}

// stageWork returns the hops of a stage: some lifetimes of the slowest source, or some short roots,
// for each level.
func (p *pilot) stageWork() float64 {
	const leastSlots, lifetimes, stagesInReplication = 2.5e4, 20, 10
	lifetime := p.net.timeScale()
	if p.hasShortRoots() {
		lifetime = float64(p.leadIn + p.span)
	}
	breadth, slotHops := max(float64(len(p.scores))/usualScores, 1), p.net.slotHops()
	least := leastSlots * breadth * slotHops
	wanted := min(max(lifetimes*lifetime*slotHops, least)*(2+p.ceiling/stageRise), splitHops/stagesInReplication)
	wanted = max(wanted*min(p.job.effort, 1), min(least, wanted))
	if asked := float64(p.job.slots) * slotHops; asked > 0 {
		return min(max(wanted, asked/stagesInReplication), max(slotsAllowed*asked, least))
	}
	return wanted
}

func (p *pilot) runStage(ctx context.Context) (found stage) {
	const overrun, longRoots = 4, 4
	work := p.stageWork()
	f := p.newForest(ctx, p.stream, overrun*work)
	f.pilot = &stageNotes{stage: &found, mostCopies: math.Exp(p.ceiling)}
	for p.hasShortRoots() && f.work < work && !f.book.cutShort {
		f.follow(f.plant(0), p.leadIn+p.span)
		f.planter.credit(f.book.part[nodeRow])
		f.book.closePart(1)
		found.slots += float64(p.span)
	}
	for i := 0; !p.hasShortRoots() && i < longRoots; i++ {
		start := f.work
		root := f.plant(min(p.warmup, int(work/longRoots/4/p.net.slotHops())))
		found.work -= f.work - start
		start = f.work
		for part := range mostParts / longRoots {
			for ; f.work-start < float64(part+1)*work/mostParts && !f.book.cutShort; found.slots++ {
				f.advance(root, 0)
			}
			f.book.closePart(1)
		}
	}
	// Any loss at all counts as one path, so the first says nothing of how many more work would find.
	found.work, found.paths = found.work+f.work, max(f.book.paths()-1, 0)
	found.lost, found.unsettled = f.book.rows[nodeRow].lost, f.book.rows[nodeRow].unsettled
	p.arrived = p.arrived || f.walk.arrived
	p.proposals.adapt(found.steps, found.stepHops/found.steps)
	for _, m := range p.rootLaw.mixtures() {
		m.adapt()
	}
	return found
}

// stageNotes is where a forest notes what a stage sees.
type stageNotes struct {
	*stage
	mostCopies float64
}

// note books a share of the step that settle has just rated.
func (f *forest) note(x *state, copies, share float64, lost bool, proposal int) {
	mass, reached := f.weight*share/copies, x.copies
	for i := range f.scores {
		f.scores[i].levels.mass[f.bin(x, i)] += share / copies
	}
	if lost {
		f.pilot.lossSlots, reached = f.pilot.lossSlots+mass, max(reached, f.pilot.mostCopies)
	}
	if proposal != none && share < 1/(1+outOfPlainReach*f.proposals.rates[proposal]) {
		f.proposals.use[proposal].splits += share * (reached/copies - 1)
	}
}
