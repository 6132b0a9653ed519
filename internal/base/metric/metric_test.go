package metric

import (
	"slices"
	"testing"
)

func TestQuantileNamesKeepTheirDigits(t *testing.T) {
	for _, c := range []struct {
		level, tail float64
		name        string
	}{
		{0.5, 0.5, "delay_p50"}, {0.05, 0.95, "delay_p5"}, {0.001, 0.999, "delay_p0.1"}, {0.99, 0.01, DelayP99},
		{0.999, 0.001, "delay_p99.9"}, {0.9995, 0.0005, "delay_p99.95"}, {0.99999, 1e-5, "delay_p99.999"},
		{HighestLevel, 1e-12, "delay_p99.9999999999"},
	} {
		if name := QuantileName(Delay, c.level); name != c.name {
			t.Errorf("level %v is called %s, want %s", c.level, name, c.name)
		}
		if m, known := Lookup(c.name); !known || m.Name != c.name || m.Level != c.level || m.Tail != c.tail {
			t.Errorf("%s reads back as %+v", c.name, m)
		}
	}
	for _, name := range []string{"delay_p", "delay_p100", "delay_p0", "delay_p9.9.9", "delay_p1e1", "loss_p99", "delay_pnan"} {
		if _, known := Lookup(name); known {
			t.Errorf("%s passes for a metric", name)
		}
	}
}

func TestEachMetricIsListedOnceAndFound(t *testing.T) {
	var names []string
	for _, m := range List(Selection{Departures: true, Extremes: true, Quantiles: []float64{0.999, 0.99, 0.5, 0.999}}) {
		if slices.Contains(names, m.Name) || Named(m.Name) != m {
			t.Errorf("%s is listed twice, or is found as %+v", m.Name, Named(m.Name))
		}
		names = append(names, m.Name)
	}
	for _, name := range []string{"delay_p50", "occupancy_p99", "packet_delay_p99.9", PacketDelayP99, DelayMax, GapCov1} {
		if !slices.Contains(names, name) {
			t.Errorf("%s is missing", name)
		}
	}
}

func TestPlacesHaveTheirMetrics(t *testing.T) {
	cells := []string{Load, Throughput, Loss, Delay, DelayP99, DelayStdDev, Occupancy}
	for _, c := range []struct {
		node, flow string
		kind       Kind
		want       []string
	}{
		{"sw", "", Node, cells}, {"sw:3", "", Port, cells}, {"sw:3:voice", "", Queue, cells}, {"link:voice", "", Queue, cells},
		{"sw", "calls", FlowAtNode, cells},
		{":police", "calls", Policer, []string{Loss, Tagged}},
		{":shape", "calls", Shaper, []string{Delay, DelayP99, DelayStdDev, Occupancy}},
		{"", "calls", EndToEnd, slices.Concat(cells, []string{PacketLoss, Goodput, PacketDelay, PacketDelayP99})},
	} {
		var got []string
		for _, m := range List(Selection{}) {
			if m.AppliesTo(KindOf(c.node, c.flow)) {
				got = append(got, m.Name)
			}
		}
		if kind := KindOf(c.node, c.flow); kind != c.kind || !slices.Equal(got, c.want) {
			t.Errorf("%q, %q is of kind %d with %v, want kind %d with %v", c.node, c.flow, kind, got, c.kind, c.want)
		}
	}
}
