//go:build unix

package sim

import (
	"math"
	"strconv"
	"syscall"
	"testing"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
	switching "github.com/atmsim/atmsim/switch"
)

// BenchmarkCopies sends one load through a multiplexer from few copies and from a hundred times as
// many, and reports the ratio of their costs. Each cost is the processor time of its quickest replication.
func BenchmarkCopies(b *testing.B) {
	const load = 0.8
	three := [][]float64{{0.99, 0.01, 0}, {0, 0.98, 0.02}, {0.01, 0, 0.99}} // in its phases for 2, 1 and 2 fifths of the time
	onOff := func(each float64) sources.Source {
		return sources.OnOff{Interval: 0.35 / each, On: sources.Period{Mean: 7 / each}, Off: sources.Period{Mean: 13 / each}}
	}
	mmpp := func(each float64) sources.Source {
		return sources.MMPP{Rates: []float64{1.75 * each, 0.25 * each}, Generator: [][]float64{{-0.01, 0.01}, {0.01, -0.01}}}
	}
	ibp := func(each float64) sources.Source {
		return sources.IBP{StayOn: 0.9, StayOff: 1 - 0.1*each/(1-each), Emit: 1}
	}
	for _, c := range []struct {
		name          string
		few           []int
		source        func(each float64) sources.Source
		shape, police bool
	}{
		{name: "mmpp", few: []int{1, 10, 100, 10_000}, source: mmpp},
		{name: "mmbp2", few: []int{2, 100, 10_000}, source: func(each float64) sources.Source {
			return sources.MMBP{Transitions: [][]float64{{0.99, 0.01}, {0.01, 0.99}}, Emit: []float64{1.75 * each, 0.25 * each}}
		}},
		{name: "mmbp3", few: []int{2, 100, 10_000}, source: func(each float64) sources.Source {
			return sources.MMBP{Transitions: three, Emit: []float64{0, each, 2 * each}}
		}},
		{name: "dbmap", few: []int{1, 100, 10_000}, source: func(each float64) sources.Source {
			return sources.DBMAP{Transitions: three, Poisson: []float64{0, each, 2 * each}}
		}},
		{name: "onoff", few: []int{100}, source: onOff},
		{name: "policed-onoff", few: []int{100}, source: onOff, police: true},
		{name: "policed-ibp", few: []int{100}, source: ibp, police: true},
		{name: "policed-mmpp", few: []int{100}, source: mmpp, police: true},
		{name: "shaped-ibp", few: []int{100}, source: ibp, shape: true},
	} {
		plan := func(copies int) *tally.Plan {
			each := load / float64(copies)
			model := oneNode(switching.Node{Buffer: 100}, max(300_000, 4*int64(copies)), flowThrough("f", c.source(each), copies, "n"))
			if model.Run.Warmup = new(int64(0)); c.shape {
				model.Flows[0].Shape = &scenarios.Contract{Peak: 4 * each}
			} else if c.police {
				model.Flows[0].Police = &scenarios.Contract{Sustained: 2 * each, Burst: 30}
			}
			return mustPrepare(b, model)
		}
		for _, few := range c.few {
			b.Run(c.name+"/"+strconv.Itoa(few), func(b *testing.B) {
				plans, costs := []*tally.Plan{plan(few), plan(100 * few)}, []float64{math.Inf(1), math.Inf(1)}
				for index := 0; b.Loop(); index++ {
					for i, plan := range plans {
						start := processorNanoseconds(b)
						counts, err := plan.Replicate(b.Context(), index, nil)
						if err != nil {
							b.Fatal(err)
						}
						// Cells that a policer drops make no hops, and those that follow a shaper's last do.
						costs[i] = min(costs[i], (processorNanoseconds(b)-start)/max(load*float64(plan.Slots), float64(counts.Hops)))
					}
				}
				b.ReportMetric(costs[0], "ns/cell")
				b.ReportMetric(costs[1]/costs[0], "ratio")
			})
		}
	}
}

func processorNanoseconds(b *testing.B) float64 {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		b.Fatal(err)
	}
	return float64(usage.Utime.Nano() + usage.Stime.Nano())
}
