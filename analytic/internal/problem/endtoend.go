package problem

import (
	"maps"

	"github.com/atmsim/atmsim/results"
)

// AddEndToEnd gives each flow that has no end-to-end row one made of its rows at the nodes.
func (a *Answer) AddEndToEnd(p *Problem) {
	for _, flow := range p.Flows {
		at := Place{Flow: flow.Name}
		if a.Row(at) != nil {
			continue
		}
		if first := flow.First[0]; len(flow.First) == 1 && first.Next == nil {
			if row := a.Row(Place{first.Node.Name, flow.Name}); row != nil {
				whole := a.Add(at, row.Method, row.Exact)
				whole.values, whole.Delay = maps.Clone(row.values), row.Delay
			}
			continue
		}
		a.addPaths(flow)
	}
}

// tally reads metrics from rows, and keeps the label that a value made of them deserves.
type tally struct {
	answer           *Answer
	method           string
	inexact, missing bool
	named            bool // set once method is that of an approximation
}

func (t *tally) read(leg *Leg, metric string) float64 {
	value, ok := t.answer.Row(Place{leg.Node.Name, leg.Flow.Name}).Get(metric)
	if !t.named {
		t.method, t.named = value.Method, !value.Exact
	}
	t.inexact, t.missing = t.inexact || !value.Exact, t.missing || !ok
	return value.Value
}

// loss is 0 where the buffer is unlimited, whether or not the method says so.
func (t *tally) loss(leg *Leg) float64 {
	if _, ok := t.answer.Row(Place{leg.Node.Name, leg.Flow.Name}).Get(results.Loss); !ok && leg.Node.Buffer == 0 && !leg.Node.IsSwitch() {
		t.read(leg, results.Delay)
		return 0
	}
	return t.read(leg, results.Loss)
}

func (t *tally) put(flow *Flow, metric string, value float64) {
	if t.missing {
		return
	}
	at := Place{Flow: flow.Name}
	if t.answer.Row(at) == nil {
		t.answer.Add(at, t.method, !t.inexact)
	}
	t.answer.Row(at).Put(metric, results.Analytic{Value: value, Method: t.method, Exact: !t.inexact})
}

func (a *Answer) addPaths(flow *Flow) {
	losses, delays, held := tally{answer: a}, tally{answer: a}, tally{answer: a}
	var lost, delivered, waited, occupancy float64
	var shares []float64 // of the cells sent, those delivered by each route
	counted := make(map[*Node]bool)
	for _, first := range flow.First {
		alive, delay := first.Share, 0.0
		for leg := first; leg != nil; leg = leg.Next {
			loss := losses.loss(leg)
			lost, alive = lost+alive*loss, alive*(1-loss)
			delay += delays.read(leg, results.Delay)
			if leg.Next != nil {
				delay += float64(leg.Node.LinkDelay)
			}
			// Cells that are lost further on, or that take another port, need not wait as the rest do.
			mixed := leg.Node.IsSwitch() && leg.Node.Share(flow) != leg.Share
			delays.inexact = delays.inexact || leg != first && loss > 0 || mixed
			losses.inexact = losses.inexact || mixed && leg.Next != nil
			if !counted[leg.Node] {
				counted[leg.Node], occupancy = true, occupancy+held.read(leg, results.Occupancy)
			}
		}
		delivered, waited, shares = delivered+alive, waited+alive*delay, append(shares, alive)
	}
	delays.missing, delays.inexact = delays.missing || losses.missing, delays.inexact || losses.inexact
	losses.put(flow, results.Load, flow.Load())
	losses.put(flow, results.Throughput, flow.Load()*delivered)
	losses.put(flow, results.Loss, lost)
	delays.put(flow, results.Delay, waited/delivered)
	held.put(flow, results.Occupancy, occupancy)
	if !delays.missing && delivered > 0 {
		a.addSpread(flow, delays, shares)
	}
}
