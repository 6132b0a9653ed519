// Package sim simulates a model, cell by cell.
package sim

import (
	"errors"

	"github.com/atmsim/atmsim/internal/tally"
	"github.com/atmsim/atmsim/scenarios"
)

// Prepare validates a model and readies it for single replications. It serves the atmsim
// command, and its result is internal to this module: other programs call Run.
func Prepare(model scenarios.Model) (*tally.Plan, error) { return nil, errors.New("PLACEHOLDER") }
