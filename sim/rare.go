package sim

import (
	"context"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/rare"
	"github.com/atmsim/atmsim/internal/engine/topology"
	"github.com/atmsim/atmsim/scenarios"
)

// addRareLoss makes each replication of the plan estimate the model's rare losses too, after
// its plain run and apart from it.
func addRareLoss(model scenarios.Model, network *topology.Network, plan *tally.Plan) {
	estimator := rare.New(model, network, plan)
	plain, plainHops := plan.Replicate, plan.Work
	plan.Work += estimator.Work
	plan.Warnings = append(plan.Warnings, estimator.Warnings...)
	plan.Replicate = func(ctx context.Context, index int, progress func(float64)) (*tally.Replication, error) {
		// The pilots come before any progress, so that their time does not count as the pace.
		rareHops, err := estimator.Tune(ctx)
		if err != nil {
			return nil, err
		}
		spent := func(hops float64) {
			if progress != nil {
				progress(hops / (plainHops + rareHops))
			}
		}
		replication, err := plain(ctx, index, func(share float64) { spent(share * plainHops) })
		if err != nil {
			return nil, err
		}
		if replication.Rare, err = estimator.Estimate(ctx, index, replication.Counts, spent); err != nil {
			return nil, err
		}
		return replication, nil
	}
}
