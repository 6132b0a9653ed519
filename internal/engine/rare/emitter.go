package rare

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
)

// emitter draws one class's slots. The state that it moves on belongs to the caller, so one
// emitter serves any number of paths.
type emitter struct {
	*class
	stream *random.Stream
	// patience is the hazard left until the next unusual move. Being exponential, it is as
	// good as new whichever path spends it.
	patience float64
	landed   []int     // the phases that units have moved to in this slot
	bursts   []burst   // of a continuous-time class, in this slot
	times    []float64 // of their cells, once asked for
	gaps     []float64 // between the cells of CBR copies, round their cycle
}

// beat is how far the copies of a CBR class are round their cycle.
type beat struct {
	wait float64
	next int
}

func newEmitter(c *class, stream *random.Stream) emitter {
	return emitter{class: c, stream: stream, patience: stream.Exp()}
}

// start deals the units out to the phases, whose weights are given as a running sum.
func (e *emitter) start(counts []int32, weights []float64) {
	if clear(counts); len(counts) == 1 {
		counts[0] = int32(e.units)
		return
	}
	for range e.units {
		weight, phase := e.stream.Float64()*weights[len(weights)-1], 0
		for weights[phase] < weight {
			phase++
		}
		counts[phase]++
	}
}

// emit moves the counts of units in each phase on by a slot, and returns the cells sent.
func (e *emitter) emit(k *kernel, odds []phaseOdds, counts []int32) (cells int) {
	e.landed, e.bursts, e.times = e.landed[:0], e.bursts[:0], e.times[:0]
	for phase, units := range counts {
		cells += int(units) * k.usual[phase].least
		if hazard := float64(units) * odds[phase].hazard; hazard <= e.patience {
			e.patience -= hazard
		} else {
			cells += e.emitUnusual(k, odds, counts, phase)
		}
	}
	for _, phase := range e.landed {
		counts[phase]++
	}
	return cells
}

// emitUnusual skips from one unusual unit of a phase to the next, and returns how many more
// cells they send than usual.
func (e *emitter) emitUnusual(k *kernel, odds []phaseOdds, counts []int32, phase int) (more int) {
	hazard, left := odds[phase].hazard, int(counts[phase])
	for float64(left)*hazard > e.patience {
		left = max(left-1-int(e.patience/hazard), 0)
		e.patience = e.stream.Exp()
		moves := k.others[phase]
		m := &moves[0]
		if len(moves) > 1 {
			weight := e.stream.Float64() * odds[phase].others
			for i := range moves {
				m = &moves[i]
				if weight -= m.weight * odds[m.to].outlook; weight <= 0 {
					break
				}
			}
		}
		cells := m.least
		if m.extra != nil {
			cells += m.extra.Pick(e.stream.Uint64())
		}
		if more += cells - k.usual[phase].least; k.timed && cells > 0 {
			e.bursts = append(e.bursts, burst{phase, m.to, cells})
		}
		if m.to != phase {
			counts[phase]--
			e.landed = append(e.landed, m.to)
		}
	}
	e.patience -= float64(left) * hazard
	return more
}

// timeOf returns when, within the slot, a continuous-time class sent its nth cell.
func (e *emitter) timeOf(nth int) float64 {
	if len(e.times) == 0 {
		for _, b := range e.bursts {
			e.times = e.bridge.appendTimes(e.times, b, e.stream)
		}
	}
	return e.times[nth]
}

// startBeat draws the phases of CBR copies, with the weight exp(tilt) on each cell that
// falls in the given number of slots after the boundary from.
func (e *emitter) startBeat(tilt float64, from, slots int) beat {
	_, part := math.Modf(float64(slots) / e.interval)
	early := favoured(part, tilt) // the chance of a phase that fits one more cell in
	due := e.gaps[:0]
	for range e.units {
		phase := e.stream.Float64()
		if phase < early {
			phase *= part / early
		} else {
			phase = part + (phase-early)*(1-part)/(1-early)
		}
		due = append(due, math.Mod(float64(from)+phase*e.interval, e.interval))
	}
	slices.Sort(due)
	first := due[0]
	for i := range due[1:] {
		due[i] = due[i+1] - due[i]
	}
	due[len(due)-1] = first + e.interval - due[len(due)-1]
	e.gaps = due
	return beat{wait: first}
}

// emitBeat moves the copies of a CBR class on by a slot, and returns the cells sent.
func (e *emitter) emitBeat(b *beat) (cells int) {
	for b.wait--; b.wait <= 0; cells++ {
		b.wait += e.gaps[b.next]
		if b.next++; b.next == len(e.gaps) {
			b.next = 0
		}
	}
	return cells
}
