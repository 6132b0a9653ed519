package sources

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/stat"
)

// Recording is measured traffic: a list of records, each a packet, a frame or a single cell.
type Recording struct {
	// Times holds the time of each record's first cell, rising from 0 or later.
	Times []float64
	// Cells holds each record's number of cells, at least 1; nil is one each.
	Cells []uint32
	// Spacing holds the time between each record's cells, the last of which must not come after
	// the next record; nil sends them at once.
	Spacing []float64
	// Period is the length of the recording, after which it starts again.
	Period float64
	// Slotted makes it a slotted source, if all its cells fall on boundaries.
	Slotted bool
}

// Trace replays a Recording, which all its copies share. Start plays it round and round from a
// random offset; Replay plays it once.
type Trace struct {
	*summary
	unit, lead float64 // a recorded time t is slot lead + t × unit
	onGrid     bool    // every cell falls on a boundary
	clock      int     // see OnClock
	lap        float64
}

// summary is a recording with what one pass over it found, in its own unit of time.
type summary struct {
	recorded            Recording
	cells, peak         float64
	variance, timeScale float64
}

// maxBurst bounds the cells of one instant, which the simulator holds all at once.
const maxBurst = 1e7

// A time that misses a boundary only by the rounding of its unit counts as on the boundary.
const (
	relativeRounding = 4e-15
	absoluteRounding = 1e-8 // slots
)

// NewTrace returns the source of a recording whose times are in slots. It keeps the slices,
// which must not change afterwards.
func NewTrace(r Recording) (Trace, error) {
	n := len(r.Times)
	if n == 0 || r.Cells != nil && len(r.Cells) != n || r.Spacing != nil && len(r.Spacing) != len(r.Cells) {
		return Trace{}, badParam("file", "the recording has %d times, %d sizes and %d spacings: give at least one record, "+
			"and as many of each", n, len(r.Cells), len(r.Spacing))
	}
	s := &summary{recorded: r}
	var previous, burst float64
	for i, time := range r.Times {
		cells, last := r.cellsOf(i), r.timeOf(i, r.cellsOf(i)-1)
		if !(time >= previous*(1-relativeRounding) && last >= time && cells > 0) {
			return Trace{}, badParam("file", "record %d is empty or out of order: give records of one cell or more, at rising times", i+1)
		}
		if time > previous {
			burst = 0
		}
		burst += float64(cells)
		previous, s.cells, s.peak = last, s.cells+float64(cells), max(s.peak, burst)
	}
	switch {
	case !(r.Period > 0 && r.Period >= previous*(1-relativeRounding)) || math.IsInf(r.Period, 1):
		return Trace{}, badParam("file", "the recording lasts %g and its last cell comes at %g: give it a length above 0 that holds them all", r.Period, previous)
	case s.peak > maxBurst:
		return Trace{}, badParam("file", "%g cells come together, more than the limit of %g: check the column and its unit", s.peak, maxBurst)
	}
	s.measureBursts()
	return Trace{summary: s}.Retimed(1, 0), nil
}

func (r *Recording) cellsOf(record int) int {
	if r.Cells == nil {
		return 1
	}
	return int(r.Cells[record])
}

func (r *Recording) timeOf(record, cell int) float64 {
	if r.Spacing == nil {
		return r.Times[record]
	}
	return r.Times[record] + float64(cell)*r.Spacing[record]
}

// measureBursts estimates the figures that guide run lengths, from counts in short and long windows.
func (s *summary) measureBursts() {
	const longWindows, shortPerLong = 64, 64
	short, long := make([]float64, longWindows*shortPerLong), make([]float64, longWindows)
	width := s.recorded.Period / float64(len(short))
	for i, time := range s.recorded.Times {
		window, cells := min(int(time/s.recorded.Period*float64(len(short))), len(short)-1), float64(s.recorded.cellsOf(i))
		short[window] += cells
		long[window/shortPerLong] += cells
	}
	s.variance = stat.Variance(long, nil) / (width * shortPerLong)
	if fine := stat.Variance(short, nil) / width; fine > 0 {
		s.timeScale = width * min(s.variance/fine, shortPerLong) / 2
	}
}

// Retimed returns the trace of the same recording, with slotsPerUnit slots to its unit of time,
// and with its time 0 at boundary lead. No cell can arrive at boundary 0, so a recording with a
// cell at time 0 has a lead of at least 1.
func (t Trace) Retimed(slotsPerUnit float64, lead int) Trace {
	if t.summary == nil {
		return t
	}
	if t.unit, t.lead = slotsPerUnit, float64(max(lead, 0)); t.recorded.Times[0]*t.unit <= 2*absoluteRounding {
		t.lead = max(t.lead, 1)
	}
	t.onGrid = t.fallsOnBoundaries()
	return t
}

// OnClock returns the trace as one of several that were measured together, all given the same clock
// above 0 and the same lap: the slots after which they start again, which must hold the longest.
// The simulator starts them at the same random offset, so that they keep their distance.
func (t Trace) OnClock(clock int, lap int64) Trace {
	t.clock, t.lap = clock, float64(lap)
	return t
}

func (t Trace) fallsOnBoundaries() bool {
	whole := func(time float64) bool {
		slot := time * t.unit
		return math.Abs(slot-math.RoundToEven(slot)) <= absoluteRounding+slot*relativeRounding
	}
	r := &t.recorded
	for i, time := range r.Times {
		if last := r.cellsOf(i) - 1; !whole(time) || r.Spacing != nil && last > 0 && !(whole(r.Spacing[i]) && whole(r.timeOf(i, last))) {
			return false
		}
	}
	return true
}

// slotOf returns a recorded time in slots, less the lead, and shaded below a boundary that it is on.
func (t *Trace) slotOf(time float64) float64 {
	if t.onGrid {
		return math.RoundToEven(time * t.unit)
	}
	return time*(t.unit*(1-relativeRounding)) - absoluteRounding
}

// period is whole for a trace on the boundaries, so that it stays on them when it wraps.
func (t *Trace) period() float64 {
	if t.lap > 0 {
		return t.lap
	} else if t.onGrid {
		return max(1, math.Ceil(t.recorded.Period*t.unit*(1-relativeRounding)-absoluteRounding))
	}
	return t.recorded.Period * t.unit
}

// Describe implements Source.
func (t Trace) Describe() (Traits, error) {
	if t.summary == nil {
		return Traits{}, badParam("file", "the trace is empty: make it with NewTrace")
	}
	const longest = 1e11
	period, last := t.period(), len(t.recorded.Times)-1
	if !(t.unit > 0 && period <= longest) {
		return Traits{}, badParam("unit", "the trace lasts %.4g slots, and the limit is above 0 to %g: check its unit and the link's rate", period, longest)
	}
	if period < t.recorded.Period*t.unit-1 {
		return Traits{}, badParam("file", "the trace is longer than its lap of %g slots: give OnClock the length of the longest", period)
	}
	end := t.lead + math.Ceil(t.slotOf(t.recorded.timeOf(last, t.recorded.cellsOf(last)-1)))
	return Traits{
		Load: t.cells / period, Continuous: !(t.recorded.Slotted && t.onGrid),
		TimeScale: max(1, t.timeScale*t.unit), Variance: t.variance / t.unit, Peak: max(t.peak, t.cells/period),
		Clock: t.clock, Length: int64(max(1, end, math.Ceil(period*(1-relativeRounding)))),
	}, nil
}

// Start implements Source.
func (t Trace) Start(copies int, stream *Stream) Generator {
	player := &tracePlayer{trace: t}
	for range copies {
		player.heads = append(player.heads, t.randomHead(stream, math.MaxInt))
	}
	return player
}

// Replay implements Replayer. The first copy starts at the beginning. The others would only
// double its bursts there, so they start at random offsets, and go round once.
func (t Trace) Replay(copies int, stream *Stream) Generator {
	player := &tracePlayer{trace: t, heads: []playHead{{position: -t.lead, left: int(t.cells)}}}
	for range copies - 1 {
		player.heads = append(player.heads, t.randomHead(stream, int(t.cells)))
	}
	return player
}

// randomHead returns a head before the first cell that comes after a uniform offset.
func (t *Trace) randomHead(stream *Stream, cells int) playHead {
	h, r := playHead{position: stream.Float64() * t.period(), left: cells}, &t.recorded
	if t.onGrid || t.lap > 0 {
		h.position = math.Floor(h.position)
	}
	ahead := func(record, cell int) bool { return t.slotOf(r.timeOf(record, cell)) > h.position }
	h.record = sort.Search(len(r.Times), func(i int) bool { return ahead(i, r.cellsOf(i)-1) })
	if h.record < len(r.Times) {
		h.cell = sort.Search(r.cellsOf(h.record), func(j int) bool { return ahead(h.record, j) })
	}
	return h
}
