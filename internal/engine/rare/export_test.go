package rare

import (
	"context"

	"github.com/atmsim/atmsim/internal/base/random"
	"github.com/atmsim/atmsim/internal/base/tally"
)

// Step returns one replication's losses per slot at every target, from its stepper alone.
func (e *Estimator) Step(index, slots int, plain []tally.Counts) []tally.RareLoss {
	r := report{Estimator: e, plain: plain, flowsAt: make(map[tally.Place]tally.RareLoss)}
	for _, t := range e.targets {
		if t.net.flows[0].class == nil {
			t.net.describe()
		}
		s := &splitter{net: t.net, roots: 1, warmup: 200, slots: slots, budget: int64(slots)}
		r.addNode(t, s.run(context.Background(), random.New(1, index, "test"), func(float64) {}))
	}
	return r.losses
}
