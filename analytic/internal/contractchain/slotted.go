package contractchain

import (
	"errors"
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/scenarios"
)

// slotted is the chain of a slotted source, seen at every boundary. The spacings are fractions, so
// the TATs stay on a grid of perSlot points in a slot.
type slotted struct {
	*explorer
	perSlot         int
	shaper, policer *rule
	sizes           markov.Law
	process         markov.Process
	// moves[i][k] lists the next phases after k items in phase i, and more[i][k] is the probability of k or more.
	moves [][][]markov.Move
	more  []markov.Law
}

// rule is a contract in points of the grid.
type rule struct {
	spacing                   tats
	burstTolerance, tolerance int
	tags                      bool
}

// finestGrid keeps the TATs within an int. No budget covers a chain that comes near it.
const finestGrid = 1 << 24

// spacing returns 1 / rate as a fraction, which is 0 for a rate that is left out.
func spacing(rate float64) (slots, cells int) {
	if rate == 0 {
		return 0, 1
	}
	p, q := quantity.Fraction(min(rate, 1/rate))
	if rate > 1 {
		return int(p), int(q)
	}
	return int(q), int(p)
}

func newSlotted(e *explorer, c connection) (*slotted, error) {
	s := &slotted{explorer: e, perSlot: 1, sizes: c.sizes}
	for _, contract := range []*scenarios.Contract{c.shape, c.police} {
		if contract == nil {
			continue
		}
		for _, rate := range []float64{contract.Peak, contract.Sustained} {
			slots, cells := spacing(rate)
			if s.perSlot = quantity.CommonMultiple(s.perSlot, cells); float64(s.perSlot)*max(1, float64(slots)/float64(cells)) > finestGrid {
				return nil, errors.New("the spacings of its contract are too long, or no simple fractions of a slot")
			}
		}
	}
	s.shaper, s.policer = s.onGrid(c.shape), s.onGrid(c.police)
	return s, s.addSource(c)
}

func (s *slotted) onGrid(c *scenarios.Contract) *rule {
	if c == nil {
		return nil
	}
	points := func(rate float64) int {
		slots, cells := spacing(rate)
		return slots * (s.perSlot / cells)
	}
	r := &rule{spacing: tats{points(c.Peak), points(c.Sustained)}, tags: c.Tag}
	r.burstTolerance = max(0, c.Burst-1) * max(0, r.spacing.sustained-r.spacing.peak)
	if c.Tolerance != nil {
		r.tolerance = int(math.Floor(*c.Tolerance*float64(s.perSlot)*(1+1e-12) + 1e-9)) // equality passes
	}
	return r
}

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
	return 16 * (1 + max(s.shaper.spacing.peak, s.shaper.spacing.sustained)/s.perSlot)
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
			if chance *= o.chance; chance <= cut || t == nil && !s.afford(float64(20+len(after))) {
				continue
			}
			next := s.pass(o.buckets, cells, ceiling, t, weight*chance*float64(cells))
			if k := slices.IndexFunc(after, func(other outcome) bool { return other.buckets == next }); k >= 0 {
				after[k].chance += chance
			} else {
				after = append(after, outcome{next, chance})
			}
		}
	}
	return after
}

// pass takes an item through the shaper and the policer, and counts its cells with that weight.
func (s *slotted) pass(b buckets, cells, ceiling int, t *tally, weight float64) buckets {
	if t == nil {
		t = new(tally)
	} else if t.offered += weight; s.shaper != nil {
		delay := s.entry(b) / s.perSlot
		t.backlog = append(t.backlog, make(markov.Law, max(0, delay+1-len(t.backlog)))...)
		t.backlog[delay] += weight
		t.hold, t.square = t.hold+weight*float64(delay), t.square+weight*float64(delay)*float64(delay)
	}
	entry := s.entry(b)
	if r := s.shaper; r != nil {
		if entry >= ceiling*s.perSlot {
			return b
		}
		release := s.release(b)
		b.shaper = tats{release + cells*r.spacing.peak, max(release, b.shaper.sustained) + cells*r.spacing.sustained}
	}
	if r := s.policer; r != nil {
		sustains := entry >= b.policer.sustained-r.burstTolerance-r.tolerance
		if entry < b.policer.peak-r.tolerance || !sustains && !r.tags {
			t.fail(weight, false)
			return b
		}
		if b.policer.peak = max(entry, b.policer.peak) + cells*r.spacing.peak; sustains {
			b.policer.sustained = max(entry, b.policer.sustained) + cells*r.spacing.sustained
		} else {
			t.fail(weight, true)
		}
	}
	return b
}

// release returns when the shaper would let an item go that came now, and entry the boundary after that.
func (s *slotted) release(b buckets) int {
	if s.shaper == nil {
		return 0
	}
	return max(0, b.shaper.peak, b.shaper.sustained-s.shaper.burstTolerance)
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
