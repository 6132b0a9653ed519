package rare

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/random"
)

// emitter draws one class's slots. The state that it moves on belongs to the caller, so one
// emitter serves any number of paths.
type emitter struct {
	*class
	stream *random.Stream
	// residual is the hazard left until the next unusual move. Being exponential, it is as
	// good as new whichever path spends it.
	residual float64
	// forced holds moves that the next slot must take, and taken all the unusual ones of the last.
	forced, taken []transition
	times         []float64 // of the events of taken, once asked for
	// The events of clocks come with no move. first has the size and route of a slot's first one.
	forcedFirst, first transition
	clockEvents        int
	gaps               []float64 // between the events of CBR copies, round their cycle
	dealt              []int
}

// transition is an unusual move of one unit.
type transition struct {
	from, to, move, events int
	// size and route are those of its first event. size is 0 until they are drawn.
	size, route int
	unit        int // which one moved, where that matters
}

// beat is how far the copies of a CBR class are round their cycle.
type beat struct {
	wait float64
	next int
}

func newEmitter(c *class, stream *random.Stream) emitter {
	return emitter{class: c, stream: stream, residual: stream.Exp()}
}

// start deals the units out to the phases by their weights.
func (e *emitter) start(counts []int32, weights []float64) {
	random.Multinomial(e.stream, e.units, weights, cell.Sized(&e.dealt, len(counts)))
	for phase, units := range e.dealt {
		counts[phase] = int32(units)
	}
}

// emit moves the counts of units in each phase on by a slot, and returns the events sent.
func (e *emitter) emit(k *kernel, odds []phaseOdds, counts []int32) (events int) {
	e.taken, e.times = e.taken[:0], e.times[:0]
	for _, t := range e.forced {
		e.taken, e.forced = append(e.taken, t), e.forced[:0]
		counts[t.from]--
	}
	for phase, units := range counts {
		if hazard := float64(units) * odds[phase].hazard; hazard <= e.residual {
			e.residual -= hazard
		} else {
			e.takeUnusual(k, odds, counts, phase)
		}
		events += int(counts[phase]) * k.usual[phase].least
	}
	for i := range e.taken {
		events += e.taken[i].events
		counts[e.taken[i].to]++
	}
	return events
}

// takeUnusual skips from one unusual unit of a phase to the next, and takes them off its count.
func (e *emitter) takeUnusual(k *kernel, odds []phaseOdds, counts []int32, phase int) {
	hazard, left := odds[phase].hazard, int(counts[phase])
	for float64(left)*hazard > e.residual {
		left = max(left-1-int(e.residual/hazard), 0)
		e.residual = e.stream.Exp()
		moves := k.others[phase]
		m := &moves[0]
		if len(moves) > 1 {
			weight := e.stream.Float64() * odds[phase].others
			for i := range moves {
				m = &moves[i]
				if weight -= m.weight * odds[m.to].moment; weight <= 0 {
					break
				}
			}
		}
		events := m.least
		if m.extra != nil {
			events += m.extra.Pick(e.stream.Uint64())
		}
		e.taken = append(e.taken, transition{from: phase, to: m.to, move: m.index, events: events})
		counts[phase]--
	}
	e.residual -= float64(left) * hazard
}

// eventTimes returns when, within the slot, a continuous-time class sent its events: move by move,
// and in rising order for each.
func (e *emitter) eventTimes() []float64 {
	if len(e.times) == 0 {
		for _, t := range e.taken {
			if t.events > 0 {
				e.times = e.bridge.appendTimes(e.times, t, e.stream)
			}
		}
	}
	return e.times
}

// nextOfClock counts an event of a clock, and returns where to note it if it is the slot's first.
func (e *emitter) nextOfClock() *transition {
	if e.clockEvents++; e.clockEvents > 1 {
		return nil
	}
	e.first = e.forcedFirst
	return &e.first
}

// alignment is the weight exp(tilt) on each periodic event in the slots after the boundary from.
// The zero value leaves the phases uniform.
type alignment struct {
	tilt        float64
	from, slots int
}

// appendPhases draws when each of that many clocks first falls due.
func (a alignment) appendPhases(due []float64, clocks int, interval float64, stream *random.Stream) []float64 {
	_, part := math.Modf(float64(a.slots) / interval)
	early := tiltedShare(part, a.tilt) // the chance of a phase that fits one more event in
	for range clocks {
		phase := stream.Float64()
		if phase < early {
			phase *= part / early
		} else {
			phase = part + (phase-early)*(1-part)/(1-early)
		}
		due = append(due, math.Mod(float64(a.from)+phase*interval, interval))
	}
	return due
}

// startBeat sets the cycle of CBR copies that first fall due at those times, which it sorts.
func (e *emitter) startBeat(due []float64) beat {
	slices.Sort(due)
	e.gaps = e.gaps[:0]
	for i := range due[1:] {
		e.gaps = append(e.gaps, due[i+1]-due[i])
	}
	e.gaps = append(e.gaps, due[0]+e.interval-due[len(due)-1])
	return beat{wait: due[0]}
}

// emitBeat moves the copies of a CBR class on by a slot, and returns the events sent.
func (e *emitter) emitBeat(b *beat) (events int) {
	for b.wait--; b.wait <= 0; events += e.inStep {
		b.wait += e.gaps[b.next]
		if b.next++; b.next == len(e.gaps) {
			b.next = 0
		}
	}
	return events
}
