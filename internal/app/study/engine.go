package study

import (
	"context"
	"fmt"
	"hash/crc32"
	"math"
	"reflect"
	"runtime"
	"slices"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
)

// engineRevision goes up with any change to what a replication counts that the probe could miss:
// one to something that seldom happens.
const engineRevision = 2

const (
	// probeHops is the plain work of one probe: about a millisecond.
	probeHops = 1e5
	// probeRareEffort is the share of the usual effort that its rare-event estimates get.
	probeRareEffort = 0.01
	// probeBits is how many bits of a real number count. The last few depend on the processor:
	// math.Exp rounds differently where there is a fused multiply-add.
	probeBits = 16
)

// preparer is sim.Prepare.
type preparer func(scenarios.Model) (*tally.Plan, error)

// identifyEngine simulates a little of the first, the middle and the last point. A build that
// draws or counts differently then has another engine version, whether or not anyone thought of
// raising the revision; one that differs only where this scenario never goes has the same.
func identifyEngine(ctx context.Context, models []scenarios.Model, plans []*tally.Plan, prepare preparer) (folder.Engine, error) {
	var sum uint32
	for _, i := range slices.Compact([]int{0, len(models) / 2, len(models) - 1}) {
		r, err := probe(ctx, models[i], plans[i], i == len(models)/2, prepare)
		if err != nil {
			return folder.Engine{}, err
		}
		sum += fingerprint(fmt.Sprint(i), reflect.ValueOf(r))
	}
	return folder.Engine{Revision: engineRevision, Arch: runtime.GOARCH, Probe: fmt.Sprintf("%08x", sum)}, nil
}

// probe runs a miniature of the model's replication, with a warm-up if that has one. With rare,
// it has its rare-event estimates too: their tuning can take seconds, whatever the effort.
func probe(ctx context.Context, model scenarios.Model, plan *tally.Plan, rare bool, prepare preparer) (r *tally.Replication, err error) {
	run := model.Run
	if run.Rare { // its plan's work is mostly not the plain run's
		model.Run.Rare = false
		if plan, err = prepare(model); err != nil {
			return nil, err
		}
	}
	// A power of two, so that a build which reckons the work a little differently probes alike.
	affordable := math.Exp2(math.Round(math.Log2(probeHops / plan.Work * float64(plan.Slots+plan.Warmup))))
	slots := max(int64(min(affordable, float64(plan.Slots))), 1)
	model.Run = scenarios.Run{Slots: slots, Warmup: new(min(plan.Warmup, slots/4+1)), Seed: run.Seed, Departures: run.Departures, Rare: run.Rare && rare}
	if plan, err = prepare(model); err != nil {
		return nil, err
	}
	plan.RareEffort = probeRareEffort
	return plan.Replicate(ctx, 0, nil)
}

// fingerprint hashes the numbers in v, each with its path. It passes over zeros, and does not
// depend on the order of fields, so a new count that a scenario does not use changes nothing.
func fingerprint(path string, v reflect.Value) (sum uint32) {
	if v.IsZero() {
		return 0
	}
	switch v.Kind() {
	case reflect.Pointer:
		return fingerprint(path, v.Elem())
	case reflect.Struct:
		for field, value := range v.Fields() {
			sum += fingerprint(path+"."+field.Name, value)
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			sum += fingerprint(fmt.Sprint(path, " ", i), v.Index(i))
		}
	case reflect.Float64:
		fraction, exponent := math.Frexp(v.Float())
		return fingerprint(path, reflect.ValueOf(fmt.Sprint(math.Ldexp(math.Round(math.Ldexp(fraction, probeBits)), exponent-probeBits))))
	default:
		return crc32.ChecksumIEEE(fmt.Append(nil, path, "=", v))
	}
	return sum
}
