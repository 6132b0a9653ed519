package report

import (
	"math"
	"strconv"

	"gonum.org/v1/plot"
	plottext "gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"

	"github.com/atmsim/atmsim/internal/base/text"
)

// Values outside these sizes are not drawn: an axis could not span them.
const smallest, largest = 1e-300, 1e300

// extent is the range of the values on an axis.
type extent struct {
	log         bool
	any         bool
	fractional  bool // some value is not whole
	least, most float64
}

func (e *extent) holds(value float64) bool {
	return math.Abs(value) < largest && (!e.log || value > smallest)
}

func (e *extent) include(value float64) {
	if !e.holds(value) {
		return
	}
	if !e.any {
		e.any, e.least, e.most = true, value, value
	}
	e.least, e.most, e.fractional = min(e.least, value), max(e.most, value), e.fractional || value != math.Trunc(value)
}

// fit gives the axis a range that holds the values with a margin, and round ticks.
func (e extent) fit(axis *plot.Axis) {
	axis.Tick.Label.Font, axis.Padding, axis.Tick.Length = sansFont(9), 0, 4
	if e.log {
		e.fitLog(axis)
	} else {
		e.fitLinear(axis)
	}
}

func (e extent) fitLog(axis *plot.Axis) {
	if !e.any {
		e.least, e.most = 1e-9, 0.5
	}
	low, high := math.Log10(e.least), math.Log10(e.most)
	margin := max(0.04*(high-low), (1.02-(high-low))/2)
	if low, high = low-margin, high+margin; e.most <= 1 && high > 0.3 {
		high = 0.3 // it may be a probability
	}
	axis.Scale, axis.Min, axis.Max = plot.LogScale{}, math.Pow(10, max(low, -307)), math.Pow(10, min(high, 307))
	var ticks plot.ConstantTicks
	every := int(math.Ceil((high - low) / 9))
	for power := int(math.Floor(low)); power <= int(high)+1; power++ {
		for digit := 1; digit <= 9; digit++ {
			tick := plot.Tick{Value: float64(digit) * math.Pow10(power)}
			if digit == 1 && power%every == 0 || high-low < 2.2 && (digit == 2 || digit == 5) {
				tick.Label = strconv.Itoa(digit) + "e" + strconv.Itoa(power)
				if low > -3.5 && high < 6 || power == 0 {
					tick.Label = text.Number(tick.Value, 1)
				}
			}
			if tick.Value >= axis.Min && tick.Value <= axis.Max && (digit == 1 && every < 6 || high-low < 8 || tick.Label != "") {
				ticks = append(ticks, tick)
			}
		}
	}
	axis.Tick.Marker = ticks
}

func (e extent) fitLinear(axis *plot.Axis) {
	size := max(math.Abs(e.least), math.Abs(e.most))
	margin := 0.04 * (e.most - e.least)
	if size < smallest {
		margin = 1
	} else if margin <= 1e-10*size {
		margin = size / 10
	}
	axis.Min, axis.Max = e.least-margin, e.most+margin
	step := roundStep((axis.Max - axis.Min) / 8)
	if !e.fractional {
		step = max(step, 1)
	}
	digits := max(int(math.Ceil(math.Log10((size+margin)/step)))+1, 2)
	var ticks plot.ConstantTicks
	for k := math.Ceil(axis.Min / step); k*step <= axis.Max; k++ {
		ticks = append(ticks, plot.Tick{Value: k * step, Label: text.Number(k*step, digits)})
	}
	axis.Tick.Marker = ticks
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that is no less than step.
func roundStep(step float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(step)))
	for _, times := range []float64{1, 2, 5} {
		if times*unit >= step {
			return times * unit
		}
	}
	return 10 * unit
}

// nameTicks puts the categories at 1, 2, …, as many as there is room for.
func nameTicks(axis *plot.Axis, categories []string) {
	const mostLabels, levelColumns = 52, 60
	var ticks plot.ConstantTicks
	columns, step := 0, 1
	if len(categories) > mostLabels {
		step = int(roundStep(float64(len(categories)) / 13))
	}
	for i := step - 1; i < len(categories); i += step {
		name := label(categories[i], 12)
		ticks, columns = append(ticks, plot.Tick{Value: float64(i + 1), Label: name}), max(columns, text.Width(name)+1)
	}
	axis.Min, axis.Max, axis.Tick.Marker = 0.4, float64(len(categories))+0.6, ticks
	if style := &axis.Tick.Label; columns*len(ticks) > levelColumns {
		style.Rotation, style.XAlign, style.YAlign, style.Font.Size = math.Pi/2, plottext.XRight, plottext.YCenter, min(8, 300/vg.Length(len(ticks)))
		axis.Tick.Length = 1.5 // the labels start at the axis
	}
}
