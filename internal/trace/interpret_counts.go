package trace

import (
	"math"
	"slices"

	"github.com/atmsim/atmsim/internal/base/text"
)

// interpretCounts numbers the rows by their intervals, and takes the differences of a running total.
func (t *table) interpretCounts(r *Rows, format Format) (err error) {
	stamped := t.times != nil
	if !stamped {
		t.times = indices(len(t.sizes))
	} else if err = t.order(format, r.unit); err != nil {
		return err
	} else if r.Step, err = t.numberIntervals(format.Step, r.unit); err != nil {
		return err
	}
	start := t.origin
	if format.Cumulative == Yes {
		fromZero, err := t.difference()
		if err != nil {
			return err
		} else if fromZero {
			start = start.plus(-r.Step)
		}
	}
	if stamped {
		r.start = t.startAt(start, format)
	}
	r.period = t.times[len(t.times)-1] + 1
	return nil
}

// jitter is how far from a whole number of intervals two stamps may be: pollers are seldom punctual.
const jitter = 0.25

func fitsSteps(steps []float64, interval, slack float64) bool {
	return interval > 0 && !slices.ContainsFunc(steps, func(step float64) bool {
		n := step / interval
		return n < 0.5 || math.Abs(n-math.Round(n)) > slack
	})
}

// numberIntervals replaces each time by its interval's number. It returns the interval, which it
// tells from the times if it is given as 0.
func (t *table) numberIntervals(interval, unit float64) (float64, error) {
	steps := differences(t.times)
	if i := slices.IndexFunc(steps, func(step float64) bool { return step == 0 || step < interval/2 }); i >= 0 {
		return 0, errorf(int(t.lines[i+1]), "", "this row and line %d fall in one interval: if the file holds several series, pick one with where; "+
			"if its clock was set back, leave out time_column and give interval; or else check the interval", t.lines[i])
	}
	told := interval == 0
	if told && len(steps) > 0 {
		if interval = median(steps); !fitsSteps(steps, interval, jitter) {
			interval = slices.Min(steps) // most intervals may be empty, but then the stamps are exact
			if !fitsSteps(steps, interval, 1e-6) {
				interval = 0
			}
		}
	}
	if interval == 0 {
		return 0, errorf(0, "interval", "is missing, and the times are not evenly spaced, so they do not show it: give the time that each row covers")
	}
	whole := t.times[len(steps)]
	for i, step := range steps {
		t.times[i+1] = t.times[i] + math.Round(step/interval)
	}
	switch intervals := t.times[len(steps)]; {
	case told && !fitsSteps(steps, interval, 1e-9):
		interval = whole / intervals
	case told:
	case len(steps) >= fewRows && slices.Min(steps) > 1.5*interval, !fitsSteps(steps, interval, jitter) && math.Abs(intervals*interval-whole) > whole/20:
		t.note("its rows are typically %s apart, which does not fit an interval of %s: check the interval, or leave it out", span(median(steps), unit), span(interval, unit))
	}
	return interval, nil
}

// difference turns a running total into the traffic of each interval. A first total that could be a
// difference like the others counts from zero. Any other only starts the count.
func (t *table) difference() (fromZero bool, err error) {
	if len(t.sizes) < 2 {
		return false, errorf(0, "cumulative", "needs two rows or more, since the traffic lies between them")
	}
	rises, widths := differences(t.sizes), differences(t.times)
	greatest := 0.0
	for i, rise := range rises {
		greatest = max(greatest, rise/widths[i])
	}
	first := float64(uint64(t.firstTotal.whole)) + t.firstTotal.fraction
	if err := t.undoFalls(rises, widths, first, greatest); err != nil {
		return false, err
	}
	intervals := t.times[len(rises)]
	if intervals > maxRows {
		return false, errorf(0, "", "spans more than the limit of %d intervals: check the times and the interval", maxRows)
	}
	var sizes []float64
	if fromZero = first+t.sizes[0] > 0 && first+t.sizes[0] <= greatest; fromZero {
		sizes = append(sizes, first+t.sizes[0])
	}
	for i, rise := range rises {
		for range int(widths[i]) {
			sizes = append(sizes, rise/widths[i])
		}
	}
	if missed := int(intervals) - len(rises); missed > 0 {
		t.note("it lacks %s: what the total rose by meanwhile was spread evenly", text.Counted(missed, "row"))
	}
	t.sizes, t.times = sizes, indices(len(sizes))
	return fromZero, nil
}

// undoFalls mends the differences where the total fell. That is a wrap at 32 bits if it makes a rise
// like the others, and else a counter that was reset. A wrap at 64 bits is no fall: see stamp.
func (t *table) undoFalls(rises, widths []float64, first, greatest float64) error {
	const wrap, likeOthers = 1 << 32, 10
	var resets []int32
	for i, rise := range rises {
		switch before := first + t.sizes[i]; {
		case rise >= 0:
		case before < wrap && (rise+wrap <= likeOthers*greatest*widths[i] || before > 0.9*wrap && before+rise < 0.1*wrap):
			rises[i] += wrap
		default:
			rises[i], resets = max(before+rise, 0), append(resets, t.lines[i+1])
		}
	}
	if len(resets) > max(1, len(rises)/10) {
		return errorf(int(resets[0]), "cumulative", "is true, but the column falls here and %s more: check the column; if the file holds several counters, pick one with where",
			text.Counted(len(resets)-1, "time"))
	} else if len(resets) > 0 {
		t.note("its total falls %s, first on line %d, and not as a wrap does: it was taken to start again from 0", text.Counted(len(resets), "time"), resets[0])
	}
	return nil
}
