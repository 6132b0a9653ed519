package estimate

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/results"
)

const (
	// oneInP99 is the 99th percentile's one cell in a hundred.
	oneInP99 = 100
	// p99Cells is the fewest cells for an interval: of fewer, even the slowest may well be
	// below the percentile.
	p99Cells = 400
	// p99Miss is the chance that the percentile is outside its slack, which stands in for a
	// standard error: small enough for a run of 25,000 rows.
	p99Miss = 1e-8
)

// rows returns the metrics of the place at index, without the intervals that follow from
// their standard errors.
func (p *Pool) rows(index int) []results.Metric {
	at := &p.places[index]
	u := p.unseenAt(at)
	var rows []results.Metric
	add := func(metric string, e *results.Estimate) {
		rows = append(rows, results.Metric{Node: at.Node, Flow: at.Flow, Metric: metric, Sim: e})
	}
	load, throughput := at.cells.per(offered, u.slots), at.cells.per(delivered, u.slots)
	add(results.Load, p.average(load, at.cells.sum[offered], u.rate(load.mean, u.sent)))
	inDoubt := u.sent
	if at.canLose {
		inDoubt = u.cells
	}
	add(results.Throughput, p.average(throughput, at.cells.sum[delivered], u.rate(throughput.mean, inDoubt)))
	add(results.Loss, p.loss(index, u))
	add(results.Delay, at.meanDelay(u))
	add(results.DelayP99, p.delayP99(at, u))
	add(results.DelayStdDev, at.spreadOfDelay(u))
	add(results.Occupancy, p.occupancy(at, u))
	if at.measuresGaps {
		for _, metric := range []string{results.GapMean, results.GapSCV, results.GapM3, results.GapM4, results.GapCov1} {
			add(metric, p.gap(at, metric))
		}
	}
	return rows
}

// estimate has a standard error if at least two replications saw anything of it.
func estimate(v value, replications int, cells float64, slack [2]float64) *results.Estimate {
	e := &results.Estimate{Mean: v.mean, Cells: new(int64(cells)), Slack: slack}
	if replications > 1 {
		e.StdErr = &v.stdErr
	}
	return e
}

// average is an estimate per slot. One that is 0 for want of cells claims no interval.
func (p *Pool) average(v value, cells float64, slack [2]float64) *results.Estimate {
	if v.mean == 0 {
		return estimate(v, 0, cells, slack)
	}
	// The counts of a constant source can tie, but were still rounded to whole cells.
	v.stdErr = max(v.stdErr, 1/(math.Sqrt(12*float64(p.replications))*float64(p.plan.Slots)))
	return estimate(v, p.replications, cells, slack)
}

// keepInRange cuts a row to what the place can send and hold. Cells count when they arrive, so
// a queue that grew during the run would otherwise seem to send more than one in a slot.
func (at *place) keepInRange(row results.Metric) {
	most := at.outputs
	if row.Metric == results.Occupancy {
		most = at.room
	} else if row.Metric != results.Throughput {
		return
	}
	for _, x := range []*float64{&row.Sim.Mean, row.Sim.Lo, row.Sim.Hi} {
		if x != nil {
			*x = min(*x, most)
		}
	}
}

func (p *Pool) loss(index int, u unseen) *results.Estimate {
	if e := p.rare.loss(index); e != nil {
		return e
	}
	at := &p.places[index]
	if at.offering == 0 {
		return nil
	}
	v, replications := at.cells.ratio(lost, offered), at.offering
	if at.losing == 0 || at.delivering == 0 {
		replications = 0
	}
	e := estimate(v, replications, at.cells.sum[offered], u.loss(v.mean))
	if e.Episodes = new(at.lossEpisodes()); !at.canLose {
		e.Slack = [2]float64{}
	}
	return e
}

func (at *place) meanDelay(u unseen) *results.Estimate {
	if at.delivering == 0 {
		return nil
	}
	v := at.delay()
	return estimate(v, at.delivering, at.cells.sum[delivered], u.delay(v.mean))
}

func (at *place) spreadOfDelay(u unseen) *results.Estimate {
	if at.delivering == 0 {
		return nil
	}
	v := at.delayStdDev()
	return estimate(v, at.delivering, at.cells.sum[delivered], u.delayStdDev(v.mean))
}

func (p *Pool) occupancy(at *place, u unseen) *results.Estimate {
	v := at.cells.per(cellSlots, u.slots)
	return p.average(v, at.cells.sum[delivered], u.occupancy(v.mean))
}

func (p *Pool) delayP99(at *place, u unseen) *results.Estimate {
	if at.delivering == 0 {
		return nil
	}
	tails, cells := &at.delayTails, at.cells.sum[delivered]
	e := estimate(value{mean: tails.quantile(oneInP99)}, 0, cells, [2]float64{})
	lo, hi := 1.0, math.Inf(1)
	if at.delivering > 1 && cells >= p99Cells {
		lo, hi = tails.quantileRange(oneInP99, p.studentT(), 0)
		e.Lo, e.Hi = new(lo), new(hi)
		lo, hi = tails.quantileRange(oneInP99, interval.StudentT(at.delivering, p99Miss), u.share)
	}
	if math.IsInf(hi, 1) {
		hi = tails.largest() + missedSpells*u.height
	}
	e.Slack = [2]float64{e.Mean - lo, hi - e.Mean}
	return e
}

func (p *Pool) gap(at *place, metric string) *results.Estimate {
	if at.gapped == 0 {
		return nil
	}
	g := &at.gaps
	v, power, unit := g.ratio(gapSum, gapCount), 1.0, 1.0
	switch metric {
	case results.GapSCV:
		if v.mean == 0 {
			return nil
		}
		v, power, unit = g.scv(gapSquares, gapSum, gapCount), 2, v.mean*v.mean
	case results.GapM3:
		v, power = g.ratio(gapCubes, gapCount), 3
	case results.GapM4:
		v, power = g.ratio(gapFourths, gapCount), 4
	case results.GapCov1:
		v, power = g.central(gapLag1, gapSum, gapCount), 2
	}
	slack := p.gapSlack(at, v.mean, power, unit)
	if metric == results.GapCov1 {
		slack[0] = slack[1]
	}
	return estimate(v, at.gapped, g.sum[gapCount], slack)
}
