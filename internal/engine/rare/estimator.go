// Package rare estimates cell losses that are too small for plain simulation to see.
//
// It is a small simulator of its own, which steps the sources' Markov descriptions slot by
// slot. A multiplexer that is fed by sources alone gets importance sampling (windowSampler);
// any other node gets splitting (splitter). Both tune themselves from Chernoff bounds and a
// pilot run, on which only their variance depends.
package rare

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/gate"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sources"
)

// Estimator estimates the losses of one model. Its methods may be called concurrently.
type Estimator struct {
	// Warnings names the nodes that it leaves to plain simulation, and why.
	Warnings []string
	// Work is about how many hops of plain simulation a replication is worth at most.
	Work float64

	model   scenarios.Model
	traits  []sources.Traits
	slots   int64 // of a plain replication
	places  map[tally.Place]int
	targets []*target
}

// target is a node whose loss is estimated.
type target struct {
	net *network
	job job

	tuning  sync.Mutex
	tuned   bool
	method  method // nil where outcome says why
	outcome tally.RareOutcome
}

// method is a tuned way to estimate a target's loss. It tells progress of each
// further share of the run that is done.
type method interface {
	run(ctx context.Context, stream *random.Stream, progress func(share float64)) *ledger
}

// New returns the estimator for a validated model and its plain plan. It is quick: each node
// is tuned by the first replication to need it.
func New(model scenarios.Model, plan *tally.Plan) (*Estimator, error) {
	e := &Estimator{model: model, slots: plan.Slots, places: make(map[tally.Place]int)}
	for i, place := range plan.Places {
		e.places[place] = i
	}
	for _, flow := range model.Flows {
		traits, err := flow.Source.Describe()
		if err != nil {
			return nil, fmt.Errorf("flow %q: %w", flow.Name, err)
		}
		e.traits = append(e.traits, traits)
	}
	var reasons []string
	left := make(map[string][]string)
	unmodelled := gate.New(model, e.traits).Refusals(gate.FIFO())
	for i, node := range model.Nodes {
		net, err := newNetwork(model, e.traits, node.Name)
		if err = cmp.Or(unmodelled[i], err); err != nil {
			if left[err.Error()] == nil {
				reasons = append(reasons, err.Error())
			}
			left[err.Error()] = append(left[err.Error()], text.Place(node.Name, ""))
			continue
		}
		t := &target{net: net, job: job{model.Run.Seed, node.Name, model.Run.Slots, plan.Warmup}}
		e.targets, e.Work = append(e.targets, t), e.Work+t.job.mostHops(net)
	}
	for _, reason := range reasons {
		e.Warnings = append(e.Warnings, fmt.Sprintf("rare-event simulation does not apply to %s: %s", text.List(left[reason], 3), reason))
	}
	return e, nil
}

// Estimate returns the estimates of the replication with that index, whose plain counts are given.
func (e *Estimator) Estimate(ctx context.Context, index int, plain []tally.Counts, progress func(share float64)) ([]tally.RareLoss, error) {
	r := report{Estimator: e, plain: plain, flowsAt: make(map[tally.Place]tally.RareLoss)}
	for _, t := range e.targets {
		if err := t.tune(ctx); err != nil {
			return nil, err
		}
		advance := func(share float64) { progress(share / float64(len(e.targets))) }
		var book *ledger
		if t.method != nil {
			book = t.method.run(ctx, t.job.stream("run", index), advance)
		} else {
			advance(1)
		}
		r.addNode(t, book)
	}
	r.addEndToEnd()
	return r.losses, ctx.Err()
}

// tune chooses the target's method, once. A tuning that is interrupted leaves no trace.
func (t *target) tune(ctx context.Context) error {
	t.tuning.Lock()
	defer t.tuning.Unlock()
	if t.tuned || ctx.Err() != nil {
		return ctx.Err()
	}
	t.net.describe()
	if t.net.isLoneMux() {
		t.method, t.outcome = tuneWindows(ctx, t.net, t.job)
	} else {
		t.method, t.outcome = tuneSplitting(ctx, t.net, t.job)
	}
	t.tuned = ctx.Err() == nil
	return ctx.Err()
}
