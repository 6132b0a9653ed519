package sim

import (
	"github.com/atmsim/atmsim/internal/tally"
	"github.com/atmsim/atmsim/scenarios"
)

// addRareLoss makes each replication of the plan estimate the model's rare losses too.
func addRareLoss(model scenarios.Model, plan *tally.Plan) error { return nil } // PLACEHOLDER
