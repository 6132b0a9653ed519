package text

import "strings"

// Unit returns the unit of a result's metric, or "" for a pure number.
func Unit(metric string) string {
	switch metric {
	case "load", "throughput":
		return "cells/slot"
	case "occupancy":
		return "cells"
	case "gap_mean":
		return "slots"
	case "gap_cov1":
		return "slots²"
	case "gap_m3":
		return "slots³"
	case "gap_m4":
		return "slots⁴"
	}
	if strings.HasPrefix(metric, "delay") {
		return "slots"
	}
	return ""
}

// Metric writes a metric's name with its unit: "delay (slots)".
func Metric(metric string) string {
	if unit := Unit(metric); unit != "" {
		return metric + " (" + unit + ")"
	}
	return metric
}

// InTime writes a metric's value as a Duration, or "" unless it is in slots of a known length.
func InTime(metric string, value float64, slotSeconds *float64) string {
	if slotSeconds == nil || Unit(metric) != "slots" {
		return ""
	}
	return Duration(value * *slotSeconds)
}

// Heading names a row's place at the head of a table or a plot.
func Heading(node, flow string) string {
	switch {
	case node == "":
		return "flow " + flow + ", end to end"
	case flow != "":
		return "flow " + flow + " at " + node
	case strings.Contains(node, ":"):
		return "port " + node
	}
	return "node " + node
}
