// Package estimate turns the counts of independent replications into estimates with intervals.
package estimate

import (
	"cmp"
	"maps"
	"slices"

	"github.com/atmsim/atmsim/internal/base/interval"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// Pool takes replications one at a time, in memory that does not grow with their number.
type Pool struct {
	model             scenarios.Model
	plan              *tally.Plan
	metrics           []metric.Metric
	replications      int
	places            []place           // as in the plan
	nodes             map[string]*place // the whole nodes among them
	rare, rarePackets rareLosses
}

// New returns an empty pool for the replications of the plan that was made from the model.
func New(model scenarios.Model, plan *tally.Plan) *Pool {
	model.Run.Confidence = cmp.Or(model.Run.Confidence, 0.95)
	p := &Pool{model: model, plan: plan, places: make([]place, len(plan.Places)), nodes: make(map[string]*place)}
	for _, name := range model.Metrics() {
		p.metrics = append(p.metrics, metric.Named(name))
	}
	settings := settingsOf(model)
	for i, where := range plan.Places {
		at := &p.places[i]
		at.Place, at.setting, at.kind = where, settings.at(where), metric.KindOf(where.Node, where.Flow)
		if at.kind == metric.Node {
			p.nodes[where.Node] = at
		}
		if len(model.Quantiles) > 0 && where.Flow == "" {
			at.occupancyTails = new(shares)
		}
	}
	return p
}

// Add pools one more replication, and keeps no hold on it. The last digits of the estimates
// depend on the order, so add them by index.
func (p *Pool) Add(r *tally.Replication) {
	p.replications++
	for i := range p.places {
		p.places[i].add(&r.Counts[i])
	}
	p.rare.add(r, p.plan.Places, false)
	p.rarePackets.add(r, p.plan.Places, true)
}

// Point returns the estimates so far, with the plan's warnings and its own. It has no rows
// before the first replication.
func (p *Pool) Point() results.Point {
	point := p.emptyPoint()
	point.Params = maps.Clone(p.model.Params)
	point.Warnings = append(point.Warnings, p.plan.Warnings...)
	if p.replications == 0 {
		return point
	}
	rows := 0 // counted first, since growing the list of a large network takes several times its memory
	for i := range p.places {
		for _, m := range p.metrics {
			if p.places[i].has(m) {
				rows++
			}
		}
	}
	point.Metrics, point.Distributions = slices.Grow(point.Metrics, rows), slices.Grow(point.Distributions, 2*len(p.places))
	for i := range p.places {
		point.Metrics = append(point.Metrics, p.rows(i)...)
		point.Distributions = append(point.Distributions, p.distributions(&p.places[i])...)
	}
	warnings, tooShort := p.warnings(point.Metrics)
	point.Warnings, point.TooShort = append(point.Warnings, warnings...), point.TooShort || tooShort
	return point
}

// rows returns the metrics of the place at index.
func (p *Pool) rows(index int) (rows []results.Metric) {
	at := &p.places[index]
	u := p.unseenAt(at)
	for _, m := range p.metrics {
		if !at.has(m) {
			continue
		}
		row := p.row(index, m, u)
		if lo, hi, ok := p.intervalOf(row); ok {
			row.Sim.Lo, row.Sim.Hi = &lo, &hi
		}
		if row.Sim != nil {
			at.keepInRange(m, row.Sim)
		}
		rows = append(rows, row)
	}
	return rows
}

// intervalOf returns a row's Student t interval, inside its metric's range. ok is false for a
// row with no standard error.
func (p *Pool) intervalOf(m results.Metric) (lo, hi float64, ok bool) {
	if m.Sim == nil || m.Sim.StdErr == nil || p.replications < 2 {
		return 0, 0, false
	}
	halfWidth := p.studentT() * *m.Sim.StdErr
	if known := metric.Named(m.Metric); known.Pooling == metric.Share {
		lo, hi = interval.Proportion(m.Sim.Mean, halfWidth)
	} else {
		least, most := known.Range(metric.KindOf(m.Node, m.Flow))
		lo, hi = interval.Within(m.Sim.Mean, halfWidth, least, most)
	}
	return lo, hi, true
}

func (p *Pool) emptyPoint() results.Point {
	point := results.Point{
		Seed: p.model.Run.Seed, Replications: p.replications, Confidence: p.model.Run.Confidence,
		Slots: p.plan.Slots, Warmup: p.plan.Warmup, TooShort: p.plan.TooShort,
	}
	if p.model.SlotSeconds > 0 {
		point.SlotSeconds = new(p.model.SlotSeconds)
	}
	return point
}

func (p *Pool) distributions(at *place) (all []results.Distribution) {
	if at.occupancy.total > 0 {
		all = append(all, at.occupancy.distribution(at.Place, results.Occupancy, p.studentT()))
	}
	switch {
	case at.stranded || at.delays.total == 0:
	case at.delivering > 1:
		all = append(all, at.delays.distribution(at.Place, results.Delay, p.studentT()))
	default:
		all = append(all, at.delays.distribution(at.Place, results.Delay, 0))
	}
	return all
}

// studentT is the half-width of an interval in standard errors, or 0 for one replication.
func (p *Pool) studentT() float64 {
	if p.replications < 2 {
		return 0
	}
	return interval.StudentT(p.replications, 1-p.model.Run.Confidence)
}
