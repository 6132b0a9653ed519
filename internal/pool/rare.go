package pool

import (
	"github.com/atmsim/atmsim/internal/tally"
	"github.com/atmsim/atmsim/results"
)

// rareLosses pools the rare-event estimates of the replications. Its zero value is empty.
type rareLosses struct{} // PLACEHOLDER

// add takes each replication in turn, whether or not it has such estimates.
func (*rareLosses) add(*tally.Replication) {}

// loss returns a new estimate to replace the counted loss of the place with that index, or nil
// to keep that. It sets Mean and, for an interval, StdErr: the pool works out Lo and Hi.
// Cells and Episodes stay nil. Slack may allow for what the standard error cannot show.
func (*rareLosses) loss(place int) *results.Estimate { return nil }

// warnings returns what the user should know of the estimates.
func (*rareLosses) warnings() []string { return nil }
