package study

import (
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"runtime"
	"slices"

	"github.com/atmsim/atmsim/internal/app/folder"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
	"github.com/atmsim/atmsim/sim"
)

// engineRevision goes up with any change to what a replication counts that the probe could miss:
// one to rare-event estimates, or to something that seldom happens.
const engineRevision = 2

// probeHops is the work of one probe: about a millisecond.
const probeHops = 1e5

// identifyEngine simulates a little of the first, the middle and the last point. A build that
// draws or counts differently then has another engine version, whether or not anyone thought of
// raising the revision; one that differs only where this scenario never goes has the same.
func identifyEngine(ctx context.Context, models []scenarios.Model, plans []*tally.Plan) (folder.Engine, error) {
	sum := crc32.NewIEEE()
	for _, i := range slices.Compact([]int{0, len(models) / 2, len(models) - 1}) {
		model, plan := models[i], plans[i]
		slots := min(probeHops/plan.Work*float64(plan.Slots+plan.Warmup), float64(plan.Slots))
		model.Run = scenarios.Run{Slots: max(int64(slots), 1), Warmup: new(int64), Seed: model.Run.Seed, Departures: model.Run.Departures}
		probe, err := sim.Prepare(model)
		if err != nil {
			return folder.Engine{}, err
		}
		r, err := probe.Replicate(ctx, 0, nil)
		if err == nil {
			err = json.NewEncoder(sum).Encode(r)
		}
		if err != nil {
			return folder.Engine{}, err
		}
	}
	return folder.Engine{Revision: engineRevision, Arch: runtime.GOARCH, Probe: fmt.Sprintf("%08x", sum.Sum32())}, nil
}
