package trace

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/sources"
)

// setClock turns the time column into rising times from the start of the trace, and sets its period.
func (r *Rows) setClock(origin stamp) error {
	switch {
	case r.times == nil:
		r.times, r.period = make([]float64, len(r.sizes)), float64(len(r.sizes))
		for i := range r.times {
			r.times[i] = float64(i)
		}
		return nil
	case r.kind == Gaps:
		if err := checkNotTimes(r.times); err != nil {
			return err
		}
		accumulate(r.times)
	case r.kind == Times:
		// A first time that could be a gap like the others is one. Any other is a clock's reading.
		if first := origin.since(stamp{}); first > 0 && (len(r.times) == 1 || first <= longestGap(r.times)) {
			floats.AddConst(first, r.times)
		}
	default:
		r.sortFrames()
	}
	n := len(r.times)
	if r.period = r.times[n-1]; r.kind != Gaps && r.times[0] == 0 && n > 1 {
		r.period += r.period / float64(n-1)
	}
	if !(r.period > 0) || math.IsInf(r.period, 1) {
		return errorf(0, "", "its rows span a time of %g: check the column, and that the times differ", r.period)
	}
	return nil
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

// sortFrames puts frames that are in coding order into order of time, from 0.
func (r *Rows) sortFrames() {
	if !slices.IsSorted(r.times) {
		order, sizes := make([]int, len(r.times)), slices.Clone(r.sizes)
		floats.ArgsortStable(r.times, order)
		for i, from := range order {
			r.sizes[i] = sizes[from]
		}
	}
	floats.AddConst(-r.times[0], r.times)
}

// maxRowCells is far above any packet or frame.
const maxRowCells = 1e7

func (r *Rows) record(shape Shape) (sources.Recording, error) {
	byInterval, paced := r.kind.ByInterval(), shape.Even || shape.Spacing > 0
	out := sources.Recording{Period: r.period, Slotted: byInterval}
	if r.sizes == nil && !paced {
		out.Times = r.times
		return out, nil
	}
	out.Times, out.Cells = make([]float64, 0, r.Len()), make([]uint32, 0, r.Len())
	if paced {
		out.Spacing = make([]float64, 0, r.Len())
	}
	var free, total float64 // when the next cell may go, and the cells so far
	for i, time := range r.times {
		cells := 1.0
		if r.sizes != nil {
			cells = math.Ceil(quantity.Snap(r.sizes[i] / shape.CellSize))
		}
		if cells == 0 {
			continue
		} else if cells > maxRowCells {
			return out, errorf(0, "", "a size of %g makes %g cells, more than the limit of %g: check the column and its unit", r.sizes[i], cells, maxRowCells)
		}
		spacing := shape.Spacing
		if !shape.Even {
			time = max(time, free)
		} else if spacing = r.timeAfter(i) / cells; byInterval {
			time += spacing // so that the cells lie in (start, end], as a slot's do
		}
		free, total = time+cells*spacing, total+cells
		out.Times, out.Cells = append(out.Times, time), append(out.Cells, uint32(cells))
		if paced {
			out.Spacing = append(out.Spacing, spacing)
			out.Period = max(out.Period, time+(cells-1)*spacing)
		}
	}
	switch {
	case total == 0:
		return out, errorf(0, "", "holds no traffic, since every size is 0: check the column")
	case total*shape.Spacing > r.period*(1+1e-9):
		return out, errorf(0, "pace", "is %.3g of the trace's mean rate, and would slow it down: give a higher rate", r.period/(total*shape.Spacing))
	}
	return out, nil
}

// timeAfter returns the time from a row to the next. After the last, that is the mean gap.
func (r *Rows) timeAfter(row int) float64 {
	if row+1 < r.Len() {
		return r.times[row+1] - r.times[row]
	}
	return r.period / float64(r.Len())
}
