package sources

import (
	"math"
	"math/bits"
	"slices"

	"github.com/atmsim/atmsim/internal/base/arrival"
	"github.com/atmsim/atmsim/internal/base/cell"
)

// instant is a time in ticks with a 64-bit fraction, so that adding up intervals causes no drift.
type instant struct{ ticks, fraction uint64 }

func instantOf(slots float64) instant {
	ticks := min(slots*cell.TicksPerSlot, float64(endOfTime))
	whole := int64(ticks)
	return instant{uint64(whole), uint64(int64((ticks-float64(whole))*0x1p63)) << 1}
}

func (t instant) plus(d instant) instant {
	fraction, carry := bits.Add64(t.fraction, d.fraction, 0)
	return instant{min(t.ticks+d.ticks+carry, uint64(endOfTime)), fraction}
}

// tick rounds to the nearest, which keeps a cell that is due on a boundary there.
func (t instant) tick() cell.Tick { return cell.Tick(t.ticks + t.fraction>>63) }

// sender is a clock that runs during on periods.
type sender struct {
	due instant // of the next cell, if the period lasts that long
	end instant // of the period
}

// tieTicks makes a cell that is due just as a period ends the first of the next, whatever the rounding.
const tieTicks = 4

func (s *sender) sends() bool { return s.due.ticks+tieTicks < s.end.ticks || s.end.tick() >= endOfTime }

// pause takes the sender through an off period, to the next on period.
func (s *sender) pause(source *OnOff, exp *exponentials) {
	off := instantOf(source.Off.draw(exp))
	s.due, s.end = s.due.plus(off), s.end.plus(off).plus(instantOf(source.On.draw(exp)))
}

// stationarySender returns a sender whose clock has that long to run.
func (s *OnOff) stationarySender(wait float64, exp *exponentials) sender {
	if exp.stream.Float64()*(s.On.Mean+s.Off.Mean) <= s.On.Mean {
		return sender{instantOf(wait), instantOf(s.On.drawRest(exp))}
	}
	start := s.Off.drawRest(exp)
	return sender{instantOf(start + wait), instantOf(start + s.On.draw(exp))}
}

func (s OnOff) connect(copies arrival.Copies, stream *Stream) drawing {
	exp := &exponentials{stream: stream}
	if copies.Together {
		clocks := randomClocks(copies.Count, s.Interval, stream)
		return s.clocked(clocks, s.stationarySender(clocks[0], exp), exp)
	}
	senders, times := make([]sender, copies.Count), make([]cell.Tick, copies.Count)
	for i := range senders {
		senders[i] = s.stationarySender(stream.Float64()*s.Interval, exp)
		times[i] = max(senders[i].due.tick(), 1)
	}
	var list []int32
	d, interval := s.drawing(copies.Count), instantOf(s.Interval)
	d.draw = func(events []arrival.Event, _, until int64) []arrival.Event {
		last := cell.At(until)
		for due := dueBy(times, last, &list); len(due) > 0; due = stillDue(due, times, last) {
			for _, i := range due {
				if one := &senders[i]; one.sends() {
					events = append(events, arrival.Event{Time: times[i], Connection: i, Cells: 1})
					one.due = one.due.plus(interval)
				} else {
					one.pause(&s, exp)
				}
				times[i] = max(senders[i].due.tick(), 1)
			}
		}
		return events
	}
	return d
}

func (s *OnOff) drawing(copies int) drawing {
	n := float64(copies)
	return drawing{visits: n, rate: n * (s.On.Mean/s.Interval + 1) / (s.On.Mean + s.Off.Mean), peak: 1 / s.Interval}
}

// randomClocks returns how long each of n clocks has to run, in rising order.
func randomClocks(n int, interval float64, stream *Stream) []float64 {
	clocks := make([]float64, n)
	for i := range clocks {
		clocks[i] = stream.Float64() * interval
	}
	slices.Sort(clocks)
	return clocks
}

// clocked generates connections that share the periods of s, and so always fall due in the order
// of their clocks. The sender is that of the first.
func (s *OnOff) clocked(clocks []float64, shared sender, exp *exponentials) drawing {
	steps, next := make([]instant, len(clocks)), 0
	for i, clock := range clocks {
		if steps[i] = instantOf(s.Interval - (clock - clocks[0])); i+1 < len(clocks) {
			steps[i] = instantOf(clocks[i+1] - clock)
		}
	}
	d := s.drawing(len(clocks))
	d.visits, d.peak = 0, d.peak*float64(len(clocks))
	d.draw = func(events []arrival.Event, _, until int64) []arrival.Event {
		for shared.due.tick() <= cell.At(until) {
			if !shared.sends() {
				shared.pause(s, exp)
				continue
			}
			events = append(events, arrival.Event{Time: max(shared.due.tick(), 1), Connection: int32(next), Cells: 1})
			shared.due = shared.due.plus(steps[next])
			if next++; next == len(steps) {
				next = 0
			}
		}
		return events
	}
	return d
}

func (c CBR) connect(copies int, stream *Stream) drawing {
	clocks := randomClocks(copies, c.Interval, stream)
	return c.clocked(clocks, clocks[0])
}

// clocked generates an OnOff that is always on, with each cell put off to the next boundary.
func (c CBR) clocked(clocks []float64, first float64) drawing {
	always := OnOff{Interval: c.Interval, On: Period{Mean: math.MaxInt64}}
	d := always.clocked(clocks, sender{instantOf(first), instantOf(always.On.Mean)}, nil)
	draw := d.draw
	d.slotted, d.draw = true, func(events []arrival.Event, from, until int64) []arrival.Event {
		start := len(events)
		events = draw(events, from, until)
		for i := start; i < len(events); i++ {
			events[i].Time = cell.At(events[i].Time.Ceil())
		}
		return events
	}
	return d
}
