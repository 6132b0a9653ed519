package study

import (
	"context"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
	"github.com/atmsim/atmsim/sources"
)

// redrawn is a source as a later release might have it: the same law, from other draws.
type redrawn struct{ sources.Source }

func (s redrawn) Start(copies int, stream *sources.Stream) sources.Generator {
	stream.Uint64()
	return s.Source.Start(copies, stream)
}

func identify(t *testing.T, overrides results.Overrides, engine preparer) folder.Engine {
	models, plans, err := prepare(t.Context(), parse(t, strings.Replace(sweep, "p = 0.5", "p = 0.3", 1), overrides).Models)
	if err != nil {
		t.Fatal(err)
	}
	return must(identifyEngine(t.Context(), models, plans, engine))(t)
}

// recounting is an engine that alters what each replication counted.
func recounting(alter func(*tally.Replication)) preparer {
	return func(model scenarios.Model) (*tally.Plan, error) {
		plan, err := sim.Prepare(model)
		if err != nil {
			return nil, err
		}
		replicate := plan.Replicate
		plan.Replicate = func(ctx context.Context, index int, progress func(float64)) (*tally.Replication, error) {
			r, err := replicate(ctx, index, progress)
			if err == nil {
				alter(r)
			}
			return r, err
		}
		return plan, nil
	}
}

func TestTheEngineVersionNoticesAnotherEngine(t *testing.T) {
	rare := results.Overrides{Rare: true, Set: map[string]string{"K": "12"}}
	for _, c := range []struct {
		change    string
		overrides results.Overrides
		engine    preparer
	}{
		{"other draws", results.Overrides{}, func(model scenarios.Model) (*tally.Plan, error) {
			model.Flows = slices.Clone(model.Flows)
			model.Flows[0].Source = redrawn{model.Flows[0].Source}
			return sim.Prepare(model)
		}},
		{"a warm-up that is skipped", results.Overrides{}, func(model scenarios.Model) (*tally.Plan, error) {
			model.Run.Warmup = new(int64)
			return sim.Prepare(model)
		}},
		{"other rare-event estimates", rare, recounting(func(r *tally.Replication) {
			for i := range r.Rare {
				r.Rare[i].Lost *= 1.01
			}
		})},
	} {
		if own := identify(t, c.overrides, sim.Prepare); identify(t, c.overrides, c.engine) == own {
			t.Errorf("%s left the version at %s", c.change, own)
		}
	}
}

func TestTheEngineVersionIgnoresWhatMayChange(t *testing.T) {
	own := identify(t, results.Overrides{}, sim.Prepare)
	if other := identify(t, results.Overrides{Replications: 1, Precision: 0.1, Method: "none"}, sim.Prepare); other != own {
		t.Errorf("what may change between runs turned %s into %s", own, other)
	}
	lastBit := recounting(func(r *tally.Replication) { r.Counts[0].DelaySum = math.Nextafter(r.Counts[0].DelaySum, math.Inf(1)) })
	if other := identify(t, results.Overrides{}, lastBit); other != own {
		t.Errorf("another processor's rounding turned %s into %s", own, other)
	}
}

func TestANewCountMattersOnlyWhereItIsUsed(t *testing.T) {
	type before struct{ Lost, Delivered int64 }
	type after struct {
		Delivered, Novel, Lost int64
		Empty                  []float64
	}
	of := func(counts any) uint32 { return fingerprint("", reflect.ValueOf(counts)) }
	if want := of(before{3, 5}); of(after{5, 0, 3, make([]float64, 4)}) != want || of(after{5, 1, 3, nil}) == want || of(before{5, 3}) == want {
		t.Error("the fingerprint must follow the counts that are not 0, by name, and nothing else")
	}
}
