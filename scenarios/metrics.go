package scenarios

import (
	"slices"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/quantity"
)

// Metrics returns the names of the metrics that the model asks for, in the order of a place's
// rows. Each place has those that apply to it.
func (m Model) Metrics() (names []string) {
	for _, listed := range metric.List(metric.Selection{Departures: m.Run.Departures, Extremes: m.Run.Extremes, Quantiles: m.Quantiles}) {
		names = append(names, listed.Name)
	}
	return names
}

// Measuring returns the model with whatever the metric of that name needs turned on: the
// departures, the extremes or a quantile's level.
func (m Model) Measuring(name string) Model {
	switch wanted := metric.Named(name); {
	case wanted.Of == metric.Gap:
		m.Run.Departures = true
	case wanted.IsExtreme():
		m.Run.Extremes = true
	case wanted.Pooling == metric.Quantile && !slices.Contains(m.Metrics(), wanted.Name):
		m.Quantiles = append(slices.Clone(m.Quantiles), wanted.Level)
	}
	return m
}

// readMeasures reads the keys of [run] that ask for more metrics.
func (t *table) readMeasures(run *Run) (quantiles []float64) {
	for _, extra := range items(t.get("measure")) {
		chosen := t.choose(extra, "measure")
		run.Departures, run.Extremes = run.Departures || chosen == 0, run.Extremes || chosen == 1
	}
	return t.row(t.get("quantiles"), "quantiles", quantity.Plain)
}

func checkQuantiles(levels []float64) *fault {
	if len(levels) > maxQuantiles {
		return faultf("quantiles", "%d levels are more than the limit of %d: use fewer", len(levels), maxQuantiles)
	}
	for _, level := range levels {
		switch {
		case level > 1 && level < 100:
			return faultf("quantiles", "%g is above 1: write the level as a probability, such as %.12g", level, level/100)
		case level == 0 || level == 1:
			return faultf("quantiles", `%g is no quantile: for the least and the most that was seen, use measure = ["extremes"]`, level)
		case !(level >= metric.LowestLevel && level <= metric.HighestLevel):
			return faultf("quantiles", "%v is out of range: give a level from 1e-12 up to 1 - 1e-12, such as 0.999", level)
		}
	}
	return nil
}
