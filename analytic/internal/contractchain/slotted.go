package contractchain

import (
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
)

// slotted is the chain of a slotted source, seen at every boundary. Its TATs stay on a grid.
type slotted struct {
	*explorer
	grid
	sizes   markov.Law
	process markov.Process
	// moves[i][k] lists the next phases after k items in phase i, and more[i][k] is the probability of k or more.
	moves [][][]markov.Move
	more  []markov.Law
}

// solveSlotted takes the grid that holds the spacings exactly or, if that is too fine, one that rounds them.
func (e *explorer) solveSlotted(c connection, tail float64) (tally, error) {
	s := &slotted{explorer: e, sizes: c.sizes}
	if err := s.addSource(c); err != nil {
		return tally{}, err
	}
	phases, fit := float64(s.process.Phases()), min(e.left.Work/workPerState, mostStates)
	rounded := roundedGrid(c, usualStates/phases)
	if s.grid = newGrid(c, c.exactDivisions()); phases*s.states() <= fit {
		spare := e.left.Work / 4
		e.left.Work -= spare
		t, err := e.solve(s, tail)
		if e.left.Work = max(0, e.left.Work) + spare; err != errTooLarge || rounded.steps == s.steps && rounded.perSlot == s.perSlot {
			return t, err
		}
	}
	if s.grid = rounded; phases*s.states() > fit {
		return tally{}, errTooLarge
	}
	t, err := e.solve(s, 1e6*tail) // an approximation needs no tail that moves its seventh digit
	t.rounded = true
	return t, err
}

const (
	// workPerState is about what listing and elimination take, and mostStates what they do in seconds.
	workPerState, mostStates = 1e4, 1e6
	// usualStates is what a rounded grid is given. Its rounding widens the band, and so the work for each.
	usualStates = 4e3
)

func (s *slotted) addSource(c connection) (err error) {
	chain := c.items.Chain
	units := float64(chain.Units)
	phases, most := markov.CountMultisets(chain.Units, len(chain.Stationary)), units*float64(markov.Unit(chain.Terms).Reach(cut))+1
	if !s.left.Allows(0, 32*most*phases*phases) || !s.afford(4*units*most*(most+phases*phases*min(most, units))) {
		return errTooLarge
	}
	if s.process, err = markov.NewSlotted(chain, 1, cut).Copies(s.ctx, chain.Units, int(most)); err != nil {
		return err
	}
	d := s.process.Matrices(s.process.Most())
	for i, items := range s.process.Cells(len(d)) {
		items = items.Truncated(cut)
		s.moves, s.more = append(s.moves, make([][]markov.Move, len(items))), append(s.more, items.AtLeast())
		for k := range items {
			for j, chance := range d[k].Row(i) {
				if chance > 0 {
					s.moves[i][k] = append(s.moves[i][k], markov.Move{To: int32(j), Chance: chance})
				}
			}
		}
	}
	return nil
}

func (s *slotted) start() []float64 { return s.process.Start }

// firstCeiling is in slots of delay: those of a few cells.
func (s *slotted) firstCeiling() int {
	if s.shaper == nil {
		return 0
	}
	return 16 * (1 + int(max(s.shaper.peak, s.shaper.sustained))/s.perSlot)
}

// outcome is the buckets after some of a slot's items.
type outcome struct {
	buckets
	chance float64
}

func (s *slotted) step(from state, ceiling int, emit func(state, float64), t *tally, weight float64) {
	law := []outcome{{from.buckets, 1}}
	for k, moves := range s.moves[from.phase] {
		if k > 0 {
			law = s.offer(law, ceiling, t, weight*s.more[from.phase][k])
		}
		for _, o := range law {
			next := s.aSlotLater(o.buckets)
			for _, move := range moves {
				emit(state{next, int(move.To)}, o.chance*move.Chance)
			}
		}
	}
}

// offer returns the law of the buckets after one more item.
func (s *slotted) offer(law []outcome, ceiling int, t *tally, weight float64) (after []outcome) {
	for _, o := range law {
		for cells, chance := range s.sizes {
			if chance *= o.chance; chance <= cut || t == nil && !s.afford(float64(moveWork+8*len(after))) {
				continue
			}
			t.count(s, o.buckets, weight*chance*float64(cells))
			for charge := range s.charges(cells) {
				next := outcome{s.pass(o.buckets, charge, ceiling), chance * charge.chance}
				if k := slices.IndexFunc(after, func(other outcome) bool { return other.buckets == next.buckets }); k >= 0 {
					after[k].chance += next.chance
				} else {
					after = append(after, next)
				}
			}
		}
	}
	return after
}

// count adds cells that find those buckets, unless t is nil.
func (t *tally) count(s *slotted, b buckets, cells float64) {
	if t == nil {
		return
	}
	if t.offered += cells; s.shaper != nil {
		delay := s.entry(b) / s.perSlot
		t.backlog = append(t.backlog, make(markov.Law, max(0, delay+1-len(t.backlog)))...)
		t.backlog[delay] += cells
		t.hold, t.square = t.hold+cells*float64(delay), t.square+cells*float64(delay)*float64(delay)
	}
	if passes, sustains := s.judge(b); !passes || !sustains {
		t.fail(cells, passes)
	}
}

// judge reports whether the policer would let an item pass that came now, and whether unmarked.
func (s *slotted) judge(b buckets) (passes, sustains bool) {
	r, entry := s.policer, s.entry(b)
	if r == nil {
		return true, true
	}
	sustains = entry >= b.policer.sustained-r.allowed.sustained
	return entry >= b.policer.peak-r.allowed.peak && (sustains || r.tags), sustains
}

// pass takes an item through the shaper and the policer.
func (s *slotted) pass(b buckets, c charge, ceiling int) buckets {
	release, entry := s.release(b), s.entry(b)
	passes, sustains := s.judge(b)
	if s.shaper != nil {
		if entry >= ceiling*s.perSlot {
			return b
		}
		b.shaper = tats{release + c.shaper.peak, max(release, b.shaper.sustained) + c.shaper.sustained}
	}
	if s.policer != nil && passes {
		if b.policer.peak = max(entry, b.policer.peak) + c.policer.peak; sustains {
			b.policer.sustained = max(entry, b.policer.sustained) + c.policer.sustained
		}
	}
	return b
}

// release returns when the shaper would let an item go that came now, and entry the boundary after that.
func (s *slotted) release(b buckets) int {
	if s.shaper == nil {
		return 0
	}
	return max(0, b.shaper.peak, b.shaper.sustained-s.shaper.allowed.sustained)
}

func (s *slotted) entry(b buckets) int { return (s.release(b) + s.perSlot - 1) / s.perSlot * s.perSlot }

// aSlotLater moves the TATs on. One that lies before the next item can pass is as good as one at
// that time, so that states with equal futures are equal.
func (s *slotted) aSlotLater(b buckets) buckets {
	later := func(t tats, earliest int) tats {
		return tats{max(t.peak-s.perSlot, earliest), max(t.sustained-s.perSlot, earliest)}
	}
	b.shaper = later(b.shaper, max(0, s.release(b)-s.perSlot))
	if s.policer != nil {
		b.policer = later(b.policer, s.entry(b))
	}
	return b
}
