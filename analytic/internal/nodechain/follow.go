package nodechain

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/analytic/internal/markov"
	switching "github.com/atmsim/atmsim/switch"
)

// follower finds the stays of cells that can be overtaken or evicted. It tags one as it is admitted,
// and takes the chain of the states with a tagged cell through the slots until that cell has gone.
type follower struct {
	*chain        // over the states with a tagged cell
	plain  *chain // over those without
	tag    *table // from those to these
	port   int
	// later is the chain after the slot of the admission, and narrow takes a phase to one of its own.
	later  *chain
	narrow markov.Matrix
}

// The states that a follower numbers first.
const (
	deliveredState = iota
	evictedState
)

// followingCost is a low guess of what it takes to follow the cells for one target, in a node of so
// many states that holds up to room cells.
func (m *model) followingCost(states float64, room int, slotWork float64, c *clock) (work, bytes float64) {
	// The tagged cell may be any of its queue. Few wait long where push-out keeps the queues short.
	tagged, slots := states*float64(room)/float64(len(m.classes())*m.node.Outputs()+1), 8*float64(room)
	if m.node.PushOut != switching.NoPushOut {
		slots = float64(room)
	}
	if m.node.PushOut == switching.PushOutMarked {
		tagged = min(tagged, 2*states) // as forgetMarks leaves them
	}
	if m.overtaking {
		tagged, slots = states, float64(room)
	}
	return tagged * (transitionWork*float64(len(m.targets())+len(c.duties)) + slots*float64(c.period)*slotWork), tagged * stateBytes
}

// follow fills in the stays of the streams' cells for a target, given the steady state x.
func (o *observation) follow(t target, x law) {
	bytes := o.left.Bytes
	defer func() { o.left.Bytes = bytes }()
	f := newFollower(o.chain, t)
	for slot := 1; slot <= o.clock.period && o.ok(); slot++ {
		work := o.left.Work
		for _, s := range o.streams {
			if s.ports[t.port] == 0 || s.kind.target(t.port) != t {
				continue
			}
			cells := &o.tallies[s][t.port].cells
			for power, tagged := range f.admitTagged(s, o.beforeArrivals(x, slot)) {
				f.untilGone(cells, power, tagged, slot)
			}
		}
		x = o.step(x, slot)
		o.expect(float64(len(f.keys)*len(o.start)), (work-o.left.Work)*float64(o.clock.period-slot), 0)
	}
}

func newFollower(plain *chain, t target) *follower {
	e := newExplorer(plain.meter)
	e.number(&state{fate: delivered})
	e.number(&state{fate: evicted})
	plain.eachState(func(_ int, s *state) {
		if e.err == nil {
			plain.rules.offer(s, t, true, func(next *state, _ float64) { e.number(next) })
		}
	})
	tagged := *plain
	tagged.shortcuts = nil
	if tagged.space = e.explore(plain.rules, plain.targets(), plain.clock.duties); tagged.space == nil {
		return nil
	}
	f := &follower{chain: &tagged, plain: plain, tag: newTable(plain.meter, len(e.keys)), port: t.port, later: &tagged}
	plain.eachState(func(n int, s *state) {
		outcome := 0
		plain.rules.offer(s, t, true, func(next *state, chance float64) {
			f.tag.put(outcome, n, int(e.number(next)), chance)
			outcome++
		})
	})
	if plain.overtaking {
		f.keepToOvertakers()
	}
	return f
}

// keepToOvertakers drops, from the later slots, the streams that stay behind the tagged cell.
// Their phases are the last digits of the slotted phase, and of the continuous one.
func (f *follower) keepToOvertakers() {
	later := *f.chain
	if later.traffic = newTraffic(f.with(func(in *input) bool { return in.class == 0 }), f.meter); !f.ok() {
		return
	}
	leading := func(all, kept int) markov.Matrix {
		return markov.Kron(markov.Identity(kept), markov.Matrix{Rows: all / kept, Cols: 1, Data: slices.Repeat([]float64{1}, all/kept)})
	}
	f.later = &later
	f.narrow = markov.Kron(leading(f.slottedMoves.Rows, later.slottedMoves.Rows), leading(len(f.timed.Start), len(later.timed.Start)))
}

// admitTagged returns the law after a slot's admissions, summed over the stream's cells as the tagged
// one. For a continuous stream it is weighted by each power of that cell's wait, up to the second.
func (f *follower) admitTagged(s *stream, x law) []law {
	share := s.ports[f.port] / float64(f.clock.period)
	if s.continuous() {
		laws := f.admitTaggedContinuous(s, x, share)
		for power := range laws {
			laws[power] = f.admitStages(laws[power], f.stages)
		}
		return laws
	}
	own := slices.IndexFunc(f.stages, func(other stage) bool { return slices.Contains(other.streams, s) })
	x = f.plain.admitStages(f.plain.admitContinuous(x, nil), f.stages[:own])
	x = f.traverse(s.tagged, x, false, func(sum *law, from *vertex, e edge, x law) {
		switch o := s.tagged.offers[e.offer]; {
		case o.tagged:
			f.tag.addProduct(sum, e.weight*share, x)
		case from.past:
			f.take(sum, o, e, x)
		default:
			f.plain.take(sum, o, e, x)
		}
	})
	return []law{f.admitStages(x, f.stages[own+1:])}
}

// admitTaggedContinuous uses that, of n events in a slot, one with r after it has a wait w with
// E[w] = (r+1)/(n+1) and E[w²] = (r+1)(r+2)/((n+1)(n+2)). Running sums over the events weight each
// tagged one by 1, r+1 and (r+1)(r+2)/2.
func (f *follower) admitTaggedContinuous(s *stream, x law, share float64) []law {
	sums, running := make([]law, 3), make([]law, 3)
	f.plain.admitContinuous(x, func(events int, x law) {
		var tagged, offered law // the next event sends the tagged cell; offered has its first items
		for _, sends := range s.sends {
			offered = f.item(s.kind, offered)
			f.tag.addProduct(&offered, share, x)
			f.addProduct(&tagged, offered, sends)
			x = f.plain.item(s.kind, x)
		}
		n := float64(events + 1)
		for power, weight := range []float64{1, 1 / (n + 1), 2 / ((n + 1) * (n + 2))} {
			running[power] = f.event(running[power])
			f.add(&running[power], 1, tagged)
			f.add(&sums[power], weight*f.events.At(events+1), running[power])
			tagged = running[power]
		}
	})
	return sums
}

// untilGone counts the stays of the tagged cells of x, which were admitted at boundary t.
func (f *follower) untilGone(cells *fates, power int, x law, t int) {
	const stretch = 16 // slots between two forecasts
	admitted := markov.Sum(x.Data)
	if x = f.movePhases(f.afterArrivals(x, t)); f.later != f.chain {
		var narrowed law
		f.addProduct(&narrowed, x, f.narrow)
		x = narrowed
	}
	// What is left must be negligible beside the distribution's tail, and beside the loss.
	var lost float64
	before, work := admitted, f.left.Work
	for stay := 0; f.ok() && !x.empty(); stay++ {
		f.cover(&x, 0, evictedState+1, x.Cols)
		stays, gone := &cells.stays[power], markov.Sum(x.Row(evictedState))
		*stays = append(*stays, make(markov.Law, max(0, stay+1-len(*stays)))...)
		if (*stays)[stay] += markov.Sum(x.Row(deliveredState)); power == 0 {
			lost, cells.lost, cells.evictedStays = lost+gone, cells.lost+gone, cells.evictedStays+float64(stay)*gone
		}
		clear(x.rows(0, evictedState+1))
		left := markov.Sum(x.Data)
		if left <= f.tail/100*admitted && (lost == 0 || left <= 1e-8*lost) {
			return
		}
		// Once most have gone, the rest falls geometrically, which tells early on if the budget will do.
		if stay%stretch == stretch-1 {
			if left < admitted/100 && left < before {
				stretches := math.Log(f.tail/100*admitted/left) / math.Log(left/before)
				f.expect(float64(len(f.keys)*x.Cols), stretches*(work-f.left.Work)/2, 0)
			}
			before, work = left, f.left.Work
		}
		x = f.later.step(x.trimmed(0), t+stay+1)
	}
}
