package rare

import (
	"context"
	"math"

	"github.com/atmsim/atmsim/internal/base/random"
)

// splitter is multilevel splitting, for a switch or a node downstream.
//
// It is RESTART with continuous levels. Each state has a number of copies, the most that any
// score calls for, and each path a floor. A path that climbs from c copies to c′ bears
// c′/c − 1 more on average, with floors spread between the two, and a path ends when it sinks
// below its floor. So a state is visited c times as often as it should be, and a loss counts
// for 1/c. That holds whatever the scores are: they only decide the variance.
type splitter struct {
	net    *network
	gauges []gauge
	scores []score
	jumps  []*jump // none where plain steps are bold enough
	// A replication follows roots plain paths, each for warmup slots and then for slots more.
	roots, warmup, slots int
	budget               int64 // the slots that it is expected to take, with all copies
}

// forest is one run of a splitter: the roots, and all that they bear.
type forest struct {
	*splitter
	*stepper
	ctx         context.Context
	book        *ledger
	work, limit int64    // the slots simulated, and those at which it gives up
	spare       []*state // by depth in the tree
	readings    []float64
	// A pilot notes the time spent at each score, and in slots that lose cells.
	pilot     bool
	lossSlots float64
}

func (s *splitter) newForest(ctx context.Context, stream *random.Stream, limit int64) *forest {
	return &forest{
		splitter: s, stepper: newStepper(s.net, stream), ctx: ctx, book: newLedger(s.net), limit: limit,
		readings: make([]float64, len(s.gauges)),
	}
}

// rootParts is the number of stretches of a replication's roots that count as independent.
const rootParts = 256

// rootsFor returns the roots of a run of that many slots. Periodic sources keep their phases
// for a root's life, and so call for as many roots as the warm-ups allow.
func (s *splitter) rootsFor(work float64) int {
	if s.net.periodicCopies() < 2 {
		return 1
	}
	return min(max(int(work/4)/s.warmup, 1), rootParts)
}

// partsOf returns the independent parts of each of that many roots.
func (s *splitter) partsOf(roots int) int {
	if s.net.periodicCopies() > 1 {
		return 1
	}
	return max(rootParts/roots, 1)
}

func (s *splitter) run(ctx context.Context, stream *random.Stream, progress func(float64)) *ledger {
	const overrun = 30
	f := s.newForest(ctx, stream, overrun*s.budget)
	parts := s.partsOf(s.roots)
	slots := max(s.slots/parts, 1)
	for range s.roots {
		root := f.plant(s.warmup)
		for range parts {
			for t := 0; t < slots && !f.book.cutShort; t++ {
				f.advance(root, 0)
			}
			f.book.closePart(1 / float64(s.roots*parts*slots))
			progress(1 / float64(s.roots*parts))
		}
	}
	return f.book
}

// plant returns a warmed-up root.
func (f *forest) plant(warmup int) *state {
	root := f.start(len(f.scores))
	for range warmup {
		if f.step(root, f.plain); f.spend() {
			break
		}
	}
	f.switched = true
	f.rate(root)
	return root
}

// spend counts a slot of work, and reports whether the run must stop.
func (f *forest) spend() bool {
	if f.work++; f.work%4096 == 0 && (f.work > f.limit || f.ctx.Err() != nil) {
		f.book.cutShort = true
	}
	return f.book.cutShort
}

// advance takes a path over one boundary, and follows to their end the paths that it bears.
//
// With jumps, a second step is drawn from the same state, twisted by one of them. It does not
// carry the path on, but the two share the losses and births by their likelihoods, which leaves
// the mean as it was.
func (f *forest) advance(x *state, depth int) {
	copies, share := x.copies, 1.0
	if f.spend(); len(f.jumps) == 0 {
		f.step(x, f.plain)
	} else {
		f.spend()
		leap, drawn := f.clone(x, depth), 0
		if len(f.jumps) > 1 {
			drawn = f.stream.IntN(len(f.jumps))
		}
		f.settle(leap, copies, 1/(1+mean(f.stepBeside(f.jumps, leap, drawn))), depth+1)
		share = 1 / (1 + mean(f.stepBeside(f.jumps, x, none)))
	}
	f.settle(x, copies, share, depth)
}

// settle books a share of the step that has just led to x from a state with that many copies.
func (f *forest) settle(x *state, copies, share float64, depth int) {
	if len(f.lost) > 0 {
		f.book.lose(f.lost, share/copies)
		f.lossSlots += share / copies
	}
	if f.rate(x); f.pilot {
		f.note(x, copies, share)
	}
	if x.copies <= copies {
		return
	}
	births := math.Floor(share*(x.copies/copies-1) + f.stream.Float64())
	if births == 0 {
		return
	}
	for i := f.stream.Float64(); i < births && !f.book.cutShort; i++ {
		floor := copies + (x.copies-copies)*i/births
		for child := f.clone(x, depth); child.copies >= floor && !f.book.cutShort; {
			f.advance(child, depth+1)
		}
	}
}

func (f *forest) clone(x *state, depth int) *state {
	if depth == len(f.spare) {
		f.spare = append(f.spare, newState(f.splitter.net, len(f.scores)))
	}
	f.spare[depth].copyFrom(x)
	return f.spare[depth]
}

// rate sets the copies of the state that the last step led to.
func (f *forest) rate(x *state) {
	if f.switched {
		for i := range f.scores {
			s := &f.scores[i]
			x.drives[i] = dot(s.perPhase[s.from:s.to], x.counts[s.from:s.to])
		}
	}
	for i := range f.gauges {
		f.readings[i] = f.gauges[i].read(x.held)
	}
	copies := 1.0
	for i := range f.scores {
		if c := f.scores[i].levels.copies[f.bin(x, i)]; c > copies {
			copies = c
		}
	}
	x.copies = copies
}

func (f *forest) bin(x *state, i int) int {
	s := &f.scores[i]
	return s.levels.bin(f.readings[s.gauge] + x.drives[i] + s.perPending*float64(x.pending))
}

// note books the slot that settle has just rated.
func (f *forest) note(x *state, copies, share float64) {
	for i := range f.scores {
		l, bin := &f.scores[i].levels, f.bin(x, i)
		if l.mass[bin] += share / copies; share < 1.0/bold {
			l.leaps[bin]++
		}
	}
}
