// Package metric is the one table of what a result can hold: each metric's name, unit and range,
// how replications are pooled into it, and which places have it.
package metric

import (
	"math"
	"slices"
)

// The names, as a result file has them. Quantile names the other quantiles.
const (
	Load           = "load"
	Throughput     = "throughput"
	Loss           = "loss"
	Tagged         = "tagged"
	Delay          = "delay"
	DelayP99       = "delay_p99"
	DelayStdDev    = "delay_stddev"
	DelayMin       = "delay_min"
	DelayMax       = "delay_max"
	Occupancy      = "occupancy"
	OccupancyMax   = "occupancy_max"
	PacketLoss     = "packet_loss"
	Goodput        = "goodput"
	PacketDelay    = "packet_delay"
	PacketDelayP99 = "packet_delay_p99"
	GapMean        = "gap_mean"
	GapSCV         = "gap_scv"
	GapM3          = "gap_m3"
	GapM4          = "gap_m4"
	GapCov1        = "gap_cov1"
)

// Slots is the unit of the metrics that are times.
const Slots = "slots"

const rate, cells = "cells/slot", "cells"

// Metric is a line of the table.
type Metric struct {
	Name string
	// Unit is empty for a pure number.
	Unit string
	// Pooling is the statistic, and Of the variable that it is taken of.
	Pooling Pooling
	Of      Variable
	// Packets is set where the items counted are a flow's packets, and not its cells.
	Packets bool
	// Power is that of the variable in a moment of the gaps.
	Power int
	// Level is the probability of a Quantile, and Tail is 1 − Level to full precision.
	Level, Tail float64
}

// Variable is what is observed of each item, slot or departure.
type Variable int

// The variables.
const (
	Offered   Variable = iota + 1 // 1 for each item
	Delivered                     // the cells of an item that got through whole
	Lost                          // 1 for an item that was lost
	Marked                        // 1 for a cell that a policer tagged
	Sojourn                       // the delay of a delivered item
	Held                          // the cells held in a slot
	Gap                           // the time between two departures
)

// Pooling is how the replications' counts of a variable become one value.
type Pooling int

// The poolings. All are taken over the counts of all replications together.
const (
	PerSlot    Pooling = iota + 1 // its total over the slots
	Share                         // its total over the items offered
	Mean                          // its mean, or that of a Power of it
	StdDev                        // its standard deviation
	SCV                           // its variance over its squared mean
	Covariance                    // of two successive values
	Quantile                      // the least whole number that it exceeds with probability Tail at most
	Minimum                       // the least value seen
	Maximum                       // the greatest value seen
)

// table is in the order of a place's rows. A quantile with no Level stands for one at each
// level that is asked for.
var table = []Metric{
	{Name: Load, Unit: rate, Pooling: PerSlot, Of: Offered},
	{Name: Throughput, Unit: rate, Pooling: PerSlot, Of: Delivered},
	{Name: Loss, Pooling: Share, Of: Lost},
	{Name: Tagged, Pooling: Share, Of: Marked},
	{Name: Delay, Unit: Slots, Pooling: Mean, Of: Sojourn},
	{Name: Delay, Unit: Slots, Pooling: Quantile, Of: Sojourn},
	{Name: DelayStdDev, Unit: Slots, Pooling: StdDev, Of: Sojourn},
	{Name: DelayMin, Unit: Slots, Pooling: Minimum, Of: Sojourn},
	{Name: DelayMax, Unit: Slots, Pooling: Maximum, Of: Sojourn},
	{Name: Occupancy, Unit: cells, Pooling: PerSlot, Of: Held},
	{Name: Occupancy, Unit: cells, Pooling: Quantile, Of: Held},
	{Name: OccupancyMax, Unit: cells, Pooling: Maximum, Of: Held},
	{Name: PacketLoss, Pooling: Share, Of: Lost, Packets: true},
	{Name: Goodput, Unit: rate, Pooling: PerSlot, Of: Delivered, Packets: true},
	{Name: PacketDelay, Unit: Slots, Pooling: Mean, Of: Sojourn, Packets: true},
	{Name: PacketDelay, Unit: Slots, Pooling: Quantile, Of: Sojourn, Packets: true},
	{Name: GapMean, Unit: Slots, Pooling: Mean, Of: Gap, Power: 1},
	{Name: GapSCV, Pooling: SCV, Of: Gap, Power: 2},
	{Name: GapM3, Unit: "slots³", Pooling: Mean, Of: Gap, Power: 3},
	{Name: GapM4, Unit: "slots⁴", Pooling: Mean, Of: Gap, Power: 4},
	{Name: GapCov1, Unit: "slots²", Pooling: Covariance, Of: Gap, Power: 2},
}

// Selection is the optional metrics that a model asks for.
type Selection struct {
	Departures, Extremes bool
	Quantiles            []float64
}

// List returns the metrics of a selection, in the order of a place's rows. Delays always have
// their 99th percentile.
func List(s Selection) (list []Metric) {
	for _, m := range table {
		switch {
		case m.Of == Gap && !s.Departures, m.IsExtreme() && !s.Extremes:
		case m.Pooling == Quantile:
			levels := slices.Clone(s.Quantiles)
			if m.Of == Sojourn {
				levels = append(levels, usualLevel)
			}
			slices.Sort(levels)
			for _, level := range slices.Compact(levels) {
				list = append(list, m.at(level))
			}
		default:
			list = append(list, m)
		}
	}
	return list
}

// Names returns the name of every metric, with the 99th percentiles for the quantiles.
func Names() (names []string) {
	for _, m := range List(Selection{Departures: true, Extremes: true, Quantiles: []float64{usualLevel}}) {
		names = append(names, m.Name)
	}
	return names
}

// Lookup finds a metric by name, a quantile at any level included.
func Lookup(name string) (m Metric, known bool) {
	stem, level, isQuantile := parseQuantile(name)
	for _, m := range table {
		if isQuantile && m.Pooling == Quantile && m.Name == stem {
			return m.at(level), true
		} else if m.Pooling != Quantile && m.Name == name {
			return m, true
		}
	}
	return Metric{Name: name}, false
}

// Named is Lookup for the rows of a result, where a later release's metric is a plain number.
func Named(name string) Metric {
	m, _ := Lookup(name)
	return m
}

// IsExtreme is true of a value that describes one run, and that no solver has.
func (m Metric) IsExtreme() bool { return m.Pooling == Minimum || m.Pooling == Maximum }

// IsTime is true of a metric in slots.
func (m Metric) IsTime() bool { return m.Unit == Slots }

// Range returns the values that the metric can have at a kind of place. A node holds a cell
// for a slot at least, and a shaper need not hold it at all.
func (m Metric) Range(at Kind) (least, most float64) {
	switch {
	case m.Pooling == Share:
		return 0, 1
	case m.Pooling == Covariance:
		return math.Inf(-1), math.Inf(1)
	case m.Of == Sojourn && m.Pooling != StdDev && at != Shaper:
		return 1, math.Inf(1)
	}
	return 0, math.Inf(1)
}

// AppliesTo reports whether that kind of place can have the metric. Those of packets need a
// flow of packets too.
func (m Metric) AppliesTo(at Kind) bool {
	switch {
	case m.Packets:
		return at == EndToEnd
	case at == Policer:
		return m.Pooling == Share
	case m.Of == Held && m.Pooling != PerSlot:
		return at == Node || at == Port || at == Queue
	case at == Shaper:
		return m.Of == Sojourn || m.Of == Held
	}
	return m.Of != Marked
}
