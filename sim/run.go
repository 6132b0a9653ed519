package sim

import (
	"context"
	"runtime"

	"github.com/atmsim/atmsim/internal/engine/schedule"
	"github.com/atmsim/atmsim/results"
	"github.com/atmsim/atmsim/scenarios"
)

// Options tunes Run. None of it changes the result.
type Options struct {
	// Workers is the number of replications that run at once; 0 is one for each CPU.
	Workers int
}

// Run simulates the replications that model.Run asks for, and pools them into estimates with
// confidence intervals. If the context ends or a replication fails, it returns the error
// together with the estimates from the replications that had finished.
func Run(ctx context.Context, model scenarios.Model, options Options) (results.Point, error) {
	model, err := model.Validated()
	if err != nil {
		return results.Point{}, err
	}
	plan, err := Prepare(model)
	if err != nil {
		return results.Point{}, err
	}
	if options.Workers <= 0 {
		options.Workers = runtime.GOMAXPROCS(0)
	}
	series := schedule.NewSeries(model, plan)
	err = schedule.Run(ctx, []*schedule.Series{series}, options.Workers, nil)
	return series.Point(), err
}
