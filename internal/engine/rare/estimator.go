// Package rare estimates cell losses that are too small for plain simulation to see.
//
// It steps the sources' Markov descriptions slot by slot. A first-in first-out multiplexer that is
// fed by sources alone gets importance sampling (windowSampler). Any other node, and a policer, gets
// splitting (splitter), which runs the same stepped nodes and contracts as the plain engine. Both
// tune themselves by a pilot run, on which only their variance depends.
// docs/background/rare-events.md has the methods.
package rare

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/atmsim/atmsim/internal/base/feature"
	"github.com/atmsim/atmsim/internal/base/metric"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/base/text"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/scenarios"
)

// Estimator estimates the losses of one model. Its methods may be called concurrently.
type Estimator struct {
	// Warnings names the places that it leaves to plain simulation, and why.
	Warnings []string
	// Work is about how many hops of plain simulation a replication is worth at most.
	Work float64

	network *topology.Network
	plan    *tally.Plan
	places  map[tally.Place]int
	targets []*target
}

// target is a node or a policer whose loss is estimated.
type target struct {
	net     *network
	job     job
	methods []method // those that model it

	tuning    sync.Mutex
	estimates []estimate // nil until it is tuned
}

// New returns the estimator for a validated model, its network and its plain plan. It is quick,
// and leaves the pilot runs to Tune.
func New(model scenarios.Model, whole *topology.Network, plan *tally.Plan) *Estimator {
	e := &Estimator{network: whole, plan: plan, places: make(map[tally.Place]int)}
	for i, place := range plan.Places {
		e.places[place] = i
	}
	var reasons []string
	left, all := make(map[string][]string), methods()
	// dispatch gives a place the methods that do not refuse it, or notes why the last of them does.
	dispatch := func(node, flow string, refusal func(method int) error, cut func() (*network, error)) {
		err := refusal(len(all) - 1)
		t := &target{job: job{seed: model.Run.Seed, name: node + "/" + flow, slots: model.Run.Slots, plainSlots: plan.Slots, warmup: plan.Warmup}}
		if err == nil {
			t.net, err = cut()
		}
		if err != nil {
			if left[err.Error()] = append(left[err.Error()], text.Place(node, flow)); len(left[err.Error()]) == 1 {
				reasons = append(reasons, err.Error())
			}
			return
		}
		for i, m := range all {
			if refusal(i) == nil && (m.fits == nil || m.fits(t.net)) {
				t.methods = append(t.methods, m)
			}
		}
		e.targets, e.Work = append(e.targets, t), e.Work+t.methods[0].mostHops(t.net, t.job)
	}
	var refusals [][]error
	for _, m := range all {
		refusals = append(refusals, whole.Gate().Refusals(m.handles))
	}
	loads := whole.Loads()
	for i, node := range whole.Nodes {
		dispatch(node.Name, "", func(m int) error { return refusals[m][i] },
			func() (*network, error) { return nodeNetwork(whole, loads, i, model.WholePackets) })
	}
	for _, f := range whole.Flows {
		if drops(&f) {
			f.Together = false // it does not change what one connection sends
			features := feature.Of("flow", f.Flow).With(feature.Of("source", f.Traits)...)
			dispatch(metric.PolicerNode, f.Name, func(m int) error { return features.Check(all[m].handles) },
				func() (*network, error) { return policerNetwork(f, model.WholePackets) })
		}
	}
	for _, reason := range reasons {
		e.Warnings = append(e.Warnings, fmt.Sprintf("rare-event simulation does not apply to %s: %s", text.List(left[reason], 3), reason))
	}
	return e
}

// drops reports whether a flow's policer may drop cells.
func drops(f *topology.Flow) bool {
	return f.Police != nil && f.Traits.Load > 0 && (f.Police.Peak > 0 || !f.Police.Tag)
}

// Tune runs the pilots, unless an earlier call has, and returns the hops that Estimate is then
// expected to take. Calls that overlap share the targets out.
func (e *Estimator) Tune(ctx context.Context) (hops float64, err error) {
	effort := cmp.Or(e.plan.RareEffort, 1)
	for _, t := range e.targets {
		if t.tuning.TryLock() {
			t.tune(ctx, effort)
			t.tuning.Unlock()
		}
	}
	for _, t := range e.targets {
		t.tuning.Lock()
		t.tune(ctx, effort)
		for _, estimate := range t.estimates {
			if estimate.sampler != nil {
				hops += estimate.sampler.hops()
			}
		}
		t.tuning.Unlock()
	}
	return hops, ctx.Err()
}

// Estimate returns the estimates of the replication with that index, whose plain counts are given.
// Tune must have succeeded. progress is told of each further part of the hops that it returned.
func (e *Estimator) Estimate(ctx context.Context, index int, plain []tally.Counts, progress func(hops float64)) ([]tally.RareLoss, error) {
	r := newReport(e, plain)
	for _, t := range e.targets {
		books, stream := make([]*ledger, len(t.estimates)), t.job.stream("run", index)
		for i, estimate := range t.estimates {
			if s := estimate.sampler; s != nil {
				books[i] = s.run(ctx, stream, func(share float64) { progress(share * s.hops()) })
			}
		}
		r.addTarget(t, books)
	}
	r.addOffered()
	r.addEndToEnd()
	return r.losses, ctx.Err()
}

// tune chooses the target's estimates, once. A tuning that is interrupted leaves no trace.
func (t *target) tune(ctx context.Context, effort float64) {
	if t.estimates != nil || ctx.Err() != nil {
		return
	}
	t.job.effort = effort
	t.net.describe(ctx)
	var estimates []estimate
	for i, done := 0, false; !done && ctx.Err() == nil; i++ {
		estimates, done = t.methods[i].tune(ctx, t.net, t.job)
	}
	if ctx.Err() != nil {
		return
	}
	// A common loss is simulated again only to be added to a rare one.
	anyRare := slices.ContainsFunc(estimates, func(e estimate) bool { return e.outcome < tally.RareCommon })
	for i := range estimates {
		if e := &estimates[i]; e.outcome == tally.RareCommon && anyRare {
			e.outcome = tally.RareEstimated
		} else if e.outcome == tally.RareCommon {
			e.sampler = nil
		}
	}
	t.estimates = estimates
}
