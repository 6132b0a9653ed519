package sources

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/random"
)

// onOff generates any number of identical IBPs from the count of those that are on. It draws
// how long the count holds, then the new count, so its cost does not grow with the copies.
type onOff struct {
	crowd
	on     int
	holds  int64 // slots until the count changes
	emit   float64
	single bool // every batch is one cell
	batch  batchSampler
	// Each unit that is on makes one trial per slot, and the gap between successes is geometric.
	trialsPerBatch float64
	failures       int64 // trials to pass over before the next batch
	exp            exponentials
}

func newOnOff(s IBP, units int, stream *Stream) *onOff {
	g := &onOff{
		crowd: crowd{units: units, up: 1 - s.StayOff, down: 1 - s.StayOn, stream: stream},
		emit:  s.Emit, single: s.Batch.Mean() == 1, batch: newBatchSampler(s.Batch),
		trialsPerBatch: meanWait(random.Hazard(s.Emit)), exp: exponentials{stream: stream},
	}
	g.on = drawBinomial(units, g.up/(g.up+g.down), stream)
	g.prepare()
	g.holds = 1 + int64(g.exp.next()*g.level(g.on).hold)
	g.failures = int64(g.exp.next() * g.trialsPerBatch)
	return g
}

func (g *onOff) Fill(times []float64, slots int) []float64 {
	if g.emit == 0 {
		return times
	}
	for done := 0; done < slots; {
		run := int(min(g.holds, int64(slots-done)))
		if g.emit == 1 && g.single {
			times = appendEverySlot(times, done, run, g.on)
		} else {
			times = g.appendSuccesses(times, done, run)
		}
		done += run
		if g.holds -= int64(run); g.holds == 0 {
			g.on = g.change(g.on)
			g.holds = 1 + int64(g.exp.next()*g.level(g.on).hold)
		}
	}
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

func (g *onOff) appendSuccesses(times []float64, done, run int) []float64 {
	trials, trial := int64(run)*int64(g.on), g.failures
	if trial < trials {
		// Multiplying by this finds a trial's slot without a division; the half keeps it exact.
		perTrial, first := 1/float64(g.on), float64(done+1)
		for ; trial < trials; trial += 1 + int64(g.exp.next()*g.trialsPerBatch) {
			time := first + math.Floor((float64(trial)+0.5)*perTrial)
			if g.single {
				times = append(times, time)
			} else {
				times = appendCopies(times, time, g.batch.draw(g.stream))
			}
		}
	}
	g.failures = trial - trials
	return times
}
