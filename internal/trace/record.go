package trace

import (
	"cmp"
	"math"

	"github.com/atmsim/atmsim/internal/base/quantity"
	"github.com/atmsim/atmsim/sources"
)

// maxRowCells is far above any packet or frame.
const maxRowCells = 1e7

// cut returns the packets of a row, which is one but for counts of packets, and the cells of each.
func (r *Rows) cut(row int, shape Shape) (packets, cells float64) {
	packets, size := 1.0, shape.Size
	if r.sizes == nil && size == 0 {
		return 1, 1
	} else if size == 0 {
		size = r.sizes[row] * cmp.Or(shape.Scale, 1)
	} else if r.kind == Counts {
		packets = math.Ceil(quantity.Snap(r.sizes[row] * cmp.Or(shape.Scale, 1)))
	}
	if size == 0 {
		return 0, 0
	}
	return packets, math.Ceil(quantity.Snap((size + shape.Overhead) / shape.CellSize))
}

func (r *Rows) record(shape Shape) (sources.Recording, error) {
	byInterval, paced := r.kind.ByInterval(), shape.Even || shape.Spacing > 0
	out := sources.Recording{Period: shape.Delay + r.period, Slotted: byInterval}
	if r.sizes == nil && shape.Size == 0 && shape.Delay == 0 && !paced {
		out.Times = r.times
		return out, nil
	}
	out.Times, out.Cells = make([]float64, 0, r.Len()), make([]uint32, 0, r.Len())
	if paced {
		out.Spacing = make([]float64, 0, r.Len())
	}
	var free, total float64 // when the next cell may go, and the cells so far
	for i, time := range r.times {
		packets, each := r.cut(i, shape)
		cells := packets * each
		if time += shape.Delay; cells == 0 {
			continue
		} else if !(cells <= maxRowCells) {
			return out, errorf(0, "", "row %d makes %g cells, more than the limit of %g: check the column and its unit", i+1, cells, maxRowCells)
		}
		if shape.Apart && packets > 1 && !paced {
			if len(out.Times)+int(packets) > maxRows {
				return out, errorf(0, "", "counts more than the limit of %d packets: use a part of it", maxRows)
			}
			for ; cells > each; cells -= each {
				out.Times, out.Cells = append(out.Times, time), append(out.Cells, uint32(each))
			}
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
