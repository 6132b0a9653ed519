package estimate

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
)

const (
	// fewBeyond is the fewest values that must be due beyond a quantile: with fewer, even the
	// largest seen may well be below it.
	fewBeyond = 4
	// fewClumps is the same for values that come in clumps. Up to the quantile of nearTail, intervals were
	// measured to hold with fewer.
	fewClumps, nearTail = 10, 0.01
	// quantileMiss is the chance that a quantile is outside its slack, which stands in for a
	// standard error: small enough for a run of 25,000 rows.
	quantileMiss = 1e-8
)

// quantile has an interval in whole slots or cells, or else a note that the run is too short for it.
func (p *Pool) quantile(at *place, m metric.Metric, u unseen) (e *results.Estimate, note results.Note) {
	it := at.itemsOf(m)
	tails, replications, height := &it.delayTails, it.delivering, u.height
	if m.Of == metric.Held {
		tails, replications, height = at.occupancyTails, p.replications, u.height*at.outputs
	}
	if tails.total == 0 {
		return nil, ""
	}
	e = estimate(value{mean: tails.quantile(m.Tail)}, 0, it.totals.sum[delivered], [2]float64{})
	least, _ := m.Range(at.kind)
	lo, hi := least, math.Inf(1)
	full := m.Of == metric.Held && e.Mean == at.room // nothing can lie beyond
	if tails.total*min(m.Level, m.Tail) < fewBeyond && !full {
		note = results.TooFewCells
	} else if replications > 1 {
		// The fewer the replications, the more easily they agree by chance, and seem to hold many clumps.
		doubt := interval.StudentT(replications, 0.05) / 2
		if m.Tail >= nearTail || tails.clumpsAt(m.Tail) >= fewClumps*doubt*doubt {
			low, high := tails.quantileRange(m.Tail, p.studentT(), 0)
			e.Lo, e.Hi = new(max(low, least)), new(high)
		} else {
			note = results.TooFewCells
		}
		lo, hi = tails.quantileRange(m.Tail, interval.StudentT(replications, quantileMiss), u.share)
	}
	if math.IsInf(hi, 1) {
		// A tail that falls by a factor e in each height, with as much again in reserve.
		hi = tails.largest() + max(missedSpells, -2*math.Log(m.Tail))*height
	}
	e.Slack = [2]float64{e.Mean - max(lo, least), hi - e.Mean}
	return e, note
}

// extreme is the least or the most that was seen. Delays are rounded outward to whole slots.
func (at *place) extreme(m metric.Metric) *results.Estimate {
	seen := &at.delays
	if m.Of == metric.Held {
		seen = &at.occupancy
	}
	if seen.total == 0 {
		return nil
	}
	v := value{mean: seen.largest()}
	if m.Pooling == metric.Minimum {
		least, _ := m.Range(at.kind)
		first := seen.firstBin()
		if at.fractional {
			first-- // which is one too far if the quickest cell came on a boundary, and others did not
		}
		v.mean = max(float64(tally.BinTop(first)), least, at.quickest)
	}
	return estimate(v, 0, at.totals.sum[delivered], [2]float64{})
}
