package sources

import (
	"cmp"
	"slices"

	"github.com/atmsim/atmsim/internal/base/arrival"
	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// sharedPhase generates copies that follow one path through the phases. Given that path, each
// sends as it would alone, independently of the others.
type sharedPhase struct {
	*markovUnit
	copies  int64
	changes []choice   // by phase; a move's term is its place in sends
	stays   []sendRule // by phase
	sends   []sendRule
	paths   []phasePath // by unit
}

// sendRule is what one copy does in a slot, or at a change of phase.
type sendRule struct {
	// gap, times an exponential number, is the trials, or in a continuous stay the slots of all
	// copies together, that pass before the next batch.
	gap   float64
	terms choice
}

type phasePath struct {
	phase  int32
	change cell.Tick
}

func (u *markovUnit) connectTogether(copies int) drawing {
	g := &sharedPhase{markovUnit: u, copies: int64(copies)}
	var changeRate float64
	for i, moves := range u.moves {
		moves = slices.Clone(moves)
		slices.SortStableFunc(moves, func(a, b move) int { return cmp.Compare(a.to, b.to) })
		var changes, stay []move
		for len(moves) > 0 {
			n := 1
			for n < len(moves) && moves[n].to == moves[0].to {
				n++
			}
			if alike := moves[:n]; int(alike[0].to) == i {
				stay = alike
			} else {
				changes = append(changes, move{alike[0].to, int32(len(g.sends)), weightOf(alike)})
				g.sends = append(g.sends, g.sendRule(sendingMoves(alike), weightOf(alike)))
			}
			moves = moves[n:]
		}
		rule := g.sendRule(stay, 1-weightOf(changes))
		if u.continuous {
			rule.gap = meanWait(weightOf(stay) * float64(copies))
		}
		g.changes, g.stays = append(g.changes, u.choiceOf(changes)), append(g.stays, rule)
		changeRate += u.stationary[i] * weightOf(changes)
	}
	phases := random.NewAlias(u.stationary)
	for range u.units {
		phase := phases.Pick(u.exp.stream.Uint64())
		g.paths = append(g.paths, phasePath{int32(phase), later(0, u.waitFor(&g.changes[phase]))})
	}
	batches, _, peak := u.pace()
	units, n := float64(u.units), float64(copies)
	return drawing{g.draw, !u.continuous, units, units * (n*batches + changeRate), units * n * peak}
}

// sendRule returns the rule of the sending moves, given an outcome that has that weight in all.
func (g *sharedPhase) sendRule(sending []move, given float64) sendRule {
	chance := weightOf(sending)
	if chance > 0 {
		chance /= max(given, chance)
	}
	return sendRule{meanWait(random.Hazard(chance)), g.choiceOf(sending)}
}

func (g *sharedPhase) draw(events []arrival.Event, from, until int64) []arrival.Event {
	for i := range g.paths {
		path, now := &g.paths[i], cell.At(from)
		for ; path.change <= cell.At(until); path.change = later(now, g.waitFor(&g.changes[path.phase])) {
			if g.continuous {
				events = g.sendBetween(events, &g.stays[path.phase], now, path.change)
			} else {
				events = g.sendBetween(events, &g.stays[path.phase], now, path.change-cell.TicksPerSlot)
			}
			change := g.changes[path.phase].pick(g.exp.stream)
			now, path.phase = path.change, change.to
			events = g.try(events, &g.sends[change.term], now, 1)
		}
		events = g.sendBetween(events, &g.stays[path.phase], now, cell.At(until))
	}
	return events
}

// sendBetween draws the batches after now and up to last, while the phase stays as it is.
func (g *sharedPhase) sendBetween(events []arrival.Event, rule *sendRule, now, last cell.Tick) []arrival.Event {
	if !g.continuous {
		return g.try(events, rule, now+cell.TicksPerSlot, (last - now).Ceil())
	}
	if rule.terms.table == nil {
		return events
	}
	gap := rule.gap * cell.TicksPerSlot
	for time := g.exp.next() * gap; time < float64(last-now); time += g.exp.next() * gap {
		events = append(events, g.batch(rule, now+1+cell.Tick(time), int64(g.exp.stream.IntN(int(g.copies)))))
	}
	return events
}

// try gives each copy one trial at time first, and one in each further slot.
func (g *sharedPhase) try(events []arrival.Event, rule *sendRule, first cell.Tick, slots int64) []arrival.Event {
	if rule.terms.table == nil {
		return events
	}
	for trial := int64(g.exp.next() * rule.gap); trial < slots*g.copies; trial += 1 + int64(g.exp.next()*rule.gap) {
		events = append(events, g.batch(rule, first+cell.At(trial/g.copies), trial%g.copies))
	}
	return events
}

func (g *sharedPhase) batch(rule *sendRule, time cell.Tick, connection int64) arrival.Event {
	cells := g.batches[rule.terms.pick(g.exp.stream).term].draw(g.exp.stream)
	return arrival.Event{Time: time, Connection: int32(connection), Cells: int32(cells)}
}
