package fit

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// model is a fitted source. Video has no phases.
type model struct {
	name string
	process
	phases
	batch batch
}

// batch is the law of the cells in a busy slot. Its zero value is one cell.
type batch struct {
	mean, variance float64
	toml           string
}

// fitBatch lists the sizes' shares where there are few, unless a geometric law does as well.
func fitBatch(slots counts) batch {
	const longestList = 32
	var b batch
	var shares [longestList]float64
	var largest int
	n := float64(len(slots.busy))
	for _, slot := range slots.busy {
		b.mean, b.variance, largest = b.mean+slot.cells, b.variance+slot.cells*slot.cells, max(largest, int(slot.cells))
		shares[min(int(slot.cells), longestList)-1]++
	}
	b.mean /= n
	b.variance = b.variance/n - b.mean*b.mean
	geometric := b.mean * (b.mean - 1)
	switch {
	case largest == 1:
		return batch{}
	case b.mean == float64(largest):
		b.toml = fmt.Sprintf("{ size = %d }", largest)
	case largest > longestList || math.Abs(b.variance/geometric-1) < 0.05 && math.Abs(shares[0]/n*b.mean-1) < 0.05:
		b.variance, b.toml = geometric, fmt.Sprintf("{ mean = %s }", number(b.mean))
	default:
		var pmf []string
		for _, share := range shares[:largest] {
			pmf = append(pmf, strconv.FormatFloat(share/n, 'g', 7, 64))
		}
		b.toml = fmt.Sprintf("{ pmf = %s }", list(pmf...))
	}
	return b
}

func (m model) load() float64 { return m.mean * max(m.batch.mean, 1) }

// cellVariance returns the variance of the number of cells in a window of width t.
func (m model) cellVariance(t float64) float64 {
	size := max(m.batch.mean, 1)
	return size*size*m.countVariance(t) + m.mean*t*m.batch.variance
}

// correlation returns that of the counts in two windows of width t, lag windows apart.
func (m model) correlation(t, lag float64) float64 {
	v := m.cellVariance
	return (v((lag+1)*t) - 2*v(lag*t) + v((lag-1)*t)) / (2 * v(t))
}

func number(x float64) string { return strconv.FormatFloat(x, 'g', 5, 64) }

func list(items ...string) string { return "[" + strings.Join(items, ", ") + "]" }

// complement writes 1 - p with as many decimals as number gives p.
func complement(p float64) string {
	rounded, _ := strconv.ParseFloat(number(p), 64)
	decimals := 4 - int(math.Floor(math.Log10(rounded)))
	text := strconv.FormatFloat(1-rounded, 'f', min(max(decimals, 1), 17), 64)
	return strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
}

// parameters returns the source's keys in slot units, and its lines for a scenario. Those are in
// physical units where the model allows, so that they hold on any link.
func (m model) parameters(slotSeconds float64) (values map[string]float64, lines []string) {
	rate := func(x float64, unit string) string {
		if slotSeconds == 0 {
			return number(x)
		}
		return strconv.Quote(number(x/slotSeconds) + " " + unit)
	}
	switch m.name {
	case "ibp":
		values = map[string]float64{"stay_on": 1 - m.leave[0], "stay_off": 1 - m.leave[1], "emit": min(m.rates[0], 1)}
		lines = []string{"stay_on = " + complement(m.leave[0]), "stay_off = " + complement(m.leave[1]), "emit = " + number(m.rates[0])}
	case "mmbp":
		values = map[string]float64{"leave1": m.leave[0], "leave2": m.leave[1], "emit1": min(m.rates[0], 1), "emit2": m.rates[1]}
		lines = []string{
			"transitions = " + list(list(complement(m.leave[0]), number(m.leave[0])), list(number(m.leave[1]), complement(m.leave[1]))),
			"emit = " + list(number(m.rates[0]), number(m.rates[1])),
		}
	case "mmpp":
		values = map[string]float64{"switching1": m.leave[0], "switching2": m.leave[1], "rate1": m.rates[0], "rate2": m.rates[1]}
		lines = []string{
			"rates = " + list(rate(m.rates[0], "cells/s"), rate(m.rates[1], "cells/s")),
			"switching = " + list(rate(m.leave[0], "/s"), rate(m.leave[1], "/s")),
		}
	case "video":
		values = map[string]float64{"mean": m.mean, "stddev": math.Sqrt(m.variance), "decay": m.decay, "minisources": m.minisources}
		lines = []string{
			"mean = " + rate(m.mean, "cells/s"), "stddev = " + rate(values["stddev"], "cells/s"),
			"decay = " + rate(m.decay, "/s"), "minisources = " + number(m.minisources),
		}
	}
	if m.batch.toml != "" {
		values["batch_mean"], lines = m.batch.mean, append(lines, "batch = "+m.batch.toml)
	}
	return values, lines
}
