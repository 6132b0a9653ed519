package estimate

import (
	"math"

	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/results"
)

// row pools a metric of the place at index as the table of metrics says. It lacks the interval
// that follows from its standard error.
func (p *Pool) row(index int, m metric.Metric, u unseen) results.Metric {
	at := &p.places[index]
	row := results.Metric{Node: at.Node, Flow: at.Flow, Metric: m.Name}
	switch it := at.itemsOf(m); {
	case m.Of == metric.Gap:
		row.Sim = p.gap(at, m)
	case m.Pooling == metric.PerSlot:
		row.Sim = p.perSlot(at, m, u)
	case m.Pooling == metric.Share:
		row.Sim = p.share(index, m, u)
	case m.Of == metric.Sojourn && at.starved():
		row.Note = results.Starved
	case m.Of == metric.Sojourn && it.delivering == 0:
	case m.Pooling == metric.Quantile:
		row.Sim, row.Note = p.quantile(at, m, u)
	case m.IsExtreme():
		row.Sim = at.extreme(m)
	case m.Pooling == metric.StdDev:
		v := it.delayStdDev()
		row.Sim = estimate(v, it.delivering, it.totals.sum[delivered], u.delayStdDev(v.mean))
	default:
		v := it.delay()
		least, _ := m.Range(at.kind)
		row.Sim = estimate(v, it.delivering, it.totals.sum[delivered], u.delay(v.mean-least))
	}
	return row
}

// estimate has a standard error if at least two replications saw anything of it.
func estimate(v value, replications int, cells float64, slack [2]float64) *results.Estimate {
	e := &results.Estimate{Mean: v.mean, Cells: new(int64(cells)), Slack: slack}
	if replications > 1 {
		e.StdErr = &v.stdErr
	}
	return e
}

// perSlot is a rate or a mean occupancy. One that is 0 for want of cells claims no interval.
func (p *Pool) perSlot(at *place, m metric.Metric, u unseen) *results.Estimate {
	totals, of, behind, inDoubt := &at.itemsOf(m).totals, carried, carried, u.sent
	switch {
	case m.Of == metric.Offered:
		of, behind = offered, offered
	case m.Of == metric.Held:
		of = cellSlots
	case at.canLose:
		inDoubt = u.cells
	}
	v := totals.per(of, u.slots)
	slack := u.rate(v.mean, inDoubt)
	if m.Of == metric.Held {
		slack = u.occupancy(v.mean)
	}
	if v.mean == 0 {
		return estimate(v, 0, totals.sum[behind], slack)
	}
	// The counts of a constant source can tie, but were still rounded to whole cells.
	v.stdErr = max(v.stdErr, 1/(math.Sqrt(12*float64(p.replications))*float64(p.plan.Slots)))
	return estimate(v, p.replications, totals.sum[behind], slack)
}

// keepInRange cuts a row to what the place can send and hold. Cells count when they arrive, so
// a queue that grew during the run would otherwise seem to send more than its outputs can.
func (at *place) keepInRange(m metric.Metric, e *results.Estimate) {
	most := at.outputs
	if m.Of == metric.Held {
		most = at.room
	} else if m.Of != metric.Delivered {
		return
	}
	for _, x := range []*float64{&e.Mean, e.Lo, e.Hi} {
		if x != nil {
			*x = min(*x, most)
		}
	}
}

// share is that of the items offered which were lost, or tagged.
func (p *Pool) share(index int, m metric.Metric, u unseen) *results.Estimate {
	if e := p.rareOf(m).loss(index); e != nil {
		return e
	}
	at := &p.places[index]
	it := at.itemsOf(m)
	if it.offering == 0 {
		return nil
	}
	of, episodes, possible := lost, it.lossEpisodes(at.frozen), at.canLose
	if m.Of == metric.Marked {
		of, episodes, possible = tagged, it.tagEpisodes, at.canTag
	}
	v, replications := it.totals.ratio(of, offered), it.offering
	if v.mean == 0 || v.mean == 1 {
		replications = 0
	}
	e := estimate(v, replications, it.totals.sum[offered], u.loss(v.mean))
	if e.Episodes = &episodes; !possible {
		e.Slack = [2]float64{}
	}
	return e
}

func (p *Pool) gap(at *place, m metric.Metric) *results.Estimate {
	if at.gapped == 0 {
		return nil
	}
	g, unit := at.gaps, 1.0
	var v value
	switch m.Pooling {
	case metric.SCV:
		mean := g.ratio(gapSum, gapCount).mean
		if mean == 0 {
			return nil
		}
		v, unit = g.scv(gapSquares, gapSum, gapCount), mean*mean
	case metric.Covariance:
		v = g.central(gapLag1, gapSum, gapCount)
	default:
		v = g.ratio(gapCount+m.Power, gapCount)
	}
	slack := p.gapSlack(at, v.mean, float64(m.Power), unit)
	if m.Pooling == metric.Covariance {
		slack[0] = slack[1]
	}
	return estimate(v, at.gapped, g.sum[gapCount], slack)
}
