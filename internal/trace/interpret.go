package trace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/text"
)

// interpret turns the columns into rows at rising times from the start of the trace.
func (t *table) interpret(format Format) (*Rows, error) {
	r := &Rows{kind: format.Kind, Step: 1, unit: format.secondsPerUnit()}
	var err error
	switch {
	case format.Kind == Gaps:
		accumulate(t.times)
		r.period = t.times[len(t.times)-1]
	case format.Kind == Counts:
		err = t.interpretCounts(r, format)
	case t.times == nil:
		t.times, r.period = indices(len(t.sizes)), float64(len(t.sizes))
	default:
		err = t.interpretTimes(r, format)
	}
	if err != nil {
		return nil, err
	}
	if !(r.period > 0) || math.IsInf(r.period, 1) {
		return nil, errorf(0, "", "its rows span a time of %g: check the column, and that the times differ", r.period)
	}
	r.times, r.sizes = t.times, t.sizes
	return r, nil
}

func indices(n int) []float64 {
	list := make([]float64, n)
	for i := range list {
		list[i] = float64(i)
	}
	return list
}

// accumulate sums the gaps with Kahan's compensation: a million of them would otherwise drift
// enough to move a cell across a boundary.
func accumulate(gaps []float64) {
	var sum, excess, last float64
	for i, gap := range gaps {
		gap -= excess
		next := sum + gap
		sum, excess = next, (next-sum)-gap
		last = max(last, sum)
		gaps[i] = last
	}
}

func longestGap(times []float64) (longest float64) {
	for i := 1; i < len(times); i++ {
		longest = max(longest, times[i]-times[i-1])
	}
	return longest
}

// interpretTimes orders packets or frames by their clock, and finds where the trace starts and ends.
func (t *table) interpretTimes(r *Rows, format Format) error {
	if err := t.order(format, r.unit); err != nil {
		return err
	}
	r.start = t.startAt(t.origin, format)
	// A first time that could be a gap like the others is one. Any other is a clock's reading.
	if first := t.origin.value(); format.Kind != Frames && first > 0 && (len(t.times) == 1 || first <= longestGap(t.times)) {
		floats.AddConst(first, t.times)
		r.start = t.startAt(stamp{}, format)
	}
	n := len(t.times)
	if r.period = t.times[n-1]; t.times[0] == 0 && n > 1 {
		r.period += r.period / float64(n-1)
	}
	return nil
}

func differences(values []float64) []float64 {
	return floats.SubTo(make([]float64, len(values)-1), values[1:], values[:len(values)-1])
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[(len(values)-1)/2] }

// span writes a time in a unit of that many seconds, or in slots for 0.
func span(time, unit float64) string {
	if unit > 0 {
		return text.Duration(time * unit)
	}
	return text.Number(time, 3) + " slots"
}
