package sim

import (
	"context"

	"github.com/atmsim/atmsim/internal/base/tally"
	"github.com/atmsim/atmsim/internal/engine/rare"
	"github.com/atmsim/atmsim/scenarios"
)

// addRareLoss makes each replication of the plan estimate the model's rare losses too, after
// its plain run and apart from it.
func addRareLoss(model scenarios.Model, plan *tally.Plan) error {
	estimator, err := rare.New(model, plan)
	if err != nil {
		return err
	}
	plain, plainShare := plan.Replicate, plan.Work/(plan.Work+estimator.Work)
	plan.Work += estimator.Work
	plan.Warnings = append(plan.Warnings, estimator.Warnings...)
	plan.Replicate = func(ctx context.Context, index int, progress func(float64)) (*tally.Replication, error) {
		scaled := func(part float64) func(float64) {
			return func(share float64) {
				if progress != nil {
					progress(part * share)
				}
			}
		}
		replication, err := plain(ctx, index, scaled(plainShare))
		if err != nil {
			return nil, err
		}
		if replication.Rare, err = estimator.Estimate(ctx, index, replication.Counts, scaled(1-plainShare)); err != nil {
			return nil, err
		}
		return replication, nil
	}
	return nil
}
