package trace

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/text"
)

// order sorts the rows by time and starts them at 0, unless the clock went back and they would overlap.
func (t *table) order(format Format, unit float64) error {
	if slices.IsSorted(t.times) {
		return nil
	}
	if len(t.times) > 2 && slices.IsSortedFunc(t.times, func(a, b float64) int { return cmp.Compare(b, a) }) {
		t.note("its rows run from the newest to the oldest, and were reversed")
	} else if format.Kind == Frames {
		if row, restarts := restartOfFrames(t.times); restarts {
			return t.clockWentBack(row, format, unit)
		}
	} else if format.Kind == Counts {
		t.note("its rows were sorted by their times") // a restart shows as two rows for one interval
	} else if late, err := t.lateness(format, unit); err != nil {
		return err
	} else if late.rows > 0 {
		t.note("it was sorted, having %s out of order by up to %s", text.Counted(late.rows, "row"), span(late.most, unit))
	}
	order := make([]int, len(t.times))
	floats.ArgsortStable(t.times, order)
	t.sizes, t.lines = reordered(t.sizes, order), reordered(t.lines, order)
	t.origin = t.origin.plus(t.times[0])
	floats.AddConst(-t.times[0], t.times)
	return nil
}

func reordered[T any](values []T, order []int) []T {
	if values == nil {
		return nil
	}
	sorted := make([]T, len(order))
	for i, from := range order {
		sorted[i] = values[from]
	}
	return sorted
}

// Packets are a little out of order if each is overtaken by few others, or is late by little time.
// Cards with several queues reorder by microseconds; a second is where a clock's step begins to show.
const (
	fewOvertakers = 2
	littleSeconds = 1
)

// fewRows are too few to show a habit of the file.
const fewRows = 8

type stragglers struct {
	rows int
	most float64
}

// lateness counts the packets that come after a later one. Each interface of a capture is judged alone,
// since they are written in turns.
func (t *table) lateness(format Format, unit float64) (late stragglers, err error) {
	whole := slices.Max(t.times) - slices.Min(t.times)
	little := whole / 20
	if unit > 0 {
		little = min(whole/4, littleSeconds/unit)
	}
	type history struct {
		rows     int
		first    float64
		greatest [fewOvertakers + 1]float64 // falling
	}
	var ports []history
	for i, time := range t.times {
		port := 0
		if t.ports != nil {
			port = int(t.ports[i])
		}
		for len(ports) <= port {
			ports = append(ports, history{})
		}
		h := &ports[port]
		if h.rows++; h.rows == 1 {
			h.first, h.greatest = time, [...]float64{time, math.Inf(-1), math.Inf(-1)}
			continue
		}
		if by := h.greatest[0] - time; by > 0 {
			backToStart := h.rows > fewRows && by > 0.9*(h.greatest[0]-h.first)
			if by > whole/2 || time < h.greatest[fewOvertakers] && (by > little || backToStart) {
				return late, t.clockWentBack(i, format, unit)
			}
			late.rows, late.most = late.rows+1, max(late.most, by)
		}
		for k := range h.greatest {
			if time > h.greatest[k] {
				h.greatest[k], time = time, h.greatest[k]
			}
		}
	}
	return late, nil
}

// restartOfFrames tells a clock that restarts from coding order, which gives no time twice, and moves
// no frame far unless the frames, once sorted, are evenly spaced.
func restartOfFrames(times []float64) (row int, restarts bool) {
	const deepestReordering = 64 // frames; H.264 and H.265 allow 16
	sorted := slices.Sorted(slices.Values(times))
	isTwice := func(time float64) bool {
		i, _ := slices.BinarySearch(sorted, time)
		return i+1 < len(sorted) && sorted[i+1] == time
	}
	distinct := slices.Compact(slices.Clone(sorted))
	steps := differences(distinct)
	even := len(distinct) == len(sorted) && slices.Min(steps) > median(steps)/2
	// Layers of one picture share a time, but then they stand together.
	layered := len(slices.Compact(slices.Clone(times))) == len(distinct)
	for i := 1; i < len(times); i++ {
		if times[i] >= times[i-1] {
			continue
		}
		if !layered && isTwice(times[i]) && i+1 < len(times) && times[i+1] != times[i] && isTwice(times[i+1]) ||
			!even && i >= deepestReordering && times[i] < times[i-deepestReordering] ||
			!even && !layered && times[i] <= times[0] && isTwice(times[i]) {
			return i, true
		}
	}
	return 0, false
}

func (t *table) clockWentBack(row int, format Format, unit float64) error {
	falls := 0
	for i := 1; i < len(t.times); i++ {
		if t.times[i] < t.times[i-1] {
			falls++
		}
	}
	by, line := span(slices.Max(t.times[:row])-t.times[row], unit), int(t.lines[row])
	switch {
	case format.Kind == Capture:
		return errorf(0, "", "the clock goes back by %s at packet %d, as where captures are joined or a clock is set: cut the file there, with editcap -r", by, line)
	case format.Kind == Frames:
		return errorf(line, "", "the frames' clock restarts, as where clips are joined: to play them in the file's order, give frame_rate in place of time_column, or else cut the file here")
	case 4*falls >= len(t.times):
		return errorf(line, "", `the time is %s earlier than one above, and %d of the %d fall: check the column, or set kind to "gaps", or to "frames" for video in coding order`, by, falls, len(t.times))
	}
	return errorf(line, "", "the time is %s earlier than one above: if the clock restarts, cut the file here; if the rows are of several senders, give each a flow, with where", by)
}
