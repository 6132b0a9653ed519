// Package sim simulates a model, cell by cell.
package sim

import (
	"context"
	"fmt"
	"slices"

	"github.com/atmsim/atmsim/internal/base/cell"
	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/scenarios"
)

// Prepare validates a model and readies it for single replications. It serves the atmsim
// command, and its result is internal to this module: other programs call Run.
func Prepare(model scenarios.Model) (*tally.Plan, error) {
	model, err := model.Validated()
	if err != nil {
		return nil, err
	}
	l, err := newLayout(model)
	if err != nil {
		return nil, err
	}
	l.chooseTiming()
	if total := l.timing.slots + l.timing.warmup; total > cell.LastSlot/2 {
		return nil, fmt.Errorf("a replication of %d slots is too long: use fewer slots and more replications", total)
	}
	heavyTails := l.heavyTailWarnings()
	plan := &tally.Plan{
		Slots: l.timing.slots, Warmup: l.timing.warmup, Replay: l.timing.replay, Work: l.timing.work,
		Places: l.places(), Warnings: slices.Concat(model.Warnings, l.timing.warnings, heavyTails), TooShort: l.timing.tooShort || heavyTails != nil,
		Replicate: func(ctx context.Context, index int, progress func(float64)) (*tally.Replication, error) {
			return newReplication(l, index).run(ctx, progress)
		},
	}
	if model.Run.Rare {
		addRareLoss(model, l.Network, plan)
	}
	return plan, nil
}
