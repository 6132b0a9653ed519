package sources

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/random"
)

// onOff generates any number of identical two-phase units from the count of those that are on.
// It draws how long the count holds, then the new count, so its cost does not grow with the copies.
type onOff struct {
	crowd
	on                int
	holds             int64 // slots until the count changes
	whileOn, whileOff emitter
	single            bool // every batch is one cell
	batch             batchSampler
	exp               exponentials
	offTimes          []float64
}

// emitter is the units of one phase. Each makes one trial per slot, and the gap between
// successes is geometric.
type emitter struct {
	chance         float64
	trialsPerBatch float64
	failures       int64 // trials to pass over before the next batch
}

// newOnOff generates units that follow s, and that also send with chance emitOff while off.
func newOnOff(s IBP, emitOff float64, units int, stream *Stream) *onOff {
	g := &onOff{
		crowd:  crowd{units: units, up: 1 - s.StayOff, down: 1 - s.StayOn, stream: stream},
		single: s.Batch.Mean() == 1, batch: newBatchSampler(s.Batch), exp: exponentials{stream: stream},
	}
	g.on = drawBinomial(units, g.up/(g.up+g.down), stream)
	g.prepare()
	g.holds = 1 + int64(g.exp.next()*g.level(g.on).hold)
	g.whileOn, g.whileOff = g.newEmitter(s.Emit), g.newEmitter(emitOff)
	return g
}

func (g *onOff) newEmitter(chance float64) emitter {
	if chance == 0 {
		return emitter{}
	}
	trials := meanWait(random.Hazard(chance))
	return emitter{chance, trials, int64(g.exp.next() * trials)}
}

func (g *onOff) Fill(times []float64, slots int) []float64 {
	if g.whileOn.chance == 0 && g.whileOff.chance == 0 {
		return times
	}
	start := len(times)
	for done := 0; done < slots; {
		run := int(min(g.holds, int64(slots-done)))
		if g.whileOn.chance == 1 && g.single {
			times = appendEverySlot(times, done, run, g.on)
		} else if g.whileOn.chance > 0 {
			times = g.appendSuccesses(times, &g.whileOn, done, run, g.on)
		}
		if g.whileOff.chance > 0 {
			g.offTimes = g.appendSuccesses(g.offTimes, &g.whileOff, done, run, g.units-g.on)
		}
		done += run
		if g.holds -= int64(run); g.holds == 0 {
			g.on = g.change(g.on)
			g.holds = 1 + int64(g.exp.next()*g.level(g.on).hold)
		}
	}
	times, g.offTimes = mergeInto(times, start, g.offTimes), g.offTimes[:0]
	return times
}

// appendEverySlot adds perSlot cells to each of the run slots that follow slot done.
func appendEverySlot(times []float64, done, run, perSlot int) []float64 {
	if perSlot == 0 {
		return times
	}
	// Four cells are written whatever the count: spare writes cost less than a mispredicted loop.
	const stride = 4
	at := len(times)
	times = slices.Grow(times, run*perSlot+stride)[:at+run*perSlot+stride]
	for time := float64(done + 1); run > 0; run, time, at = run-1, time+1, at+perSlot {
		for k := 0; k < perSlot; k += stride {
			cells := (*[stride]float64)(times[at+k:])
			cells[0], cells[1], cells[2], cells[3] = time, time, time, time
		}
	}
	return times[:at]
}

func (g *onOff) appendSuccesses(times []float64, e *emitter, done, run, units int) []float64 {
	trials, trial := int64(run)*int64(units), e.failures
	if trial < trials {
		// Multiplying by this finds a trial's slot without a division; the half keeps it exact.
		perTrial, first := 1/float64(units), float64(done+1)
		for ; trial < trials; trial += 1 + int64(g.exp.next()*e.trialsPerBatch) {
			time := first + math.Floor((float64(trial)+0.5)*perTrial)
			if g.single {
				times = append(times, time)
			} else {
				times = appendCopies(times, time, g.batch.draw(g.stream))
			}
		}
	}
	e.failures = trial - trials
	return times
}

// mergeInto merges more into the rising times that begin at start, from the back and so in place.
func mergeInto(times []float64, start int, more []float64) []float64 {
	i, j := len(times)-1, len(more)-1
	times = append(times, more...)
	for i >= start && j >= 0 {
		pair := [2]float64{times[i], more[j]}
		second := int(math.Float64bits(pair[0]-pair[1]) >> 63) // no branch to mispredict
		times[i+j+1] = pair[second]
		i, j = i-1+second, j-second
	}
	copy(times[start:], more[:j+1])
	return times
}
