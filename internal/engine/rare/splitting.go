package rare

import (
	"context"
	"math"

	"github.com/atmsim/atmsim/internal/base/random"
)

// splitter is multilevel splitting, for any objective of any network.
//
// It is RESTART with continuous levels. Each state has a number of copies, the most that any
// score calls for, and each path a floor. A path that climbs from c copies to c′ bears
// c′/c − 1 more on average, with floors spread between the two, and a path ends when it sinks
// below its floor. So a state is visited c times as often as it should be, and a loss counts
// for 1/c. That holds whatever the scores are: they only decide the variance.
//
// Where the sources soon forget their phases, one root runs for long and all its offspring to their
// end. Otherwise there are many short roots from a rootLaw, and a root that is r times too likely has
// r copies from the start.
type splitter struct {
	*importance
	gauges    []*gauge
	proposals *proposals
	rootLaw   *rootLaw
	// A long root takes warmup plain slots first. Short roots have a leadIn, in which paths split
	// but their losses do not count.
	warmup, leadIn int
	// A replication has roots, each of which counts span slots, in parts that are about independent.
	roots, span, parts int
	budget             float64 // the hops that it is expected to take
}

// spanPerLeadIn weighs the slots that a short root wastes against the number of roots.
const spanPerLeadIn = 3

func (s *splitter) hops() float64 { return s.budget }

func (s *splitter) hasShortRoots() bool { return s.leadIn > 0 }

// setLeadIn makes the roots short.
func (s *splitter) setLeadIn(slots int) {
	s.warmup, s.leadIn, s.span, s.parts = 0, slots, spanPerLeadIn*slots, 1
	s.rootLaw = newRootLaw(s.net, s.gauges, s.leadIn, s.leadIn+s.span)
}

// forest is one run of a splitter: the roots, and all that they bear.
type forest struct {
	*splitter
	walk    proposer
	planter planter
	stream  *random.Stream
	ctx     context.Context
	book    *ledger
	weight  float64 // of a loss on a path with one copy
	// The hops so far, at which it next looks whether to stop, and at which it gives up.
	work, nextCheck, limit float64
	idleHops               float64
	horizon                int64   // where every path ends
	leastCopies            float64 // those of the root
	spare                  []*state
	readings               []readings // by gauge
	blended                []float64
	pilot                  *stageNotes // nil unless it is one
}

func (s *splitter) newForest(ctx context.Context, stream *random.Stream, limit float64) *forest {
	f := &forest{
		splitter: s, walk: proposer{proposals: s.proposals, stepper: newStepper(s.net, s.objective, stream)},
		planter: planter{rootLaw: s.rootLaw, due: make([][]float64, len(s.net.flows))},
		stream:  stream, ctx: ctx, book: newLedger(s.net), weight: 1 / s.rootLaw.steadyProb(), limit: limit,
		idleHops: s.net.idleHops(len(s.scores)), horizon: math.MaxInt64,
		readings: make([]readings, len(s.gauges)), blended: make([]float64, len(s.blends)),
	}
	if s.hasShortRoots() {
		f.horizon = int64(s.leadIn + s.span)
	}
	return f
}

func (s *splitter) run(ctx context.Context, stream *random.Stream, progress func(float64)) *ledger {
	const overrun = 30
	f := s.newForest(ctx, stream, overrun*s.budget)
	slots := max(s.span/s.parts, 1)
	f.weight /= float64(s.roots * s.parts * slots)
	for range s.roots {
		if f.book.cutShort {
			progress(1 / float64(s.roots))
			continue
		}
		root := f.plant(s.warmup)
		f.follow(root, s.leadIn)
		for range s.parts {
			f.follow(root, slots)
			f.book.closePart(1)
			progress(1 / float64(s.roots*s.parts))
		}
	}
	return f.book
}

// plant returns a root that has taken that many plain slots.
func (f *forest) plant(warmup int) *state {
	root := newState(f.net, len(f.gauges), len(f.scores))
	f.leastCopies = f.planter.plant(f.walk.stepper, root)
	f.spend(f.net.rootHops())
	if f.readers[0].period > 0 {
		root.peaks = make([]float64, 2*len(f.gauges))
	}
	for i := 0; i < warmup && !f.book.cutShort; i++ {
		f.walk.step(root, nil)
		f.spend(f.stepHops())
	}
	f.walk.switched = true
	if f.rate(root); f.hasShortRoots() {
		root.renewed, root.memory = make([]int64, max(f.net.ports, 1)), int64(f.net.bucketMemory())
		f.split(root, f.leastCopies, 1, 0)
	}
	return root
}

// follow takes a root on by that many slots.
func (f *forest) follow(root *state, slots int) {
	for ; slots > 0 && !f.book.cutShort; slots-- {
		f.advance(root, 0)
	}
}

func (f *forest) stepHops() float64 { return f.idleHops + cellHops*float64(f.walk.offered) }

// spend counts work, and stops the run if it is far over its budget or cancelled.
func (f *forest) spend(hops float64) {
	const checkEvery = 1e5 // about a millisecond
	if f.work += hops; f.work > f.nextCheck {
		f.nextCheck = f.work + checkEvery
		f.book.cutShort = f.book.cutShort || f.work > f.limit || f.ctx.Err() != nil
	}
}

// advance takes a path over one boundary, and follows to their end the paths that it bears.
// A proposed step from the same state does not carry the path on.
func (f *forest) advance(x *state, depth int) {
	copies := x.copies
	if f.stream.Float64() < f.proposals.totalRate {
		proposal, start := f.proposals.pick.Pick(f.stream.Uint64()), f.work
		beside := f.clone(x, depth)
		possible := f.walk.take(beside, proposal)
		if f.spend(f.stepHops()); f.pilot != nil {
			use := &f.proposals.use[proposal]
			use.draws, use.hops = use.draws+1, use.hops+f.work-start
		}
		if possible {
			f.settle(beside, copies, proposal, depth+1)
		}
	}
	f.walk.take(x, none)
	if f.spend(f.stepHops()); f.pilot != nil {
		f.pilot.steps, f.pilot.stepHops = f.pilot.steps+1, f.pilot.stepHops+f.stepHops()
	}
	f.settle(x, copies, none, depth)
}

// settle books the step that has just led to x from a state with that many copies. Only a step that
// splits or loses cells is shared with the proposals: the plain one stands for all others alone.
func (f *forest) settle(x *state, copies float64, proposal, depth int) {
	f.rate(x)
	share, counts := 1.0, len(f.walk.lost) > 0 && x.now > int64(f.leadIn)
	if counts || x.copies > copies {
		share = 1 / (1 + f.walk.density(x))
		f.spend(f.net.densityHops(len(f.proposals.tilts)))
	} else if proposal != none {
		return
	}
	if f.hasShortRoots() {
		f.watchMemory(x, share/copies, counts)
	}
	if counts {
		for _, lost := range f.walk.lost {
			f.book.lose(lost, f.weight*share/copies)
		}
	}
	if f.pilot != nil {
		f.note(x, copies, share, counts, proposal)
	}
	if x.copies > copies {
		f.split(x, copies, share, depth)
	}
}

// split bears a share of the paths that a rise to x from that many copies calls for.
func (f *forest) split(x *state, copies, share float64, depth int) {
	births := math.Floor(share*(x.copies/copies-1) + f.stream.Float64())
	if !(births > 0) || x.now == f.horizon {
		return
	}
	for i := f.stream.Float64(); i < births && !f.book.cutShort; i++ {
		floor := copies + (x.copies-copies)*i/births
		for child := f.clone(x, depth); child.copies >= floor && child.now < f.horizon && !f.book.cutShort; {
			f.advance(child, depth+1)
		}
	}
}

func (f *forest) clone(x *state, depth int) *state {
	if depth == len(f.spare) {
		f.spare = append(f.spare, newState(f.net, len(f.gauges), len(f.scores)))
	}
	f.spare[depth].copyFrom(x)
	f.spend(cloneHops + float64(x.bytes())/bytesPerHop)
	return f.spare[depth]
}

// rate sets the copies of the state that the last step led to.
func (f *forest) rate(x *state) {
	if f.walk.switched {
		for i := range f.scores {
			s := &f.scores[i]
			x.drives[i] = dot(s.perPhase[s.from:s.to], x.counts[s.from:s.to])
		}
	}
	for i := range f.readers {
		x.longest[i] = f.readers[i].read(x, x.peaks[min(2*i, len(x.peaks)):], &f.readings[i])
	}
	for i := range f.blends {
		w, r := &f.blends[i].weights, &f.readings[f.blends[i].gauge]
		var sum float64
		for k := range w {
			sum += w[k] * r[k]
		}
		f.blended[i] = sum
	}
	copies := f.leastCopies
	for i := range f.scores {
		if c := f.scores[i].levels.copies[f.bin(x, i)]; c > copies {
			copies = c
		}
	}
	x.copies = copies
}

func (f *forest) bin(x *state, i int) int {
	s := &f.scores[i]
	return s.levels.bin(f.blended[s.blend] + x.drives[i])
}
